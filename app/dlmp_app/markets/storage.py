"""Creates, changes and describes markets."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.horizon import Timeline
from dlmp.scarcity.cap import default_scarcity_price
from dlmp.schema.market import Wholesale
from dlmp_app import events
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.markets import links, state
from dlmp_app.markets.models import LATEST, Market, MarketChange, NewMarket
from dlmp_app.series import storage as series
from dlmp_app.settings import Settings
from dlmp_app.store.database import now
from dlmp_app.store.tables import MarketRow, RunRow, new_id

TERMS = {"wholesale", "loads", "penalty", "scarcity_price", "switching"}
_COLUMNS_SHOWN = Market.model_fields.keys() & MarketRow.__table__.columns.keys()


def default_bid_limits(settings: Settings) -> dict[str, float]:
    return {
        "price_cap": settings.price_cap,
        "max_kw": settings.max_bid_kw,
        "size_share": settings.size_share,
        "must_run_share": settings.must_run_share,
    }


def add(session: Session, settings: Settings, caller: Caller, new: NewMarket) -> Market:
    market = create(session, settings, caller, new)
    return describe(session, caller, market, market.created_at)


def create(
    session: Session, settings: Settings, caller: Caller | None, new: NewMarket, auction_id: str | None = None
) -> MarketRow:
    moment = now(session)
    # With its gate already closed, nobody could bid, and publishing would sell every position back. An auction's
    # market has standing bids.
    is_due = auction_id or (new.gate_closure and new.gate_closure > moment)
    market = MarketRow(
        id=new_id("mkt"),
        name=new.name,
        network_id=new.network_id,
        currency=new.currency,
        method=new.method,
        horizon=new.horizon.model_dump(mode="json", exclude_none=True),
        starts_at=new.horizon.start.astimezone(moment.tzinfo),
        ends_at=new.horizon.end.astimezone(moment.tzinfo),
        minutes=new.horizon.periods * new.horizon.period_minutes,
        period_minutes=new.horizon.period_minutes,
        profiles=new.profiles,
        bid_limits=default_bid_limits(settings) | new.bid_limits.model_dump(exclude_none=True),
        settles_against=None if new.settles_against == LATEST else new.settles_against,
        settles_against_latest=new.settles_against == LATEST,
        unbid=new.unbid,
        publish_when_short=new.publish_when_short,
        registered_only=new.registered_only,
        deviation_fee=new.deviation_fee,
        gate_closure=new.gate_closure,
        auction_id=auction_id,
        due_at=new.gate_closure if is_due else None,
        revision=1,
        bid_count=0,
        created_at=moment,
    )
    set_terms(market, {"loads": [], "penalty": {}} | terms_of(new))
    session.add(market)
    audit.record(session, caller, "market.created", market.id, name=new.name, gate_closure=new.gate_closure)
    tell_if_held(session, market)
    return market


def change(session: Session, caller: Caller, market_id: str, change: MarketChange) -> Market:
    market = state.lock(session, market_id)
    apply(session, caller, market, change)
    return describe(session, caller, market, now(session))


def apply(session: Session, caller: Caller, market: MarketRow, change: MarketChange) -> None:
    """To a locked market."""
    state.require_unpublished(market)
    state.check_method(session, market.id, change.method or market.method)
    if change.registered_only and not market.registered_only:
        state.require_no_bids(session, market)
    wanted = change.model_dump(exclude={*TERMS, "gate_closure", "bid_limits"}, exclude_none=True)
    wanted |= change.model_dump(include={"gate_closure"}, exclude_unset=True)
    if change.bid_limits:
        wanted["bid_limits"] = market.bid_limits | change.bid_limits.model_dump(exclude_none=True)
    changed = {name: value for name, value in wanted.items() if value != getattr(market, name)}
    terms = market.terms | terms_of(change)
    if "scarcity_price" in change.model_fields_set and change.scarcity_price is None:
        terms.pop("scarcity_price", None)
    if fields := sorted([*changed, *(name for name in TERMS if terms.get(name) != market.terms.get(name))]):
        for name, value in changed.items():
            setattr(market, name, value)
        if "gate_closure" in changed:
            market.due_at = market.gate_closure
        set_terms(market, terms)
        market.revision += 1
        audit.record(session, caller, "market.changed", market.id, revision=market.revision, fields=fields, **changed)


def terms_of(source: BaseModel) -> dict[str, Any]:
    return source.model_dump(mode="json", include=TERMS, exclude_unset=True, exclude_none=True)


def set_terms(market: MarketRow, terms: dict[str, Any]) -> None:
    market.terms = {name: value for name, value in terms.items() if name in TERMS}
    market.scarcity_price = terms.get("scarcity_price") or default_scarcity_price(
        Wholesale.model_validate(terms["wholesale"]), Timeline(state.horizon_of(market), market.profiles)
    )


def settles_against(market: MarketRow) -> str | None:
    return LATEST if market.settles_against_latest else market.settles_against


def describe(session: Session, caller: Caller, market: MarketRow, moment: datetime, *, whole: bool = True) -> Market:
    fields = dict(market.terms) if whole and caller.is_operator else {}
    fields |= {name: getattr(market, name) for name in _COLUMNS_SHOWN}
    fields |= {"state": state.state_of(market, moment), "settles_against": settles_against(market)}
    if fields["state"] == "closed" and caller.is_operator:
        fields["held_because"] = _held_because(session, market)
    if market.auction_id:
        live = series.profiles(session, caller.account, state.horizon_of(market)) if whole else {}
        fields["profiles"] = live | (market.profiles if market.filled_at and caller.is_operator else {})
    if whole:
        notes = (it for it in market.notes or () if it.get("public") or caller.sees_account(it["account"]))
        fields["warnings"] = [*links.warnings(session, market), *(note["text"] for note in notes)]
    return Market(**caller.visible("market", fields))


def tell_if_held(session: Session, market: MarketRow) -> None:
    """Called when a market may just have come to wait for the operator."""
    if state.state_of(market, now(session)) == "closed" and (why := _held_because(session, market)):
        events.record(session, "market.held", events.about(market), public=True, for_operators={"held_because": why})


def _held_because(session: Session, market: MarketRow) -> str | None:
    """However the run of a closed market's gate has ended, the market then waits."""
    if market.waits_for or market.due_at:
        return market.waits_for
    gate_runs = select(RunRow).filter_by(market_id=market.id, at_gate_closure=True)
    run = session.scalar(gate_runs.order_by(RunRow.id.desc()).limit(1))
    if run is None:
        return "It was created after its own gate closure. Move the gate, run and publish it by hand, or cancel it."
    if run.finished_at is None:
        return None
    return run.message if run.status == "cleared" else f"The run of its gate closure is `{run.status}`. {run.message}"
