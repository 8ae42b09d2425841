"""A mix of DERs, spread over a feeder."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from dlmp.arrays import Floats
from dlmp.generation import devices
from dlmp.generation.day import Day
from dlmp.generation.devices import Devices, Draw, Profiled

MOST_PER_LOAD = 2.0
"""The devices at a bus are together at most this many times its load, so that a few bids do not become giants."""


class Kind(NamedTuple):
    make: Callable[[Draw], Devices]
    share_of_bids: float
    share_of_load: float
    """Their sizes together, over the peak of the inflexible load."""


KINDS = {
    "flexible_load": Kind(devices.flexible_loads, 0.18, 0.35),
    "ev": Kind(devices.evs, 0.27, 0.35),
    "pv": Kind(devices.pvs, 0.2, 0.3),
    "hvac": Kind(devices.hvacs, 0.24, 0.35),
    "battery": Kind(devices.batteries, 0.09, 0.08),
    "generator": Kind(devices.generators, 0.01, 0.04),
    "capacitor": Kind(devices.capacitors, 0.01, 0.04),
}


class Fleet:
    """Devices that stand where the load is, with sizes in proportion to it."""

    def __init__(self, count: int, load_kw: Floats, day: Day, random: Generator) -> None:
        self.count = count
        counts = _counts(count, most_capacitors=1 + len(load_kw) // 20)
        draws = {}
        for name, number in counts.items():
            sizes = random.lognormal(0, 0.4, number)
            sizes *= KINDS[name].share_of_load * load_kw.sum() / sizes.sum()
            draws[name] = Draw(random.choice(len(load_kw), number, p=load_kw / load_kw.sum()), sizes, day, random)
        at_bus = sum(np.bincount(draw.buses, draw.kw, len(load_kw)) for draw in draws.values())
        for draw in draws.values():
            draw.kw *= np.minimum(1, MOST_PER_LOAD * load_kw[draw.buses] / np.take(at_bus, draw.buses))
        self._groups = {name: (draw, KINDS[name].make(draw)) for name, draw in draws.items()}
        self.demands = [demand for _, group in self._groups.values() for demand in group.demands]

    def bids(self, scale: float, bus_ids: list[str]) -> Iterator[dict[str, Any]]:
        for name, (draw, group) in self._groups.items():
            columns = {field: _cells(column) for field, column in group.fields(scale * draw.kw).items()}
            for number, (bus, *row) in enumerate(zip(draw.buses.tolist(), *columns.values(), strict=True), start=1):
                bid = {"id": f"{name}-{number}", "type": name, "bus": bus_ids[bus]}
                bid.update(zip(columns, row, strict=True))
                yield bid


def _counts(total: int, most_capacitors: int) -> dict[str, int]:
    """One of each type first, and the rest by their shares."""
    if total < len(KINDS):
        return dict.fromkeys(list(KINDS)[:total], 1)
    counts = {name: 1 + int((total - len(KINDS)) * kind.share_of_bids) for name, kind in KINDS.items()}
    counts["capacitor"] = min(counts["capacitor"], most_capacitors)
    counts["flexible_load"] += total - sum(counts.values())
    return counts


def _cells(column: Any) -> Any:
    if isinstance(column, Profiled):
        return (
            {"profile": name, "scale": scale} for name, scale in zip(column.names, _cells(column.scales), strict=True)
        )
    if isinstance(column, list):
        return column
    return (column if column.dtype == bool else rounded(column)).tolist()


def rounded(values: Floats) -> Floats:
    """To six significant digits, which keeps files short whatever the devices' size."""
    unit = 10.0 ** (5 - np.floor(np.log10(np.where(values == 0, 1, np.abs(values))))).clip(0, 20)
    return np.round(values * unit) / unit
