"""Newton's method for one period. The DSO's step, the power flow and its adjoint all take the same linear step."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats
from dlmp.compiled import Records, kernel, part
from dlmp.network.algebra import dot, largest, scaled
from dlmp.network.multiphase import root
from dlmp.network.multiphase.blocks import eliminate, substitute
from dlmp.network.multiphase.circuit import NONE, Circuit, Scratch, State
from dlmp.network.multiphase.equations import advance, between, draw, linearise, measure, reciprocal, set_source
from dlmp.network.penalties import USUAL_STEEPNESS, linearised, start_multiplier, step_multiplier

LARGEST_STEP = 0.2
"""A step is cut short where it would change a connection's voltage by more than this share."""
FLOW_STEPS, SETTLED = 40, 1e-8
"""A power flow takes a handful of steps, and more near collapse. After one so small, the next is lost in rounding."""
ERROR_BY_DROP = 3 * USUAL_STEEPNESS
"""A step leaves an error in voltages of about its square, which a penalty magnifies by its steepness."""
FIRST_REACH = 0.05
"""How far a control may move in a step. Limits that are far off are not in the step's model, so it can overshoot."""


class Period(NamedTuple):
    """What a `Problem` has beside its state, and the range of each control's level."""

    loads: Records
    demand: Records
    penalties: Records
    multipliers: Records
    supply: Records
    low: Floats
    high: Floats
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
def newton_step(circuit: Circuit, state: State, scratch: Scratch, demand: Records) -> tuple[bool, bool]:
    """As far as the root. Returns what `eliminate` does."""
    linearise(circuit, state, scratch, demand)
    signs = eliminate(circuit.pattern, scratch.blocks, scratch.steps)
    root.reduce(circuit, state, scratch)
    return signs


@kernel
def take_step(
    circuit: Circuit, state: State, scratch: Scratch, price_step: complex, most: float
) -> tuple[float, float]:
    """From the root outwards. Returns the largest relative step of a voltage, and the share that was taken."""
    root.spread(circuit, state, scratch, price_step)
    substitute(circuit.pattern, scratch.blocks, scratch.steps)
    size = 0.0
    for j in range(len(circuit.buses), len(state.points)):
        connection, u = circuit.connections[j], state.points[j].u
        step = between(scratch.steps, connection.plus, connection.minus)[0]
        if not dot(step, step) <= size * dot(u, u):
            size = dot(step, step) / dot(u, u)
    size = sqrt(size)
    share, supply = most / size if size > most else 1.0, state.supply[0]
    supply.power += scaled(root.supply_after(scratch, price_step) - supply.power, share)
    supply.price += scaled(price_step, share)
    advance(circuit, state, scratch, share)
    return size, share


@kernel
def power_flow(circuit: Circuit, state: State, scratch: Scratch, loads: Records, demand: Records) -> bool:
    """The state has no prices, and the demand no slopes. A solution beyond voltage collapse is not one."""
    refresh(circuit, state, loads, demand)
    for _ in range(FLOW_STEPS):
        is_stable = newton_step(circuit, state, scratch, demand)[1]
        size = take_step(circuit, state, scratch, 0j, LARGEST_STEP)[0]
        draw(circuit, state, loads, demand)
        if size <= SETTLED:
            return is_stable
        if not size < np.inf:
            break
    return False


@kernel
def solve(
    circuit: Circuit, state: State, scratch: Scratch, period: Period, accuracy: float, steps: int, sure: bool
) -> bool:
    """See `NetworkModel.solve`. A step that may not lead to a minimum is taken only if `sure` is false."""
    for k in range(len(scratch.controls)):
        scratch.controls[k].reach = FIRST_REACH
    for _ in range(steps):
        draw(circuit, state, period.loads, period.demand)
        _price_limits(circuit, state, scratch, period)
        if not newton_step(circuit, state, scratch, period.demand)[0] and sure:
            return False
        for k in range(len(scratch.controls)):
            control = scratch.controls[k]
            control.low = max(min(period.low[k] - state.levels[k], 0.0), -control.reach)
            control.high = min(max(period.high[k] - state.levels[k], 0.0), control.reach)
        price_step = root.settle(scratch, period.supply[0], state.supply[0].price, period.price_scale)
        size, share = take_step(circuit, state, scratch, price_step, LARGEST_STEP)
        error = 1 - share + ERROR_BY_DROP * size**2 + _adapt_reach(scratch.controls)
        error += _step_limits(circuit, state, scratch, period)
        if error <= accuracy:
            draw(circuit, state, period.loads, period.demand)
            return True
        if not error < np.inf:
            return False
    return False


@part
def _price_limits(circuit: Circuit, state: State, scratch: Scratch, period: Period) -> None:
    """(15), and the curvature of constant-current loads."""
    penalties, multipliers = period.penalties, period.multipliers
    for j in range(len(circuit.buses), len(state.points)):
        connection, point, work = circuit.connections[j], state.points[j], scratch.points[j]
        work.v_cost = work.v_cost_by_v = 0.0
        if point.power_by_v:
            impedance = period.loads[j].impedance + scaled(period.loads[connection.bus].impedance, connection.share)
            work.v_cost_by_v = -dot(point.price, point.power_by_v - impedance) / (2 * point.v)
        if connection.first_limit != NONE:
            for k in range(connection.first_limit, connection.first_limit + 2):
                cost, slope = linearised(penalties[k], multipliers[k], point.v)
                work.v_cost += cost
                work.v_cost_by_v += slope
    for w in range(len(circuit.windings)):
        k, current, work = circuit.windings[w].limit, state.windings[w].w, scratch.windings[w]
        if k != NONE:
            work.l_cost, work.l_cost_by_l = linearised(penalties[k], multipliers[k], dot(current, current))


@part
def _step_limits(circuit: Circuit, state: State, scratch: Scratch, period: Period) -> float:
    """(24). Returns about the relative error in prices that the step's curvature leaves."""
    penalties, multipliers, scale = period.penalties, period.multipliers, period.price_scale
    error, move, highest = 0.0, 0.0, scale
    for j in range(len(circuit.buses), len(state.points)):
        connection, point = circuit.connections[j], state.points[j]
        level = max(largest(point.price), scale)
        highest = max(highest, level)
        du, dw = between(scratch.steps, connection.plus, connection.minus)
        move = max(move, largest((dw - point.price.conjugate() * du) * reciprocal(point.u)) / level)
        if connection.first_limit != NONE:
            for k in range(connection.first_limit, connection.first_limit + 2):
                error += step_multiplier(penalties[k], multipliers[k], point.v) * scale / level
    for w in range(len(circuit.windings)):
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
def concavity(circuit: Circuit, state: State, feeds: Records, demand: Records, sums: Floats) -> float:
    """(26), on the worst path of a spanning tree of the nodes. `sums` starts as zeros."""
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
