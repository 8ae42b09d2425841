"""Creates, changes and describes markets."""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.markets import state
from dlmp_app.markets.models import Market, MarketChange, NewMarket
from dlmp_app.settings import Settings
from dlmp_app.store.database import now
from dlmp_app.store.tables import MarketRow, new_id

_TERMS = {"wholesale", "loads", "penalty"}


def add(session: Session, settings: Settings, caller: Caller, new: NewMarket) -> Market:
    limits = {
        "price_cap": settings.price_cap,
        "max_kw": settings.max_bid_kw,
        "size_share": settings.size_share,
        "must_run_share": settings.must_run_share,
    }
    market = MarketRow(
        id=new_id("mkt"),
        name=new.name,
        network_id=new.network_id,
        currency=new.currency,
        method=new.method,
        horizon=new.horizon.model_dump(mode="json", exclude_none=True),
        starts_at=new.horizon.start,
        minutes=new.horizon.periods * new.horizon.period_minutes,
        period_minutes=new.horizon.period_minutes,
        profiles=new.profiles,
        terms={"loads": [], "penalty": {}} | _terms(new),
        bid_limits=limits | new.bid_limits.model_dump(exclude_none=True),
        settles_against=new.settles_against,
        gate_closure=new.gate_closure,
        due_at=new.gate_closure,
        revision=1,
        bid_count=0,
        created_at=now(session),
    )
    session.add(market)
    audit.record(session, caller, "market.created", market.id, name=new.name, gate_closure=new.gate_closure)
    return describe(caller, market, market.created_at)


def change(session: Session, caller: Caller, market_id: str, change: MarketChange) -> Market:
    market = state.lock(session, market_id)
    state.require_unpublished(market)
    state.check_method(session, market.id, change.method or market.method)
    wanted = {
        "name": market.name if change.name is None else change.name,
        "method": change.method or market.method,
        "gate_closure": change.gate_closure if "gate_closure" in change.model_fields_set else market.gate_closure,
        "bid_limits": market.bid_limits
        | (change.bid_limits.model_dump(exclude_none=True) if change.bid_limits else {}),
    }
    changed = {name: value for name, value in wanted.items() if value != getattr(market, name)}
    terms = {name: value for name, value in _terms(change).items() if value != market.terms[name]}
    for name, value in changed.items():
        setattr(market, name, value)
    if "gate_closure" in changed:
        market.due_at = market.gate_closure
    if changed or terms:
        market.terms = market.terms | terms
        market.revision += 1
        fields = sorted([*changed, *terms])
        audit.record(session, caller, "market.changed", market.id, revision=market.revision, fields=fields, **changed)
    return describe(caller, market, now(session))


def describe(caller: Caller, market: MarketRow, moment: datetime, *, whole: bool = True) -> Market:
    fields = {name: getattr(market, name) for name in Market.model_fields.keys() - _TERMS - {"state"}}
    fields["state"] = state.state_of(market, moment)
    if whole and caller.is_operator:
        fields |= market.terms
    return Market(**caller.visible("market", fields))


def _terms(source: NewMarket | MarketChange) -> dict[str, Any]:
    return source.model_dump(mode="json", include=_TERMS, exclude_unset=True, exclude_none=True)
