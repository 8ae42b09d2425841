"""Finds how much demand a feeder can carry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats, Ints
from dlmp.compiled import Records
from dlmp.generation.sites import Sites
from dlmp.network.choice import model_of
from dlmp.network.limits import OVERLOAD, OVERVOLTAGE, UNDERVOLTAGE
from dlmp.network.loads import LOAD
from dlmp.network.model import SUBSTATION, Flows
from dlmp.network.regulation import Regulator
from dlmp.schema.case import Case
from dlmp.schema.market import Wholesale
from dlmp.schema.topology import walk

MARGIN_PU, MOST_LOADING = 0.0005, 0.985
"""A little inside each limit, where the default penalty begins to move prices."""
LOWEST_PU = 0.85
"""Stands in for a lower limit that is so loose that the voltage would collapse first."""
LEAST_ROOM_PU, LEAST_ROOM_IN_LOADING = 0.02, 1.2
"""A limit that is broken, or nearly, with no load at all cannot be met by shrinking the load. It moves this far."""
LOADING_PER_PU = 10
"""Ranks a low voltage among overloads, as the margins of violations do."""
SCALES, SCALE_PRECISION = (1e-4, 20.0), 1.001
"""A feeder that carries twenty times its loads has no limit worth reaching, and a case's numbers have few digits."""
REGULATING_STEPS, SETTLED_V = 30, 1e-9
"""Each step of the substation's voltage leaves a few percent of the error, and more only near collapse."""


class Demand(NamedTuple):
    """Devices that follow one shape: where they are, and what they draw when the shape is 1."""

    sites: Ints
    kw: Floats
    kvar: Floats
    shape: Floats
    impedance_share: Floats | float = 0.0
    current_share: Floats | float = 0.0


class Flow(NamedTuple):
    """NaN if a period has no solution."""

    lowest_pu: Floats
    highest_pu: Floats
    """For each bus, over its own connections and the periods."""
    loading: Floats
    """For each rating and period."""


class Grid:
    """A case's feeder without its loads. Buses are numbered outwards from the substation."""

    def __init__(self, case: Case) -> None:
        network = case.network
        place = {bus.id: index for index, bus in enumerate(network.buses)}
        # Devices are drawn bus by bus, so this order decides which case a seed gives.
        steps = walk(
            network.branches, network.substation.bus, order=lambda to: (to.up == to.branch.to_bus, place[to.down])
        )
        self.buses = [network.buses[place[id]] for id in (network.substation.bus, *(step.down for step in steps))]
        self.sites = Sites(self.buses, case.loads, network.has_phases)
        self.v_min, self.v_max = np.array([(0, np.inf), *((b.v_min_pu, b.v_max_pu) for b in self.buses[1:])]).T

        horizon = case.horizon.model_copy(update={"periods": 1})
        bare = Case.model_construct(horizon=horizon, wholesale=Wholesale(price=0), network=network)
        self._model = model_of(bare, self.sites.points)
        self._columns, limits = self._model.columns(self.sites.points), self._model.limits
        self._regulator = Regulator(self._model) if len(self._model.controls.ids) > 1 else None
        self._reach = np.maximum(limits.limit, LOWEST_PU) + MARGIN_PU + LEAST_ROOM_PU
        idle = self._values(self._flows([Demand(np.zeros(1, dtype=int), np.zeros(1), np.zeros(1), np.zeros(1))], 0))
        floor = np.fmin(np.maximum(limits.limit, LOWEST_PU) + MARGIN_PU, idle - LEAST_ROOM_PU)
        self._reach = np.where(limits.kind == OVERLOAD, np.fmax(MOST_LOADING, LEAST_ROOM_IN_LOADING * idle), floor)

    def largest_scale(self, demands: Sequence[Demand]) -> float | None:
        """The multiple of the demand that first reaches a lower voltage limit or a rating, if any does."""
        total = np.sum([demand.kw.sum() * demand.shape for demand in demands], axis=0)
        periods = [int(total.argmax())]
        while True:
            watched = [demand._replace(shape=demand.shape[periods]) for demand in demands]
            low, high = SCALES
            while high > SCALE_PRECISION * low:
                middle = (low * high) ** 0.5
                low, high = (middle, high) if self._excess(watched, middle).max() <= 0 else (low, middle)
            excess = self._excess(demands, low)
            if excess.max() <= 0 or excess.argmax() in periods:
                return None if high == SCALES[1] else low
            periods.append(int(excess.argmax()))

    def flow(self, demands: Sequence[Demand], scale: float) -> Flow:
        flows = self._flows(demands, scale)
        v_pu = np.where(flows.is_solved, np.sqrt(flows.v.T[self._columns]), np.nan)
        own = self.sites.own
        lowest, highest = (
            pick.reduceat(pick.reduce(v_pu[np.concatenate(own)], axis=1), np.cumsum([0, *map(len, own[:-1])]))
            for pick in (np.minimum, np.maximum)
        )
        return Flow(lowest, highest, self._values(flows).T[self._model.limits.kind == OVERLOAD])

    def _flows(self, demands: Sequence[Demand], scale: float) -> Flows:
        """With the substation as high as the upper limits allow, or with it and the taps set to keep the limits."""
        model, loads = self._model, self._loads(demands, scale)
        controls, is_upper = model.controls, model.limits.kind == OVERVOLTAGE
        highest = (model.limits.limit[is_upper] - MARGIN_PU) ** 2
        settings, none = np.tile(controls.fallback, (len(loads), 1)), np.zeros(loads.shape, dtype=complex)
        if self._regulator:
            bounds = np.where(is_upper, model.limits.limit - MARGIN_PU, self._reach + MARGIN_PU) ** 2
            return self._regulator.flows(none, loads, np.tile(self._regulator.neutral, (len(loads), 1)), bounds)
        for _ in range(REGULATING_STEPS):
            flows = model.power_flow(none, settings, loads)
            v, solved = settings[:, SUBSTATION].copy(), flows.is_solved
            v[solved] *= (highest / flows.quantities[solved][:, is_upper]).min(axis=1, initial=np.inf)
            v = v.clip(controls.low[SUBSTATION], controls.high[SUBSTATION])
            if np.abs(v - settings[:, SUBSTATION]).max() < SETTLED_V:
                break
            settings[:, SUBSTATION] = v
        return flows

    def _values(self, flows: Flows) -> Floats:
        """The voltage or the loading at each limit."""
        return np.where(flows.is_solved[:, None], np.sqrt(flows.quantities / self._model.limits.base), np.nan)

    def _excess(self, demands: Sequence[Demand], scale: float) -> Floats:
        """For each period, how far the worst lower voltage limit or rating is passed."""
        flows, kind = self._flows(demands, scale), self._model.limits.kind
        excess = np.where(kind == UNDERVOLTAGE, -LOADING_PER_PU, 1) * (self._values(flows) - self._reach)
        return np.where(flows.is_solved, excess.max(axis=1, where=kind != OVERVOLTAGE, initial=-1.0), np.inf)

    def _loads(self, demands: Sequence[Demand], scale: float) -> Records:
        shapes = scale / KW_PER_UNIT * np.array([demand.shape for demand in demands])
        points = self._model.shape[1]
        sums = np.zeros((3, len(demands), points), dtype=complex)
        for index, demand in enumerate(demands):
            z, i, columns = demand.impedance_share, demand.current_share, self._columns[demand.sites]
            for part, share in zip(sums, (1 - z - i, i, z), strict=True):
                part[index].real = np.bincount(columns, demand.kw * share, points)
                part[index].imag = np.bincount(columns, demand.kvar * share, points)
        loads = np.empty((shapes.shape[1], points), LOAD)
        loads["constant"], loads["current"], loads["impedance"] = shapes.T @ sums
        return loads
