"""Picks the network model that suits a case."""

from collections.abc import Iterable

from dlmp.connections import Point
from dlmp.network.model import NetworkModel
from dlmp.network.radial.model import RadialModel
from dlmp.schema.case import Case
from dlmp.schema.network import Network


def model_of(case: Case, points: Iterable[Point] = ()) -> NetworkModel:
    """`points` are where participants outside the case have devices."""
    if is_balanced_tree(case.network):
        return RadialModel(case)
    from dlmp.network.multiphase.model import MultiphaseModel  # Balanced trees need not wait for its imports.

    return MultiphaseModel(case, points)


def is_balanced_tree(network: Network) -> bool:
    closed = [branch for branch in network.branches if branch.closed]
    is_plain = not (network.has_phases or network.shunts or any(each.b_us or each.ratio_min for each in closed))
    return is_plain and len(closed) == len(network.buses) - 1
