"""The AC power flow, by Newton's method (27): each step is one sweep up the tree and one down."""

import numpy as np

from dlmp.arrays import Bools, Pairs
from dlmp.compiled import Records, kernel, part, record
from dlmp.network.algebra import apply, determinant, dot, inverse, largest, scaled
from dlmp.network.loads import drawn
from dlmp.network.radial.physics import LARGEST_V_STEP, start_flat, surplus_by_flow, tangent

MOST_STEPS = 60
"""A handful suffice, but at the point of collapse each step only halves the error."""
LAST_STEP = 1e-8
"""The error after a step is about its square, so one of this size leaves only rounding."""
GUESS, FLAT = range(2)
"""The starts that are tried in turn."""

_SUBTREE = record("v_step v_step_by_v", pairs="load load_by_v flow_step flow_step_by_v")
"""What a bus and all beyond it draw, and its Newton step, each as a line in the step of the v that feeds it."""


def solve(lines: Records, loads: Records, demand: Pairs, nodes: Records) -> None:
    """Fills in nodes that hold the substation's v, and perhaps a guess. A period with no solution is left as zeros."""
    is_solved = np.zeros(len(nodes), dtype=np.bool_)
    _solve(lines, loads, demand, nodes, is_solved, np.empty(len(lines), _SUBTREE))
    nodes[~is_solved] = 0


@kernel
def _solve(lines: Records, loads: Records, demand: Pairs, nodes: Records, is_solved: Bools, subtrees: Records) -> None:
    for t in range(len(nodes)):
        for start in range(GUESS if nodes[t, -1].v > 0 else FLAT, FLAT + 1):
            if start == FLAT:
                start_flat(lines, nodes[t], nodes[t, 0].v)
            for _ in range(MOST_STEPS):
                if is_solved[t] or not _sweep_up(lines, loads[t], demand[t], nodes[t], subtrees):
                    break
                is_solved[t] = _sweep_down(lines, nodes[t], subtrees) < LAST_STEP
            if is_solved[t]:
                break


@part
def _sweep_up(lines: Records, loads: Records, demand: Pairs, nodes: Records, subtrees: Records) -> bool:
    """False if a branch is past the most that it can carry."""
    for j in range(len(nodes)):
        subtrees[j].load, subtrees[j].load_by_v = drawn(loads[j], nodes[j].v)
        subtrees[j].load += demand[j]
    for j in range(len(nodes) - 1, 0, -1):
        own, parent = subtrees[j], subtrees[lines[j].parent]
        branch = tangent(lines[j], nodes[j], nodes[lines[j].parent].v)
        surplus = surplus_by_flow(branch, own.load_by_v)
        if not determinant(surplus) > 0:
            return False
        flow_by_need = inverse(surplus)
        own.flow_step = apply(flow_by_need, own.load + scaled(own.load_by_v, branch.v_gap) - branch.delivered)
        own.flow_step_by_v = apply(flow_by_need, scaled(own.load_by_v, branch.v_by_v) - branch.delivered_by_v)
        own.v_step = branch.v_gap + dot(branch.v_by_flow, own.flow_step)
        own.v_step_by_v = branch.v_by_v + dot(branch.v_by_flow, own.flow_step_by_v)
        parent.load += nodes[j].flow + own.flow_step
        parent.load_by_v += own.flow_step_by_v
    return True


@part
def _sweep_down(lines: Records, nodes: Records, subtrees: Records) -> float:
    """Takes the step, and returns its size."""
    subtrees[0].v_step, subtrees[0].flow_step = 0.0, subtrees[0].load - nodes[0].flow
    size = v_size = 0.0
    for j in range(1, len(nodes)):
        own, parent_step = subtrees[j], subtrees[lines[j].parent].v_step
        own.flow_step += scaled(own.flow_step_by_v, parent_step)
        own.v_step += own.v_step_by_v * parent_step
        v_size = max(v_size, abs(own.v_step) / nodes[j].v)
        size += largest(own.flow_step) * largest(lines[j].z)
    share = LARGEST_V_STEP / max(v_size, LARGEST_V_STEP)
    for j in range(len(nodes)):
        nodes[j].flow += scaled(subtrees[j].flow_step, share)
        nodes[j].v += share * subtrees[j].v_step
    return size + v_size
