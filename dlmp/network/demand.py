"""The participants' curves, added up bus by bus, and the DSO's changes to their slopes."""

from math import sqrt

from dlmp.arrays import Floats, Ints
from dlmp.compiled import Record, Records, kernel, part
from dlmp.network.algebra import largest
from dlmp.network.grid import KW_PER_UNIT
from dlmp.network.newton import Period, l_cost, taken
from dlmp.participants.exchange import Curves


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
def limit_slopes(period: Period, most: float, sums: Floats) -> float:
    """Cuts the slopes to the `most` concavity along any path from the substation. Returns the factor."""
    lines, demand = period.lines, period.demand
    for j in range(len(lines)):
        sums[j] = max(demand[j].slope_pp, demand[j].slope_qq) + abs(demand[j].slope_pq)
    for j in range(len(lines) - 1, 0, -1):
        sums[lines[j].parent] += sums[j]
    sums[0], worst = 0.0, most
    for j in range(1, len(lines)):
        sums[j] = sums[lines[j].parent] + 2 * max(-l_cost(lines[j], period.nodes[j]), 0.0) * sums[j]
        worst = max(worst, sums[j])
    if worst > most:
        scale_slopes(demand, most / worst)
    return most / worst


@kernel
def scale_slopes(demand: Records, factor: float) -> None:
    for j in range(len(demand)):
        curve = demand[j]
        curve.shift *= factor
        curve.slope_pp *= factor
        curve.slope_pq *= factor
        curve.slope_qq *= factor


@kernel
def embolden(demand: Records, nodes: Records, factor: float) -> None:
    """Bids at their bounds are left as they are: more slope there would only hold their prices still."""
    most = 1e-300
    for j in range(len(demand)):
        most = max(most, _gap(demand[j], nodes[j]))
    for j in range(len(demand)):
        scale_slopes(demand[j : j + 1], 1 + factor * sqrt(_gap(demand[j], nodes[j]) / most))


@part
def _gap(demand: Record, node: Record) -> float:
    """Between a bus's schedules and what was priced."""
    return largest(taken(demand, node.price) - demand.schedule)


@kernel
def imbalance(demand: Records, nodes: Records) -> float:
    worst = 0.0
    for t in range(demand.shape[0]):
        for j in range(demand.shape[1]):
            worst = max(worst, _gap(demand[t, j], nodes[t, j]))
    return worst
