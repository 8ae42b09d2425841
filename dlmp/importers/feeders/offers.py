"""Turns the cost curve of a dispatchable device into bids. Power counts as given, so that a load's is negative."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dlmp.importers.feeders.draft import Draft

STEPS_OF_A_CURVE = 8
MOST_KVAR = 1e9


class Step(NamedTuple):
    """A stretch of power, over which the marginal cost per MWh follows a line."""

    low_kw: float
    high_kw: float
    cost: float
    cost_at_high: float

    def at(self, kw: float) -> float:
        width = self.high_kw - self.low_kw
        return self.cost + (width and (self.cost_at_high - self.cost) * (kw - self.low_kw) / width)

    def between(self, low_kw: float, high_kw: float) -> "Step":
        return Step(low_kw, high_kw, self.at(low_kw), self.at(high_kw))


def polynomial_steps(coefficients: Sequence[float], low_kw: float, high_kw: float) -> list[Step]:
    """The coefficients are those of the cost of an hour in MW, from the highest power down."""
    marginal = np.polyder([0.0, *coefficients])
    count = STEPS_OF_A_CURVE if marginal[:-2].any() and low_kw < high_kw else 1
    kw = np.linspace(low_kw, high_kw, count + 1)
    costs = np.polyval(marginal, kw / 1000)
    return [Step(*ends, *prices) for ends, prices in zip(pairwise(kw.tolist()), pairwise(costs.tolist()), strict=True)]


def flat_steps(breaks_kw: Sequence[float], costs: Sequence[float], low_kw: float, high_kw: float) -> list[Step]:
    """The breaks lie between the costs, of which the first and the last hold to the ends of the range."""
    edges = pairwise([-math.inf, *breaks_kw, math.inf])
    steps = [Step(max(a, low_kw), min(b, high_kw), cost, cost) for (a, b), cost in zip(edges, costs, strict=True)]
    return [s for s in steps if s.low_kw < s.high_kw] or [s for s in steps if s.low_kw == s.high_kw][:1]


def add_offer(
    draft: Draft, id: str, bus: str, steps: list[Step], kvar_range: tuple[float, float], power_factor: float = 1.0
) -> None:
    """A generator for each step that gives power, and a flexible load at `power_factor` for each that takes it."""
    steps = _rising(draft, id, steps)
    low_kw, high_kw = steps[0].low_kw, steps[-1].high_kw
    giving = [step.between(max(step.low_kw, 0.0), step.high_kw) for step in steps if step.high_kw > 0]
    taking = [step.between(step.low_kw, min(step.high_kw, 0.0)) for step in reversed(steps) if step.low_kw < 0]
    mirrored = [Step(-step.high_kw, -step.low_kw, step.cost_at_high, step.cost) for step in taking]
    generators = _bids(giving, "generator", "cost")
    loads = [bid | {"power_factor": power_factor} for bid in _bids(mirrored, "flexible_load", "value")]
    if any(kvar_range):
        generators = generators or [{"type": "generator", "max_kw": 0.0, "cost": 0.0}]
        generators[0] |= {"min_kvar": max(kvar_range[0], -MOST_KVAR), "max_kvar": min(kvar_range[1], MOST_KVAR)}
    for number, bid in enumerate(generators + loads if giving else loads + generators, start=1):
        draft.bids.append({"id": id if number == 1 else f"{id} part {number}", "bus": bus, **bid})
    draft.offered.add(id)
    draft.warn(
        "Devices with a cost become bids, which follow prices in place of their set power or voltage, up to the most",
        id,
        kva=[max(-low_kw, 0.0), -max(high_kw, 0.0)],
    )


def _bids(steps: list[Step], kind: str, price: str) -> list[dict[str, Any]]:
    """The first holds the power that must flow, and each further one adds its own width."""
    bids: list[dict[str, Any]] = []
    for step in steps:
        start = step.low_kw if bids else 0.0
        fields = {"min_kw": step.low_kw - start, "max_kw": step.high_kw - start}
        bids.append({"type": kind, **fields, price: step.at(start), f"{price}_at_max": step.cost_at_high})
    return bids


def _rising(draft: Draft, id: str, steps: list[Step]) -> list[Step]:
    """A market cannot clear a marginal cost that falls, so such a stretch gets its mean."""
    kept: list[Step] = []
    for step in steps:
        level = _flat(step) if step.cost_at_high < step.cost else step
        while kept and kept[-1].cost_at_high > level.cost:
            level = _flat(kept.pop(), level)
        if abs(level.cost - step.cost) > 1e-6:
            draft.warn("Where a marginal cost falls, it is levelled to its mean", id)
        kept.append(level)
    return kept


def _flat(*steps: Step) -> Step:
    low_kw, high_kw = steps[0].low_kw, steps[-1].high_kw
    cost = sum((step.cost + step.cost_at_high) / 2 * (step.high_kw - step.low_kw) for step in steps) / (
        high_kw - low_kw
    )
    return Step(low_kw, high_kw, cost, cost)
