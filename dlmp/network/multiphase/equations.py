"""The optimality conditions (37), (38) and (41), linearised into blocks with the windings' unknowns eliminated."""

from math import sqrt

from dlmp.arrays import Ints
from dlmp.compiled import Record, Records, part
from dlmp.network.algebra import Matrix, apply, dot, largest, scaled, symmetric
from dlmp.network.demand import taken
from dlmp.network.loads import drawn
from dlmp.network.multiphase.blocks import (
    Vector,
    add_rows,
    add_symmetric,
    eliminate_plain,
    place,
    reciprocal,
    set_admittance,
)
from dlmp.network.multiphase.circuit import NONE, TAPS_IN_A_NODE, Circuit, Scratch, State


@part
def between(nodes: Records, plus: int, minus: int) -> Vector:
    return nodes[plus].u - nodes[minus].u, nodes[plus].w - nodes[minus].w


@part
def unit(slot: int) -> Vector:
    one = 1j if slot % 2 else 1 + 0j
    return (one, 0j) if slot < 2 else (0j, one)


@part
def tap_place(circuit: Circuit, control: int) -> tuple[int, int]:
    """The node and the slot of a tap changer's unknown."""
    first = circuit.pattern.eliminated + len(circuit.phasors)
    return first + (control - 1) // TAPS_IN_A_NODE, (control - 1) % TAPS_IN_A_NODE


@part
def measure(circuit: Circuit, state: State) -> None:
    """Each point's voltage and price (40), from its nodes'."""
    for j in range(len(circuit.buses), len(state.points)):
        connection, point = circuit.connections[j], state.points[j]
        u, w = between(state.nodes, connection.plus, connection.minus)
        point.u, point.v, point.price = u, dot(u, u) * connection.per_nominal, (w * reciprocal(u)).conjugate()
    for j in range(len(circuit.buses)):
        bus, price, magnitude = circuit.buses[j], 0j, 0.0
        for own in range(bus.first, bus.first + bus.count):
            price += state.points[own].price
            magnitude += sqrt(state.points[own].v)
        state.points[j].price, state.points[j].v = scaled(price, 1 / bus.count), (magnitude / bus.count) ** 2


@part
def draw(circuit: Circuit, state: State, loads: Records, demand: Records) -> None:
    """What each connection takes, (4) and (9), at its present voltage and price."""
    for j in range(len(circuit.buses)):
        state.points[j].power = taken(demand[j], state.points[j].price)
    for j in range(len(circuit.buses), len(state.points)):
        connection, point = circuit.connections[j], state.points[j]
        power, by_v = drawn(loads[j], point.v)
        power += taken(demand[j], point.price)
        if connection.share:
            shared, shared_by_v = drawn(loads[connection.bus], point.v)
            power += scaled(shared + state.points[connection.bus].power, connection.share)
            by_v += scaled(shared_by_v, connection.share)
        point.power, point.power_by_v = power, by_v


@part
def linearise(circuit: Circuit, state: State, scratch: Scratch, demand: Records) -> None:
    """Fills the blocks and the gradient, given the limits' costs in the scratch. Only `demand`'s slopes are read."""
    busy = _find_busy(circuit, state, scratch, demand)
    _set_admittances(circuit, scratch)
    gradient = scratch.steps
    for node in range(len(gradient)):
        gradient[node].u = gradient[node].w = 0j
    for at in range(len(circuit.shunts)):
        shunt = circuit.shunts[at]
        gradient[shunt.row].u += shunt.y.conjugate() * state.nodes[shunt.column].w
        gradient[shunt.row].w += shunt.y * state.nodes[shunt.column].u
    _add_windings(circuit, state, scratch)
    for k in circuit.followed:
        if circuit.windings[k].control != NONE:
            _add_tap(circuit, state, scratch, k)
        if scratch.windings[k].l_cost or scratch.windings[k].l_cost_by_l:
            _add_rating(circuit, state, scratch, k)
    for j in scratch.busy[:busy]:
        _add_connection(circuit, scratch, circuit.connections[j], state.points[j], scratch.points[j], demand[j])
    for j in range(len(circuit.buses)):
        if demand[j].slope_pp or demand[j].slope_qq:
            _add_shared_curve(circuit, state, scratch, circuit.buses[j], demand[j])


@part
def _find_busy(circuit: Circuit, state: State, scratch: Scratch, demand: Records) -> int:
    """Lists the connections that have terms, and marks their nodes. Returns their number."""
    is_reached, count = scratch.is_reached, 0
    for node in range(len(is_reached)):
        is_reached[node] = circuit.is_full[node]
    for j in range(len(circuit.buses), len(state.points)):
        connection, point, work = circuit.connections[j], state.points[j], scratch.points[j]
        own, shared = demand[j], demand[connection.bus]
        is_elastic = own.slope_pp or own.slope_qq or shared.slope_pp or shared.slope_qq
        if is_elastic or point.power or point.power_by_v or work.v_cost or work.v_cost_by_v:
            is_reached[connection.plus] = is_reached[connection.minus] = True
            scratch.busy[count] = j
            count += 1
    return count


@part
def _set_admittances(circuit: Circuit, scratch: Scratch) -> None:
    """A row is full if a full one is eliminated into it. The plain ones are eliminated again only if they change."""
    pattern, matrix, is_reached, has_changed = circuit.pattern, scratch.matrix, scratch.is_reached, False
    for row in range(pattern.eliminated):
        if is_reached[row]:
            is_reached[pattern.columns[pattern.starts[row] + 1]] = True
        has_changed |= matrix.is_full[row] != is_reached[row]
        matrix.is_full[row] = is_reached[row]
    if has_changed:
        eliminate_plain(pattern, matrix, circuit.admittances)
    for row in range(len(pattern.starts) - 1):
        if matrix.is_full[row]:
            for at in range(pattern.starts[row], pattern.starts[row + 1]):
                set_admittance(matrix.blocks[at], matrix.admittances[at])


@part
def _add_connection(
    circuit: Circuit, scratch: Scratch, connection: Record, point: Record, work: Record, curve: Record
) -> None:
    per_u, slope = reciprocal(point.u), symmetric(curve.slope_pp, curve.slope_pq, curve.slope_qq)
    current = (point.power * per_u).conjugate()
    v_cost = work.v_cost + dot(point.price, point.power_by_v)
    by_u = scaled(point.u, 2 * connection.per_nominal * v_cost) - point.price * current
    terms = point, connection.per_nominal, per_u, current, slope, v_cost, work.v_cost_by_v
    rows = _rise(terms, 1 + 0j, 0j), _rise(terms, 1j, 0j), _rise(terms, 0j, 1 + 0j), _rise(terms, 0j, 1j)
    plus, minus, pattern = connection.plus, connection.minus, circuit.pattern
    _spread(scratch.steps, plus, minus, (by_u, current), 1.0)
    add_rows(scratch.matrix.blocks[pattern.starts[plus]], rows, 1.0)
    if minus != NONE:
        add_rows(scratch.matrix.blocks[pattern.starts[minus]], rows, 1.0)
        add_rows(scratch.matrix.blocks[place(pattern, min(plus, minus), max(plus, minus))], rows, -1.0)


@part
def _rise(terms: tuple[Record, float, complex, complex, Matrix, float, float], du: complex, dw: complex) -> Vector:
    """(43): how a connection's terms in (41) and (38) move with its voltage and its multiplier."""
    point, per_nominal, per_u, current, slope, v_cost, v_cost_by_v = terms
    price = ((dw - point.price.conjugate() * du) * per_u).conjugate()
    v = 2 * per_nominal * dot(point.u, du)
    power = scaled(point.power_by_v, v) - apply(slope, price)
    more_current = (power * per_u).conjugate() - current * (du * per_u).conjugate()
    by_v = scaled(point.u, dot(price, point.power_by_v) + v_cost_by_v * v) + scaled(du, v_cost)
    return scaled(by_v, 2 * per_nominal) - price * current - point.price * more_current, more_current


@part
def _add_shared_curve(circuit: Circuit, state: State, scratch: Scratch, bus: Record, curve: Record) -> None:
    """It answers the mean of the prices of a bus's own connections, and so couples them."""
    real, reactive, count = scratch.left, scratch.right, 0
    for j in range(bus.first, bus.first + bus.count):
        connection, point = circuit.connections[j], state.points[j]
        by_w = scaled(reciprocal(point.u).conjugate(), connection.share)
        by_u = -point.price * by_w
        _put(real, count, connection.plus, connection.minus, (by_u, by_w), 1.0)
        count = _put(reactive, count, connection.plus, connection.minus, (-1j * by_u, -1j * by_w), 1.0)
    real, reactive = real[:count], reactive[:count]
    add_symmetric(circuit.pattern, scratch.matrix.blocks, real, real, -curve.slope_pp / 2)
    if curve.slope_qq:
        add_symmetric(circuit.pattern, scratch.matrix.blocks, real, reactive, -curve.slope_pq)
        add_symmetric(circuit.pattern, scratch.matrix.blocks, reactive, reactive, -curve.slope_qq / 2)


@part
def _spread(gradient: Records, plus: int, minus: int, value: Vector, factor: float) -> None:
    gradient[plus].u += scaled(value[0], factor)
    gradient[plus].w += scaled(value[1], factor)
    if minus != NONE:
        gradient[minus].u -= scaled(value[0], factor)
        gradient[minus].w -= scaled(value[1], factor)


@part
def _put(entries: Records, count: int, plus: int, minus: int, value: Vector, factor: float) -> int:
    """As `_spread`, at the end of a sparse vector. Returns its new length."""
    for node, sign in ((plus, factor), (minus, -factor)):
        if node != NONE:
            entries[count].node, entries[count].u, entries[count].w = node, value[0] * sign, value[1] * sign
            count += 1
    return count


@part
def _turns(winding: Record, levels: Records) -> float:
    return winding.turns if winding.control == NONE else winding.turns * levels[winding.control]


@part
def _drop(winding: Record, turns: float, nodes: Records) -> Vector:
    """B·U and B·λ in (37) and (41)."""
    start, end = (
        between(nodes, winding.from_plus, winding.from_minus),
        between(nodes, winding.to_plus, winding.to_minus),
    )
    return scaled(start[0], turns) - end[0], scaled(start[1], turns) - end[1]


@part
def _drop_by_level(winding: Record, nodes: Records) -> Vector:
    u, w = between(nodes, winding.from_plus, winding.from_minus)
    return scaled(u, winding.turns), scaled(w, winding.turns)


@part
def _admitted(winding: Record, couplings: Records, work: Records) -> complex:
    total = 0j
    for k in range(winding.count):
        total += couplings[winding.row + k] * work[winding.first + k].gap
    return total


@part
def _dual_admitted(winding: Record, couplings: Records, work: Records) -> complex:
    total = 0j
    for k in range(winding.count):
        total += couplings[winding.row + k].conjugate() * work[winding.first + k].dual_gap
    return total


@part
def _rating_rise(work: Record, current: complex, step: complex) -> complex:
    """W in (42), times a step of the current."""
    return scaled(step, 2 * work.l_cost) + scaled(current, 4 * work.l_cost_by_l * dot(current, step))


@part
def _add_windings(circuit: Circuit, state: State, scratch: Scratch) -> None:
    """Î and μ̂ in (42). Each is added at one end and taken at the other, so rounding in it does no harm."""
    windings, work = circuit.windings, scratch.windings
    for k in range(len(windings)):
        winding, now = windings[k], state.windings[k]
        drop, dual_drop = _drop(winding, _turns(winding, state.levels), state.nodes)
        work[k].gap, work[k].dual_gap = drop + scaled(now.w, winding.easing), dual_drop + scaled(now.u, winding.easing)
    for k in range(len(windings)):
        own, current = work[k], state.windings[k].w
        own.current = _admitted(windings[k], circuit.couplings, work)
        if windings[k].limit != NONE:
            own.dual_gap += scaled(current, 2 * own.l_cost) + _rating_rise(own, current, own.current - current)
    for k in range(len(windings)):
        winding, own = windings[k], work[k]
        own.dual = _dual_admitted(winding, circuit.couplings, work)
        value = own.dual, own.current
        _spread(scratch.steps, winding.from_plus, winding.from_minus, value, _turns(winding, state.levels))
        _spread(scratch.steps, winding.to_plus, winding.to_minus, value, -1.0)


@part
def _put_tap(circuit: Circuit, entries: Records, count: int, control: int, factor: float) -> int:
    node, slot = tap_place(circuit, control)
    return _put(entries, count, node, NONE, unit(slot), factor)


@part
def _put_drop(circuit: Circuit, state: State, entries: Records, count: int, k: int, weights: Vector) -> int:
    """The gradient of a winding's two drops, each times a weight."""
    winding = circuit.windings[k]
    count = _put(entries, count, winding.from_plus, winding.from_minus, weights, _turns(winding, state.levels))
    count = _put(entries, count, winding.to_plus, winding.to_minus, weights, -1.0)
    if winding.control == NONE:
        return count
    u, w = _drop_by_level(winding, state.nodes)
    return _put_tap(circuit, entries, count, winding.control, dot(weights[0], u) + dot(weights[1], w))


@part
def _add_tap(circuit: Circuit, state: State, scratch: Scratch, k: int) -> None:
    """A winding's row of its branch's admittance, which moves with the ratio, and the ratio's own terms."""
    winding, left, right, now = circuit.windings[k], scratch.left, scratch.right, state.windings[k]
    for other in range(winding.count):
        y = circuit.couplings[winding.row + other]
        for axis in (1 + 0j, 1j):
            if y:
                lefts = _put_drop(circuit, state, left, 0, k, (0j, axis))
                rights = _put_drop(circuit, state, right, 0, winding.first + other, (y.conjugate() * axis, 0j))
                add_symmetric(circuit.pattern, scratch.matrix.blocks, left[:lefts], right[:rights], 1.0)
    lefts = _put_tap(circuit, left, 0, winding.control, 1.0)
    rights = _put(right, 0, winding.from_plus, winding.from_minus, (now.u, now.w), winding.turns)
    add_symmetric(circuit.pattern, scratch.matrix.blocks, left[:lefts], right[:rights], 1.0)
    u, w = _drop_by_level(winding, state.nodes)
    node, slot = tap_place(circuit, winding.control)
    _spread(
        scratch.steps, node, NONE, unit(slot), dot(scratch.windings[k].dual, u) + dot(scratch.windings[k].current, w)
    )


@part
def _add_rating(circuit: Circuit, state: State, scratch: Scratch, k: int) -> None:
    """Yᴴ·W·Y in (42), along the current and across it."""
    winding, work, current = circuit.windings[k], scratch.windings[k], state.windings[k].w
    l = dot(current, current)
    along = scaled(current, 1 / sqrt(l)) if l else 1 + 0j
    for axis, curvature in ((along, work.l_cost + 2 * work.l_cost_by_l * l), (1j * along, work.l_cost)):
        count = 0
        for other in range(winding.count):
            weight = circuit.couplings[winding.row + other].conjugate() * axis
            count = _put_drop(circuit, state, scratch.left, count, winding.first + other, (weight, 0j))
        add_symmetric(circuit.pattern, scratch.matrix.blocks, scratch.left[:count], scratch.left[:count], curvature)


@part
def advance_windings(circuit: Circuit, state: State, scratch: Scratch, share: float, which: Ints) -> float:
    """Takes a share of what the nodes' and the controls' steps imply by (42). Returns the largest ε·Δμ."""
    windings, work, error = circuit.windings, scratch.windings, 0.0
    for k in which:
        winding = windings[k]
        work[k].gap, work[k].dual_gap = _drop(winding, _turns(winding, state.levels), scratch.steps)
        if winding.control != NONE:
            u, w = _drop_by_level(winding, state.nodes)
            work[k].gap += scaled(u, scratch.controls[winding.control].step)
            work[k].dual_gap += scaled(w, scratch.controls[winding.control].step)
    for k in which:
        step, now = _admitted(windings[k], circuit.couplings, work), state.windings[k]
        if windings[k].limit != NONE:
            work[k].dual_gap += _rating_rise(work[k], now.w, step)
        now.w += scaled(work[k].current + step - now.w, share)
    for k in which:
        step = work[k].dual + _dual_admitted(windings[k], circuit.couplings, work) - state.windings[k].u
        state.windings[k].u += scaled(step, share)
        error = max(error, windings[k].easing * largest(step))
    return error


@part
def advance_nodes(circuit: Circuit, state: State, scratch: Scratch, share: float) -> None:
    """And the controls. The windings go first."""
    for node in range(circuit.pattern.eliminated):
        state.nodes[node].u += scaled(scratch.steps[node].u, share)
        state.nodes[node].w += scaled(scratch.steps[node].w, share)
    for k in range(len(state.levels)):
        state.levels[k] += share * scratch.controls[k].step
    set_source(circuit, state)
    measure(circuit, state)


@part
def set_source(circuit: Circuit, state: State) -> None:
    """The substation is balanced, and has one price on all its phases."""
    for k in range(len(circuit.phasors)):
        node = state.nodes[circuit.pattern.eliminated + k]
        node.u = scaled(circuit.phasors[k], state.levels[0])
        node.w = state.supply[0].price.conjugate() * node.u
