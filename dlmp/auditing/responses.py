"""Whether any bid would rather do something else at the published prices.

Where several schedules are equally good, any of them passes: no schedule is compared with "the" best one.
"""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.auditing.capabilities import Schedules
from dlmp.bids.batch import Schedule
from dlmp.errors import Fault

NUDGE_SHARE, LEAST_NUDGE_KW = 1e-4, 1e-3
"""A schedule counts as a best one if it is this near to it, as a share of the bid's range and in kW."""
BOLD_SLOPE = 1e7
"""In ranges per its highest price: so steep that the response is a best one."""


class Judgement(NamedTuple):
    """Each field has a number per bid, in currency."""

    cost: Floats
    regret: Floats
    size: Floats
    """What its whole range is worth at these prices, which rounding errors are relative to."""
    faults: list[Fault]


class Bidders:
    """Bids of one type, facing `prices` that may each be off by its real or reactive `leeway`."""

    def __init__(self, schedules: Schedules, prices: Pairs, leeway: Pairs) -> None:
        bids = schedules.bids
        self._rows, self._prices, self._leeway = schedules.rows, prices, leeway
        self._batch = type(bids[0]).batch(bids, schedules.timeline)
        state = schedules.rows.table(bids[0].chosen_state) if bids[0].chosen_state else np.zeros(prices.shape)
        self._given = Schedule(schedules.kw, schedules.kvar, state)
        freedom = self._batch.freedom()
        self._tan = np.broadcast_to(freedom.kvar_per_kw, prices.shape)
        self._widths = np.stack([np.broadcast_to(width, prices.shape) for width in (freedom.kw, freedom.kvar)])
        self._slots = self._batch.slots()

    def judge(self, price_scale: float) -> Judgement:
        """Two tests that a schedule passes if it is a best one for some prices within the leeway.

        A bold move must gain no more than the leeway on the power moved explains. That can hide one wrong period
        among many ties, so a timid one, in which a price off by its leeway moves a bid by one nudge, must stay small.
        """
        batch, given, leeway = self._batch, self._given, self._leeway
        ranges = self._widths.max(axis=2, keepdims=True)
        nudges = np.maximum(NUDGE_SHARE * ranges.max(axis=0), LEAST_NUDGE_KW)
        leeways = np.stack([leeway.real + self._tan * leeway.imag, leeway.imag])
        timid = self._respond((self._widths > 0) * nudges / leeways)
        steps = np.abs([timid.kw - given.kw, timid.kvar - given.kvar - self._tan * (timid.kw - given.kw)]) / nudges
        urges = leeways * steps * (steps - 1)
        is_restless = urges.sum(axis=(0, 2)) > leeways.mean(axis=(0, 2))

        level = np.maximum(np.abs(self._prices), price_scale)
        boldness = BOLD_SLOPE / level.max(axis=1, keepdims=True)
        best = self._respond(np.where(self._widths > 0, np.maximum(self._widths, 1e-12), 0) * boldness)
        cost, moves = batch.cost(given), np.abs([best.kw - given.kw, best.kvar - given.kvar])
        regret = np.maximum(cost + self._bill(given) - batch.cost(best) - self._bill(best), 0)
        excused = batch.total(leeway.real * moves[0] + leeway.imag * moves[1] + nudges * level) + 1e-6 * np.abs(cost)
        is_wrong = (is_restless & (regret > 0)) | ~(regret <= excused)

        # One place for each bid: where it most wants to move.
        clues = np.where(is_restless[:, None], urges.sum(axis=0), moves.sum(axis=0))
        excess = np.zeros(clues.shape)
        excess[np.arange(len(excess)), clues.argmax(axis=1)] = is_wrong * (regret + 1e-300)

        def describe(at: tuple[int, int]) -> str:
            price = self._prices[at]
            return (
                f"at prices of {price.real:.6g} and {price.imag:.6g} it would gain {regret[at[0]]:.3g} by "
                f"rescheduling, here from {given.kw[at]:.6g} kW and {given.kvar[at]:.6g} kvar "
                f"to {best.kw[at] + 0.0:.6g} and {best.kvar[at] + 0.0:.6g}."
            )

        size = batch.total(ranges.sum(axis=0) * level) + np.abs(cost)
        return Judgement(cost, regret, size, list(self._rows.faults("kw", excess, describe)))

    def _respond(self, slopes: Floats) -> Schedule:
        """The proximal response around the published schedules, with a slope for p and one for q."""
        slots, given, prices = self._slots, self._given, self._prices
        slots["slope_pp"], slots["slope_qq"] = slopes
        slots["target_p"] = given.kw - slopes[0] * (prices.real + self._tan * prices.imag)
        slots["target_q"] = given.kvar - self._tan * given.kw - slopes[1] * prices.imag
        self._batch.respond(slots)
        return Schedule(slots["p"].copy(), slots["q"] + self._tan * slots["p"], slots["state"].copy())

    def _bill(self, schedule: Schedule) -> Floats:
        return self._batch.total(self._prices.real * schedule.kw + self._prices.imag * schedule.kvar)
