"""Gives a meter's rows to the resource that had the meter at the time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import groupby
from math import inf

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.errors import InputError, listing
from dlmp.horizon import MOST_PERIODS
from dlmp.text import shown
from dlmp_app.accounts.access import qualified
from dlmp_app.readings.tables import Row
from dlmp_app.store.tables import ApprovalRow, Json, ResourceRow

Holders = list[tuple[float, str]]
"""Until when each resource had a meter, in order."""


def readings_of(session: Session, rows: Mapping[str, Sequence[Row]]) -> list[Json]:
    """A table may also name a resource itself, as `ACCOUNT/ID`."""
    holders: dict[str | None, Holders] = defaultdict(list)
    for it in session.scalars(select(ApprovalRow).order_by(ApprovalRow.id)):
        until = it.replaced_at.timestamp() if it.replaced_at else inf
        holders[it.meter].append((until, qualified(it.account, it.resource_id)))
    for account, id in session.execute(select(ResourceRow.account, ResourceRow.id)):
        holders.setdefault(qualified(account, id), [(inf, qualified(account, id))])
    if unknown := [shown(meter) for meter in rows if meter not in holders]:
        raise InputError(
            f"No resource that has been approved has the meter {listing(unknown)}. Take it out of the table, "
            "or give `meter` if the table names none."
        )
    return [reading for meter, own in rows.items() for reading in _runs(own, holders[meter])]


def _runs(rows: Sequence[Row], holders: Holders) -> Iterator[Json]:
    def run_of(numbered: tuple[int, Row]) -> tuple[str, int, float, int]:
        index, (start, minutes, *_) = numbered
        resource = next((name for until, name in holders if start < until), holders[-1][1])
        return resource, minutes, start - 60 * minutes * index, index // MOST_PERIODS

    for (resource, minutes, *_), run in groupby(enumerate(rows), run_of):
        starts, _, kwh, kvarh = zip(*(row for _, row in run), strict=True)
        start, has_kvarh = datetime.fromtimestamp(starts[0], UTC).isoformat(), any(it is not None for it in kvarh)
        reading = {"resource": resource, "start": start, "period_minutes": minutes, "kwh": list(kwh)}
        yield reading | ({"kvarh": list(kvarh)} if has_kvarh else {})
