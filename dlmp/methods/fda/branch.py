"""A branch's own problem: equations (2), (3), (6) and (7) and its rating, from its two buses' messages alone."""

from math import sqrt

from dlmp.compiled import Record, part
from dlmp.methods.fda.curves import (
    Curve,
    Triple,
    at,
    curve_through,
    facing,
    flat,
    inner,
    outer,
    pair,
    plus,
    rise,
    stepped,
    summed,
    triple,
)
from dlmp.methods.fda.limits import cost_at, press
from dlmp.network.algebra import dot, scaled

LEAST_V, MOST_DROP = 0.2, 0.6
"""Before news of a heavy load has come back as prices, v can fall below zero. The equations are then taken at no
less than this v, and at no more than this ratio of |z|·I to V. Both are near voltage collapse."""


@part
def solve_branch(
    line: Record, wall: Record, rating: Record, end: Record, supply: Curve, demand: Curve, is_hard: bool
) -> tuple[Curve, Curve]:
    """Takes one Newton step from `end`, the last state of its far bus.

    Given its near bus's `supply` and its far bus's `demand`, returns its demand at the one and supply at the other.
    The curves' values are exact. Their slopes leave out how losses move, which changes the pace and not the answer.
    """
    z, v, supply = line.z, max(end.v, LEAST_V), stepped(supply, line.tap)
    z_squared = dot(z, z)
    flow = scaled(end.flow, MOST_DROP / max(sqrt(z_squared * dot(end.flow, end.flow)) / v, MOST_DROP))
    l = dot(flow, flow) / v
    l_by_flow, l_by_v = scaled(flow, 2 / v), -l / v
    v_cost = end.v_cost + rating.cost * l_by_v

    # The current falls as v rises, which adds to ζ, which in turn moves what the current costs.
    feedback = 1 - (dot(z, pair(supply.by_voltage)) - z_squared) * l_by_v
    near_price = pair(at(supply, triple(flow + scaled(z, l), v_cost)))
    l_cost = (dot(near_price, z) - z_squared * v_cost) / max(feedback, 0.5)
    own_wants = triple(scaled(z, l), l_cost * l_by_v)
    price_rise = scaled(l_by_flow, l_cost) - scaled(z, 2 * (v_cost + l_cost * l_by_v))
    rises = triple(price_rise, -2 * dot(z, flow) - z_squared * l)
    # Where losses earn money their curvature is negative. Its size then serves as a penalty on moving.
    bend = 2 * (abs(l_cost) + rating.cost) / v
    across = curve_through(triple(flow, v_cost), rises, bend, 0.0, bend, scaled(z, -2.0), 0.0)
    supply = plus(Curve(at(supply, own_wants), supply.by_real, supply.by_reactive, supply.by_voltage), across)

    if wall.height != 0:
        by_wants, by_terms = triple(l_by_flow, 0.0), (0.0, 0.0, l_by_v)
        offer, pull = facing(supply, demand), summed(rise(demand, by_wants), by_terms)
        free = inner(by_wants, at(demand, offer.base)) + inner(by_terms, offer.base)
        give = -inner(pull, rise(offer, pull)) - inner(by_wants, rise(demand, by_wants))
        press(wall, rating, free, max(give, 0.0), is_hard)
        supply, demand = _tolled(supply, rating, by_terms, by_wants), _tolled(demand, rating, by_wants, by_terms)
    return stepped(plus(facing(demand, across), flat(own_wants)), line.tap), supply


@part
def _tolled(curve: Curve, rating: Record, by_value: Triple, by_argument: Triple) -> Curve:
    """A curve seen through the rating's marginal cost, where l = by_value·curve(x) + by_argument·x."""
    pull = summed(rise(curve, by_value), by_argument)
    share = 1 / (1 - rating.slope * min(inner(by_value, rise(curve, by_value)), 0.0))
    return plus(curve, outer(pull, cost_at(rating, inner(by_value, curve.base)), rating.slope), share)
