"""Gives a feeder's own loads the shapes of a made-up day."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from dlmp.generation.day import Day
from dlmp.generation.fleet import rounded
from dlmp.generation.sizing import Demand, Grid
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp.schema.market import Load

_SHAPE_SHARES = (0.5, 0.25, 0.17, 0.08)


class Loads:
    """Each load's largest draw becomes its peak. One that generates follows the sun."""

    def __init__(self, case: Case, grid: Grid, day: Day, random: Generator) -> None:
        self._loads = list(case.loads)
        timeline = Timeline(case.horizon, case.profiles)
        self.are_made_up = not (timeline.table([load.kw for load in self._loads]) > 0).any()
        if self.are_made_up:
            self._loads += _made_up(grid, {load.id for load in self._loads}, random)
        kw, kvar = (timeline.table([getattr(load, field) for load in self._loads]) for field in ("kw", "kvar"))
        peak = np.arange(len(kw)), np.hypot(kw, kvar).argmax(axis=1)
        self._kw, self._kvar = kw[peak], kvar[peak]
        self._shapes = np.where(self._kw < 0, "sun-south", random.choice(day.load_shapes, len(kw), p=_SHAPE_SHARES))

        sites = np.array([grid.sites.index[load.point] for load in self._loads])
        z, i = np.array([(load.impedance_share, load.current_share) for load in self._loads]).T
        self.demands = [
            Demand(sites, self._kw * (self._shapes == name), self._kvar * (self._shapes == name), shape, z, i)
            for name, shape in day.profiles.items()
            if name in self._shapes
        ]
        self.kw_by_site = np.bincount(sites, kw.max(axis=1).clip(0), len(grid.sites.points)).astype(float)
        self.peak_kw = float(np.sum([each.kw.clip(0).sum() * each.shape for each in self.demands], axis=0).max())
        self.total_kva = float(np.hypot(self._kw, self._kvar).sum())

    def documents(self, scale: float) -> Iterator[dict[str, Any]]:
        peaks = zip(rounded(scale * self._kw).tolist(), rounded(scale * self._kvar).tolist(), strict=True)
        for load, shape, (kw, kvar) in zip(self._loads, self._shapes.tolist(), peaks, strict=True):
            series = {"kw": {"profile": shape, "scale": kw}, "kvar": {"profile": shape, "scale": kvar}}
            yield load.model_dump(exclude_unset=True) | series


def _made_up(grid: Grid, taken_ids: set[str], random: Generator) -> list[Load]:
    """Loads for a feeder that has none, at the buses of its lowest voltage."""
    buses = grid.buses[1:] or grid.buses
    kv = min(bus.kv for bus in buses)
    buses = [bus for bus in buses if bus.kv < 1.2 * kv]
    sizes = random.lognormal(0, 0.5, len(buses))
    sizes *= 300 * kv / sizes.sum()
    prefix = "made-up-load" if taken_ids else "load"
    return [
        Load(id=f"{prefix}-{number}", bus=bus.id, kw=kw, kvar=0.35 * kw)
        for number, (bus, kw) in enumerate(zip(buses, sizes.tolist(), strict=True), start=1)
    ]
