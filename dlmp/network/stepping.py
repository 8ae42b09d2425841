"""Chooses whole steps for tap changers, near a solution with continuous ratios (46)."""

import numpy as np

from dlmp.arrays import Bools, Floats, Pairs
from dlmp.network.limits import OVERLOAD
from dlmp.network.model import Flows, NetworkModel

NUDGE = 1e-5
"""Of a setting, for the finite differences."""
REACH, LEAST_REACH_IN_STEPS = 0.03, 1.5
"""How far a setting may go from the continuous one, over which the flows are nearly straight."""
CLEARANCE = 0.1
"""Of a violation's margin: kept from each limit, for the curvature that the choice leaves out."""
COST_OF_A_STEP = 1e-3
"""In margins of excess. It is small, so that it only decides among steps that do equally well by the limits."""
LIMITS_AT_ONCE = 20
"""A few limits decide, so the worst are added to the program until it breaks no other."""
LESSON, HEAVIEST = 30.0, 1e7
"""The weight of a limit that the bids did not restore grows by this factor, as far as the solver can tell apart."""
MOST_PROGRAMS, WORTH_SEEKING = 150, 0.05
"""The search for whole steps solves this many linear programs at most. It looks only for steps that are better than
the best so far by this much, both as a share and in margins."""


class StepChooser:
    """With the schedules held, it keeps each limit, or keeps it no worse. Where it cannot, the bids must make up."""

    def __init__(self, model: NetworkModel, demand: Pairs, flows: Flows) -> None:
        limits, self._controls, self._settings = model.limits, model.controls, flows.settings
        self._limits, self._margins = (
            limits,
            np.maximum(np.abs(limits.bounds(1) - limits.bounds()), NUDGE * limits.base),
        )
        self._excess = self._excess_of(flows)
        self._slopes = np.zeros((*self._excess.shape, len(self._controls.ids)))
        for k in np.flatnonzero(self._controls.low < self._controls.high):
            nudged = model.power_flow(demand, flows.settings + NUDGE * np.eye(self._slopes.shape[2])[k], near=flows)
            self._slopes[..., k] = (self._excess_of(nudged) - self._excess) / NUDGE * nudged.is_solved[:, None]
        # A voltage that demand hardly moves is one that the bids can hardly restore.
        is_rating = limits.kind == OVERLOAD
        weights = np.where(is_rating, 1, limits.sensitivity[~is_rating].max() / limits.sensitivity)
        self._weights = np.tile(weights, (len(demand), 1))
        self._chosen = np.full(flows.settings.shape, np.nan)

    def choose(self) -> Floats:
        """Settings for each period. Only those of controls with steps mean anything."""
        for t in np.flatnonzero(np.isnan(self._chosen[:, 0])):
            self._chosen[t] = self._choose(int(t))
        return np.where(self._controls.step > 0, self._chosen, self._settings)

    def learn(self, flows: Flows, margin: float) -> float:
        """From the flows that the last choice led to. Returns how much worse they are by the limits, in margins."""
        harm = self._excess_of(flows) - np.maximum(self._excess, 0)
        is_harmed = (harm > margin) & flows.is_solved[:, None]
        self._weights[is_harmed] = np.minimum(LESSON * self._weights[is_harmed], HEAVIEST)
        self._chosen[is_harmed.any(axis=1)] = np.nan
        return float(harm[is_harmed].sum())

    def _excess_of(self, flows: Flows) -> Floats:
        return self._limits.sign * (flows.quantities - self._limits.bounds()) / self._margins

    def _choose(self, t: int) -> Floats:
        """The unknowns count steps from the low end, or reaches for a control that has none."""
        controls, weights = self._controls, self._weights[t]
        has_steps = controls.step > 0
        unit = np.where(has_steps, controls.step, REACH)
        start, top = (self._settings[t] - controls.low) / unit, (controls.high - controls.low) / unit
        reach = np.where(has_steps, np.maximum(REACH / unit, LEAST_REACH_IN_STEPS), 1)
        low, high = np.maximum(start - reach, 0), np.minimum(start + reach, top)
        low, high = np.where(has_steps, [np.ceil(low), np.floor(high + NUDGE)], [low, high])
        slopes, room = self._slopes[t] * unit, np.maximum(-self._excess[t] - CLEARANCE, 0)
        found = np.where(has_steps, np.round(start), start).clip(low, high)
        is_watched = np.zeros(len(room), dtype=bool)
        while True:
            beyond = slopes @ (found - start) - room
            broken = np.flatnonzero(~is_watched & (beyond > COST_OF_A_STEP))
            if not broken.size:
                return np.minimum(controls.low + found * unit, controls.high)
            is_watched[broken[np.argsort(-(beyond * weights)[broken], kind="stable")[:LIMITS_AT_ONCE]]] = True
            watched = slopes[is_watched], room[is_watched], weights[is_watched]
            better = _least_excess(*watched, start, np.array([low, high]), has_steps)
            found = found if better is None else np.where(has_steps, np.round(better), better)


def _least_excess(
    slopes: Floats, room: Floats, weights: Floats, start: Floats, box: Floats, is_whole: Bools
) -> Floats | None:
    """(46), by branch and bound, depth first. HiGHS's own would print to standard output."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    # The unknowns are the settings, their distances from the start, and each limit's excess.
    (limits, count), one = slopes.shape, np.eye(len(start))
    apart, rest = np.zeros((count, limits)), np.zeros(count + limits)
    costs = np.concatenate([np.zeros(count), np.full(count, COST_OF_A_STEP), weights])
    rows = sparse.csc_array(np.block([[slopes, apart.T, -np.eye(limits)], [one, -one, apart], [-one, -one, apart]]))
    constraints = LinearConstraint(rows, ub=np.concatenate([room + slopes @ start, start, -start]))
    best, to_beat, waiting = None, np.inf, [(0.0, box)]
    for _ in range(MOST_PROGRAMS):
        if not (waiting := [(bound, box) for bound, box in waiting if bound < to_beat]):
            break
        box = waiting.pop()[1]
        solved = milp(
            costs, bounds=Bounds(np.append(box[0], rest), np.append(box[1], rest + np.inf)), constraints=constraints
        )
        if solved.x is None or solved.fun >= to_beat:
            continue
        found = solved.x[:count]
        between = np.flatnonzero(is_whole & (np.abs(found - np.round(found)) > NUDGE))
        if not between.size:
            best, to_beat = found, (1 - WORTH_SEEKING) * solved.fun - WORTH_SEEKING
            continue
        k, below, above = between[0], box.copy(), box.copy()
        below[1, k], above[0, k] = np.floor(found[k]), np.ceil(found[k])
        waiting += [(solved.fun, side) for side in ((above, below) if found[k] % 1 < 0.5 else (below, above))]
    return best
