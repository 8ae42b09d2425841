"""Versions of a market, books apart from results, the scarcity price, and the links between markets."""

from collections import Counter
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
JSON = sa.JSON(none_as_null=True)


def upgrade() -> None:
    _add_columns()
    _move_books()
    _add_versions()
    _link_published_markets()
    _price_scarcity_in_other_markets()


def _add_columns() -> None:
    added: dict[str, list[sa.Column[Any]]] = {
        "markets": [
            sa.Column("scarcity_price", sa.Double()),
            sa.Column("publish_when_short", sa.Boolean(), server_default=sa.false(), nullable=False),
            sa.Column("unbid", sa.Text(), server_default="sell_back", nullable=False),
            sa.Column("settles_against_latest", sa.Boolean(), server_default=sa.false(), nullable=False),
            sa.Column("sequence", sa.Integer()),
            sa.Column("chain", sa.Text()),
            sa.Column("predecessors", JSON),
            sa.Column("version", sa.Integer()),
            sa.Column("cancelled_at", sa.DateTime(timezone=True)),
        ],
        "runs": [sa.Column("correction", JSON), sa.Column("held", JSON)],
        "prices": [sa.Column("capped", sa.Boolean(), server_default=sa.false(), nullable=False)],
        "schedules": [sa.Column("capped_payment", sa.Double())],
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)
    op.create_index(op.f("ix_markets_chain"), "markets", ["chain"])
    op.create_index(op.f("ix_markets_network_id_sequence"), "markets", ["network_id", "sequence"])


def _move_books() -> None:
    """Each result's books take its id, so that no payment has to be written again."""
    op.create_table(
        "books",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("result_id", SERIAL, nullable=False),
        sa.Column("stretches", JSON),
        sa.Column("totals", JSON, nullable=False),
        sa.ForeignKeyConstraint(["result_id"], ["results.id"], name=op.f("fk_books_result_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_books")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_books_result_id"), "books", ["result_id"])
    op.execute("INSERT INTO books (id, result_id, totals) SELECT id, id, books FROM results WHERE books IS NOT NULL")
    if op.get_bind().dialect.name == "postgresql":
        op.execute("SELECT setval(pg_get_serial_sequence('books', 'id'), max(id)) FROM books")
    op.execute("ALTER TABLE results DROP COLUMN books")
    op.drop_index(op.f("ix_payments_result_id_account_position"), "payments")
    op.execute("ALTER TABLE payments RENAME COLUMN result_id TO books_id")
    op.create_index(op.f("ix_payments_books_id_account_position"), "payments", ["books_id", "account", "position"])


def _add_versions() -> None:
    op.create_table(
        "versions",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("run_id", sa.Text()),
        sa.Column("books_id", SERIAL),
        sa.ForeignKeyConstraint(["books_id"], ["books.id"], name=op.f("fk_versions_books_id")),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("fk_versions_market_id")),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=op.f("fk_versions_run_id")),
        sa.PrimaryKeyConstraint("market_id", "version", name=op.f("pk_versions")),
    )
    for column in ("run_id", "books_id"):
        op.create_index(op.f(f"ix_versions_{column}"), "versions", [column])
    op.execute(
        "INSERT INTO versions (market_id, version, kind, reason, created_at, run_id, books_id) "
        "SELECT id, 1, 'published', '', published_at, published_run_id, result_id "
        "FROM markets WHERE published_at IS NOT NULL"
    )


def _markets() -> sa.TableClause:
    plain = ("id", "network_id", "settles_against", "published_at", "version", "sequence", "chain", "scarcity_price")
    documents = (sa.column(name, JSON) for name in ("terms", "profiles", "predecessors"))
    return sa.table("markets", *map(sa.column, plain), *documents)


def _link_published_markets() -> None:
    """A market took over the positions of the one that it named, which had taken over those of the one before."""
    markets, connection = _markets(), op.get_bind()
    query = sa.select(markets.c.id, markets.c.network_id, markets.c.settles_against)
    rows = connection.execute(query.where(markets.c.published_at.is_not(None)).order_by("published_at", "id")).all()
    named = {row.id: row.settles_against for row in rows}
    published: Counter[str] = Counter()
    for row in rows:
        line = [row.id]
        while earlier := named[line[-1]]:
            line.append(earlier)
        published[row.network_id] += 1
        links = {"version": 1, "sequence": published[row.network_id], "chain": line[-1], "predecessors": line[:0:-1]}
        connection.execute(markets.update().where(markets.c.id == row.id).values(links))


def _price_scarcity_in_other_markets() -> None:
    markets, connection = _markets(), op.get_bind()
    for id in connection.scalars(sa.select(markets.c.id).where(markets.c.published_at.is_(None))).all():
        this = markets.c.id == id
        terms, profiles = connection.execute(sa.select(markets.c.terms, markets.c.profiles).where(this)).one()
        price = terms["wholesale"]["price"]
        if isinstance(price, dict):
            price = [price.get("scale", 1) * number for number in profiles[price["profile"]]]
        largest = max(map(abs, price)) if isinstance(price, list) else abs(price)
        connection.execute(markets.update().where(this).values(scarcity_price=max(5000.0, 10.0 * largest)))
