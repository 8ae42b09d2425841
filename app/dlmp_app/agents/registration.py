"""Joining and leaving. Either changes the market, as a bid does."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.connections import point_at
from dlmp.errors import Fault, InputError
from dlmp.schema.checks import Checker, Connections
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.agents.models import BusRange, NewRegistration, Registration
from dlmp_app.bids import register, submission, totals
from dlmp_app.markets import state
from dlmp_app.networks import storage as networks
from dlmp_app.problems import Refusal, invalid
from dlmp_app.store.database import now
from dlmp_app.store.tables import AgentRow, MarketRow, ResultRow


def find(session: Session, market_id: str, account: str) -> AgentRow:
    agent = session.get(AgentRow, (market_id, account))
    if agent is None:
        raise Refusal(404, "not_found", "This account has no agent in this market.")
    return agent


def join(session: Session, caller: Caller, market_id: str, new: NewRegistration) -> AgentRow:
    """Registering the same again changes nothing, and is allowed after gate closure: so an agent can restart."""
    submission.lock_account(session, caller.account)
    market = state.lock(session, market_id)
    buses = [_completed(entry) for entry in new.buses]
    agent = session.get(AgentRow, (market.id, caller.account))
    if agent and agent.buses == buses:
        return agent
    state.require_open(session, market)
    state.require_curves_suffice(market.method, [caller.account], "The operator can change the market's `method`.")
    if faults := list(_faults(buses, networks.connections(session, market.network_id), market.bid_limits["max_kw"])):
        raise InputError(faults)
    if market.registered_only and (faults := list(register.range_faults(session, market, caller.account, buses))):
        raise InputError(faults)
    market.revision += 1
    agent = agent or AgentRow(market_id=market.id, account=caller.account)
    agent.buses, agent.joined_in, agent.joined_at = buses, market.revision, now(session)
    session.add(agent)
    _check_size(session, market, caller.account)
    audit.record(session, caller, "agent.joined", market.id, revision=market.revision, bus_count=len(buses))
    return agent


def leave(session: Session, caller: Caller, market_id: str, account: str) -> None:
    """After gate closure only the operator can remove an agent, so as to clear again without it."""
    market = state.lock(session, market_id)
    agent = find(session, market.id, account)
    state.require_unpublished(market)
    if not caller.is_operator:
        state.require_open(session, market)
    session.delete(agent)
    market.revision += 1
    audit.record(session, caller, "agent.left", market.id, agent=account, revision=market.revision)


def describe(session: Session, market: MarketRow, agent: AgentRow) -> Registration:
    stored = session.scalar(select(ResultRow.curves).filter_by(id=market.result_id))
    curves = [curve for curve in orjson.loads(stored) if curve["agent"] == agent.account] if stored else None
    if ceiling := market.scarcity_price:
        for curve in curves or ():
            curve |= {name: np.clip(curve[name], -ceiling, ceiling).tolist() for name in ("price", "reactive_price")}
    fields = {"account": agent.account, "buses": agent.buses, "joined_at": agent.joined_at, "curves": curves}
    return Registration.model_validate(fields)


def _check_size(session: Session, market: MarketRow, account: str) -> None:
    session.flush()
    kva_at = totals.of_account(session, market.id, account)["size_kva"]
    capacity = totals.capacity_of(session, market.network_id)
    if capacity.share(kva_at) > market.bid_limits["size_share"]:
        detail = (
            f"these ranges and this account's sealed bids add up to {sum(kva_at.values()):,.0f} kVA, which is more "
            "than the feeder allows at their buses (`bid_limits.size_share`). Check that powers are in kW."
        )
        raise invalid("/buses", detail)


def _completed(entry: BusRange) -> dict[str, Any]:
    size = max(abs(entry.min_kw), abs(entry.max_kw))
    return {"min_kvar": -size, "max_kvar": size} | entry.model_dump(exclude_none=True)


def _faults(buses: list[dict[str, Any]], known: Connections, most: float) -> Iterator[Fault]:
    checker, seen = Checker(None, {}, known), set()
    for index, entry in enumerate(buses):
        at, point = f"/buses/{index}", point_at(entry["bus"], entry.get("phases"))
        yield from checker.place_faults(*point, at, "the agent")
        if point in seen:
            yield Fault(f"{at}/bus", f"{point} is listed twice. Add its ranges up.")
        seen.add(point)
        for low, high in (("min_kw", "max_kw"), ("min_kvar", "max_kvar")):
            if entry[low] > entry[high]:
                yield Fault(f"{at}/{low}", f"{point}: `{low}` is above `{high}`. Set both, in order.")
            name = max(low, high, key=lambda name: abs(entry[name]))
            if abs(entry[name]) > most:
                detail = f"`{name}` has a size of {abs(entry[name]):g}, over this market's {most:g}"
                yield Fault(f"{at}/{name}", f"{point}: {detail} (`bid_limits.max_kw`).")
