"""The participants' curves, added up point by point, and the DSO's changes to their slopes."""

from math import sqrt

from dlmp.arrays import KW_PER_UNIT, TINY, Ints, Pairs
from dlmp.compiled import Record, Records, kernel, part, record
from dlmp.network.algebra import apply, largest, symmetric
from dlmp.participants.exchange import Curves

DEMAND = record("slope_pp slope_pq slope_qq", pairs="schedule shift posted")
"""The participants' curves at a point."""


@part
def taken(demand: Record, price: complex) -> complex:
    """(9): what the curves take at a price."""
    slope = symmetric(demand.slope_pp, demand.slope_pq, demand.slope_qq)
    return demand.schedule + demand.shift - apply(slope, price - demand.posted)


@kernel
def add_curves(demand: Records, columns: Ints, curves: Curves) -> None:
    unit = 1 / KW_PER_UNIT
    for t in range(len(demand)):
        for row in range(len(columns)):
            total = demand[t, columns[row]]
            total.schedule += complex(curves.kw[row, t] * unit, curves.kvar[row, t] * unit)
            total.shift += complex(curves.kw_shift[row, t] * unit, curves.kvar_shift[row, t] * unit)
            total.slope_pp += curves.slope_pp[row, t] * unit
            total.slope_pq += curves.slope_pq[row, t] * unit
            total.slope_qq += curves.slope_qq[row, t] * unit


@kernel
def scale_slopes(demand: Records, factor: float) -> None:
    for j in range(len(demand)):
        curve = demand[j]
        curve.shift *= factor
        curve.slope_pp *= factor
        curve.slope_pq *= factor
        curve.slope_qq *= factor


@kernel
def scale_moving_slopes(demand: Records, prices: Pairs, factor: float) -> None:
    """By up to `factor`, where demand still moves. At bids' bounds, more slope would only hold the prices still."""
    most = TINY
    for j in range(len(demand)):
        most = max(most, _gap(demand[j], prices[j]))
    for j in range(len(demand)):
        scale_slopes(demand[j : j + 1], 1 + factor * sqrt(_gap(demand[j], prices[j]) / most))


@kernel
def imbalance(demand: Records, prices: Pairs) -> float:
    worst = 0.0
    for t in range(demand.shape[0]):
        for j in range(demand.shape[1]):
            worst = max(worst, _gap(demand[t, j], prices[t, j]))
    return worst


@part
def _gap(demand: Record, price: complex) -> float:
    """Between a point's schedules and what was priced."""
    return largest(taken(demand, price) - demand.schedule)
