"""One period of the branch flow model as a Pyomo block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from dlmp.compiled import Records, clip
from dlmp.network.limits import OVERLOAD
from dlmp.network.model import Formulation
from dlmp.network.radial.physics import start_flat
from dlmp.network.radial.tree import NODE, Tree

LEAST_V = 0.01
"""Far past voltage collapse. It keeps IPOPT's trial points where √v exists."""


def formulate(
    block: Any, tree: Tree, loads: Records, v_range: tuple[float, float], real: Sequence[Any], reactive: Sequence[Any]
) -> Formulation:
    lines, shares = tree.lines, loads.tolist()
    buses, fed = range(len(lines)), range(1, len(lines))
    up, tap = lines["parent"].tolist(), lines["tap"].tolist()
    r, x = lines["z"].real.tolist(), lines["z"].imag.tolist()
    children: list[list[int]] = [[] for _ in buses]
    for j in fed:
        children[up[j]].append(j)

    flat = np.zeros(len(buses), NODE).view(np.recarray)
    start_flat(lines.view(np.recarray), flat, clip(1.0, *v_range))
    block.P, block.Q, block.l = pyo.Var(buses, initialize=0), pyo.Var(buses, initialize=0), pyo.Var(fed, initialize=0)
    block.v = pyo.Var(buses, bounds=(LEAST_V, None), initialize=dict(enumerate(flat.v.tolist())))
    block.v[0].bounds = v_range

    def inflexible(m: Any, j: int, part: str) -> Any:
        """(4)"""
        constant, current, impedance = (getattr(share, part) for share in shares[j])
        return constant + (current * pyo.sqrt(m.v[j]) if current else 0) + (impedance * m.v[j] if impedance else 0)

    @block.Constraint(fed)
    def current(m: Any, j: int) -> Any:
        """(1)"""
        return m.P[j] ** 2 + m.Q[j] ** 2 - tap[j] * m.v[up[j]] * m.l[j] == 0

    @block.Constraint(fed)
    def voltage_drop(m: Any, j: int) -> Any:
        """(2), whose dual is ζ."""
        drop = 2 * (r[j] * m.P[j] + x[j] * m.Q[j]) - (r[j] ** 2 + x[j] ** 2) * m.l[j]
        return tap[j] * m.v[up[j]] - drop - m.v[j] == 0

    @block.Constraint(buses)
    def real_balance(m: Any, j: int) -> Any:
        """(3), whose dual is the price."""
        onward = sum(m.P[child] for child in children[j]) + (r[j] * m.l[j] if j else 0)
        return inflexible(m, j, "real") + real[j] + onward - m.P[j] == 0

    @block.Constraint(buses)
    def reactive_balance(m: Any, j: int) -> Any:
        """(3), whose dual is the reactive price."""
        onward = sum(m.Q[child] for child in children[j]) + (x[j] * m.l[j] if j else 0)
        return inflexible(m, j, "imag") + reactive[j] + onward - m.Q[j] == 0

    quantities = [(block.l if kind == OVERLOAD else block.v)[j] for j, kind in np.argwhere(tree.has_limit).tolist()]
    return Formulation(block.P[0], block.Q[0], quantities)


def read_state(block: Any, duals: Any) -> Records:
    buses = range(len(block.v))
    nodes = np.zeros(len(buses), NODE)
    nodes["v"] = [block.v[j].value for j in buses]
    nodes["flow"] = [complex(block.P[j].value, block.Q[j].value) for j in buses]
    nodes["price"] = [complex(duals[block.real_balance[j]], duals[block.reactive_balance[j]]) for j in buses]
    nodes["v_cost"][1:] = [duals[block.voltage_drop[j]] for j in buses[1:]]
    return nodes
