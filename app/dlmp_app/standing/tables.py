"""Standing bids sent as a table."""

from collections.abc import Collection
from datetime import datetime, timedelta

from dlmp.importers.items.reading import Rows
from dlmp.importers.tables.reading import Context
from dlmp.schema.checks import Connections
from dlmp_app.bids import checking
from dlmp_app.http.uploads import is_large
from dlmp_app.problems import invalid
from dlmp_app.settings import Settings

_STAY = ("arrive", "depart")


def read(
    settings: Settings, context: Context, names: Collection[str], buses: Connections, content_type: str, body: bytes
) -> Rows:
    """The reader puts a time of day on its horizon's date. So a time that moves with the horizon is a time of day."""
    if is_large(body):
        raise invalid("", "A table of standing bids is CSV of up to 1 MB. Send it in parts, or as JSON.")
    rows = checking.read_table(settings, context, names, buses, content_type, body)
    if context.horizon is None or not any(name in bid for bid in rows.documents for name in _STAY):
        return rows
    later = context.horizon.model_copy(update={"start": context.horizon.start + timedelta(days=3)})
    moved = checking.read_table(
        settings, Context(context.given, later, context.currency), names, buses, content_type, body
    )
    for bid, other in zip(rows.documents, moved.documents, strict=True):
        for name in _STAY:
            if bid.get(name) != other.get(name):
                bid[name] = datetime.fromisoformat(bid[name]).time().isoformat().removesuffix(":00")
    context.reading.warnings = [text for text in context.reading.warnings if "never there" not in text]
    return rows
