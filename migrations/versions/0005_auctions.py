"""Auctions, series, standing bids and networks that replace others."""

from datetime import timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _add_auctions()
    _add_series()
    for column in _optional(replaces=sa.Text, replaced_by=sa.Text, first_id=sa.Text):
        op.add_column("networks", column)
    op.create_index("ix_networks_first_id", "networks", ["first_id"])
    op.add_column("bids", sa.Column("is_standing", sa.Boolean(), server_default=sa.false(), nullable=False))
    op.add_column("bids", sa.Column("as_sent", sa.Text()))
    _extend_markets()


def _add_auctions() -> None:
    op.create_table(
        "auctions",
        *_required(id=sa.Text, account=sa.Text, network_id=sa.Text, rules=sa.JSON, terms=sa.JSON, paused=sa.Boolean),
        *_required(next_number=sa.BigInteger, created_at=TIME),
        *_optional(due_at=TIME),
        sa.PrimaryKeyConstraint("id", name="pk_auctions"),
        sa.ForeignKeyConstraint(["network_id"], ["networks.id"], name="fk_auctions_network_id"),
    )
    op.create_table(
        "standing_bids",
        *_required(auction_id=sa.Text, account=sa.Text, bid_id=sa.Text, document=sa.Text),
        sa.PrimaryKeyConstraint("auction_id", "account", "bid_id", name="pk_standing_bids"),
    )


def _add_series() -> None:
    op.create_table(
        "series",
        *_required(id=SERIAL, account=sa.Text, name=sa.Text, shared=sa.Boolean),
        *_optional(starts_at=TIME, ends_at=TIME, updated_at=TIME, stale_since=TIME),
        sa.PrimaryKeyConstraint("id", name="pk_series"),
    )
    op.create_index("ix_series_account_name", "series", ["account", "name"], unique=True)
    op.create_table(
        "series_values",
        *_required(series_id=sa.BigInteger, starts_at=sa.BigInteger, ends_at=sa.BigInteger, value=sa.Double),
        sa.PrimaryKeyConstraint("series_id", "starts_at", name="pk_series_values"),
        sqlite_with_rowid=False,
    )


def _extend_markets() -> None:
    times = _optional(ends_at=TIME, filled_at=TIME, pruned_at=TIME)
    for column in (*times, *_optional(auction_id=sa.Text, waits_for=sa.Text, notes=sa.JSON)):
        op.add_column("markets", column)
    markets = sa.table(
        "markets", *map(sa.column, ("id", "minutes")), sa.column("starts_at", TIME), sa.column("ends_at", TIME)
    )
    connection = op.get_bind()
    for id, start, minutes in connection.execute(sa.select(markets.c.id, markets.c.starts_at, markets.c.minutes)).all():
        connection.execute(
            markets.update().where(markets.c.id == id).values(ends_at=start + timedelta(minutes=minutes))
        )
    op.create_index("ix_markets_network_id_ends_at", "markets", ["network_id", "ends_at"])
    op.create_index("ix_markets_auction_id_starts_at", "markets", ["auction_id", "starts_at"], unique=True)


def _required(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, type, nullable=False) for name, type in types.items()]


def _optional(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, type) for name, type in types.items()]
