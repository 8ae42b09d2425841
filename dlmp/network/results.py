"""The network's part of a result: the substation, the buses and the branches."""

from typing import Any

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats, Ints, Pairs
from dlmp.connections import Point
from dlmp.fields import unchecked
from dlmp.network.components import PriceParts
from dlmp.network.model import SUBSTATION, Flows, NetworkModel
from dlmp.schema.result import BranchResult, BusResult, Components, SubstationResult

LARGEST = 1e30
"""Stands for infinity, which JSON lacks."""


def finite(values: Any) -> Any:
    return values if np.isfinite(values).all() else np.nan_to_num(values, posinf=LARGEST, neginf=-LARGEST)


def substation_result(flows: Flows) -> SubstationResult:
    return SubstationResult(
        kw=(flows.supply.real * KW_PER_UNIT).tolist(),
        kvar=(flows.supply.imag * KW_PER_UNIT).tolist(),
        v_pu=np.sqrt(flows.v[:, SUBSTATION]).tolist(),
    )


def bus_results(model: NetworkModel, flows: Flows, prices: Pairs, parts: PriceParts) -> list[BusResult]:
    ids = [bus.id for bus in model.case.network.buses]
    columns, named = model.columns(map(Point, ids)), parts._asdict().items()
    return unchecked(
        BusResult,
        id=ids,
        price=_series(prices.real, columns),
        reactive_price=_series(prices.imag, columns),
        v_pu=_series(np.sqrt(flows.v), columns),
        components=unchecked(Components, **{name: _series(part.real, columns) for name, part in named}),
        reactive_components=unchecked(Components, **{name: _series(part.imag, columns) for name, part in named}),
    )


def branch_results(model: NetworkModel, flows: Flows) -> list[BranchResult]:
    branches, carried = model.case.network.branches, model.branch_flows(flows)
    rated = np.flatnonzero([bool(branch.rating_kva) for branch in branches])
    loadings = dict(zip(rated.tolist(), _series(carried.loading, rated), strict=True))
    return unchecked(
        BranchResult,
        id=[branch.id for branch in branches],
        kw=_series(carried.entering.real * KW_PER_UNIT),
        kvar=_series(carried.entering.imag * KW_PER_UNIT),
        loss_kw=_series(carried.loss * KW_PER_UNIT),
        loading=[loadings.get(index) for index in range(len(branches))],
    )


def _series(values: Floats, columns: Ints | slice = slice(None)) -> list[list[float]]:
    """Adding zero turns −0.0 into 0.0."""
    return (finite(values).T[columns] + 0.0).tolist()
