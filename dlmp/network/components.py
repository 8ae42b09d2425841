"""The five parts of a price, from the power flow's sensitivities with schedules and the substation's voltage held."""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.compiled import Records, kernel, record
from dlmp.network.algebra import apply, dot, inverse, scaled, transposed
from dlmp.network.grid import Grid
from dlmp.network.physics import drawn, surplus_by_flow, tangent

_SUBTREE = record("v_cost", pairs="load_by_v by_real_price by_reactive_price own_part")


class LimitCosts(NamedTuple):
    """The marginal cost of each v and each l: its limit's multiplier, or its penalty's slope."""

    v: Floats
    l: Floats


class PriceParts(NamedTuple):
    """The real part of each splits the price of real power, and the imaginary part that of reactive power."""

    energy: Pairs
    loss: Pairs
    reactive_loss: Pairs
    voltage: Pairs
    congestion: Pairs

    def total(self) -> Pairs:
        return self.energy + self.loss + self.reactive_loss + self.voltage + self.congestion


def price_parts(grid: Grid, nodes: Records, substation_price: Pairs, limit_costs: LimitCosts) -> PriceParts:
    """Each part is a sensitivity of its own. A period with no power flow has only its energy part."""
    none, price = np.zeros(grid.shape), substation_price[:, None]
    return PriceParts(
        energy=np.broadcast_to(price, grid.shape),
        loss=price.real * (sensitivity(grid, nodes, 1, LimitCosts(none, none))[0] - 1),
        reactive_loss=price.imag * (sensitivity(grid, nodes, 1j, LimitCosts(none, none))[0] - 1j),
        voltage=sensitivity(grid, nodes, 0, LimitCosts(limit_costs.v, none))[0],
        congestion=sensitivity(grid, nodes, 0, LimitCosts(none, limit_costs.l))[0],
    )


def sensitivity(grid: Grid, nodes: Records, supply_cost: Pairs | complex, costs: LimitCosts) -> tuple[Pairs, Floats]:
    """How a sum of costs on the substation's P and Q, each v and each l moves.

    Returns its derivative by the demand at each bus, and by the substation's v in each period.
    """
    by_demand, by_substation_v = np.empty(grid.shape, dtype=complex), np.zeros(grid.shape[0])
    by_demand[:] = np.reshape(supply_cost, (-1, 1))
    costs = LimitCosts(np.ascontiguousarray(costs.v), np.ascontiguousarray(costs.l))
    _sensitivity(grid.lines, grid.loads, nodes, costs, by_demand, by_substation_v, np.empty(grid.shape[1], _SUBTREE))
    return by_demand, by_substation_v


@kernel
def _sensitivity(
    lines: Records,
    loads: Records,
    nodes: Records,
    costs: LimitCosts,
    prices: Pairs,
    by_substation_v: Floats,
    subtrees: Records,
) -> None:
    """Solves the transposed power flow: going up, each bus's prices become a line in its parent's."""
    for t in range(len(nodes)):
        if nodes[t, 0].v == 0:
            continue
        for j in range(len(lines)):
            subtrees[j].v_cost, subtrees[j].load_by_v = costs.v[t, j], drawn(loads[t, j], nodes[t, j].v)[1]
        for j in range(len(lines) - 1, 0, -1):
            own, parent = subtrees[j], subtrees[lines[j].parent]
            branch = tangent(lines[j], nodes[t, j], nodes[t, lines[j].parent].v)
            flow_by_need = inverse(surplus_by_flow(branch, own.load_by_v))
            flow_by_v = apply(flow_by_need, scaled(own.load_by_v, branch.v_by_v) - branch.delivered_by_v)
            own.by_real_price, own.by_reactive_price = transposed(flow_by_need)
            own.own_part = scaled(branch.v_by_flow, own.v_cost) + scaled(branch.l_by_flow, costs.l[t, j])
            parent.load_by_v += flow_by_v
            parent.v_cost += branch.v_by_v * own.v_cost + branch.l_by_v * costs.l[t, j] + dot(flow_by_v, own.own_part)
        by_substation_v[t] = subtrees[0].v_cost + dot(subtrees[0].load_by_v, prices[t, 0])
        for j in range(1, len(lines)):
            own = subtrees[j]
            prices[t, j] = apply((own.by_real_price, own.by_reactive_price), prices[t, lines[j].parent] + own.own_part)
