"""A bus's update of π_P, π_Q, v and ζ, from its own devices and its branches' messages alone."""

from dlmp.compiled import Record, Records, part
from dlmp.methods.fda.branch import LEAST_V
from dlmp.methods.fda.curves import ZERO, Curve, Triple, at, closed_loop, curve_through, pair, plus, triple
from dlmp.methods.fda.limits import cost_at, update_multiplier
from dlmp.network.algebra import dot
from dlmp.network.limits import OVERVOLTAGE, UNDERVOLTAGE
from dlmp.network.loads import drawn


@part
def inflexible_demand(load: Record, node: Record) -> Curve:
    v = max(node.v, LEAST_V)
    power, by_v = drawn(load, v)
    return curve_through(triple(node.price, v), triple(power, dot(node.price, by_v)), 0.0, 0.0, 0.0, by_v, 0.0)


@part
def update_bus(
    node: Record, penalties: Records, multipliers: Records, supply: Curve, demand: Curve, is_hard: bool
) -> Curve:
    """Settles where its feeding branch's `supply` meets all other `demand`. Returns that demand with its limits."""
    offer = closed_loop(supply, demand)
    unpriced, compliance = offer.base[2], max(-offer.by_voltage[2], 0.0)
    cost = slope = 0.0
    for kind in (OVERVOLTAGE, UNDERVOLTAGE):
        update_multiplier(penalties[kind], multipliers[kind], unpriced, compliance, is_hard)
        cost, slope = cost + cost_at(multipliers[kind], unpriced), slope + multipliers[kind].slope
    demand = plus(demand, Curve((0.0, 0.0, cost - slope * unpriced), ZERO, ZERO, (0.0, 0.0, slope)))
    settle(node, at(offer, (0.0, 0.0, cost / (1 + slope * compliance))), demand)
    return demand


@part
def settle(node: Record, signals: Triple, demand: Curve) -> None:
    responses = at(demand, signals)
    node.price, node.v, node.flow, node.v_cost = pair(signals), signals[2], pair(responses), responses[2]
