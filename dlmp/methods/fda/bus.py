"""A bus's update of π_P, π_Q, v and ζ, from its own devices and its branches' messages alone."""

from dlmp.compiled import Record, Records, part
from dlmp.methods.fda.branch import LEAST_V
from dlmp.methods.fda.curves import ZERO, Curve, Triple, at, curve_through, facing, pair, plus, triple
from dlmp.methods.fda.limits import cost_at, press
from dlmp.network.algebra import dot
from dlmp.network.physics import drawn
from dlmp.network.walls import HIGH, LOW


@part
def inflexible_demand(load: Record, node: Record) -> Curve:
    v = max(node.v, LEAST_V)
    power, by_v = drawn(load, v)
    return curve_through(triple(node.price, v), triple(power, dot(node.price, by_v)), 0.0, 0.0, 0.0, by_v, 0.0)


@part
def update_bus(node: Record, walls: Records, pushes: Records, supply: Curve, demand: Curve, is_hard: bool) -> Curve:
    """Settles where its feeding branch's `supply` meets all other `demand`. Returns that demand with its limits."""
    offer = facing(supply, demand)
    free, give = offer.base[2], max(-offer.by_voltage[2], 0.0)
    cost = slope = 0.0
    for side in (HIGH, LOW):
        press(walls[side], pushes[side], free, give, is_hard)
        cost, slope = cost + cost_at(pushes[side], free), slope + pushes[side].slope
    demand = plus(demand, Curve((0.0, 0.0, cost - slope * free), ZERO, ZERO, (0.0, 0.0, slope)))
    settle(node, at(offer, (0.0, 0.0, cost / (1 + slope * give))), demand)
    return demand


@part
def settle(node: Record, terms: Triple, demand: Curve) -> None:
    wants = at(demand, terms)
    node.price, node.v, node.flow, node.v_cost = pair(terms), terms[2], pair(wants), wants[2]
