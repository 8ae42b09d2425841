"""Newton's method, period by period. The DSO's step, the power flow and its adjoint all take the same linear step.

Each kernel works through some `periods`, with a row of `states` for each.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats, Ints, Pairs
from dlmp.compiled import Records, kernel, part
from dlmp.network.algebra import dot, largest, scaled
from dlmp.network.model import Problems
from dlmp.network.multiphase import root
from dlmp.network.multiphase.blocks import eliminate, reciprocal, substitute
from dlmp.network.multiphase.circuit import NONE, Circuit, Scratch, State, state_in
from dlmp.network.multiphase.equations import (
    advance_nodes,
    advance_windings,
    between,
    draw,
    linearise,
    measure,
    set_source,
)
from dlmp.network.penalties import USUAL_STEEPNESS, linearised, start_multiplier, step_multiplier

LARGEST_STEP = 0.2
"""A step is cut short where it would change a connection's voltage by more than this share."""
FLOW_STEPS, SETTLED = 40, 1e-8
"""A power flow takes a handful of steps, and more near collapse. After one so small, the next is lost in rounding."""
ERROR_BY_DROP = 3 * USUAL_STEEPNESS
"""A step leaves an error in voltages of about its square, which a penalty magnifies by its steepness."""
FIRST_REACH = 0.05
"""How far a control may move in a step. Limits that are far off are not in the step's model, so it can overshoot."""
OVERSHOOT, TRAVEL = 0.004, 1e-3
"""A step that moves a control by more than TRAVEL is cut short where it takes a squared voltage this far beyond its
limit, or twice as far as it is. From much further out, the penalty's tangent throws the prices about."""
ADJOINT_STEPS, ADJOINT_ERROR = 5, 1e-9
"""Each step leaves a ten-thousandth or less of the error that ε in (42) causes, relative to the scale of prices."""


class Terms(NamedTuple):
    """Of a solve: see `NetworkModel.solve`."""

    low: Floats
    high: Floats
    """Of each control's level in each period."""
    price_scale: float
    accuracy: float
    most_steps: int
    is_wary: bool
    """Whether it gives up at a step that may not lead to a minimum."""


class Costs(NamedTuple):
    """Of the supply and of each limit's quantity, with a row for each period."""

    supply: Pairs
    limits: Floats
    price_scale: float


@kernel
def refresh(circuit: Circuit, state: State, loads: Records, demand: Records) -> None:
    """Completes a state of which the nodes, the windings, the levels and the supply are given."""
    set_source(circuit, state)
    measure(circuit, state)
    draw(circuit, state, loads, demand)


@kernel
def start_multipliers(penalties: Records, multipliers: Records, quantities: Floats) -> None:
    for k in range(len(penalties)):
        start_multiplier(penalties[k], multipliers[k], quantities[k])


@kernel
def power_flows(
    circuit: Circuit,
    scratch: Scratch,
    periods: Ints,
    states: Floats,
    loads: Records,
    demand: Pairs,
    largest_step: float,
    every: Ints,
    is_solved: Bools,
) -> None:
    """From the states' voltages, at their levels. A solution beyond voltage collapse is not one.

    `every` counts the windings, whose currents the last step finds.
    """
    _forget_costs(scratch)
    for t in periods:
        state, is_solved[t] = state_in(states[t], circuit), False
        _set_price(state, 0j)
        for j in range(len(scratch.demand)):
            scratch.demand[j].schedule = demand[t, j]
        refresh(circuit, state, loads[t], scratch.demand)
        for _ in range(FLOW_STEPS):
            is_stable = _step_inwards(circuit, state, scratch, scratch.demand)[1]
            size = _step_outwards(circuit, state, scratch, 0j)
            share = min(largest_step / size, 1.0)
            _take_step(circuit, state, scratch, 0j, share, every if size <= SETTLED else circuit.followed)
            draw(circuit, state, loads[t], scratch.demand)
            if not SETTLED < size < np.inf:
                is_solved[t] = is_stable and size <= SETTLED
                break


@kernel
def adjoints(
    circuit: Circuit, scratch: Scratch, periods: Ints, states: Floats, costs: Costs, by_demand: Pairs, by_level: Floats
) -> None:
    """With the flows solved and no slopes, a Newton step moves only the multipliers, and is exact but for ε."""
    _forget_costs(scratch)
    for t in periods:
        for k in range(len(scratch.state)):
            scratch.state[k] = states[t, k]
        state = state_in(scratch.state, circuit)
        _set_price(state, costs.supply[t])
        for j in range(len(circuit.connections)):
            first = circuit.connections[j].first_limit
            if first != NONE:
                scratch.points[j].v_cost = costs.limits[t, first] + costs.limits[t, first + 1]
        for w in circuit.followed:
            if circuit.windings[w].limit != NONE:
                scratch.windings[w].l_cost = costs.limits[t, circuit.windings[w].limit]
        for _ in range(ADJOINT_STEPS):
            _step_inwards(circuit, state, scratch, scratch.demand)
            _step_outwards(circuit, state, scratch, 0j)
            if _take_step(circuit, state, scratch, 0j, 1.0, circuit.followed) <= ADJOINT_ERROR * costs.price_scale:
                break
        for j in range(len(state.points)):
            by_demand[t, j] = state.points[j].price
        for k in range(len(state.levels)):
            by_level[t, k] = scratch.gradient[k]


@kernel
def solve(circuit: Circuit, scratch: Scratch, periods: Ints, problems: Problems, terms: Terms, steps: Ints) -> None:
    """Leaves the number of `steps` that each period took, or 0 where it failed."""
    for t in periods:
        state, loads, demand = state_in(problems.states[t], circuit), problems.loads[t], problems.demand[t]
        penalties, multipliers, steps[t] = problems.penalties, problems.multipliers[t], 0
        for k in range(len(scratch.controls)):
            scratch.controls[k].reach, scratch.controls[k].last_step = FIRST_REACH, 0.0
        for number in range(1, terms.most_steps + 1):
            draw(circuit, state, loads, demand)
            _price_limits(circuit, state, scratch, loads, penalties, multipliers)
            if not _step_inwards(circuit, state, scratch, demand)[0] and terms.is_wary:
                break
            for k in range(len(scratch.controls)):
                control = scratch.controls[k]
                control.low = max(min(terms.low[t, k] - state.levels[k], 0.0), -control.reach)
                control.high = min(max(terms.high[t, k] - state.levels[k], 0.0), control.reach)
            price_step = root.settle(scratch, problems.supply[t], state.supply[0].price, terms.price_scale)
            size = _step_outwards(circuit, state, scratch, price_step)
            share = min(LARGEST_STEP / size, _share_within_limits(circuit, state, scratch, penalties))
            _take_step(circuit, state, scratch, price_step, share, circuit.followed)
            error = 1 - share + ERROR_BY_DROP * size**2 + _adapt_reach(scratch.controls)
            error += _step_limits(circuit, state, scratch, penalties, multipliers, terms.price_scale)
            if error <= terms.accuracy:
                draw(circuit, state, loads, demand)
                steps[t] = number
            if not terms.accuracy < error < np.inf:
                break


@part
def _step_inwards(circuit: Circuit, state: State, scratch: Scratch, demand: Records) -> tuple[bool, bool]:
    """As far as the root. Returns what `eliminate` does."""
    linearise(circuit, state, scratch, demand)
    signs = eliminate(circuit.pattern, scratch.matrix, scratch.steps)
    root.reduce(circuit, state, scratch)
    return signs


@part
def _step_outwards(circuit: Circuit, state: State, scratch: Scratch, price_step: complex) -> float:
    """Returns the largest relative step of a voltage."""
    root.spread(circuit, state, scratch, price_step)
    substitute(circuit.pattern, scratch.matrix, scratch.steps)
    size = 0.0
    for j in range(len(circuit.buses), len(state.points)):
        connection, u = circuit.connections[j], state.points[j].u
        step = between(scratch.steps, connection.plus, connection.minus)[0]
        if not dot(step, step) <= size * dot(u, u):
            size = dot(step, step) / dot(u, u)
    return sqrt(size)


@part
def _take_step(
    circuit: Circuit, state: State, scratch: Scratch, price_step: complex, share: float, windings: Ints
) -> float:
    """Returns what `advance_windings` does."""
    supply = state.supply[0]
    supply.power += scaled(root.supply_after(scratch, price_step) - supply.power, share)
    supply.price += scaled(price_step, share)
    error = advance_windings(circuit, state, scratch, share, windings)
    advance_nodes(circuit, state, scratch, share)
    return error


@part
def _share_within_limits(circuit: Circuit, state: State, scratch: Scratch, penalties: Records) -> float:
    share, travel = 1.0, 0.0
    for k in range(len(scratch.controls)):
        travel = max(travel, abs(scratch.controls[k].step))
    if travel <= TRAVEL:
        return share
    for j in range(len(circuit.buses), len(state.points)):
        connection, point = circuit.connections[j], state.points[j]
        if connection.first_limit != NONE:
            step = between(scratch.steps, connection.plus, connection.minus)[0]
            rise = 2 * connection.per_nominal * dot(point.u, step)
            penalty = penalties[connection.first_limit + (rise < 0)]
            room = OVERSHOOT + abs(point.v - penalty.bound)
            if penalty.base_cost and abs(rise) * share > room:
                share = room / abs(rise)
    return share


@part
def _forget_costs(scratch: Scratch) -> None:
    """And holds the controls."""
    for j in range(len(scratch.points)):
        scratch.points[j].v_cost = scratch.points[j].v_cost_by_v = 0.0
    for w in range(len(scratch.windings)):
        scratch.windings[w].l_cost = scratch.windings[w].l_cost_by_l = 0.0
    for k in range(len(scratch.controls)):
        scratch.controls[k].step = 0.0


@part
def _set_price(state: State, price: complex) -> None:
    """The same everywhere."""
    for node in range(len(state.nodes)):
        state.nodes[node].w = price.conjugate() * state.nodes[node].u
    for w in range(len(state.windings)):
        state.windings[w].u = price.conjugate() * state.windings[w].w
    for j in range(len(state.points)):
        state.points[j].price = price
    state.supply[0].price = price


@part
def _price_limits(
    circuit: Circuit, state: State, scratch: Scratch, loads: Records, penalties: Records, multipliers: Records
) -> None:
    """(15), and the curvature of constant-current loads."""
    for j in range(len(circuit.buses), len(state.points)):
        connection, point, work = circuit.connections[j], state.points[j], scratch.points[j]
        work.v_cost = work.v_cost_by_v = 0.0
        if point.power_by_v:
            impedance = loads[j].impedance + scaled(loads[connection.bus].impedance, connection.share)
            work.v_cost_by_v = -dot(point.price, point.power_by_v - impedance) / (2 * point.v)
        if connection.first_limit != NONE:
            for k in range(connection.first_limit, connection.first_limit + 2):
                cost, slope = linearised(penalties[k], multipliers[k], point.v)
                work.v_cost += cost
                work.v_cost_by_v += slope
    for w in circuit.followed:
        k, current, work = circuit.windings[w].limit, state.windings[w].w, scratch.windings[w]
        if k != NONE:
            work.l_cost, work.l_cost_by_l = linearised(penalties[k], multipliers[k], dot(current, current))


@part
def _step_limits(
    circuit: Circuit, state: State, scratch: Scratch, penalties: Records, multipliers: Records, scale: float
) -> float:
    """(24). Returns about the relative error in prices that the step's curvature leaves."""
    error, move, highest = 0.0, 0.0, scale
    for j in range(len(circuit.buses), len(state.points)):
        connection, point = circuit.connections[j], state.points[j]
        level = max(largest(point.price), scale)
        highest, per_level = max(highest, level), 1 / level
        du, dw = between(scratch.steps, connection.plus, connection.minus)
        move = max(move, largest((dw - point.price.conjugate() * du) * reciprocal(point.u)) * per_level)
        if connection.first_limit != NONE:
            for k in range(connection.first_limit, connection.first_limit + 2):
                error += step_multiplier(penalties[k], multipliers[k], point.v) * scale * per_level
    for w in circuit.followed:
        k, current = circuit.windings[w].limit, state.windings[w].w
        if k != NONE:
            error += step_multiplier(penalties[k], multipliers[k], dot(current, current)) * scale / highest
    return error + move * move


@part
def _adapt_reach(controls: Records) -> float:
    """Halves the reach of a control that turns back, and doubles that of one held back. Returns the error so left."""
    error = 0.0
    for k in range(len(controls)):
        control = controls[k]
        is_held_back = abs(control.step) >= control.reach
        if control.step * control.last_step < 0 and abs(control.step) > control.reach / 2:
            control.reach /= 2
        elif is_held_back:
            control.reach = min(2 * control.reach, FIRST_REACH)
        control.last_step = control.step
        error += is_held_back + ERROR_BY_DROP * control.step**2
    return error


@kernel
def concavities(
    circuit: Circuit, scratch: Scratch, periods: Ints, problems: Problems, feeds: Records, found: Floats
) -> None:
    """(26), on the worst path of a spanning tree of the nodes."""
    for t in periods:
        state, earns = state_in(problems.states[t], circuit), False
        for k in range(len(feeds)):
            earns |= dot(feeds[k].z, state.points[feeds[k].point].price) < 0
        found[t] = _concavity(circuit, state, feeds, problems.demand[t], scratch.sums) if earns else 0.0


@part
def _concavity(circuit: Circuit, state: State, feeds: Records, demand: Records, sums: Floats) -> float:
    for node in range(len(sums)):
        sums[node] = 0.0
    for j in range(len(circuit.buses), len(state.points)):
        connection = circuit.connections[j]
        sums[connection.plus] += _steepest(demand, j) + connection.share * _steepest(demand, connection.bus)
    for k in range(len(feeds) - 1, -1, -1):
        sums[feeds[k].parent] += sums[feeds[k].node]
    for node in range(circuit.pattern.eliminated, len(sums)):
        sums[node] = 0.0
    worst = 0.0
    for k in range(len(feeds)):
        feed = feeds[k]
        sums[feed.node] = sums[feed.parent] + 2 * max(-dot(feed.z, state.points[feed.point].price), 0) * sums[feed.node]
        worst = max(worst, sums[feed.node])
    return worst


@part
def _steepest(demand: Records, j: int) -> float:
    return max(demand[j].slope_pp, demand[j].slope_qq) + abs(demand[j].slope_pq)
