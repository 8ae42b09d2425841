"""A seat is one agent's place in one run: the row through which the run's worker and any API process meet.

The worker opens a round on it and takes the answer; the API shows the round and stores the answer. A seat counts only
while it bears its run's lease, so that a worker which has lost the run can neither ask nor be answered.
"""

import hashlib
from datetime import timedelta
from typing import Any

import orjson
from sqlalchemy import Select, delete, select, update
from sqlalchemy.orm import Session

from dlmp.connections import points_at
from dlmp_app.agents import answers, registration
from dlmp_app.agents.models import RoundAnswer
from dlmp_app.agents.ranges import Ranges
from dlmp_app.markets import state
from dlmp_app.packing import pack_curves, unpack_posting
from dlmp_app.problems import conflict
from dlmp_app.store.database import Database, now
from dlmp_app.store.tables import AgentRow, RunRow, SeatRow


def reserve(session: Session, run: RunRow) -> None:
    """Makes the market's agents part of a new run's snapshot."""
    session.flush()
    for agent in session.scalars(select(AgentRow).filter_by(market_id=run.market_id)).all():
        session.add(SeatRow(run_id=run.id, account=agent.account, joined_in=agent.joined_in, buses=agent.buses))


def release(session: Session, run_id: str) -> None:
    session.execute(delete(SeatRow).filter_by(run_id=run_id))


def open_round(database: Database, market_id: str, account: str) -> bytes | None:
    """The JSON of the round that has waited longest for this agent. Asking also shows that a held agent is back."""
    with database.read() as session:
        market = state.find(session, market_id)
        agent = registration.find(session, market_id, account)
        state.require_unpublished(market)
        seats = session.scalars(_in_play(agent).order_by(SeatRow.deadline)).all()
        held = [seat.run_id for seat in seats if seat.is_held]
        shown = next(filter(None, (_round_json(session, seat, agent) for seat in seats if _is_open(seat))), None)
    if held:
        with database.write() as session:
            theirs = (SeatRow.account == account) & SeatRow.run_id.in_(held)
            session.execute(update(SeatRow).where(theirs).values(is_held=False))
    return shown


def accept(database: Database, market_id: str, account: str, number: int, answer: RoundAnswer) -> None:
    """Stores the first sound answer to a round that is still open."""
    stale = conflict("stale_round", f"Round {number} of this exchange is not open for an answer. Ask for the next.")
    with database.read() as session:
        periods = state.find(session, market_id).horizon["periods"]
        agent = registration.find(session, market_id, account)
        ranges, seats = Ranges(agent.buses), session.scalars(_in_play(agent)).all()
    seat = next((seat for seat in seats if _exchange(seat) == answer.exchange), None)
    if seat is None or seat.round != number or not _is_open(seat):
        raise stale
    packed = pack_curves(answers.curves_of(answer, ranges, periods))
    with database.write() as session:
        still_open = update(SeatRow).filter_by(**_this_round(seat)).where(SeatRow.deadline >= now(session))
        if not session.scalar(still_open.values(answer=packed, posting=None, deadline=None).returning(SeatRow.run_id)):
            raise stale


class Seat:
    """The worker's side. Once the lease is lost, nothing that it does has any effect."""

    def __init__(self, database: Database, run_id: str, account: str, lease: str) -> None:
        self._database, self._key = database, {"run_id": run_id, "account": account, "lease": lease}

    def ask(self, number: int, posting: bytes, seconds: float) -> None:
        with self._database.write() as session:
            deadline = now(session) + timedelta(seconds=seconds)
            session.execute(self._update(round=number, posting=posting, answer=None, deadline=deadline))

    def answer(self) -> bytes | None:
        with self._database.read() as session:
            return session.scalar(select(SeatRow.answer).filter_by(**self._key))

    def close_round(self) -> bytes | None:
        """Returns an answer that came at the last moment. Without one, the agent is held until it asks again."""
        with self._database.write() as session:
            closing = self._update(posting=None, deadline=None, is_held=SeatRow.answer.is_(None))
            return session.scalar(closing.returning(SeatRow.answer))

    def is_held(self) -> bool:
        with self._database.read() as session:
            return session.scalar(select(SeatRow.is_held).filter_by(**self._key)) is not False

    def _update(self, **values: Any) -> Any:
        return update(SeatRow).filter_by(**self._key).values(values)


def take(session: Session, run: RunRow) -> dict[str, Ranges]:
    """Clears a locked run's seats for a new try, under its present lease. Returns each account's ranges."""
    blank = {"round": 0, "posting": None, "answer": None, "deadline": None, "is_held": False}
    session.execute(update(SeatRow).filter_by(run_id=run.id).values(lease=run.lease, **blank))
    seats = session.execute(select(SeatRow.account, SeatRow.buses).filter_by(run_id=run.id))
    return {account: Ranges(buses) for account, buses in sorted(seats, key=lambda seat: seat.account)}


def _in_play(agent: AgentRow) -> Select[SeatRow]:
    """An agent that has registered anew is out of earlier runs, which are stale in any case."""
    query = select(SeatRow).filter_by(account=agent.account, joined_in=agent.joined_in)
    return query.join(RunRow).where(RunRow.market_id == agent.market_id, RunRow.lease == SeatRow.lease)


def _is_open(seat: SeatRow) -> bool:
    return seat.deadline is not None


def _this_round(seat: SeatRow) -> dict[str, Any]:
    return {"run_id": seat.run_id, "account": seat.account, "lease": seat.lease, "round": seat.round}


def _exchange(seat: SeatRow) -> str:
    return hashlib.sha256(str(seat.lease).encode()).hexdigest()[:16]


def _round_json(session: Session, seat: SeatRow, agent: AgentRow) -> bytes | None:
    """None if the worker has moved on since the seat was read."""
    packed = session.scalar(select(SeatRow.posting).filter_by(**_this_round(seat)))
    if packed is None:
        return None
    fields = unpack_posting(packed)._asdict()
    rows = zip(points_at(agent.buses), fields.pop("price"), fields.pop("reactive_price"), strict=True)
    buses = [{**point.as_fields(), "price": real, "reactive_price": reactive} for point, real, reactive in rows]
    shown = {"exchange": _exchange(seat), "deadline": seat.deadline, **fields, "buses": buses}
    return orjson.dumps(shown, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z)
