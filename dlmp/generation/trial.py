"""Clears a made-up day, as nothing less shows whether its bids can keep the limits at a price that makes sense."""

from typing import NamedTuple

import numpy as np

from dlmp.clearing import clear
from dlmp.connections import Point
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp.schema.network import Network
from dlmp.schema.result import Result, by_point

PENALTY_PRICE, TIMES_WHOLESALE = 1000.0, 3
"""A price beyond both is one that a limit's penalty has set."""
MOST_BID_PERIODS = 120_000
"""A larger fleet is tried by way of a smaller one of the same power."""
MOST_BUS_PERIODS, COST_OF_PHASES_OR_TAPS = 1_000_000, 12
"""What clears in some seconds."""


class Spike(NamedTuple):
    price: float
    warning: str


def can_try(network: Network, periods: int) -> bool:
    is_plain = not network.has_phases and not any(branch.ratio_min for branch in network.branches)
    return len(network.buses) * periods * (1 if is_plain else COST_OF_PHASES_OR_TAPS) <= MOST_BUS_PERIODS


def spike_of(case: Case) -> Spike | None:
    """The day's worst price, if it is a penalty, with the limit behind it."""
    result = clear(case)
    if not result.buses:
        return Spike(np.inf, f"The day will not clear. {result.message}")
    points = by_point(result)
    prices = np.array([[found.price, found.reactive_price] for found in points.values()])
    row, is_reactive, period = map(int, np.unravel_index(np.abs(prices).argmax(), prices.shape))
    wholesale = np.abs(Timeline(case.horizon, case.profiles).values(case.wholesale.price)).max()
    if abs(price := float(prices[row, is_reactive, period])) <= max(PENALTY_PRICE, TIMES_WHOLESALE * wholesale):
        return None
    point, found = list(points.items())[row]
    parts = found.reactive_components if is_reactive else found.components
    is_rating = abs(parts.congestion[period]) > abs(parts.voltage[period])
    limit, flag = _rating(result, period) if is_rating else _voltage_limit(case, result, period)
    return Spike(
        abs(price),
        f"The day will clear at penalty prices, up to about {price:,.0f} per {'Mvarh' if is_reactive else 'MWh'} at "
        f"{point} in period {period}. The cause is {limit}. "
        f"Give a lower --load-scale, or import the feeder with {flag}.",
    )


def _rating(result: Result, period: int) -> tuple[str, str]:
    loading, id = max((branch.loading[period], branch.id) for branch in result.branches if branch.loading)
    return f'the rating of branch "{id}", which is {loading:.0%} loaded', "--no-ratings"


def _voltage_limit(case: Case, result: Result, period: int) -> tuple[str, str]:
    found, limits = by_point(result), []
    for bus in case.network.buses:
        for connection in bus.own_connections if case.network.has_phases else [None]:
            point = Point(bus.id, connection)
            if bus.id != case.network.substation.bus:
                v_pu = found[point].v_pu[period]
                limits.append((bus.v_min_pu - v_pu, "lower", bus.v_min_pu, str(point), v_pu, "a lower --v-min"))
                limits.append((v_pu - bus.v_max_pu, "upper", bus.v_max_pu, str(point), v_pu, "a higher --v-max"))
    _, side, limit, place, v_pu, flag = max(limits)
    return f"the {side} voltage limit of {limit:g} pu at {place}, which is at {v_pu:.3f} pu", flag
