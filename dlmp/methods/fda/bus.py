"""A bus's update of π_P, π_Q, v and ζ, from its own devices and its branches' messages alone."""

from dlmp.compiled import Record, Records, part
from dlmp.methods.fda.branch import LEAST_V
from dlmp.methods.fda.curves import ZERO, Curve, Triple, at, curve_through, facing, pair, plus, triple
from dlmp.methods.fda.limits import cost_at, press
from dlmp.network.algebra import dot
from dlmp.network.physics import drawn
from dlmp.network.substation import LEAST_OPPORTUNITY, substation_step
from dlmp.network.walls import HIGH, LOW

LARGEST_V_MOVE = 0.02
"""Of the substation's v in one round."""
FREE_V_GIVE = 0.1
"""How far a substation within its range offers to move its v, for a ζ that would about double the prices."""
STEEPEST_MARKUP = 1e4
"""What the compensator offers at its limit, in reactive prices per its size."""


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
    _settle(node, at(offer, (0.0, 0.0, cost / (1 + slope * give))), demand)
    return demand


@part
def update_substation(
    node: Record, source: Record, feeder: Record, demand: Curve, price_scale: float, usual_v_cost: float
) -> Curve:
    """Settles where the wholesale market meets `demand`, and returns its supply curve. `feeder` is scratch space."""
    wants = at(demand, triple(node.price, node.v))
    feeder.load, feeder.v_cost, feeder.load_by_v = pair(wants), wants[2], pair(demand.by_voltage)
    feeder.by_real_price, feeder.by_reactive_price = -pair(demand.by_real), -pair(demand.by_reactive)
    feeder.v_cost_by_v = max(demand.by_voltage[2], 0.0) + abs(wants[2]) / LARGEST_V_MOVE + 1e-5 * usual_v_cost
    v_step, price_step = substation_step(source, node, feeder, price_scale)
    _settle(node, triple(node.price + price_step, node.v + v_step), demand)

    give = FREE_V_GIVE / usual_v_cost if source.v_min + 1e-12 < node.v < source.v_max - 1e-12 else 0.0
    opportunity = max(source.opportunity_price, LEAST_OPPORTUNITY * price_scale)
    markup = abs(node.price.imag - source.price.imag)
    steepness = min(opportunity * (1 + (markup / opportunity) ** 2) ** 1.5, STEEPEST_MARKUP * (price_scale + markup))
    wants, terms = triple(node.flow, node.v_cost), triple(node.price, node.v)
    return curve_through(wants, terms, 0.0, 0.0, steepness / source.capacity, 0j, -give)


@part
def _settle(node: Record, terms: Triple, demand: Curve) -> None:
    wants = at(demand, terms)
    node.price, node.v, node.flow, node.v_cost = pair(terms), terms[2], pair(wants), wants[2]
