"""A branch's own problem: equations (1) to (3) and its rating, from its two buses' messages alone."""

from math import sqrt

from dlmp.compiled import Record, part
from dlmp.methods.fda.curves import (
    Curve,
    Triple,
    at,
    closed_loop,
    curve_through,
    flat,
    inner,
    outer,
    pair,
    plus,
    rise,
    summed,
    through_tap,
    triple,
)
from dlmp.methods.fda.limits import cost_at, update_multiplier
from dlmp.network.algebra import dot, scaled

LEAST_V, MOST_DROP = 0.2, 0.6
"""Before news of a heavy load has come back as prices, v can fall below zero. The equations are then taken at no
less than this v, and at no more than this ratio of |z|·I to V. Both are near voltage collapse."""
LEAST_FEEDBACK = 0.5
"""Near collapse a branch's own effect on the cost of its current is unbounded. It may at most double that cost."""


@part
def solve_branch(
    line: Record, penalty: Record, rating: Record, end: Record, supply: Curve, demand: Curve, is_hard: bool
) -> tuple[Curve, Curve]:
    """Takes one Newton step from `end`, the last state of its far bus.

    Given its near bus's `supply` and its far bus's `demand`, returns its demand at the one and supply at the other.
    The curves' values are exact. Their slopes leave out how losses move, which changes the pace and not the answer.
    """
    z, v, supply = line.z, max(end.v, LEAST_V), through_tap(supply, line.tap)
    z_squared = dot(z, z)
    flow = scaled(end.flow, MOST_DROP / max(sqrt(z_squared * dot(end.flow, end.flow)) / v, MOST_DROP))
    l = dot(flow, flow) / v
    l_by_flow, l_by_v = scaled(flow, 2 / v), -l / v
    v_cost = end.v_cost + rating.cost * l_by_v

    # The current falls as v rises, which adds to ζ, which in turn moves what the current costs.
    feedback = 1 - (dot(z, pair(supply.by_voltage)) - z_squared) * l_by_v
    near_price = pair(at(supply, triple(flow + scaled(z, l), v_cost)))
    l_cost = (dot(near_price, z) - z_squared * v_cost) / max(feedback, LEAST_FEEDBACK)
    own_responses = triple(scaled(z, l), l_cost * l_by_v)
    price_rise = scaled(l_by_flow, l_cost) - scaled(z, 2 * (v_cost + l_cost * l_by_v))
    rises = triple(price_rise, -2 * dot(z, flow) - z_squared * l)
    # Where losses earn money their curvature is negative. Its size then serves as a penalty on moving.
    curvature = 2 * (abs(l_cost) + rating.cost) / v
    across = curve_through(triple(flow, v_cost), rises, curvature, 0.0, curvature, scaled(z, -2.0), 0.0)
    supply = plus(Curve(at(supply, own_responses), supply.by_real, supply.by_reactive, supply.by_voltage), across)

    if penalty.base_cost != 0:
        by_responses, by_signals = triple(l_by_flow, 0.0), (0.0, 0.0, l_by_v)
        offer, gradient = closed_loop(supply, demand), summed(rise(demand, by_responses), by_signals)
        unpriced = inner(by_responses, at(demand, offer.base)) + inner(by_signals, offer.base)
        compliance = -inner(gradient, rise(offer, gradient)) - inner(by_responses, rise(demand, by_responses))
        update_multiplier(penalty, rating, unpriced, max(compliance, 0.0), is_hard)
        supply, demand = (
            _with_rating(supply, rating, by_signals, by_responses),
            _with_rating(demand, rating, by_responses, by_signals),
        )
    return through_tap(plus(closed_loop(demand, across), flat(own_responses)), line.tap), supply


@part
def _with_rating(curve: Curve, rating: Record, by_value: Triple, by_argument: Triple) -> Curve:
    """A curve seen through the rating's marginal cost, where l = by_value·curve(x) + by_argument·x."""
    gradient = summed(rise(curve, by_value), by_argument)
    share = 1 / (1 - rating.slope * min(inner(by_value, rise(curve, by_value)), 0.0))
    return plus(curve, outer(gradient, cost_at(rating, inner(by_value, curve.base)), rating.slope), share)
