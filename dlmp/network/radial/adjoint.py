"""The transposed power flow (28): how a cost on the supply and on the limits' quantities moves with demand."""

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.compiled import Records, kernel, record
from dlmp.network.algebra import apply, dot, inverse, scaled, transposed
from dlmp.network.limits import OVERLOAD, OVERVOLTAGE, UNDERVOLTAGE
from dlmp.network.loads import drawn
from dlmp.network.model import Sensitivities
from dlmp.network.radial.physics import surplus_by_flow, tangent

_SUBTREE = record("v_cost", pairs="load_by_v by_real_price by_reactive_price own_part")
"""c, b, the columns of M⁻ᵀ, and a."""


def solve(lines: Records, loads: Records, nodes: Records, supply_cost: Pairs | complex, costs: Floats) -> Sensitivities:
    found = Sensitivities(np.empty(nodes.shape, dtype=complex), np.zeros((len(nodes), 1)))
    found.by_demand[:] = np.reshape(supply_cost, (-1, 1))
    _solve(lines, loads, nodes, np.ascontiguousarray(costs), *found, np.empty(len(lines), _SUBTREE))
    return found


@kernel
def _solve(
    lines: Records, loads: Records, nodes: Records, costs: Floats, prices: Pairs, by_control: Floats, subtrees: Records
) -> None:
    """Going up, each bus's prices become a line in its parent's."""
    for t in range(len(nodes)):
        if nodes[t, 0].v == 0:
            continue
        for j in range(len(lines)):
            first = lines[j].first_limit
            subtrees[j].v_cost = costs[t, first + OVERVOLTAGE] + costs[t, first + UNDERVOLTAGE] if j else 0.0
            subtrees[j].load_by_v = drawn(loads[t, j], nodes[t, j].v)[1]
        for j in range(len(lines) - 1, 0, -1):
            line, own, parent = lines[j], subtrees[j], subtrees[lines[j].parent]
            l_cost = costs[t, line.first_limit + OVERLOAD] if line.l_max < np.inf else 0.0
            branch = tangent(line, nodes[t, j], nodes[t, line.parent].v)
            flow_by_need = inverse(surplus_by_flow(branch, own.load_by_v))
            flow_by_v = apply(flow_by_need, scaled(own.load_by_v, branch.v_by_v) - branch.delivered_by_v)
            own.by_real_price, own.by_reactive_price = transposed(flow_by_need)
            own.own_part = scaled(branch.v_by_flow, own.v_cost) + scaled(branch.l_by_flow, l_cost)
            parent.load_by_v += flow_by_v
            parent.v_cost += branch.v_by_v * own.v_cost + branch.l_by_v * l_cost + dot(flow_by_v, own.own_part)
        by_control[t, 0] = subtrees[0].v_cost + dot(subtrees[0].load_by_v, prices[t, 0])
        for j in range(1, len(lines)):
            own = subtrees[j]
            prices[t, j] = apply((own.by_real_price, own.by_reactive_price), prices[t, lines[j].parent] + own.own_part)
