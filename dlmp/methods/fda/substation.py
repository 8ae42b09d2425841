"""The substation's own problem: its voltage within its range, and the compensator's markup.

Both have corners, where the true slope jumps between zero and infinity. The slopes that it offers change by a small
factor in each round instead, and it holds itself to them as penalty terms, so that it does about what it offered.
"""

import numpy as np

from dlmp.compiled import Record, Records, clip, part, record
from dlmp.methods.fda.bus import settle
from dlmp.methods.fda.curves import Curve, at, curve_through, pair, triple
from dlmp.network.grid import Grid
from dlmp.network.substation import LEAST_OPPORTUNITY, substation_step
from dlmp.network.walls import HIGH

SUBSTATION = record("give steepness usual_v_cost", "rounds")
"""Its v falls by `give` per unit of ζ, and its markup rises by `steepness` over the compensator's size.

A ζ of `usual_v_cost` would about double the feeder's prices.
"""

MOST_FACTOR = 1.3
LARGEST_V_MOVE = 0.02
ROUNDS_TO_HALVE = 200
"""Its moves of v get smaller with time, which ends any swinging."""


def new_substations(grid: Grid, walls: Records) -> Records:
    substations = np.zeros(grid.shape[0], SUBSTATION)
    substations["usual_v_cost"] = 1 / walls["weight"][:, HIGH].max()
    substations["give"] = 1e-3 / substations["usual_v_cost"]
    return substations


@part
def update_substation(
    own: Record, node: Record, source: Record, feeder: Record, demand: Curve, price_scale: float
) -> Curve:
    """Settles where the wholesale market meets `demand`, and returns its supply curve. `feeder` is scratch space."""
    own.rounds += 1
    wants = at(demand, triple(node.price, node.v))
    most_give = min(LARGEST_V_MOVE / abs(wants[2]), 1 / own.usual_v_cost) / (1 + own.rounds / ROUNDS_TO_HALVE)
    give = clip(own.give, 1e-5 / (own.usual_v_cost + abs(wants[2])), most_give)
    level = price_scale + abs(node.price.imag - source.price.imag)
    steepness = clip(own.steepness, 0.1 * level, 100 * level)

    feeder.load, feeder.v_cost, feeder.load_by_v = pair(wants), wants[2], pair(demand.by_voltage)
    feeder.by_real_price, feeder.by_reactive_price = -pair(demand.by_real), -pair(demand.by_reactive)
    feeder.v_cost_by_v = max(demand.by_voltage[2], 0.0) + 1 / give
    if source.capacity < np.inf:
        feeder.by_reactive_price += 1j * source.capacity / (steepness * MOST_FACTOR)
    v_step, price_step = substation_step(source, node, feeder, price_scale)
    settle(node, triple(node.price + price_step, node.v + v_step), demand)

    is_free = source.v_min + 1e-12 < node.v < source.v_max - 1e-12
    own.give = give * MOST_FACTOR if is_free else give / MOST_FACTOR
    opportunity = max(source.opportunity_price, LEAST_OPPORTUNITY * price_scale)
    tangent = opportunity * (1 + ((node.price.imag - source.price.imag) / opportunity) ** 2) ** 1.5
    own.steepness = clip(tangent, steepness / MOST_FACTOR, steepness * MOST_FACTOR)
    wants, terms = triple(node.flow, node.v_cost), triple(node.price, node.v)
    return curve_through(wants, terms, 0.0, 0.0, own.steepness / source.capacity, 0j, -give)
