"""What both `/ready` and `dlmp health` check."""

from sqlalchemy.exc import DatabaseError

from dlmp.errors import InputError
from dlmp_app.broker import BROKER_OUTAGES, Broker
from dlmp_app.store import schema
from dlmp_app.store.database import Database


class NotReady(Exception):
    """Anyone may see `summary`. The exception's own text adds the driver's words, which name hosts and files."""

    def __init__(self, code: str, summary: str, cause: str = "") -> None:
        super().__init__(f"{summary} {cause}".strip())
        self.code, self.summary = code, summary


def check_servers(database: Database, broker: Broker | None) -> None:
    summary = "The database is unavailable."
    try:
        schema.check(database)
        summary = "The database cannot be written to: its disk is full, or it is read-only."
        database.check_writable()
    except InputError as error:
        raise NotReady("wrong_schema", str(error)) from None
    except (*schema.OUTAGES, DatabaseError) as error:
        cause = f"{database.address} (DLMP_DATABASE_URL): {schema.cause_of(error)}"
        raise NotReady("database_unavailable", summary, cause) from None
    try:
        if broker:
            broker.ping()
    except BROKER_OUTAGES as error:
        summary = "The broker is unavailable. Runs wait until it is back."
        raise NotReady("broker_unavailable", summary, f"DLMP_BROKER_URL: {error}") from None
