"""Stores readings and reads them back. None is ever changed: a later one is laid over it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import islice, pairwise
from typing import Any

import orjson
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session, aliased

from dlmp.errors import Fault, InputError, listing
from dlmp.text import shown
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller, qualified
from dlmp_app.problems import MOST_FAULTS
from dlmp_app.readings.models import MeterReading, NewReading, ReadingReceipt
from dlmp_app.store.database import insert_many, json_text, now
from dlmp_app.store.tables import ReadingRow, ResourceRow, UnbilledRow

Key = tuple[str, str]

_SUSPECT_SHARE = 0.5
"""Of a resource's size. So far beyond its range, the unit or the sign is more likely wrong than the meter is right."""
_COLUMNS = ("account", "resource_id", "starts_at", "ends_at", "period_minutes", "kwh", "kvarh", "received_at")


def add(session: Session, caller: Caller, readings: Sequence[NewReading]) -> ReadingReceipt:
    resources = {(row.account, row.id): row for row in session.scalars(select(ResourceRow))}
    keys = [caller.bid_named(reading.resource) for reading in readings]
    if faults := list(islice(_faults(readings, keys, resources), MOST_FAULTS)):
        raise InputError(faults)
    moment = now(session)
    spans = [(reading.start.astimezone(UTC), end_of(reading).astimezone(UTC)) for reading in readings]
    rows = (
        (*key, *span, it.period_minutes, json_text(it.kwh), it.kvarh and json_text(it.kvarh), moment)
        for key, span, it in zip(keys, spans, readings, strict=True)
    )
    insert_many(session, ReadingRow, _COLUMNS, rows)
    insert_many(session, UnbilledRow, ("starts_at", "ends_at"), _merged(spans))
    counts = {"resources": len(set(keys)), "periods": sum(len(reading.kwh) for reading in readings)}
    for account, count in sorted(Counter(account for account, _ in set(keys)).items()):
        audit.record(session, caller, "readings.stored", account, resources=count)
    suspect = {qualified(*key) for key, it in zip(keys, readings, strict=True) if _is_suspect(it, resources[key])}
    warning = (
        f"The readings of {listing(sorted(suspect), 6)} are far beyond the registered sizes. "
        "Check that they are kWh in each period, with consumption positive."
    )
    return ReadingReceipt(**counts, warnings=[warning] if suspect else [])


def end_of(reading: NewReading) -> datetime:
    return reading.start + len(reading.kwh) * timedelta(minutes=reading.period_minutes)


def overlap(start: datetime, end: datetime) -> ColumnElement[bool]:
    return (ReadingRow.ends_at > start) & (ReadingRow.starts_at < end)


def describe(session: Session, caller: Caller, wanted: ColumnElement[bool], rows: Sequence[Any]) -> list[MeterReading]:
    """`rows` are all of those `wanted` from one id to another."""
    later = aliased(ReadingRow)
    replaces = (later.account == ReadingRow.account) & (later.resource_id == ReadingRow.resource_id)
    replaces &= (later.id > ReadingRow.id) & (later.ends_at > ReadingRow.starts_at)
    query = select(ReadingRow.id, later.starts_at, later.ends_at).join(later, replaces)
    query = query.where(wanted, later.starts_at < ReadingRow.ends_at)
    replacements = defaultdict(list)
    for id, *span in session.execute(query.where(ReadingRow.id.between(rows[0].id, rows[-1].id))) if rows else ():
        replacements[id].append(span)
    return [_described(caller, row, replacements[row.id]) for row in rows]


def _described(caller: Caller, row: ReadingRow, replacements: list[list[datetime]]) -> MeterReading:
    kwh, step, replaced = orjson.loads(row.kwh), timedelta(minutes=row.period_minutes), set[int]()
    for start, end in replacements:
        replaced.update(range(max((start - row.starts_at) // step, 0), min(-((row.starts_at - end) // step), len(kwh))))
    return MeterReading(
        resource=caller.id_of(row.account, row.resource_id),
        start=row.starts_at,
        period_minutes=row.period_minutes,
        kwh=kwh,
        kvarh=orjson.loads(row.kvarh or "null"),
        received_at=row.received_at,
        replaced_periods=sorted(replaced),
    )


def _faults(readings: Sequence[NewReading], keys: Sequence[Key], known: dict[Key, ResourceRow]) -> Iterator[Fault]:
    for index, (reading, key) in enumerate(zip(readings, keys, strict=True)):
        at = f"/readings/{index}"
        if key not in known:
            yield Fault(f"{at}/resource", f"there is no resource {shown(reading.resource)}. Name it as ACCOUNT/ID.")
        if reading.kvarh and len(reading.kvarh) != len(reading.kwh):
            yield Fault(f"{at}/kvarh", f"`kvarh` has {len(reading.kvarh):,} numbers, and `kwh` {len(reading.kwh):,}.")
    in_order = sorted(range(len(readings)), key=lambda index: (keys[index], readings[index].start))
    for before, after in pairwise(in_order):
        if keys[before] == keys[after] and readings[after].start < end_of(readings[before]):
            detail = f"{shown(readings[after].resource)} has two readings for {readings[after].start.isoformat()}."
            yield Fault(f"/readings/{after}/start", f"{detail} Keep one.")


def _is_suspect(reading: NewReading, resource: ResourceRow) -> bool:
    kw = [energy * 60 / reading.period_minutes for energy in reading.kwh if energy]
    most_in, most_out = resource.max_import_kw, resource.max_export_kw
    spare = _SUSPECT_SHARE * max(most_in, most_out)
    return bool(kw) and (max(kw) > most_in + spare or -min(kw) > most_out + spare)


def _merged(spans: list[tuple[datetime, datetime]]) -> list[tuple[datetime, datetime]]:
    merged: list[tuple[datetime, datetime]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged
