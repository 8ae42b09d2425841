"""Whether any bid would rather do something else at the published prices.

Where several schedules are equally good, any of them passes: no schedule is compared with "the" best one.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.auditing.capabilities import Schedules
from dlmp.auditing.findings import ROUNDING
from dlmp.bids.batch import Schedule
from dlmp.bids.site import Site
from dlmp.bids.site_response import responder
from dlmp.compiled import Records
from dlmp.errors import Fault

RESOLUTION, LEAST_RESOLUTION_KW = 1e-4, 1e-3
"""A schedule counts as a best one if it is this near to it, as a share of the bid's range and in kW."""
EXACT_SLOPE = 1e7
"""In ranges per its highest price: so steep that the proximal response is a best one."""
LEAST_RANGE_KW = 1e-12
"""Responses divide by their slopes, which are in proportion to the range."""


class Judgement(NamedTuple):
    """Each field has a number per bid, in currency. Regret and size are its site's, if it has one."""

    cost: Floats
    regret: Floats
    size: Floats
    """What its whole range is worth at these prices, which rounding errors are relative to."""
    faults: list[Fault]


class Bidders:
    """Bids of one type or of whole sites, facing `prices` that may each be off by its real or reactive `leeway`."""

    def __init__(self, schedules: Schedules, sites: Mapping[str, Site], prices: Pairs, leeway: Pairs) -> None:
        bids = schedules.bids
        self._rows, self._prices, self._leeway = schedules.rows, prices, leeway
        self._batch = responder(bids, sites, schedules.timeline)
        self._bids, state = bids, np.zeros(prices.shape)
        for rows, _ in self._batch.parts():
            if name := bids[rows.start].chosen_state:
                state[rows] = schedules.rows.only(rows).table(name)
        self._given = Schedule(schedules.kw, schedules.kvar, state)
        freedom = self._batch.freedom()
        self._tan = np.broadcast_to(freedom.kvar_per_kw, prices.shape)
        self._widths = np.stack([np.broadcast_to(width, prices.shape) for width in (freedom.kw, freedom.kvar)])
        self._slots = self._batch.slots()

    def judge(self, price_scale: float) -> Judgement:
        """Two tests that a schedule passes if it is a best one for some prices within the leeway.

        The best response must gain no more than the leeway on the power moved explains. That can hide one wrong period
        among many ties. So a proximal step, in which a price off by its leeway moves a bid by its resolution, must
        stay small too: it measures how far the schedule is from stationary.
        """
        batch, given, leeway = self._batch, self._given, self._leeway
        ranges = self._widths.max(axis=2, keepdims=True)
        resolution = np.maximum(RESOLUTION * ranges.max(axis=0), LEAST_RESOLUTION_KW)
        leeways = np.stack([leeway.real + self._tan * leeway.imag, leeway.imag])
        near = self._respond(batch.respond, (self._widths > 0) * resolution / leeways)
        steps = np.abs([near.kw - given.kw, near.kvar - given.kvar - self._tan * (near.kw - given.kw)]) / resolution
        residuals = leeways * steps * (steps - 1)
        can_descend = batch.together(residuals.sum(axis=(0, 2)) - leeways.mean(axis=(0, 2))) > 0

        scale = np.maximum(np.abs(self._prices), price_scale)
        steepness = EXACT_SLOPE / scale.max(axis=1, keepdims=True)
        best = self._respond(
            batch.respond_steeply, np.where(self._widths > 0, np.maximum(self._widths, LEAST_RANGE_KW), 0) * steepness
        )
        cost, moves = batch.cost(given), np.abs([best.kw - given.kw, best.kvar - given.kvar])
        regret = np.maximum(batch.together(cost + self._bill(given) - batch.cost(best) - self._bill(best)), 0)
        explained = batch.total(leeway.real * moves[0] + leeway.imag * moves[1] + resolution * scale)
        allowed = batch.together(explained + ROUNDING * np.abs(cost))
        is_wrong = (can_descend & (regret > 0)) | ~(regret <= allowed)

        # One place for each bid: where it would move most.
        by_period = np.where(can_descend[:, None], residuals.sum(axis=0), moves.sum(axis=0))
        excess = np.zeros(by_period.shape)
        excess[np.arange(len(excess)), by_period.argmax(axis=1)] = is_wrong * np.nextafter(regret, np.inf)

        def describe(at: tuple[int, int]) -> str:
            price, site = self._prices[at], self._bids[at[0]].site
            who = "it" if site is None else f'its site "{site}"'
            return (
                f"at prices of {price.real:.6g} and {price.imag:.6g} {who} would gain {regret[at[0]]:.3g} by "
                f"rescheduling, here from {given.kw[at]:.6g} kW and {given.kvar[at]:.6g} kvar "
                f"to {best.kw[at] + 0.0:.6g} and {best.kvar[at] + 0.0:.6g}."
            )

        size = batch.together(batch.total(ranges.sum(axis=0) * scale) + np.abs(cost))
        return Judgement(cost, regret, size, list(self._rows.faults("kw", excess, describe)))

    def _respond(self, solve: Callable[[Records], None], slopes: Floats) -> Schedule:
        """The proximal response around the published schedules, with a slope for p and one for q."""
        slots, given, prices = self._slots, self._given, self._prices
        slots["slope_pp"], slots["slope_qq"] = slopes
        slots["p"], slots["q"] = given.kw, given.kvar - self._tan * given.kw
        slots["target_p"] = slots["p"] - slopes[0] * (prices.real + self._tan * prices.imag)
        slots["target_q"] = slots["q"] - slopes[1] * prices.imag
        solve(slots)
        return Schedule(slots["p"].copy(), slots["q"] + self._tan * slots["p"], slots["state"].copy())

    def _bill(self, schedule: Schedule) -> Floats:
        return self._batch.total(self._prices.real * schedule.kw + self._prices.imag * schedule.kvar)
