"""The rounds of a fully distributed run."""

from dataclasses import replace
from itertools import count

import numpy as np

from dlmp.compiled import Threads, clip
from dlmp.methods import pda, verdicts
from dlmp.methods.fda.branch import LEAST_V
from dlmp.methods.fda.messages import Network
from dlmp.methods.fda.observer import Observation
from dlmp.methods.solution import LARGEST, Progress, Share, Solution, new_round
from dlmp.methods.verdicts import SAFETY, Verdict
from dlmp.network.grid import Grid
from dlmp.network.substation import is_at_highest_markup
from dlmp.network.walls import HARD_TOP
from dlmp.participants.exchange import Posting
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options
from dlmp.schema.result import Round, Status

MOST_ROUNDS = 50_000
MOST_HISTORY = 10_000
"""A longer run keeps evenly spaced rounds, and its last."""
FIRST_PAUSE, PAUSE_GROWTH = 3, 0.04
"""Rounds for which a device's curve stands, at first and per answer. Devices that answer faster than they hear of
each other chase one another in circles, and a pause that grows ends that on a feeder of any depth."""
FIRST_TOP, STEEPEST = 3.0, 20.0
"""Hard limits harden by the clock, in stages of about a message's trip across the feeder and back. A wall may push
e times harder in each, or it would soar before any device had heard of it. Steeper walls part near ties."""
ANSWERS_TO_INFEASIBLE, ANSWERS_TO_COLLAPSE = 30, 100


class Rounds:
    def __init__(self, grid: Grid, options: Options, fleet: Fleet, threads: Threads) -> None:
        self.grid, self.options, self.fleet = grid, options, fleet
        self.network = Network(grid, options.has_hard_limits, threads)
        self.history: list[Round] = []
        self.latest = new_round(0, np.inf, np.inf)
        self.is_lost = False
        """Whether the rounds have overflowed, or have long stayed where the power flow has no solution."""
        self._columns = grid.columns(fleet.buses)
        self._posted = self.network.nodes["price"].copy()
        self._shares: list[Share] = []
        self._answers = self._last_of_pause = self._saturated = self._collapsed = 0
        self._device_residual, self._stride = 0.0, 1
        self._stage_length, self._top = 2 * _depth(grid) + 10, 0.0

    def run(self, progress: Progress) -> Solution:
        for number in count(1):
            self.play()
            progress(self.latest)
            verdict = self._judge() if number == self._last_of_pause or self.is_lost else None
            if verdict or number >= (self.options.max_rounds or MOST_ROUNDS):
                break
        return self._solution(*(verdict or ("not_converged", self._unsettled())))

    def play(self) -> None:
        number = self.latest.round + 1
        if number > self._last_of_pause:
            self._ask_devices()
            self._last_of_pause += int(FIRST_PAUSE + PAUSE_GROWTH * self._answers)
        if self.options.has_hard_limits and (number - 1) % self._stage_length == 0:
            stage = number // self._stage_length
            self._top = min(FIRST_TOP + stage, HARD_TOP)
            self.network.harden(clip(stage - 2, 1.0, STEEPEST), self._top)
        price_move, balance_kw = self.network.play()
        self.is_lost = not price_move < np.inf
        self._record(new_round(number, max(price_move, self._device_residual), balance_kw))

    def observe(self) -> Observation:
        return Observation(self.grid, self.network, self.options.has_hard_limits)

    def _ask_devices(self) -> None:
        """Each device hears only its own bus's prices."""
        self._answers, self._posted = self._answers + 1, self.network.nodes["price"].copy()
        if not self.fleet.buses:
            return
        own, scale = self._posted.T[self._columns], self.grid.price_scale
        self.fleet.post(Posting(self._answers, own.real, own.imag, scale, 1.0, np.ones(own.shape[1]), True))
        curves = self.fleet.answer()
        self.network.hear(self._columns, curves)
        self._shares, self._device_residual = [Share(self.fleet, curves.kw, curves.kvar)], curves.residual

    def _record(self, latest: Round) -> None:
        self.latest = latest
        if self.history and self.history[-1].round % self._stride:
            self.history.pop()
        if len(self.history) == MOST_HISTORY:
            self._stride *= 2
            del self.history[::2]
        self.history.append(latest)

    def _judge(self) -> Verdict | None:
        nodes, enough = self.network.nodes, SAFETY * self.options.tolerance
        is_collapsing = not nodes["v"].min() > 2 * LEAST_V and not self.observe().is_carried.all()
        self._collapsed = self._collapsed + 1 if is_collapsing else 0
        self.is_lost |= self._collapsed >= ANSWERS_TO_COLLAPSE
        if self.is_lost:
            return "not_converged", f"The messages diverged after {self.latest.round:,} rounds. Use a pda- method."
        residual = max(self.latest.price_residual, self.grid.price_error(self._posted, nodes["price"]).max())
        self._saturated = self._saturated + 1 if self._is_saturated() else 0
        if self._saturated >= ANSWERS_TO_INFEASIBLE and residual < 0.01 and (unmet := self.observe().unmet_limits()):
            return "infeasible", unmet
        if residual <= enough and (seen := self.observe()).price_error() <= enough and not seen.unmet_limits():
            return "cleared", f"Cleared in {self.latest.round:,} rounds."
        return None

    def _is_saturated(self) -> bool:
        """Whether a hard limit, or the compensator's, has a price so high that it counts as one that cannot be met."""
        network = self.network
        if is_at_highest_markup(network.nodes, self.grid.price_scale):
            return True
        return self._top == HARD_TOP and bool((network.pushes["exponent"] >= HARD_TOP).any())

    def _unsettled(self) -> str:
        place = verdicts.worst_place(self.grid, self.grid.price_error(self._posted, self.network.nodes["price"]))
        residual = max(self.latest.price_residual, min(self.observe().price_error(), LARGEST))
        return (
            f"Prices have not settled after {self.latest.round:,} rounds: the residual is "
            f"{100 * residual:.3g}%, and prices move most at {place}. "
            "Allow more with `--max-rounds`, or use a pda- method."
        )

    def _solution(self, status: Status, message: str) -> Solution:
        seen = self.observe()
        parts = seen.filtered() if self.options.filter else seen.unfiltered()
        prices = parts.total() if self.options.filter else seen.prices
        rest = seen.substation_v, self._shares, seen.balance_kw(), self.history, self.latest.round
        return Solution(status, message, prices, parts, *rest)


def _depth(grid: Grid) -> int:
    hops = [0]
    for parent in grid.lines["parent"][1:].tolist():
        hops.append(hops[parent] + 1)
    return max(hops)


def solve(grid: Grid, options: Options, fleet: Fleet, threads: Threads, progress: Progress) -> Solution:
    """Messages that diverge prove nothing, so it is left to PDA to tell whether the feeder's voltage collapses."""
    rounds = Rounds(grid, options, fleet, threads)
    solution = rounds.run(progress)
    if not rounds.is_lost:
        return solution
    participants = [Fleet(grid.case.bids, grid.timeline, threads)] if grid.case.bids else []
    plain = Options(method="pda-opt" if options.has_hard_limits else "pda-svc")
    other = pda.solve(grid, plain, participants, threads, grid.wholesale_prices(), lambda _: None)
    return (
        replace(other, history=solution.history, rounds=solution.rounds) if other.status == "infeasible" else solution
    )
