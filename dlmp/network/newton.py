"""The DSO's step for one period: Newton's method on the optimality conditions, in O(buses).

A subtree meets the rest of the feeder only through its bus's v and prices. Going up, each subtree is reduced to a
linear model in those three, and folded through its branch into its parent's model. The substation settles its own
three. Going down, each bus's step follows from its parent's.
"""

from typing import NamedTuple

import numpy as np

from dlmp.compiled import Record, Records, kernel, part, record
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
from dlmp.network.physics import LARGEST_V_STEP, Tangent, drawn, start_flat, surplus_by_flow, tangent
from dlmp.network.substation import substation_step
from dlmp.network.walls import HIGH, LOW, RATING, USUAL_STEEPNESS, aim, follow, push

DEMAND = record("slope_pp slope_pq slope_qq", pairs="schedule shift posted")
"""The participants' curves at a bus: at prices π they take schedule + shift − slope·(π − posted)."""

SUBTREE = record("v_cost v_cost_by_v", pairs="load load_by_v by_real_price by_reactive_price")
"""What a bus and all beyond it draw, and the marginal cost of its v, to first order. Load falls `by_…_price`."""

STEP = record("v v_cost", pairs="flow price")
"""A bus's Newton step; `v_cost` is the new value. Going up there are four: see `_fold`."""

OWN, BY_V, BY_REAL_PRICE, BY_REACTIVE_PRICE = range(4)


class Period(NamedTuple):
    """One period's problem, and the state that is improved in place."""

    lines: Records
    walls: Records
    loads: Records
    demand: Records
    nodes: Records
    contacts: Records
    supply: Records
    """One record."""
    price_scale: float


class Scratch(NamedTuple):
    subtrees: Records
    steps: Records


class _Reduced(NamedTuple):
    """A branch's equations, solved but for their right-hand sides."""

    price_by_gap: Matrix
    relief: Matrix
    flow_by_need: Matrix
    curvature: Matrix
    flow_by_v_cost: complex
    give: float


def new_scratch(buses: int) -> Scratch:
    return Scratch(np.empty(buses, SUBTREE), np.empty((buses, 4), STEP))


@kernel
def restart(period: Period) -> None:
    """Forgets the last solution."""
    supply = period.supply[0]
    start_flat(period.lines, period.nodes, min(max(1.0, supply.v_min), supply.v_max))
    for j in range(len(period.nodes)):
        node = period.nodes[j]
        node.price, node.v_cost = supply.price, 0.0
        for side in range(3):
            wall, contact = period.walls[j, side], period.contacts[j, side]
            contact.exponent = min(aim(wall, contact, 0.0 if side == RATING else node.v), wall.onset)


@kernel
def solve(period: Period, scratch: Scratch, accuracy: float, most_steps: int, convex: bool) -> int:
    """Steps until the relative error of prices is about `accuracy`. Returns the steps taken, or 0 if it failed.

    `convex` leaves out the negative curvature of losses that earn money, which is slower but surer.
    """
    for count in range(1, most_steps + 1):
        for j in range(len(period.nodes)):
            _model_bus(period, j, scratch.subtrees[j])
        for j in range(len(period.nodes) - 1, 0, -1):
            if not _fold(period, scratch, j, convex):
                return 0
        error = _advance(period, scratch.steps, _sweep_down(period, scratch))
        if error <= accuracy:
            return count
        if not error < np.inf:
            return 0
    return 0


@part
def taken(demand: Record, price: complex) -> complex:
    """What the curves take at a price."""
    slope = symmetric(demand.slope_pp, demand.slope_pq, demand.slope_qq)
    return demand.schedule + demand.shift - apply(slope, price - demand.posted)


@part
def l_cost(line: Record, node: Record) -> float:
    """The marginal cost of a branch's l, its rating aside: the losses and the voltage that it adds."""
    return dot(line.z, node.price) + dot(line.z, line.z) * node.v_cost


@part
def _model_bus(period: Period, j: int, subtree: Record) -> None:
    node, load, demand = period.nodes[j], period.loads[j], period.demand[j]
    power, subtree.load_by_v = drawn(load, node.v)
    subtree.load = power + taken(demand, node.price)
    subtree.by_real_price, subtree.by_reactive_price = symmetric(demand.slope_pp, demand.slope_pq, demand.slope_qq)
    high, high_slope = push(period.walls[j, HIGH], period.contacts[j, HIGH], node.v)
    low, low_slope = push(period.walls[j, LOW], period.contacts[j, LOW], node.v)
    subtree.v_cost = high + low + dot(node.price, subtree.load_by_v)
    subtree.v_cost_by_v = high_slope + low_slope - dot(node.price, subtree.load_by_v - load.impedance) / (2 * node.v)


@part
def _fold(period: Period, scratch: Scratch, j: int, convex: bool) -> bool:
    """Finds a bus's OWN step and its steps per unit of its parent's three, and adds its subtree to its parent's.

    False where the problem is not convex enough for the step to lead to a minimum.
    """
    line, node, own, steps = period.lines[j], period.nodes[j], scratch.subtrees[j], scratch.steps[j]
    above, parent = period.nodes[line.parent], scratch.subtrees[line.parent]
    branch, per_v = tangent(line, node, above.v), 1 / above.v
    rating, rating_slope = push(period.walls[j, RATING], period.contacts[j, RATING], branch.l)
    bend = l_cost(line, node) + rating
    bend = (max(bend, 0.0) if convex else bend) * per_v
    along = scaled(branch.l_by_flow, rating_slope)
    curvature = plus_outer(symmetric(2 * bend / line.tap, 0.0, 2 * bend / line.tap), along, branch.l_by_flow)
    reduced, is_convex = _reduce(branch, own, curvature)

    delivered_worth = apply(transposed(branch.delivered_by_flow), node.price)
    price_gap = above.price + scaled(branch.l_by_flow, rating) - delivered_worth
    price_gap_by_v = scaled(branch.l_by_flow, rating_slope * branch.l_by_v - bend)
    _respond(branch, own, reduced, price_gap, own.load - branch.delivered, branch.v_gap, own.v_cost, steps[OWN])
    _respond(branch, own, reduced, price_gap_by_v, -branch.delivered_by_v, branch.v_by_v, 0.0, steps[BY_V])
    _respond(branch, own, reduced, 1 + 0j, 0j, 0.0, 0.0, steps[BY_REAL_PRICE])
    _respond(branch, own, reduced, 1j, 0j, 0.0, 0.0, steps[BY_REACTIVE_PRICE])

    parent.load += node.flow + steps[OWN].flow
    parent.load_by_v += steps[BY_V].flow
    parent.by_real_price -= steps[BY_REAL_PRICE].flow
    parent.by_reactive_price -= steps[BY_REACTIVE_PRICE].flow
    parent.v_cost += _v_cost(branch, steps[OWN], price_gap_by_v) + branch.l_by_v * (dot(line.z, node.price) + rating)
    parent.v_cost_by_v += _v_cost(branch, steps[BY_V], price_gap_by_v)
    parent.v_cost_by_v += branch.l_by_v * (rating_slope * branch.l_by_v - 2 * bend)
    return is_convex


@part
def _reduce(branch: Tangent, own: Record, curvature: Matrix) -> tuple[_Reduced, bool]:
    """The subtree's stiffness in v, which a wall makes huge, is kept out of the matrices, where it would cancel."""
    surplus = surplus_by_flow(branch, own.load_by_v)
    price_by_gap = transposed(inverse(surplus))
    relief = product((own.by_real_price, own.by_reactive_price), price_by_gap)
    feedback = product(relief, curvature)
    closed_loop = surplus[0] + feedback[0], surplus[1] + feedback[1]
    flow_by_need = inverse(closed_loop)
    flow_by_v_cost = -apply(flow_by_need, apply(relief, branch.v_by_flow))
    stiffening = 1 - own.v_cost_by_v * dot(branch.v_by_flow, flow_by_v_cost)
    is_convex = min(determinant(surplus), determinant(closed_loop), stiffening) > 0
    return _Reduced(price_by_gap, relief, flow_by_need, curvature, flow_by_v_cost, 1 / stiffening), is_convex


@part
def _respond(
    branch: Tangent,
    own: Record,
    reduced: _Reduced,
    price_gap: complex,
    shortage: complex,
    v_gap: float,
    v_cost: float,
    step: Record,
) -> None:
    """The step that closes given gaps in the branch's price, balance and voltage equations."""
    need = shortage + scaled(own.load_by_v, v_gap) - apply(reduced.relief, price_gap)
    flow = apply(reduced.flow_by_need, need)
    v_cost = (v_cost + own.v_cost_by_v * (v_gap + dot(branch.v_by_flow, flow))) * reduced.give
    step.flow = flow + scaled(reduced.flow_by_v_cost, v_cost)
    step.v = v_gap + dot(branch.v_by_flow, step.flow)
    price_gap += scaled(branch.v_by_flow, v_cost) + apply(reduced.curvature, step.flow)
    step.price = apply(reduced.price_by_gap, price_gap)
    step.v_cost = v_cost + dot(own.load_by_v, step.price)


@part
def _v_cost(branch: Tangent, step: Record, price_gap_by_v: complex) -> float:
    """What a bus's step adds to the marginal cost of its parent's v."""
    return branch.v_by_v * step.v_cost - dot(branch.delivered_by_v, step.price) + dot(price_gap_by_v, step.flow)


@part
def _sweep_down(period: Period, scratch: Scratch) -> float:
    """Leaves each bus's whole step in its OWN. Returns the share of it that is safe to take."""
    feeder, root, first = scratch.subtrees[0], period.nodes[0], scratch.steps[0, OWN]
    first.v, first.price = substation_step(period.supply[0], root, feeder, period.price_scale)
    relief = apply((feeder.by_real_price, feeder.by_reactive_price), first.price)
    first.flow = feeder.load + scaled(feeder.load_by_v, first.v) - relief - root.flow
    first.v_cost = feeder.v_cost + feeder.v_cost_by_v * first.v + dot(feeder.load_by_v, first.price)
    size = LARGEST_V_STEP
    for j in range(1, len(period.nodes)):
        steps, above = scratch.steps[j], scratch.steps[period.lines[j].parent, OWN]
        _add(steps[OWN], steps[BY_V], above.v)
        _add(steps[OWN], steps[BY_REAL_PRICE], above.price.real)
        _add(steps[OWN], steps[BY_REACTIVE_PRICE], above.price.imag)
        size = max(size, abs(steps[OWN].v) / period.nodes[j].v, 2 * period.lines[j].reach * largest(steps[OWN].flow))
    return LARGEST_V_STEP / size


@part
def _add(step: Record, other: Record, factor: float) -> None:
    step.v += other.v * factor
    step.v_cost += other.v_cost * factor
    step.flow += scaled(other.flow, factor)
    step.price += scaled(other.price, factor)


@part
def _advance(period: Period, steps: Records, share: float) -> float:
    """Takes a share of the step. Returns about the relative error in prices that its curvature leaves."""
    # On a short feeder a wall hardly moves prices, yet it still decides the substation's voltage.
    error, move = 1 - share, 0.3 * USUAL_STEEPNESS * abs(steps[0, OWN].v)
    for j in range(len(period.nodes)):
        line, node, step = period.lines[j], period.nodes[j], steps[j, OWN]
        node.v += share * step.v
        node.v_cost += share * (step.v_cost - node.v_cost)
        node.flow += scaled(step.flow, share)
        node.price += scaled(step.price, share)
        per_level = period.price_scale / max(largest(node.price), period.price_scale)
        move = max(move, largest(step.price) * per_level / period.price_scale, 3 * abs(step.v))
        error += 3 * USUAL_STEEPNESS * line.reach * largest(line.z) * dot(step.flow, step.flow)
        for side in (HIGH, LOW):
            error += follow(period.walls[j, side], period.contacts[j, side], node.v) * per_level
        if line.l_max < np.inf:
            l = dot(node.flow, node.flow) / (line.tap * period.nodes[line.parent].v)
            error += follow(period.walls[j, RATING], period.contacts[j, RATING], l) * per_level
    return error + move * move
