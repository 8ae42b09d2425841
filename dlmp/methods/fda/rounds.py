"""The rounds of a fully distributed run."""

from dataclasses import replace
from itertools import count

import numpy as np

from dlmp.compiled import Threads, clip
from dlmp.errors import InputError
from dlmp.methods import evidence, pda, verdicts
from dlmp.methods.fda.branch import LEAST_V
from dlmp.methods.fda.messages import Network
from dlmp.methods.fda.observer import Observation
from dlmp.methods.solution import Progress, Share, Solution, new_round
from dlmp.methods.verdicts import SAFETY, Verdict
from dlmp.network.model import NetworkModel
from dlmp.network.radial.model import RadialModel
from dlmp.network.results import LARGEST
from dlmp.network.substation import is_at_highest_markup
from dlmp.participants.exchange import Posting
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options
from dlmp.schema.result import Round, Status

MOST_ROUNDS = 50_000
"""News travels one hop a round, and deep feeders take thousands."""
MOST_HISTORY = 10_000
"""A longer run keeps evenly spaced rounds, and its last."""
FIRST_PAUSE, PAUSE_GROWTH = 3, 0.04
"""Rounds for which a device's curve stands, at first and per answer. Devices that answer faster than they hear of
each other chase one another in circles, and a pause that grows ends that on a feeder of any depth."""
EARLIEST_CAP, STEEPEST, STAGES_BEFORE_STEEPENING = 3.0, 20.0, 2
"""Hard limits tighten by the clock, in stages. The cap on a multiplier rises e times in each, or it would soar before
any device had heard of it. Once the first news is back, penalties also steepen, which parts near ties."""
ROUNDS_TO_ANSWER = 10
"""A stage is a message's trip across the feeder and back, and this many rounds for the devices to answer it."""
ANSWERS_AT_CAP, ANSWERS_TO_COLLAPSE = 30, 100
"""After so many answers with a multiplier at its cap, or with no power flow, that is no passing swing."""


class Rounds:
    def __init__(self, model: RadialModel, options: Options, fleet: Fleet, threads: Threads) -> None:
        self.model, self.options, self.fleet = model, options, fleet
        self.network = Network(model, options.has_hard_limits, threads)
        self.history: list[Round] = []
        self.latest = new_round(0, np.inf, np.inf)
        self.is_lost = False
        """Whether the rounds have overflowed, or have long stayed where the power flow has no solution."""
        self._columns = model.columns(fleet.points)
        self._posted = self.network.nodes["price"].copy()
        self._shares: list[Share] = []
        self._answers = self._last_of_pause = self._capped = self._collapsed = 0
        self._device_residual, self._stride = 0.0, 1
        self._stage_length, self._cap = 2 * _depth(model) + ROUNDS_TO_ANSWER, 0.0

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
            self._cap = clip(self._cap + 1, EARLIEST_CAP, self.network.highest_cap)
            self.network.tighten(clip(stage - STAGES_BEFORE_STEEPENING, 1.0, STEEPEST), self._cap)
        price_move, balance_kw = self.network.play()
        self.is_lost = not price_move < np.inf
        self._record(new_round(number, max(price_move, self._device_residual), balance_kw))

    def observe(self) -> Observation:
        return Observation(self.model, self.network, self.options.has_hard_limits)

    def _ask_devices(self) -> None:
        """Each device hears only its own bus's prices."""
        self._answers, self._posted = self._answers + 1, self.network.nodes["price"].copy()
        if not self.fleet.points:
            return
        own, scale = self._posted.T[self._columns], self.model.price_scale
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
        is_collapsing = not nodes["v"].min() > 2 * LEAST_V and not self.observe().flows.is_solved.all()
        self._collapsed = self._collapsed + 1 if is_collapsing else 0
        self.is_lost |= self._collapsed >= ANSWERS_TO_COLLAPSE
        if self.is_lost:
            return "not_converged", f"The messages diverged after {self.latest.round:,} rounds. Use a pda- method."
        residual = max(self.latest.price_residual, self.model.price_error(self._posted, nodes["price"]).max())
        self._capped = self._capped + 1 if self._is_capped() else 0
        if (
            self._capped >= ANSWERS_AT_CAP
            and residual < pda.ROUGHLY_SETTLED
            and (unmet := self._infeasible_or_dearer())
        ):
            return "infeasible", unmet
        if residual <= enough and (seen := self.observe()).price_error() <= enough and not seen.unmet_limits():
            return "cleared", f"Cleared in {self.latest.round:,} rounds."
        return None

    def _infeasible_or_dearer(self) -> str | None:
        """Where the devices could do more for the limits than they do at the caps, the caps are too low."""
        seen, costs = self.observe(), self.options.has_hard_limits * self.network.multipliers("cost")
        if not (unmet := seen.unmet_limits()):
            return None
        if seen.flows.is_solved.all() and evidence.unmet_limits(
            self.model, self._shares, seen.flows, seen.prices, costs
        ):
            return unmet
        self.network.raise_caps()
        self._capped = 0
        return None

    def _is_capped(self) -> bool:
        """Whether a hard limit, or the compensator's, has a multiplier at its cap."""
        network = self.network
        if is_at_highest_markup(network.supply, network.nodes["price"][:, 0], self.model.price_scale):
            return True
        return self._cap == network.highest_cap and bool((network.multipliers("exponent") >= self._cap).any())

    def _unsettled(self) -> str:
        place = verdicts.worst_place(self.model, self.model.price_error(self._posted, self.network.nodes["price"]))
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
        return Solution(
            status=status,
            message=message,
            prices=prices,
            parts=parts,
            settings=seen.settings,
            shares=self._shares,
            balance_kw=seen.balance_kw(),
            history=self.history,
            rounds=self.latest.round,
        )


def _depth(model: RadialModel) -> int:
    hops = [0]
    for parent in model.tree.lines["parent"][1:].tolist():
        hops.append(hops[parent] + 1)
    return max(hops)


def solve(model: NetworkModel, options: Options, fleet: Fleet, threads: Threads, progress: Progress) -> Solution:
    """Messages that diverge prove nothing, so it is left to PDA to tell whether the feeder's voltage collapses."""
    if not isinstance(model, RadialModel):
        raise InputError(f"{options.method} is for balanced trees with fixed taps. Use a pda- or c- method.")
    rounds = Rounds(model, options, fleet, threads)
    solution = rounds.run(progress)
    if not rounds.is_lost:
        return solution
    case = model.case
    participants = [Fleet(case.bids, model.timeline, threads, sites=case.sites)] if case.bids else []
    plain = Options(method="pda-opt" if options.has_hard_limits else "pda-svc")
    other = pda.solve(model, plain, participants, model.wholesale_prices(), lambda _: None)
    return (
        replace(other, history=solution.history, rounds=solution.rounds) if other.status == "infeasible" else solution
    )
