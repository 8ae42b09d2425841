"""Under `unbid: hold`, a position whose bid is missing is cleared as a fixed load."""

from collections.abc import Iterator
from functools import partial
from itertools import count

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.connections import Point, points_at
from dlmp.fields import LONGEST_NAME
from dlmp.memory import collector_paused
from dlmp_app.accounts.access import qualified
from dlmp_app.markets import links, state
from dlmp_app.markets.links import Stretch
from dlmp_app.runs.bids import in_snapshot
from dlmp_app.settlement.positions import Holding, last_holdings
from dlmp_app.settlement.storage import read_holdings
from dlmp_app.store.tables import BidRow, Json, MarketRow, RunRow, SeatRow


def note(session: Session, market: MarketRow, run: RunRow) -> Json | None:
    """What makes the held loads part of a new run's snapshot. They follow from it, so they need not be stored."""
    if market.unbid != "hold":
        return None
    seats = session.execute(select(SeatRow.account, SeatRow.buses).filter_by(run_id=run.id))
    agents = [(account, *point) for account, buses in seats for point in points_at(buses)]
    agents += [(curve["agent"], curve["bus"], curve.get("phases")) for curve in run.terms.get("curves", ())]
    return {"stretches": links.stretches(session, market), "agents": agents}


def loads(session: Session, run: RunRow) -> list[Json]:
    """What a run's case has after the market's own loads: these, and those that only ask for a price."""
    found = list(_loads(session, run, run.held["stretches"])) if run.held else []
    taken = {load["id"] for load in (*run.terms["loads"], *found)}
    for bus, phases in run.connections or ():
        taken.add(id := _free_id(f"price:{bus}:{phases}", taken))
        found.append({"id": id, "bus": bus, "phases": phases, "kw": 0})
    return found


def have_changed(session: Session, run: RunRow, stretches: list[Stretch]) -> bool:
    """Whether the run would clear other loads, now that the last positions are in these stretches."""
    if not run.held or run.held["stretches"] == stretches:
        return False
    then, now = (
        {load["id"]: load for load in _loads(session, run, each)} for each in (run.held["stretches"], stretches)
    )
    return then != now


def _loads(session: Session, run: RunRow, stretches: list[Stretch]) -> Iterator[Json]:
    assert run.held
    horizon = state.horizon_of(state.find(session, run.market_id))
    with collector_paused():
        bids = session.execute(select(BidRow.account, BidRow.bid_id).where(in_snapshot(run)))
        present = {(account, bid_id, False) for account, bid_id in bids}
        present |= {Holding.of_agent(account, Point(*point)).bid for account, *point in run.held["agents"]}
        _, missing = last_holdings(horizon, stretches, partial(read_holdings, session)).split(present)
    taken = {load["id"] for load in run.terms["loads"]}
    for holder, kw, kvar in zip(missing.holders, *missing.power.tolist(), strict=True):
        taken.add(id := _free_id(qualified(holder.account, holder.bid_id), taken))
        yield {"id": id, **holder.point.as_fields(), "kw": kw, "kvar": kvar}


def _free_id(wanted: str, taken: set[str]) -> str:
    endings = (f" ({number})" if number > 1 else "" for number in count(1))
    return next(id for ending in endings if (id := wanted[: LONGEST_NAME - len(ending)] + ending) not in taken)
