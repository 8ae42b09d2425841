"""The branch flow equations (1) to (3) and their first derivatives, which every sweep of the tree shares."""

from typing import NamedTuple

from dlmp.compiled import Record, Records, part
from dlmp.network.algebra import Matrix, dot, plus_outer, scaled

LARGEST_V_STEP = 0.4
"""A Newton step is cut short where it would change a v by more than this share, which keeps v positive."""


class Tangent(NamedTuple):
    """l, V and D at a branch's present flow S and its parent's v, and their derivatives (11) by those."""

    l: float
    l_by_flow: complex
    l_by_v: float
    v_gap: float
    """The v that the branch gives its bus, less the v that the bus has."""
    v_by_flow: complex
    v_by_v: float
    delivered: complex
    delivered_by_flow: Matrix
    delivered_by_v: complex


@part
def tangent(line: Record, node: Record, parent_v: float) -> Tangent:
    z, flow, u = line.z, node.flow, line.tap * parent_v
    z_squared, per_u = dot(z, z), 1 / u
    l = dot(flow, flow) * per_u
    l_by_flow, l_by_v = scaled(flow, 2 * per_u), -l * line.tap * per_u
    return Tangent(
        l=l,
        l_by_flow=l_by_flow,
        l_by_v=l_by_v,
        v_gap=u - 2 * dot(z, flow) + z_squared * l - node.v,
        v_by_flow=scaled(l_by_flow, z_squared) - scaled(z, 2.0),
        v_by_v=line.tap + z_squared * l_by_v,
        delivered=flow - scaled(z, l),
        delivered_by_flow=plus_outer((1 + 0j, 1j), -z, l_by_flow),
        delivered_by_v=scaled(z, -l_by_v),
    )


@part
def surplus_by_flow(branch: Tangent, load_by_v: complex) -> Matrix:
    """M in (20): how delivery less the draw beyond moves with a branch's flow. It is singular at voltage collapse."""
    return plus_outer(branch.delivered_by_flow, -load_by_v, branch.v_by_flow)


@part
def start_flat(lines: Records, nodes: Records, substation_v: float) -> None:
    """The feeder with no load on it."""
    nodes[0].v, nodes[0].flow = substation_v, 0j
    for j in range(1, len(nodes)):
        nodes[j].v, nodes[j].flow = lines[j].tap * nodes[lines[j].parent].v, 0j
