"""Runs the migrations on the connection of `dlmp migrate`, or for Alembic's own commands on the configured one."""

from alembic import context
from sqlalchemy import Connection

from dlmp_app.settings import load_settings
from dlmp_app.store.database import Database
from dlmp_app.store.tables import Row, UtcTime


def render_item(kind: str, item: object, _context: object) -> str | bool:
    """Keeps generated migrations free of the application's types, which may change after them."""
    return "sa.DateTime(timezone=True)" if kind == "type" and isinstance(item, UtcTime) else False


def run(connection: Connection) -> None:
    context.configure(connection, target_metadata=Row.metadata, render_item=render_item)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with Database(load_settings().database_url).write() as session:
        run(session.connection())
