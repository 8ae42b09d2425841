"""The scarcity price, and prices held within it."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from dlmp.arrays import Floats
from dlmp.errors import InputError
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp.schema.market import Wholesale
from dlmp.schema.result import AgentResult, BidResult, BusResult, Components, Result

LEAST_DEFAULT, WHOLESALE_MULTIPLE = 5000.0, 10.0
"""By default the scarcity price is far above any wholesale price, in any currency."""

Schedule = TypeVar("Schedule", BidResult, AgentResult)


def default_scarcity_price(wholesale: Wholesale, timeline: Timeline) -> float:
    return max(LEAST_DEFAULT, WHOLESALE_MULTIPLE * float(np.abs(timeline.values(wholesale.price)).max()))


def scarcity_price_of(case: Case) -> float:
    return case.scarcity_price or default_scarcity_price(case.wholesale, Timeline(case.horizon, case.profiles))


def price_table(buses: Sequence[BusResult]) -> Floats:
    """The real and the reactive prices, by bus and period."""
    return np.array([[bus.price for bus in buses], [bus.reactive_price for bus in buses]])


def capped(case: Case, result: Result) -> Result:
    """The result as a market would publish it: prices within the scarcity price, and payments at those prices.

    A price's parts still add up, since the cut comes out of `voltage` and `congestion`. These are no longer marginal
    costs, so audit the result itself.
    """
    ceiling = scarcity_price_of(case)
    is_cut = (np.abs(price_table(result.buses)) > ceiling).any(axis=(0, 2))
    cut = {result.buses[row].id: _capped_bus(result.buses[row], ceiling) for row in np.flatnonzero(is_cut)}
    if not cut:
        return result
    bus_of = {bid.id: bid.bus for bid in case.bids}
    if stranger := next((bid.id for bid in result.bids if bid.id not in bus_of), None):
        raise InputError(f'The result does not belong to the case, which has no bid "{stranger}".')
    hours = result.horizon.hours
    changes = {
        "buses": [cut.get(bus.id, bus) for bus in result.buses],
        "bids": [_repriced(bid, bus_of[bid.id], cut, hours) for bid in result.bids],
        "agents": [_repriced(total, total.bus, cut, hours) for total in result.agents],
    }
    return result.model_copy(update=changes)


def _capped_bus(bus: BusResult, ceiling: float) -> BusResult:
    changes: dict[str, object] = {}
    for price, parts in (("price", "components"), ("reactive_price", "reactive_components")):
        true = np.array(getattr(bus, price))
        changes[price] = true.clip(-ceiling, ceiling).tolist()
        changes[parts] = _capped_parts(getattr(bus, parts), true, ceiling)
    return bus.model_copy(update=changes)


def _capped_parts(parts: Components, price: Floats, ceiling: float) -> Components:
    """The two parts share the cut by how far each pushes the price out. If neither does, `congestion` takes it."""
    voltage, congestion = limits = np.array([parts.voltage, parts.congestion])
    room = np.sign(price) * ceiling - np.sum([parts.energy, parts.loss, parts.reactive_loss], axis=0)
    push = (np.sign(price) * limits).clip(min=0)
    voltage_share = np.divide(push[0], push.sum(axis=0), out=np.zeros_like(price), where=push[0] > 0)
    cut_voltage = voltage - voltage_share * (voltage + congestion - room)
    kept = np.where(np.abs(price) > ceiling, [cut_voltage, room - cut_voltage], limits)
    return parts.model_copy(update={"voltage": kept[0].tolist(), "congestion": kept[1].tolist()})


def _repriced(schedule: Schedule, bus: str, cut: Mapping[str, BusResult], hours: float) -> Schedule:
    if bus not in cut:
        return schedule
    per_hour = np.dot(cut[bus].price, schedule.kw) + np.dot(cut[bus].reactive_price, schedule.kvar)
    return schedule.model_copy(update={"payment": float(per_hour * hours / 1000)})
