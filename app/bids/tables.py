"""Bids sent as a table, in the columns that `dlmp import bids` reads."""

from email.message import Message
from typing import Any

from app.accounts.access import Caller
from app.bids import submission
from app.bids.models import BidReceipt
from app.markets import state
from app.networks import storage as networks
from app.settings import Settings
from app.store.database import Database
from dlmp.importers.table_items import Rows
from dlmp.importers.table_spans import Calendar

_EXAMPLE = "id,type,bus,max_kw,value,value_at_max\npump,flexible_load,2,40,300,60\n"


def or_table(openapi_extra: dict[str, Any]) -> dict[str, Any]:
    """Adds CSV to what a route takes. It is listed as a file, since client generators cannot send `text/csv`."""
    description = (
        "A CSV file, which may also be sent as `text/csv`: a row for each bid and a column for each field. "
        "Times with no offset are in the market's zone."
    )
    schema = {"type": "string", "format": "binary", "description": description, "examples": [_EXAMPLE]}
    openapi_extra["requestBody"]["content"]["application/octet-stream"] = {"schema": schema}
    # openapi-python-client 0.29 leaves out an import for a route with two bodies, unless it has an optional parameter.
    encoding = {"description": "Says that the body is compressed.", "schema": {"type": "string", "enum": ["gzip"]}}
    return openapi_extra | {"parameters": [{"name": "Content-Encoding", "in": "header", **encoding}]}


def is_table(content_type: str, body: bytes) -> bool:
    """By the stated type, or by the first character where that says nothing, as curl's default does not."""
    media_type = content_type.partition(";")[0].strip().lower()
    if media_type.endswith(("json", "csv")):
        return media_type.endswith("csv")
    return body[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")[:1] not in (b"", b"{", b"[")


def submit(
    database: Database, settings: Settings, caller: Caller, market_id: str, content_type: str, body: bytes
) -> BidReceipt:
    """As `submission.submit`, with each fault placed by its row and column."""
    with database.read() as session:
        market = state.find(session, market_id)
        state.require_open(session, market)
        horizon, profiles = state.horizon_of(market), market.profiles
        buses = set(networks.bus_ids(session, market.network_id))
    header = Message()
    header["Content-Type"] = content_type
    calendar = Calendar(horizon=horizon)
    rows = Rows(body, "bids", profiles, calendar, header.get_content_charset())
    rows.match_buses(buses)
    with rows.faults_placed():
        receipt = submission.submit(database, settings, caller, market_id, {"bids": rows.documents})
    return receipt.model_copy(update={"warnings": list(dict.fromkeys(calendar.notes))})
