"""Stores series, and finds the one that a name means."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from math import gcd

from sqlalchemy import ColumnElement, or_, select
from sqlalchemy.orm import Session

from dlmp.horizon import MOST_PERIODS, Horizon
from dlmp.importers.tables.reading import Reading
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.problems import invalid
from dlmp_app.series import values
from dlmp_app.series.models import SeriesSummary, SeriesValues
from dlmp_app.series.values import Piece, seconds
from dlmp_app.store.database import insert_if_absent, now
from dlmp_app.store.tables import AccountRow, SeriesRow

_IS_AN_OPERATORS = SeriesRow.account.in_(select(AccountRow.name).filter_by(role="operator"))


def put(session: Session, caller: Caller, name: str, pieces: Sequence[Piece], shared: bool | None) -> SeriesRow:
    series = lock(session, caller.account, name)
    values.write(session, series.id, pieces)
    start, end = datetime.fromtimestamp(pieces[0].start, UTC), datetime.fromtimestamp(pieces[-1].end, UTC)
    series.starts_at, series.ends_at = min(series.starts_at or start, start), max(series.ends_at or end, end)
    series.shared = series.shared if shared is None else shared
    series.updated_at, series.stale_since = now(session), None
    audit.record(session, caller, "series.changed", f"{caller.account}/{name}", start=start, end=end, shared=shared)
    return series


def lock(session: Session, account: str, name: str) -> SeriesRow:
    """One that does not exist is made, with no values."""
    insert_if_absent(session, SeriesRow, account=account, name=name, shared=False)
    query = select(SeriesRow).filter_by(account=account, name=name).with_for_update(key_share=True)
    return session.scalars(query.execution_options(populate_existing=True)).one()


def named(
    session: Session, account: str, names: Collection[str] | None = None, *, of_operators: bool = False
) -> dict[str, SeriesRow]:
    """What each name means: the account's own series, or else a shared one, or with `of_operators` any operator's.

    Among several of those, it is the one that was updated last.
    """
    if names is not None and not names:
        return {}
    others: ColumnElement[bool] = _IS_AN_OPERATORS if of_operators else SeriesRow.shared.is_(True)
    query = select(SeriesRow).where(or_(SeriesRow.account == account, others), SeriesRow.updated_at.is_not(None))
    rows = sorted(session.scalars(query), key=lambda row: (row.account == account, row.updated_at))
    return {row.name: row for row in rows if names is None or row.name in names}


def profiles(session: Session, account: str, horizon: Horizon, *, or_zeros: bool = False) -> dict[str, list[float]]:
    """Every series that an account's bids may name, as it stands now. Some have no values for this time yet."""
    series = named(session, account)
    shapes = values.shapes(session, [row.id for row in series.values()], horizon)
    found = {name: shapes[row.id].values for name, row in series.items()}
    return {name: shape or [0.0] * horizon.periods for name, shape in found.items() if shape or or_zeros}


def summary(series: SeriesRow, reading: Reading | None = None) -> SeriesSummary:
    return SeriesSummary(
        name=series.name,
        account=series.account,
        shared=series.shared,
        start=series.starts_at,
        end=series.ends_at,
        updated_at=series.updated_at,
        stale=series.stale_since is not None,
        stale_since=series.stale_since,
        warnings=reading.warnings if reading else [],
        reading=reading,
    )


def with_values(session: Session, series: SeriesRow, since: datetime | None, until: datetime | None) -> SeriesValues:
    first, last = since or series.starts_at, until or series.ends_at
    pieces = values.read(session, [series.id], seconds(first), seconds(last))[series.id] if first and last else []
    if not pieces:
        return SeriesValues(**dict(summary(series)) | {"start": None, "end": None}, period_minutes=60, values=[])
    start, end = pieces[0].start, pieces[-1].end
    step = gcd(*(edge - start for piece in pieces for edge in piece[:2]))
    step = 60 if step % 60 else step
    periods = (end - start) // step
    if periods > MOST_PERIODS:
        raise invalid("/query/from", f"This time has over {MOST_PERIODS:,} values. Narrow it with `from` and `to`.")
    extent = {"start": datetime.fromtimestamp(start, UTC), "end": datetime.fromtimestamp(start + periods * step, UTC)}
    means = values.means(pieces, start, step, periods)
    return SeriesValues(**dict(summary(series)) | extent, period_minutes=step // 60, values=means)
