"""What the kernels know of a network, and what they solve for. Each conductor is in per unit of 1 MVA."""

from typing import Any, NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats, Ints, Pairs
from dlmp.compiled import Records, part, record
from dlmp.network.demand import DEMAND
from dlmp.network.multiphase.blocks import BLOCK, ENTRY, SPARE_BLOCKS, VECTOR, Matrix, Pattern
from dlmp.schema.network import MOST_WINDINGS

NONE = -1
"""For an index. As a node it is the earth, which is the last of every array of nodes."""
TAPS_IN_A_NODE = 4
"""Tap changers' unknowns are packed into nodes of their own, after the substation's."""

WINDING = record("turns easing", "from_plus from_minus to_plus to_minus control limit first count row")
"""A pair of windings, or a line's conductor. The impedance sees `turns` times the voltage on the `from` side, and
times its `control` too if it has one. Its branch has `count` of them from `first` on, and its `row` of the branch's
admittance begins at that place in `couplings`. `easing` is ε in (42)."""

CONNECTION = record("per_nominal share", "plus minus bus first_limit")
"""A point across two nodes. `per_nominal` turns |u|² into v. It takes a `share` of the demand of the point `bus`."""

BUS = record("", "first count")
"""A bus as a whole, by its own connections."""

SHUNT = record("", "row column", "y")
"""An entry of the admittance to earth."""

FEED = record("", "node parent point", "z")
"""A node in a spanning tree, with a point at it and the impedance to its parent."""

POINT = record("v", pairs="u price power power_by_v")
"""The state of a point. `power` is all that a connection draws, with its share of its bus's."""


class Circuit(NamedTuple):
    """Nodes are in the order of elimination. `connections` has a row for each point, of which `buses` come first."""

    pattern: Pattern
    admittances: Pairs
    """For each block, what never changes: all but the loads, the limits and the tap changers."""
    is_full: Bools
    """The rows that are never plain."""
    windings: Records
    followed: Ints
    """The windings whose own unknowns enter a step: those with a tap changer, a rating or an ε."""
    couplings: Pairs
    shunts: Records
    connections: Records
    buses: Records
    phasors: Pairs
    """The voltages of the substation's nodes at 1 pu."""


class State(NamedTuple):
    """Views of a period's row of floats."""

    nodes: Records
    """U and λ."""
    windings: Records
    """μ and I: each is in the place of the unknown whose equation it enters."""
    points: Records
    levels: Floats
    """Of the controls: the substation's voltage, unsquared, and the reciprocal of each ratio."""
    supply: Records
    """One record."""


SUPPLIED = record("", pairs="power price")
_VECTOR_FLOATS, _POINT_FLOATS, _SUPPLIED_FLOATS = (kind.itemsize // 8 for kind in (VECTOR, POINT, SUPPLIED))

POINT_WORK = record("v_cost v_cost_by_v")
WINDING_WORK = record("l_cost l_cost_by_l", pairs="gap dual_gap current dual")
"""`current` and `dual` are Î and μ̂ in (42), and then the values after the step."""
CONTROL_WORK = record("low high step last_step reach slope direction", "is_free")


class Scratch(NamedTuple):
    """One thread's. No answer depends on what an earlier period left in it."""

    matrix: Matrix
    is_reached: Bools
    """The rows that must be full in this step."""
    busy: Ints
    """Begins with the connections that have terms in this step."""
    demand: Records
    """Curves with no slopes."""
    state: Floats
    """A copy of a period's, for a solve that must leave it as it is."""
    sums: Floats
    steps: Records
    """For each node, the gradient and then the step."""
    points: Records
    windings: Records
    left: Records
    right: Records
    """Two sparse vectors."""
    controls: Records
    hessian: Floats
    gradient: Floats
    """By the controls and the substation's two prices, once all else is eliminated."""
    factor: Floats


def state_type(circuit: Circuit, controls: int) -> np.dtype[Any]:
    """A period's `State` as one record."""
    kinds = VECTOR, VECTOR, POINT, np.dtype(float), SUPPLIED
    sizes = len(circuit.pattern.starts), len(circuit.windings), len(circuit.connections), controls, 1
    return np.dtype([(name, kind, (size,)) for name, kind, size in zip(State._fields, kinds, sizes, strict=True)])


@part
def state_in(row: Floats, circuit: Circuit) -> State:
    """As `state_type` lays it out. A record of that type would have the kernels compiled anew for every network."""
    windings = _VECTOR_FLOATS * len(circuit.pattern.starts)
    points = windings + _VECTOR_FLOATS * len(circuit.windings)
    levels, supply = points + _POINT_FLOATS * len(circuit.connections), len(row) - _SUPPLIED_FLOATS
    return State(
        row[:windings].view(VECTOR),
        row[windings:points].view(VECTOR),
        row[points:levels].view(POINT),
        row[levels:supply],
        row[supply:].view(SUPPLIED),
    )


def new_scratch(circuit: Circuit, controls: int) -> Scratch:
    left, right = np.empty((2, 5 * MOST_WINDINGS), ENTRY)
    rows, blocks = len(circuit.is_full), np.empty(len(circuit.admittances) + SPARE_BLOCKS, BLOCK)
    return Scratch(
        matrix=Matrix(np.ones(rows, dtype=bool), blocks, circuit.admittances.copy()),
        is_reached=np.empty(rows, dtype=bool),
        busy=np.empty(len(circuit.connections), dtype=np.int64),
        demand=np.zeros(len(circuit.connections), DEMAND),
        state=np.empty(1, state_type(circuit, controls)).view(float),
        sums=np.empty(rows),
        steps=np.empty(rows, VECTOR),
        points=np.zeros(len(circuit.connections), POINT_WORK),
        windings=np.zeros(len(circuit.windings), WINDING_WORK),
        left=left,
        right=right,
        controls=np.zeros(controls, CONTROL_WORK),
        hessian=np.empty((controls + 2, controls + 2)),
        gradient=np.empty(controls + 2),
        factor=np.empty((controls, controls)),
    )
