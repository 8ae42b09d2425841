"""A branch's own problem: equations (2), (3), (6) and (7) and its rating, from its two buses' messages alone."""

from dlmp.compiled import Record, part
from dlmp.methods.fda.curves import Curve, at, curve_through, facing, flat, pair, plus, stepped, triple
from dlmp.methods.fda.limits import cost_at, press
from dlmp.network.algebra import apply, dot, scaled

LEAST_V = 0.05
"""A v can fall below zero for some rounds, while news of a heavy load has yet to come back as prices."""


@part
def solve_branch(
    line: Record, wall: Record, rating: Record, end: Record, supply: Curve, demand: Curve, is_hard: bool
) -> tuple[Curve, Curve]:
    """Takes one Newton step from `end`, the last state of its far bus.

    Given its near bus's `supply` and its far bus's `demand`, returns its demand at the one and supply at the other.
    The curves' values are exact. Their slopes leave out how losses move, which changes the pace and not the answer.
    """
    z, flow, v = line.z, end.flow, max(end.v, LEAST_V)
    z_squared, supply = dot(z, z), stepped(supply, line.tap)
    l, l_by_flow = min(dot(flow, flow) / v, 1 / (z_squared + 1e-300)), scaled(flow, 2 / v)
    near_price = pair(at(supply, triple(flow + scaled(z, l), end.v_cost)))
    # The current falls as v rises, which adds to ζ, which in turn moves what the current costs.
    feedback = 1 + (dot(z, pair(supply.by_voltage)) - z_squared) * l / v
    l_cost = (dot(near_price, z) - z_squared * end.v_cost + rating.cost) / max(feedback, 0.1) - rating.cost
    own_v_cost = -(l_cost + rating.cost) * l / v
    own_wants = triple(scaled(z, l), own_v_cost)

    price_rise = scaled(l_by_flow, l_cost) - scaled(z, 2 * (end.v_cost + own_v_cost))
    v_rise = -2 * dot(z, flow) - z_squared * l
    # Where losses earn money their curvature is negative. Its size then serves as a penalty on moving.
    bend, here = 2 * (abs(l_cost) + rating.cost) / v, triple(flow, end.v_cost)
    rise = curve_through(here, triple(price_rise, v_rise), bend, 0.0, bend, scaled(z, -2.0), 0.0)
    supply = Curve(at(supply, own_wants), supply.by_real, supply.by_reactive, supply.by_voltage)

    if wall.height != 0:
        taken = facing(demand, plus(supply, rise))
        give = -dot(l_by_flow, apply((pair(taken.by_real), pair(taken.by_reactive)), l_by_flow))
        press(wall, rating, l + dot(l_by_flow, pair(taken.base) - flow), max(give, 0.0), is_hard)
        a, b, slope = l_by_flow.real, l_by_flow.imag, rating.slope
        toll = triple(scaled(l_by_flow, cost_at(rating, l)), 0.0)
        rise = plus(rise, curve_through(here, toll, slope * a * a, slope * a * b, slope * b * b, 0j, 0.0))
    return stepped(plus(facing(demand, rise), flat(own_wants)), line.tap), plus(supply, rise)
