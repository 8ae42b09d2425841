"""Checks a new market, or a change to one, against its network and the service's limits."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy.orm import Session

from dlmp.errors import Fault
from dlmp.schema.checks import Checker
from dlmp.schema.validation import Model
from dlmp_app.http.bulk import size_of, validate_bulk
from dlmp_app.markets import state, switching
from dlmp_app.markets.models import LATEST, NewMarket
from dlmp_app.networks import family
from dlmp_app.networks.storage import connections
from dlmp_app.problems import check_limit
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database
from dlmp_app.store.tables import MarketRow, NetworkRow


def checked_market(database: Database, settings: Settings, document: Any) -> NewMarket:
    _check_loads(settings, document, periods=1)
    match document:  # Before its series, which would only be called too long.
        case {"horizon": {"periods": int(stated)}}:
            check_limit(settings, "max_periods", stated, "periods", "/horizon/periods")

    def faults(new: NewMarket) -> Iterator[Fault]:
        with database.read() as session:
            buses = connections(session, new.network_id) if new.network_id else {}
            earlier = session.get(MarketRow, new.settles_against) if new.settles_against else None
            misfits = list(network_id_faults(session, new.network_id)) if new.network_id else []
            networks = family.ids(session, new.network_id) if earlier and buses else []
        if periods := new.horizon and new.horizon.periods:
            check_limit(settings, "max_periods", periods, "periods", "/horizon/periods")
            check_limit(settings, "max_bus_periods", len(buses) * periods, "bus-periods", "/horizon/periods")
            _check_loads(settings, document, periods)
        yield from misfits
        checker = Checker(new.horizon, new.profiles, buses or None)
        yield from checker.profile_faults()
        yield from _term_faults(checker, new)
        if buses:
            yield from _switching_faults(database, new.network_id, new, periods, new.profiles)
        if new.settles_against not in (None, LATEST) and (reason := _why_not_against(new, earlier, networks)):
            yield Fault("/settles_against", f'market "{new.settles_against}" {reason}.')

    return validate_bulk(NewMarket, document, ["profiles", "loads", "switching"], faults, settings.max_periods)


def checked_change(database: Database, settings: Settings, market_id: str, model: type[Model], document: Any) -> Model:
    """A body that may have new `wholesale` prices and `loads` for a market."""
    with database.read() as session:
        market = state.find(session, market_id)
        horizon = state.horizon_of(market)
        checker = Checker(horizon, market.profiles, connections(session, market.network_id))
    _check_loads(settings, document, horizon.periods)

    def faults(change: Model) -> Iterator[Fault]:
        yield from _term_faults(checker, change)
        yield from _switching_faults(database, market.network_id, change, horizon.periods, market.profiles)

    return validate_bulk(model, document, ["loads", "withdraw", "switching"], faults, horizon.periods)


def network_id_faults(session: Session, network_id: str) -> Iterator[Fault]:
    """Of the network that something new is to be on."""
    network = session.get(NetworkRow, network_id, populate_existing=True)
    if network is None:
        yield Fault("/network_id", f'there is no network "{network_id}". Use an id from /v1/networks.')
    elif network.replaced_by:
        yield Fault("/network_id", f'this network has been replaced. Use "{family.ids(session, network_id)[-1]}".')


def _switching_faults(database: Database, network_id: str, terms: Any, periods: Any, profiles: Any) -> list[Fault]:
    if not getattr(terms, "switching", None):
        return []
    with database.read() as session:
        network = session.get_one(NetworkRow, network_id).document
    return switching.faults(network, terms.switching, periods, profiles)


def _check_loads(settings: Settings, document: Any, periods: int) -> None:
    loads = size_of(document, "loads")
    check_limit(settings, "max_bids", loads, "loads", "/loads")
    check_limit(settings, "max_bid_periods", loads * periods, "load-periods", "/loads")


def _term_faults(checker: Checker, terms: Any) -> Iterator[Fault]:
    yield from checker.wholesale_faults(terms.wholesale) if terms.wholesale else ()
    yield from checker.load_faults(terms.loads or ())


def _why_not_against(new: NewMarket, earlier: MarketRow | None, networks: list[str]) -> str | None:
    if earlier is None:
        return f'does not exist. Give the id of a published market, or "{LATEST}"'
    if earlier.cancelled_at:
        return "has been cancelled"
    if earlier.published_at is None:
        return "has not been published. Publish it first"
    if earlier.network_id not in networks:
        return "is on another network"
    if earlier.currency != new.currency:
        return f"is in another currency, {earlier.currency}"
    return None
