"""The scarcity price, and prices held within it."""

from collections.abc import Collection, Mapping
from typing import TypeVar

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.connections import Point
from dlmp.errors import InputError
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp.schema.market import Wholesale
from dlmp.schema.network import Bus
from dlmp.schema.result import (
    AgentResult,
    BidResult,
    BusResult,
    Components,
    ConnectionResult,
    PointResult,
    Result,
    by_point,
)

LEAST_DEFAULT, WHOLESALE_MULTIPLE = 5000.0, 10.0
"""By default the scarcity price is far above any wholesale price, in any currency."""

Schedule = TypeVar("Schedule", BidResult, AgentResult)
Prices = TypeVar("Prices", BusResult, ConnectionResult)
_PARTS_OF = {"price": "components", "reactive_price": "reactive_components"}


def default_scarcity_price(wholesale: Wholesale, timeline: Timeline) -> float:
    return max(LEAST_DEFAULT, WHOLESALE_MULTIPLE * float(np.abs(timeline.values(wholesale.price)).max()))


def scarcity_price_of(case: Case) -> float:
    return case.scarcity_price or default_scarcity_price(case.wholesale, Timeline(case.horizon, case.profiles))


def price_table(points: Collection[PointResult]) -> Floats:
    """The real and the reactive prices, by point and period."""
    return np.array([[each.price for each in points], [each.reactive_price for each in points]])


def capped(case: Case, result: Result) -> Result:
    """The result as a market would publish it: prices within the scarcity price, and payments at those prices.

    A price's parts still add up, since the cut comes out of `voltage` and `congestion`. These are no longer marginal
    costs, so audit the result itself.
    """
    ceiling = scarcity_price_of(case)
    points = by_point(result)
    is_cut = (np.abs(price_table(points.values())) > ceiling).any(axis=(0, 2))
    if not is_cut.any():
        return result
    buses = {bus.id: bus for bus in case.network.buses}
    point_of = {bid.id: bid.point for bid in case.bids}
    strangers = [f'bus "{bus.id}"' for bus in result.buses if bus.id not in buses]
    if strangers := strangers + [f'bid "{bid.id}"' for bid in result.bids if bid.id not in point_of]:
        raise InputError(f"The result does not belong to the case, which has no {strangers[0]}.")
    cut_buses = {point.bus for point, wanted in zip(points, np.ravel(is_cut), strict=True) if wanted}
    published = [_capped_bus(bus, buses[bus.id], ceiling) if bus.id in cut_buses else bus for bus in result.buses]
    result = result.model_copy(update={"buses": published})
    cut, hours = {at: prices for at, prices in by_point(result).items() if at.bus in cut_buses}, result.horizon.hours
    changes = {
        "bids": [_repriced(bid, point_of[bid.id], cut, hours) for bid in result.bids],
        "agents": [_repriced(total, total.point, cut, hours) for total in result.agents],
    }
    return result.model_copy(update=changes)


def _capped_bus(prices: BusResult, bus: Bus, ceiling: float) -> BusResult:
    """With phases, the bus's prices stay the means of its own connections', which a shared device pays."""
    if not prices.phases:
        return _capped_prices(prices, ceiling)
    phases = {name: _capped_prices(each, ceiling) for name, each in prices.phases.items()}
    own = [phases[name] for name in bus.own_connections]
    is_cut = (np.abs(price_table([prices.phases[name] for name in bus.own_connections])) > ceiling).any(axis=1)
    changes: dict[str, object] = {"phases": phases}
    for (price, parts), where in zip(_PARTS_OF.items(), np.asarray(is_cut), strict=True):
        changes[price] = _means(own, prices, price, where)
        own_parts, before = [getattr(each, parts) for each in own], getattr(prices, parts)
        means = {name: _means(own_parts, before, name, where) for name in ("voltage", "congestion")}
        changes[parts] = before.model_copy(update=means)
    return prices.model_copy(update=changes)


def _means(items: Collection[object], before: object, field: str, where: Bools) -> list[float]:
    return np.where(where, np.mean([getattr(item, field) for item in items], axis=0), getattr(before, field)).tolist()


def _capped_prices(prices: Prices, ceiling: float) -> Prices:
    changes: dict[str, object] = {}
    for price, parts in _PARTS_OF.items():
        true = np.array(getattr(prices, price))
        changes[price] = true.clip(-ceiling, ceiling).tolist()
        changes[parts] = _capped_parts(getattr(prices, parts), true, ceiling)
    return prices.model_copy(update=changes)


def _capped_parts(parts: Components, price: Floats, ceiling: float) -> Components:
    """The two parts share the cut by how far each pushes the price out. If neither does, `congestion` takes it."""
    voltage, congestion = limits = np.array([parts.voltage, parts.congestion])
    room = np.sign(price) * ceiling - np.sum([parts.energy, parts.loss, parts.reactive_loss], axis=0)
    push = (np.sign(price) * limits).clip(min=0)
    voltage_share = np.divide(push[0], push.sum(axis=0), out=np.zeros_like(price), where=push[0] > 0)
    cut_voltage = voltage - voltage_share * (voltage + congestion - room)
    kept = np.where(np.abs(price) > ceiling, [cut_voltage, room - cut_voltage], limits)
    return parts.model_copy(update={"voltage": kept[0].tolist(), "congestion": kept[1].tolist()})


def _repriced(schedule: Schedule, point: Point, cut: Mapping[Point, PointResult], hours: float) -> Schedule:
    if point not in cut:
        return schedule
    per_hour = np.dot(cut[point].price, schedule.kw) + np.dot(cut[point].reactive_price, schedule.kvar)
    return schedule.model_copy(update={"payment": float(per_hour * hours / 1000)})
