"""Tap changers that move in steps: clear with continuous ratios, choose steps (46), fix them, and clear again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.methods import verdicts
from dlmp.methods.solution import Progress, Solution, demand_of
from dlmp.network.model import Flows, NetworkModel
from dlmp.network.stepping import StepChooser
from dlmp.schema.result import Round

MOST_CHOICES = 5
"""Each is a whole run. The first nearly always holds."""

Pass = Callable[[Pairs, int, Progress], Solution]
"""A method, given its first prices and the number of rounds before it."""


def solve(model: NetworkModel, method: Pass, prices: Pairs, progress: Progress) -> Solution:
    """The same participants answer in every pass, and the rounds are numbered through."""
    if not model.controls.step.any():
        return method(prices, 0, progress)
    passes = _Passes(model, method, progress)
    continuous = passes.run(prices)
    flows = passes.flows(continuous)
    if continuous.status != "cleared" or not flows.is_solved.all():
        return replace(continuous, message=f"{continuous.message} The tap changers' ratios are not yet in steps.")
    chooser = StepChooser(model, demand_of(model, continuous.shares), flows)
    tried: list[tuple[float, Floats]] = []
    while len(tried) < MOST_CHOICES:
        settings = chooser.choose()
        if any((settings == earlier).all() for _, earlier in tried):
            break
        solution = passes.run(continuous.prices, settings)
        if solution.status == "not_converged":
            return solution
        is_cleared = solution.status == "cleared"
        harm = chooser.learn(passes.flows(solution), verdicts.HARD_MARGIN if not is_cleared else 1.0)
        if is_cleared and not harm:
            return solution
        tried.append((harm if is_cleared else np.inf, settings))
    least, best = min(tried, key=lambda each: each[0])
    if least < tried[-1][0]:
        solution = passes.run(continuous.prices, best)
    if solution.status == "infeasible":  # Of these steps alone, which proves nothing of the case.
        return replace(solution, status="not_converged", message=verdicts.no_steps(model, passes.flows(solution)))
    return solution


class _Passes:
    def __init__(self, model: NetworkModel, method: Pass, progress: Progress) -> None:
        self._model, self._method, self._progress, self._free = model, method, progress, model.controls
        self._history: list[Round] = []

    def run(self, prices: Pairs, settings: Floats | None = None) -> Solution:
        before = len(self._history)

        def numbered(latest: Round) -> Round:
            return latest.model_copy(update={"round": before + latest.round})

        self._model.controls = self._free if settings is None else self._free.fixed_at(settings)
        solution = self._method(prices, before, lambda latest: self._progress(numbered(latest)))
        self._history += map(numbered, solution.history)
        rounds = len(self._history)
        if before and solution.status == "cleared":
            message = f"Cleared in {rounds:,} rounds, of which {solution.rounds:,} had the taps at their final steps."
            solution = replace(solution, message=message)
        return replace(solution, history=list(self._history), rounds=rounds)

    def flows(self, solution: Solution) -> Flows:
        return self._model.power_flow(demand_of(self._model, solution.shares), solution.settings)
