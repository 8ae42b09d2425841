"""The substation's own problem: its voltage within its range, and the compensator's markup.

Both have corners, where the true slope jumps between zero and infinity. The slopes that it offers change by a small
factor in each round instead, and it holds itself to them as penalty terms, so that it does about what it offered.
"""

import numpy as np

from dlmp.compiled import Record, Records, clip, part, record
from dlmp.methods.fda.bus import settle
from dlmp.methods.fda.curves import Curve, at, curve_through, pair, triple
from dlmp.network.radial.model import RadialModel
from dlmp.network.radial.substation import substation_step
from dlmp.network.substation import LEAST_OPPORTUNITY

SUBSTATION = record("compliance steepness usual_v_cost", "rounds")
"""Its v falls by `compliance` per unit of ζ, and its markup rises by `steepness` over the compensator's size.

A ζ of `usual_v_cost` would about double the feeder's prices.
"""

MOST_FACTOR = 1.3
"""A slope changes by no more in a round, so that neighbours can go by the last one."""
LARGEST_V_MOVE = 0.02
"""In a round: a tenth of the usual band, since buses take rounds to answer."""
FIRST_COMPLIANCE, LEAST_COMPLIANCE = 1e-3, 1e-5
"""The move of v at a usual ζ: small at first, and never so small that leaving a bound takes long."""
LEAST_STEEPNESS, MOST_STEEPNESS = 0.1, 100
"""Relative to the level of reactive prices. The true slope runs from zero to infinity, and either would stall."""
AT_BOUND = 1e-12
"""A v this near to an end of its range differs from it by rounding."""
ROUNDS_TO_HALVE = 200
"""Its moves of v get smaller with time, which ends any swinging."""


def new_substations(model: RadialModel) -> Records:
    substations = np.zeros(model.shape[0], SUBSTATION)
    substations["usual_v_cost"] = 1 / (model.tree.voltage_sensitivities().max() / model.price_scale)
    substations["compliance"] = FIRST_COMPLIANCE / substations["usual_v_cost"]
    return substations


@part
def update_substation(
    own: Record,
    node: Record,
    source: Record,
    v_range: tuple[float, float],
    feeder: Record,
    demand: Curve,
    price_scale: float,
) -> Curve:
    """Settles where the wholesale market meets `demand`, and returns its supply curve. `feeder` is scratch space."""
    own.rounds += 1
    responses = at(demand, triple(node.price, node.v))
    most_compliance = min(LARGEST_V_MOVE / abs(responses[2]), 1 / own.usual_v_cost) / (1 + own.rounds / ROUNDS_TO_HALVE)
    compliance = clip(own.compliance, LEAST_COMPLIANCE / (own.usual_v_cost + abs(responses[2])), most_compliance)
    level = price_scale + abs(node.price.imag - source.price.imag)
    steepness = clip(own.steepness, LEAST_STEEPNESS * level, MOST_STEEPNESS * level)

    feeder.load, feeder.v_cost, feeder.load_by_v = pair(responses), responses[2], pair(demand.by_voltage)
    feeder.by_real_price, feeder.by_reactive_price = -pair(demand.by_real), -pair(demand.by_reactive)
    feeder.v_cost_by_v = max(demand.by_voltage[2], 0.0) + 1 / compliance
    if source.capacity < np.inf:
        feeder.by_reactive_price += 1j * source.capacity / (steepness * MOST_FACTOR)
    v_step, price_step = substation_step(source, v_range, node, feeder, price_scale)
    settle(node, triple(node.price + price_step, node.v + v_step), demand)

    is_free = v_range[0] + AT_BOUND < node.v < v_range[1] - AT_BOUND
    own.compliance = compliance * MOST_FACTOR if is_free else compliance / MOST_FACTOR
    opportunity = max(source.opportunity_price, LEAST_OPPORTUNITY * price_scale)
    tangent = opportunity * (1 + ((node.price.imag - source.price.imag) / opportunity) ** 2) ** 1.5
    own.steepness = clip(tangent, steepness / MOST_FACTOR, steepness * MOST_FACTOR)
    responses, signals = triple(node.flow, node.v_cost), triple(node.price, node.v)
    return curve_through(responses, signals, 0.0, 0.0, own.steepness / source.capacity, 0j, -compliance)
