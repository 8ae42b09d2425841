"""Events and webhooks, the register, readings and statements."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("markets", sa.Column("registered_only", sa.Boolean(), server_default=sa.false(), nullable=False))
    op.add_column("markets", sa.Column("deviation_fee", sa.Double(), server_default="0", nullable=False))
    _add_events()
    _add_register()
    _add_statements()


def _add_events() -> None:
    op.create_table(
        "events",
        *_required(serial=SERIAL, id=sa.Text, type=sa.Text, at=TIME, is_public=sa.Boolean),
        *_required(data=sa.JSON, operators_data=sa.JSON),
        *_optional(position=sa.BigInteger, account=sa.Text),
        sa.PrimaryKeyConstraint("serial", name="pk_events"),
        sa.UniqueConstraint("id", name="uq_events_id"),
        sa.UniqueConstraint("position", name="uq_events_position"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "webhooks",
        *_required(id=sa.Text, account=sa.Text, url=sa.Text, secret=sa.Text, created_at=TIME),
        *_required(position=sa.BigInteger, failures=sa.Integer),
        *_optional(types=sa.JSON, due_at=TIME, lease=sa.Text),
        *_optional(failing_since=TIME, last_error=sa.Text, delivered_at=TIME),
        sa.PrimaryKeyConstraint("id", name="pk_webhooks"),
        sa.ForeignKeyConstraint(["account"], ["accounts.name"], name="fk_webhooks_account"),
    )


def _add_register() -> None:
    op.create_table(
        "resources",
        *_required(account=sa.Text, id=sa.Text, network_id=sa.Text, bus=sa.Text, state=sa.Text),
        *_required(max_import_kw=sa.Double, max_export_kw=sa.Double, created_at=TIME, changed_at=TIME),
        *_optional(phases=sa.Text, meter=sa.Text, removed_at=TIME),
        sa.PrimaryKeyConstraint("account", "id", name="pk_resources"),
        sa.ForeignKeyConstraint(["account"], ["accounts.name"], name="fk_resources_account"),
        sa.ForeignKeyConstraint(["network_id"], ["networks.id"], name="fk_resources_network_id"),
    )
    _index("resources", "network_id")
    op.create_table(
        "approvals",
        *_required(id=SERIAL, account=sa.Text, resource_id=sa.Text, network_id=sa.Text, bus=sa.Text, approved_at=TIME),
        *_optional(phases=sa.Text, meter=sa.Text, lapsed_at=TIME, replaced_at=TIME),
        sa.PrimaryKeyConstraint("id", name="pk_approvals"),
        sqlite_autoincrement=True,
    )
    _index("approvals", "account", "resource_id")
    op.create_table(
        "readings",
        *_required(id=SERIAL, account=sa.Text, resource_id=sa.Text, starts_at=TIME, ends_at=TIME),
        *_required(period_minutes=sa.Integer, kwh=sa.Text, received_at=TIME),
        *_optional(kvarh=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_readings"),
        sqlite_autoincrement=True,
    )
    _index("readings", "account", "resource_id", "ends_at")
    _index("readings", "ends_at")


def _add_statements() -> None:
    op.create_table(
        "unbilled",
        *_required(id=SERIAL, starts_at=TIME, ends_at=TIME),
        sa.PrimaryKeyConstraint("id", name="pk_unbilled"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "billings",
        sa.Column("id", sa.Integer, autoincrement=False, nullable=False),
        *_required(issued_at=TIME),
        *_optional(starts_at=TIME, ends_at=TIME, rests_from=TIME, rests_until=TIME),
        sa.PrimaryKeyConstraint("id", name="pk_billings"),
    )
    op.create_table(
        "statements",
        *_required(id=sa.Text, number=sa.Integer, billing_id=sa.Integer, account=sa.Text),
        *_required(currency=sa.Text, total=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_statements"),
        sa.UniqueConstraint("number", name="uq_statements_number"),
        sa.ForeignKeyConstraint(["billing_id"], ["billings.id"], name="fk_statements_billing_id"),
        sa.ForeignKeyConstraint(["account"], ["accounts.name"], name="fk_statements_account"),
    )
    _index("statements", "account")
    op.create_table(
        "statement_lines",
        *_required(statement_id=sa.Text, position=sa.Integer, billing_id=sa.Integer),
        *_required(item_id=sa.Text, is_agent=sa.Boolean),
        *_required(scheduled_kwh=sa.Double, metered_kwh=sa.Double, unmetered_periods=sa.Integer),
        *_required(market_payment=sa.Text, deviation_payment=sa.Text),
        sa.PrimaryKeyConstraint("statement_id", "position", name="pk_statement_lines"),
    )
    _index("statement_lines", "billing_id")


def _required(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in types.items()]


def _optional(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in types.items()]


def _index(table: str, *columns: str) -> None:
    op.create_index("_".join(["ix", table, *columns]), table, list(columns))
