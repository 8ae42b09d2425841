"""The network's part of a result: the substation, the buses and the branches."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats, Ints, Pairs
from dlmp.connections import Point
from dlmp.fields import unchecked
from dlmp.memory import Packed
from dlmp.network.components import PriceParts
from dlmp.network.model import SUBSTATION, Flows, NetworkModel
from dlmp.schema.result import BranchResult, BusResult, Components, ConnectionResult, SubstationResult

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
    named, v_pu = parts._asdict().items(), np.sqrt(flows.v)

    def figures(points: Iterable[Point]) -> dict[str, Any]:
        columns = model.columns(points)
        real, reactive = ({name: _series(of(part), columns) for name, part in named} for of in (np.real, np.imag))
        return {
            "price": _series(prices.real, columns),
            "reactive_price": _series(prices.imag, columns),
            "v_pu": _series(v_pu, columns),
            "components": unchecked(Components, **real),
            "reactive_components": unchecked(Components, **reactive),
        }

    ids, connections = [bus.id for bus in model.case.network.buses], [at for at in model.points if at.connection]
    phases: dict[str, dict[str | None, ConnectionResult]] = {}
    for point, result in zip(connections, unchecked(ConnectionResult, **figures(connections)), strict=True):
        phases.setdefault(point.bus, {})[point.connection] = result
    return unchecked(BusResult, id=ids, **figures(map(Point, ids)), phases=[phases.get(id) for id in ids])


def branch_results(model: NetworkModel, flows: Flows, settings: Floats) -> list[BranchResult]:
    branches, carried = model.case.network.branches, model.branch_flows(flows)
    rated = np.flatnonzero([bool(branch.rating_kva) for branch in branches])
    loadings = dict(zip(rated.tolist(), _series(carried.loading, rated), strict=True))
    ratios = {id: _series(table) for id, table in model.ratios(settings).items()}
    return unchecked(
        BranchResult,
        id=[branch.id for branch in branches],
        kw=_series(carried.entering.real * KW_PER_UNIT),
        kvar=_series(carried.entering.imag * KW_PER_UNIT),
        loss_kw=_series(carried.loss * KW_PER_UNIT),
        loading=[loadings.get(index) for index in range(len(branches))],
        ratio=[ratios.get(branch.id) for branch in branches],
    )


def _series(values: Floats, columns: Ints | slice = slice(None)) -> list[list[float]]:
    return Packed.of(finite(values).T[columns]).to_list()
