"""A mix of DERs, spread over a feeder."""

from collections.abc import Iterator
from math import fsum
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from dlmp.arrays import Floats, Ints
from dlmp.bids import BID_TYPES
from dlmp.bids.sampling import Devices, Profiled, Sampler
from dlmp.generation.day import Day
from dlmp.generation.sites import Sites
from dlmp.generation.sizing import Demand

MOST_PER_LOAD = 2.0
"""The devices beside a load are together at most this many times its size, so that a few bids do not become giants."""

_MIXES = dict(sorted(((name, kind.mix) for name, kind in BID_TYPES.items() if kind.mix), key=lambda item: item[1].rank))


class _Group(NamedTuple):
    sites: Ints
    kw: Floats
    devices: Devices


class Fleet:
    """Devices that stand where the load is, with sizes in proportion to it."""

    def __init__(self, count: int, sites: Sites, load_kw: Floats, day: Day, random: Generator) -> None:
        self.count, self._points = count, sites.points
        placed = {}
        for name, number in _counts(count, len(sites.buses)).items():
            sizes = random.lognormal(0, 0.4, number)
            sizes *= _MIXES[name].share_of_load * load_kw.sum() / sizes.sum()
            placed[name] = random.choice(len(load_kw), number, p=load_kw / load_kw.sum()), sizes
        beside_load = sum(np.bincount(at, kw, len(load_kw)) for at, kw in placed.values())
        self._groups = {}
        for name, (at, kw) in placed.items():
            kw *= np.minimum(1, MOST_PER_LOAD * load_kw[at] / np.take(beside_load, at))
            devices = BID_TYPES[name].sample(Sampler(len(kw), day, random))
            self._groups[name] = _Group(sites.wired(at, kw, random), kw, devices)
        self.demands = [
            Demand(at, usage.kw * kw, usage.kvar * kw, usage.shape)
            for at, kw, devices in self._groups.values()
            for usage in devices.usage
        ]

    def bids(self, scale: float) -> Iterator[dict[str, Any]]:
        places = [point.as_fields() for point in self._points]
        for name, (sites, kw, devices) in self._groups.items():
            columns = {field: _cells(column) for field, column in devices.fields(scale * kw).items()}
            for number, (site, *row) in enumerate(zip(sites.tolist(), *columns.values(), strict=True), start=1):
                bid = {"id": f"{name}-{number}", "type": name, **places[site]}
                bid.update(zip(columns, row, strict=True))
                yield bid


def _counts(total: int, buses: int) -> dict[str, int]:
    """One of each type first, and the rest by their shares."""
    if total < len(_MIXES):
        return dict.fromkeys(list(_MIXES)[:total], 1)
    whole, counts = max(fsum(mix.share_of_bids for mix in _MIXES.values()), 1.0), {}
    for name, mix in _MIXES.items():
        more = int((total - len(_MIXES)) * mix.share_of_bids / whole)
        counts[name] = 1 + (min(more, buses // mix.buses_for_each) if mix.buses_for_each else more)
    counts[next(iter(counts))] += total - sum(counts.values())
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
