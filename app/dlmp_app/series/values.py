"""A series' values: stored as stretches of time that never overlap, and averaged over a market's periods."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, select
from sqlalchemy.orm import Session

from dlmp.horizon import Horizon
from dlmp_app.store.database import insert_many
from dlmp_app.store.tables import SeriesValueRow

LONGEST_PIECE = 24 * 3600
_LONGEST_DAY = 26 * 3600
_CLOCK_STEP = 15 * 60
"""Clocks change only at whole quarters of an hour."""
_SERIES_AT_ONCE = 5000


class Piece(NamedTuple):
    """Times are seconds since 1970."""

    start: int
    end: int
    value: float


class Shape(NamedTuple):
    values: list[float]
    """Empty if some time is missing, on the day before too."""
    missing: tuple[datetime, datetime] | None
    """From the first time that the series lacks to the last."""


def seconds(moment: datetime) -> int:
    return round(moment.timestamp())


def write(session: Session, series_id: int, pieces: Sequence[Piece]) -> None:
    """The pieces are in order, and may have gaps. Older values stay wherever they give none."""
    start, end = pieces[0].start, pieces[-1].end
    old = read(session, [series_id], start, end)[series_id]
    kept = [Piece(*gap, piece.value) for piece in old for gap in _gaps(pieces, piece.start, piece.end)]
    session.execute(delete(SeriesValueRow).where(SeriesValueRow.series_id == series_id, _overlaps(start, end)))
    rows = ((series_id, *piece) for piece in (*kept, *pieces))
    insert_many(session, SeriesValueRow, ("series_id", "starts_at", "ends_at", "value"), rows)


def read(session: Session, series_ids: Collection[int], start: int, end: int) -> dict[int, list[Piece]]:
    found, ids, table = defaultdict(list), list(series_ids), SeriesValueRow
    query = select(table.series_id, table.starts_at, table.ends_at, table.value).where(_overlaps(start, end))
    for first in range(0, len(ids), _SERIES_AT_ONCE):
        some = query.where(table.series_id.in_(ids[first : first + _SERIES_AT_ONCE]))
        for id, since, until, value in session.execute(some.order_by(table.series_id, table.starts_at)):
            found[id].append(Piece(since, until, value))
    return found


def shapes(session: Session, series_ids: Collection[int], horizon: Horizon) -> dict[int, Shape]:
    start, end = seconds(horizon.start), seconds(horizon.end)
    pieces = read(session, series_ids, start, end)
    lacking = [id for id in series_ids if any(_gaps(pieces[id], start, end))]
    pieces |= read(session, lacking, start - _LONGEST_DAY, end)
    return {id: shape_of(pieces[id], horizon) for id in series_ids}


def shape_of(pieces: Sequence[Piece], horizon: Horizon) -> Shape:
    """Missing time takes the values of the same local time on the day before."""
    start, end = seconds(horizon.start), seconds(horizon.end)
    gaps = list(_gaps(pieces, start, end))
    filling = [piece for gap in gaps for piece in _day_before(pieces, *gap, horizon.zone)]
    values = means(sorted([*pieces, *filling]), start, 60 * horizon.period_minutes, horizon.periods)
    whole = [value for value in values if value is not None]
    missing = None
    if gaps:
        missing = datetime.fromtimestamp(gaps[0][0], horizon.zone), datetime.fromtimestamp(gaps[-1][1], horizon.zone)
    return Shape(whole if len(whole) == len(values) else [], missing)


def means(pieces: Sequence[Piece], start: int, step: int, periods: int) -> list[float | None]:
    """Weighted by time. A period that is not wholly covered has None."""
    found: list[float | None] = []
    for since in range(start, start + step * periods, step):
        parts = list(_within(pieces, since, since + step))
        if sum(part.end - part.start for part in parts) < step:
            found.append(None)
        elif len({part.value for part in parts}) == 1:
            found.append(parts[0].value)
        else:
            found.append(sum(part.value * (part.end - part.start) for part in parts) / step)
    return found


def _overlaps(start: int, end: int) -> ColumnElement[bool]:
    return SeriesValueRow.starts_at.between(start - LONGEST_PIECE, end - 1) & (SeriesValueRow.ends_at > start)


def _within(pieces: Sequence[Piece], start: int, end: int) -> Iterator[Piece]:
    for index in range(bisect_right(pieces, start, key=lambda piece: piece.end), len(pieces)):
        piece = pieces[index]
        if piece.start >= end:
            return
        yield Piece(max(piece.start, start), min(piece.end, end), piece.value)


def _gaps(pieces: Sequence[Piece], start: int, end: int) -> Iterator[tuple[int, int]]:
    for piece in _within(pieces, start, end):
        if piece.start > start:
            yield start, piece.start
        start = piece.end
    if start < end:
        yield start, end


def _day_before(pieces: Sequence[Piece], start: int, end: int, zone: tzinfo) -> Iterator[Piece]:
    quarters = range((start // _CLOCK_STEP + 1) * _CLOCK_STEP, end, _CLOCK_STEP)
    for since, until in pairwise((start, *quarters, end)):
        day = since - seconds(datetime.fromtimestamp(since, zone) - timedelta(days=1))
        for piece in _within(pieces, since - day, until - day):
            yield Piece(piece.start + day, piece.end + day, piece.value)
