"""The DSO's step for one period: Newton's method on the optimality conditions (2), (3) and (12) to (14).

A subtree meets the rest of the feeder only through its bus's v and prices. Going up, each subtree is reduced to a
linear model in those three, and eliminated into its parent's model. The substation settles its own three. Going
down, each bus's step follows from its parent's. docs/theory.md gives the symbol of each name here.
"""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats, Ints
from dlmp.compiled import Record, Records, clip, kernel, part, record
from dlmp.network.algebra import (
    Matrix,
    apply,
    determinant,
    dot,
    inverse,
    largest,
    plus_outer,
    product,
    scaled,
    symmetric,
    transposed,
)
from dlmp.network.demand import taken
from dlmp.network.limits import OVERLOAD, OVERVOLTAGE, UNDERVOLTAGE
from dlmp.network.loads import drawn
from dlmp.network.penalties import USUAL_STEEPNESS, linearised, start_multiplier, step_multiplier
from dlmp.network.radial.physics import LARGEST_V_STEP, Tangent, start_flat, surplus_by_flow, tangent
from dlmp.network.radial.substation import substation_step

SUBTREE = record("v_cost v_cost_by_v", pairs="load load_by_v by_real_price by_reactive_price")
"""(16): what a bus and all beyond it draw, and the marginal cost of its v. The load falls `by_…_price`."""

STEP = record("v v_cost", pairs="flow price")
"""A bus's Newton step; `v_cost` is the new value. Going up there are four: see `_eliminate`."""

OWN, BY_V, BY_REAL_PRICE, BY_REACTIVE_PRICE = range(4)

ERROR_BY_V = 3.0
"""Losses, and so their part of a price, change by up to about this many times as much as v."""
ERROR_BY_SUBSTATION_V = 0.3 * USUAL_STEEPNESS
"""On a short feeder a penalty hardly moves prices, yet it still decides the substation's voltage."""
ERROR_BY_DROP = 3 * USUAL_STEEPNESS
"""A step leaves out the voltage drop of its own losses, which a penalty magnifies by its steepness."""


class Period(NamedTuple):
    """The fields of a `Problem`, with its state as `nodes`, and then the feeder's."""

    loads: Records
    demand: Records
    penalties: Records
    multipliers: Records
    supply: Records
    nodes: Records
    lines: Records
    v_range: tuple[float, float]
    price_scale: float


class Scratch(NamedTuple):
    subtrees: Records
    steps: Records


class _Factors(NamedTuple):
    """(20): a branch's equations, solved but for their right-hand sides."""

    price_by_gap: Matrix
    load_by_gap: Matrix
    flow_by_need: Matrix
    hessian: Matrix
    flow_by_v_cost: complex
    per_pivot: float


def new_scratch(buses: int) -> Scratch:
    return Scratch(np.empty(buses, SUBTREE), np.empty((buses, 4), STEP))


@kernel
def restart(period: Period) -> None:
    """A flat start, at the wholesale prices."""
    start_flat(period.lines, period.nodes, clip(1.0, period.v_range[0], period.v_range[1]))
    for j in range(len(period.nodes)):
        period.nodes[j].price, period.nodes[j].v_cost = period.supply[0].price, 0.0
    for j in range(1, len(period.nodes)):
        first = period.lines[j].first_limit
        for k in (first + OVERVOLTAGE, first + UNDERVOLTAGE):
            start_multiplier(period.penalties[k], period.multipliers[k], period.nodes[j].v)
        if period.lines[j].l_max < np.inf:
            start_multiplier(period.penalties[first + OVERLOAD], period.multipliers[first + OVERLOAD], 0.0)


@kernel
def solve(
    every: Period, periods: Ints, scratch: Scratch, accuracy: float, most_steps: int, convex: bool, is_solved: Bools
) -> None:
    """See `NetworkModel.solve`. `every` has a row for each period, of which some are solved."""
    for t in periods:
        own = every.loads[t], every.demand[t], every.penalties, every.multipliers[t], every.supply[t : t + 1]
        period = Period(*own, every.nodes[t], every.lines, every.v_range, every.price_scale)
        is_solved[t] = _solve(period, scratch, accuracy, most_steps, convex)


@kernel
def concavities(lines: Records, demand: Records, nodes: Records, sums: Floats, found: Floats) -> None:
    for t in range(len(found)):
        earns = False
        for j in range(1, len(lines)):
            earns |= _l_cost(lines[j], nodes[t, j]) < 0
        found[t] = _concavity(lines, demand[t], nodes[t], sums) if earns else 0.0


@part
def _solve(period: Period, scratch: Scratch, accuracy: float, most_steps: int, convex: bool) -> bool:
    for _ in range(most_steps):
        for j in range(len(period.nodes)):
            _model_bus(period, j, scratch.subtrees[j])
        for j in range(len(period.nodes) - 1, 0, -1):
            if not _eliminate(period, scratch, j, convex):
                return False
        error = _advance(period, scratch.steps, _sweep_down(period, scratch))
        if error <= accuracy:
            return True
        if not error < np.inf:
            return False
    return False


@part
def _concavity(lines: Records, demand: Records, nodes: Records, sums: Floats) -> float:
    """(26), on the worst path from the substation."""
    for j in range(len(lines)):
        sums[j] = max(demand[j].slope_pp, demand[j].slope_qq) + abs(demand[j].slope_pq)
    for j in range(len(lines) - 1, 0, -1):
        sums[lines[j].parent] += sums[j]
    sums[0] = worst = 0.0
    for j in range(1, len(lines)):
        sums[j] = sums[lines[j].parent] + 2 * max(-_l_cost(lines[j], nodes[j]), 0.0) * sums[j]
        worst = max(worst, sums[j])
    return worst


@part
def _l_cost(line: Record, node: Record) -> float:
    """λ − μ in (18): the marginal cost of a branch's l, its rating aside."""
    return dot(line.z, node.price) + dot(line.z, line.z) * node.v_cost


@part
def _limit(period: Period, line: Record, kind: int, quantity: float) -> tuple[float, float]:
    """(15)"""
    return linearised(period.penalties[line.first_limit + kind], period.multipliers[line.first_limit + kind], quantity)


@part
def _model_bus(period: Period, j: int, subtree: Record) -> None:
    """(17)"""
    line, node, load, demand = period.lines[j], period.nodes[j], period.loads[j], period.demand[j]
    power, subtree.load_by_v = drawn(load, node.v)
    subtree.load = power + taken(demand, node.price)
    subtree.by_real_price, subtree.by_reactive_price = symmetric(demand.slope_pp, demand.slope_pq, demand.slope_qq)
    high, high_slope = _limit(period, line, OVERVOLTAGE, node.v) if j else (0.0, 0.0)
    low, low_slope = _limit(period, line, UNDERVOLTAGE, node.v) if j else (0.0, 0.0)
    subtree.v_cost = high + low + dot(node.price, subtree.load_by_v)
    subtree.v_cost_by_v = high_slope + low_slope - dot(node.price, subtree.load_by_v - load.impedance) / (2 * node.v)


@part
def _eliminate(period: Period, scratch: Scratch, j: int, convex: bool) -> bool:
    """Finds a bus's OWN step and its steps per unit of its parent's three, and adds its subtree to its parent's.

    False where the problem is not convex enough for the step to lead to a minimum.
    """
    line, node, own, steps = period.lines[j], period.nodes[j], scratch.subtrees[j], scratch.steps[j]
    above, parent = period.nodes[line.parent], scratch.subtrees[line.parent]
    branch, per_v = tangent(line, node, above.v), 1 / above.v

    # (18)
    rating, rating_slope = _limit(period, line, OVERLOAD, branch.l) if line.l_max < np.inf else (0.0, 0.0)
    l_cost = _l_cost(line, node) + rating
    l_cost_per_v = (max(l_cost, 0.0) if convex else l_cost) * per_v
    diagonal = 2 * l_cost_per_v / line.tap
    hessian = plus_outer(symmetric(diagonal, 0.0, diagonal), scaled(branch.l_by_flow, rating_slope), branch.l_by_flow)
    price_gap_by_v = scaled(branch.l_by_flow, rating_slope * branch.l_by_v - l_cost_per_v)
    factors, is_convex = _factorise(branch, own, hessian)

    # (19), for each of four right-hand sides
    price_gap = above.price + scaled(branch.l_by_flow, rating) - apply(transposed(branch.delivered_by_flow), node.price)
    _substitute(branch, own, factors, price_gap, own.load - branch.delivered, branch.v_gap, own.v_cost, steps[OWN])
    _substitute(branch, own, factors, price_gap_by_v, -branch.delivered_by_v, branch.v_by_v, 0.0, steps[BY_V])
    _substitute(branch, own, factors, 1 + 0j, 0j, 0.0, 0.0, steps[BY_REAL_PRICE])
    _substitute(branch, own, factors, 1j, 0j, 0.0, 0.0, steps[BY_REACTIVE_PRICE])

    # (22)
    parent.load += node.flow + steps[OWN].flow
    parent.load_by_v += steps[BY_V].flow
    parent.by_real_price -= steps[BY_REAL_PRICE].flow
    parent.by_reactive_price -= steps[BY_REACTIVE_PRICE].flow
    parent.v_cost += _v_cost(branch, steps[OWN], price_gap_by_v) + branch.l_by_v * (dot(line.z, node.price) + rating)
    parent.v_cost_by_v += _v_cost(branch, steps[BY_V], price_gap_by_v)
    parent.v_cost_by_v += branch.l_by_v * (rating_slope * branch.l_by_v - 2 * l_cost_per_v)
    return is_convex


@part
def _factorise(branch: Tangent, own: Record, hessian: Matrix) -> tuple[_Factors, bool]:
    """(20). The curvature in v, which a penalty makes huge, is kept out of the matrices, where it would cancel."""
    surplus = surplus_by_flow(branch, own.load_by_v)
    price_by_gap = transposed(inverse(surplus))
    load_by_gap = product((own.by_real_price, own.by_reactive_price), price_by_gap)
    feedback = product(load_by_gap, hessian)
    need_by_flow = surplus[0] + feedback[0], surplus[1] + feedback[1]
    flow_by_need = inverse(need_by_flow)
    flow_by_v_cost = -apply(flow_by_need, apply(load_by_gap, branch.v_by_flow))
    pivot = 1 - own.v_cost_by_v * dot(branch.v_by_flow, flow_by_v_cost)
    factors = _Factors(
        price_by_gap=price_by_gap,
        load_by_gap=load_by_gap,
        flow_by_need=flow_by_need,
        hessian=hessian,
        flow_by_v_cost=flow_by_v_cost,
        per_pivot=1 / pivot,
    )
    return factors, min(determinant(surplus), determinant(need_by_flow), pivot) > 0


@part
def _substitute(
    branch: Tangent,
    own: Record,
    factors: _Factors,
    price_gap: complex,
    shortage: complex,
    v_gap: float,
    v_cost: float,
    step: Record,
) -> None:
    """(21): the step that closes given gaps in the branch's price, balance and voltage equations."""
    need = shortage + scaled(own.load_by_v, v_gap) - apply(factors.load_by_gap, price_gap)
    flow = apply(factors.flow_by_need, need)
    v_cost = (v_cost + own.v_cost_by_v * (v_gap + dot(branch.v_by_flow, flow))) * factors.per_pivot
    step.flow = flow + scaled(factors.flow_by_v_cost, v_cost)
    step.v = v_gap + dot(branch.v_by_flow, step.flow)
    price_gap += scaled(branch.v_by_flow, v_cost) + apply(factors.hessian, step.flow)
    step.price = apply(factors.price_by_gap, price_gap)
    step.v_cost = v_cost + dot(own.load_by_v, step.price)


@part
def _v_cost(branch: Tangent, step: Record, price_gap_by_v: complex) -> float:
    """ψ in (22): what a bus's step adds to the marginal cost of its parent's v."""
    return branch.v_by_v * step.v_cost - dot(branch.delivered_by_v, step.price) + dot(price_gap_by_v, step.flow)


@part
def _sweep_down(period: Period, scratch: Scratch) -> float:
    """(23), and then each bus's whole step, which is left in its OWN. Returns the share of it that is safe to take."""
    feeder, root, first = scratch.subtrees[0], period.nodes[0], scratch.steps[0, OWN]
    first.v, first.price = substation_step(period.supply[0], period.v_range, root, feeder, period.price_scale)
    curtailed = apply((feeder.by_real_price, feeder.by_reactive_price), first.price)
    first.flow = feeder.load + scaled(feeder.load_by_v, first.v) - curtailed - root.flow
    first.v_cost = feeder.v_cost + feeder.v_cost_by_v * first.v + dot(feeder.load_by_v, first.price)
    size = LARGEST_V_STEP
    for j in range(1, len(period.nodes)):
        steps, above = scratch.steps[j], scratch.steps[period.lines[j].parent, OWN]
        _add(steps[OWN], steps[BY_V], above.v)
        _add(steps[OWN], steps[BY_REAL_PRICE], above.price.real)
        _add(steps[OWN], steps[BY_REACTIVE_PRICE], above.price.imag)
        size = max(size, abs(steps[OWN].v) / period.nodes[j].v, 2 * period.lines[j].path_z * largest(steps[OWN].flow))
    return LARGEST_V_STEP / size


@part
def _add(step: Record, other: Record, factor: float) -> None:
    step.v += other.v * factor
    step.v_cost += other.v_cost * factor
    step.flow += scaled(other.flow, factor)
    step.price += scaled(other.price, factor)


@part
def _advance(period: Period, steps: Records, share: float) -> float:
    """Takes a share of the step, with (24). Returns about the relative error in prices that its curvature leaves."""
    error, move = 1 - share, ERROR_BY_SUBSTATION_V * abs(steps[0, OWN].v)
    for j in range(len(period.nodes)):
        line, node, step = period.lines[j], period.nodes[j], steps[j, OWN]
        node.v += share * step.v
        node.v_cost += share * (step.v_cost - node.v_cost)
        node.flow += scaled(step.flow, share)
        node.price += scaled(step.price, share)
        per_level = period.price_scale / max(largest(node.price), period.price_scale)
        move = max(move, largest(step.price) * per_level / period.price_scale, ERROR_BY_V * abs(step.v))
        if j == 0:
            continue
        error += ERROR_BY_DROP * line.path_z * largest(line.z) * dot(step.flow, step.flow)
        for k in (line.first_limit + OVERVOLTAGE, line.first_limit + UNDERVOLTAGE):
            error += step_multiplier(period.penalties[k], period.multipliers[k], node.v) * per_level
        if line.l_max < np.inf:
            l, k = dot(node.flow, node.flow) / (line.tap * period.nodes[line.parent].v), line.first_limit + OVERLOAD
            error += step_multiplier(period.penalties[k], period.multipliers[k], l) * per_level
    return error + move * move
