"""Creates, changes and describes auctions, and makes their markets."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.horizon import Horizon
from dlmp_app import events
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.auctions import checks
from dlmp_app.auctions.models import Auction, PlannedSwitch
from dlmp_app.markets import state
from dlmp_app.markets import storage as markets
from dlmp_app.markets.calendar import Calendar
from dlmp_app.markets.models import LATEST, MarketChange, NewMarket
from dlmp_app.networks import family
from dlmp_app.problems import found
from dlmp_app.settings import Settings
from dlmp_app.standing.names import laid_over, names_in_terms
from dlmp_app.standing.trial import bid_limits
from dlmp_app.store.database import now
from dlmp_app.store.tables import AuctionRow, Json, MarketRow, new_id

_TERMS = ("wholesale", "loads", "penalty", "switching")
_COLUMNS = ("network_id", "paused")
_AS_IN_A_MARKET = ("method", "scarcity_price", "publish_when_short", "registered_only", "deviation_fee", "unbid")


def find(session: Session, auction_id: str) -> AuctionRow:
    return found(session.get(AuctionRow, auction_id), "auction", auction_id)


def lock(session: Session, auction_id: str) -> AuctionRow:
    """After its network, if that is locked too, and before any of its markets."""
    auction = session.get(AuctionRow, auction_id, with_for_update={"key_share": True}, populate_existing=True)
    return found(auction, "auction", auction_id)


def fields_of(auction: AuctionRow) -> Json:
    return auction.rules | auction.terms | {name: getattr(auction, name) for name in _COLUMNS}


def add(session: Session, settings: Settings, caller: Caller, fields: Json) -> AuctionRow:
    family.lock(session, fields["network_id"])  # So that it is not being replaced.
    checks.check(session, settings, fields)
    auction = AuctionRow(id=new_id("auc"), account=caller.account, next_number=0, created_at=now(session))
    _set(auction, fields)
    session.add(auction)
    session.flush()
    audit.record(session, caller, "auction.created", auction.id, name=fields["name"])
    return auction


def change(session: Session, settings: Settings, caller: Caller, auction: AuctionRow, wanted: Json) -> None:
    """Of a locked auction. A market keeps what was changed in it alone, unless this changes the same field."""
    old = fields_of(auction)
    if "bid_limits" in wanted:
        wanted = wanted | {"bid_limits": old["bid_limits"] | wanted["bid_limits"]}
    changed = {name for name, value in wanted.items() if value != old[name]}
    if not changed:
        return
    checks.check(session, settings, old | wanted)
    _set(auction, old | wanted)
    audit.record(session, caller, "auction.changed", auction.id, fields=sorted(changed))
    calendar = Calendar.of(auction.rules)
    passed_on = changed | ({"gate_closure"} if "gate_before" in changed else set())
    passed_on |= {"bid_limits"} if "scarcity_price" in changed else set()
    still_open = select(MarketRow.id).where(MarketRow.auction_id == auction.id, MarketRow.due_at > now(session))
    for market_id in session.scalars(still_open.order_by(MarketRow.id)).all():
        market = state.lock(session, market_id)
        if state.state_of(market, now(session)) != "open":
            continue
        fields = _market_fields(settings, auction, calendar, calendar.first_after(market.starts_at) - 1)
        market.profiles = fields["profiles"] | market.profiles
        if "settles_against" in changed:
            market.settles_against_latest, market.revision = fields["settles_against"] == LATEST, market.revision + 1
        given = {name: fields[name] for name in passed_on & MarketChange.model_fields.keys()}
        markets.apply(session, caller, market, MarketChange.model_validate(given))


def open_market(session: Session, settings: Settings, auction: AuctionRow, calendar: Calendar, number: int) -> None:
    new = NewMarket.model_validate(_market_fields(settings, auction, calendar, number))
    market = markets.create(session, settings, None, new, auction.id)
    events.record(session, "market.opened", events.about(market) | {"gate_closure": market.gate_closure}, public=True)


def describe(settings: Settings, caller: Caller, auction: AuctionRow, *, whole: bool = True) -> Auction:
    fields = auction.rules | (auction.terms if whole and caller.is_operator else {})
    fields |= {name: getattr(auction, name) for name in ("id", "created_at", *_COLUMNS)}
    fields |= {"next_start": Calendar.of(auction.rules).start(auction.next_number)}
    return Auction(**caller.visible("auction", fields | {"bid_limits": bid_limits(settings, auction)}))


def _set(auction: AuctionRow, fields: Json) -> None:
    auction.network_id, auction.paused = fields["network_id"], fields["paused"]
    auction.terms = {name: fields[name] for name in _TERMS}
    auction.rules = {name: value for name, value in fields.items() if name not in (*_TERMS, *_COLUMNS)}
    auction.due_at = None if auction.paused else Calendar.of(fields).opening(auction.next_number)


def _market_fields(settings: Settings, auction: AuctionRow, calendar: Calendar, number: int) -> Json:
    """Its profiles are zeros until its gate reads the series."""
    rules, terms, horizon = auction.rules, auction.terms, calendar.horizon(number)
    own_terms = {
        "wholesale": laid_over(terms["wholesale"], calendar, horizon),
        "loads": [laid_over(load, calendar, horizon) for load in terms["loads"]],
        "penalty": terms["penalty"],
        "switching": [laid_over(switch, calendar, horizon) for switch in _switching(terms["switching"], horizon)],
    }
    return {
        "name": f"{rules['name'][:280]} {horizon.start:%Y-%m-%d %H:%M}".strip(),
        "network_id": auction.network_id,
        "horizon": horizon,
        "profiles": {name: [0.0] * horizon.periods for name in names_in_terms(own_terms)},
        "gate_closure": calendar.gate(number),
        "bid_limits": bid_limits(settings, auction),
        **own_terms,
        **{name: rules[name] for name in ("currency", "settles_against", *_AS_IN_A_MARKET)},
    }


def _switching(planned: list[Json], horizon: Horizon) -> list[Json]:
    in_force = (it for it in planned if PlannedSwitch.model_validate(it).overlaps(horizon.start, horizon.end))
    return [{name: value for name, value in it.items() if name not in ("from", "to")} for it in in_force]
