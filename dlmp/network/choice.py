"""Picks the network model that suits a case."""

from dlmp.network.model import NetworkModel
from dlmp.network.radial.model import RadialModel
from dlmp.schema.case import Case


def model_of(case: Case) -> NetworkModel:
    """Every valid case is a balanced tree."""
    return RadialModel(case)
