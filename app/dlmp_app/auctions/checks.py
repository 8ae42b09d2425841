"""Checks an auction against its network and the service's limits."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy.orm import Session

from dlmp.errors import Fault, InputError
from dlmp.horizon import Horizon
from dlmp.schema.checks import Checker
from dlmp_app.auctions.models import AuctionChange, NewAuction, PlannedSwitch
from dlmp_app.http.bulk import size_of, validate_bulk
from dlmp_app.markets import switching
from dlmp_app.markets.calendar import MINUTE, Calendar
from dlmp_app.markets.checks import network_id_faults
from dlmp_app.networks import storage as networks
from dlmp_app.problems import check_limit, invalid
from dlmp_app.settings import Settings
from dlmp_app.standing.names import names_in_terms
from dlmp_app.store.database import now
from dlmp_app.store.tables import Json

MOST_OPEN = 3000
"""Markets of one auction that are open at once."""
_LAST_YEAR = 2990
_FIXED = NewAuction.model_fields.keys() - AuctionChange.model_fields.keys()


def parsed(settings: Settings, model: type[NewAuction | AuctionChange], document: Any) -> Json:
    """The fields of a valid body: for a change, only those that it gives."""
    check_limit(settings, "max_bids", size_of(document, "loads"), "loads", "/loads")
    if model is AuctionChange and isinstance(document, dict) and (fixed := sorted(_FIXED & document.keys())):
        way_out = "cannot change, since markets and bids rest on it. Pause this auction, and create another."
        raise InputError(Fault(f"/{name}", f"`{name}` {way_out}") for name in fixed)
    body = validate_bulk(model, document, ["loads", "switching"], lambda _: (), settings.max_periods)
    given = body.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    given |= body.model_dump(include={"scarcity_price", "settles_against"}, exclude_unset=True)
    if model is AuctionChange:
        return given
    return body.model_dump(mode="json", exclude={"wholesale", "loads", "switching"}) | _EMPTY | given


_EMPTY: Json = {"loads": [], "switching": [], "penalty": {}, "bid_limits": {}}


def check(session: Session, settings: Settings, fields: Json) -> None:
    """Of all of an auction's fields."""
    calendar = Calendar.of(fields)
    if faults := [*network_id_faults(session, fields["network_id"]), *_calendar_faults(calendar)]:
        raise InputError(faults)
    buses = networks.connections(session, fields["network_id"])
    longest = calendar.length.usual + max(calendar.clock_changes(), default=timedelta())
    periods = longest // (calendar.period_minutes * MINUTE)
    check_limit(settings, "max_periods", periods, "periods", "/length")
    check_limit(settings, "max_bus_periods", len(buses) * periods, "bus-periods", "/length")
    check_limit(settings, "max_bid_periods", len(fields["loads"]) * periods, "load-periods", "/loads")

    auction = NewAuction.model_validate(fields)
    usual = Horizon(start=auction.first_start, period_minutes=auction.period_minutes, periods=calendar.usual_periods)
    checker = Checker(usual, dict.fromkeys(names_in_terms(fields), [1.0] * usual.periods), buses)
    faults = [*checker.wholesale_faults(auction.wholesale), *checker.load_faults(auction.loads)]
    if auction.switching:
        network = networks.find(session, auction.network_id).document
        faults += _switching_faults(network, auction.switching, calendar, now(session))
    if faults:
        raise InputError(faults)


def _calendar_faults(calendar: Calendar) -> Iterator[Fault]:
    period = calendar.period_minutes * MINUTE
    if calendar.first_start.year > _LAST_YEAR:
        raise invalid("/first_start", f"should be no later than the year {_LAST_YEAR}.")
    if calendar.length.usual % period:
        yield Fault("/period_minutes", f"`period_minutes` {calendar.period_minutes} does not divide `length`.")
    elif any(change % period for change in calendar.clock_changes()):
        detail = "does not divide the days on which the clocks change. Use shorter periods, or a `length` in hours."
        yield Fault("/period_minutes", f"`period_minutes` {calendar.period_minutes} {detail}")
    open_for = calendar.opens_before.usual - calendar.gate_before.usual
    if open_for < timedelta():
        yield Fault("/opens_before", "`opens_before` is shorter than `gate_before`: it would open after its gate.")
    elif open_for / calendar.every.usual > MOST_OPEN:
        yield Fault("/opens_before", f"would keep over {MOST_OPEN:,} markets open at once. Shorten it.")


def _switching_faults(network: Json, planned: list[PlannedSwitch], calendar: Calendar, moment: datetime) -> list[Fault]:
    faults = list(switching.entry_faults(network, planned, calendar.usual_periods, None))
    backwards = (index for index, it in enumerate(planned) if it.since and it.until and it.until <= it.since)
    if faults := faults + [Fault(f"/switching/{index}/to", "`to` should be after `from`.") for index in backwards]:
        return faults
    # The entries in force change only with the first market that reaches into one, and the first that is past one.
    first = calendar.first_after(moment)
    numbers = {first, *(calendar.first_after(it.until - timedelta.resolution) for it in planned if it.until)}
    for since in filter(None, (it.since for it in planned)):
        number = calendar.first_after(since - calendar.length.usual - 120 * MINUTE)
        while calendar.end(number) <= since:
            number += 1
        numbers.add(number)
    extents = [(calendar.start(number), calendar.end(number)) for number in sorted(numbers) if number >= first]
    combinations = dict.fromkeys(
        tuple(index for index, it in enumerate(planned) if it.closed is not None and it.overlaps(*extent))
        for extent in extents
    )
    found = (switching.topology_faults(network, {index: planned[index] for index in each}) for each in combinations)
    return list(dict.fromkeys(fault for some in found for fault in some))
