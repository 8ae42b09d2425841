"""The partially distributed algorithm: participants answer prices, and the DSO solves only the network."""

from collections.abc import Sequence

import numpy as np

from dlmp.arrays import Bools, Floats, Pairs
from dlmp.methods import evidence, verdicts
from dlmp.methods.solution import Progress, Share, Solution, new_round
from dlmp.methods.verdicts import SAFETY, Verdict
from dlmp.network.components import PriceParts, price_parts
from dlmp.network.model import SUBSTATION, Flows, NetworkModel
from dlmp.network.step import MOST_CONCAVITY, NetworkStep
from dlmp.participants.exchange import Participant, Posting, Reviewed
from dlmp.schema.options import Options
from dlmp.schema.result import Round

MOST_ROUNDS = {"proximal": 1000, "average": 5000}
"""Some ten times what hard cases take under the one, and three times what the paper's case takes under the other."""
DRIFT_FACTOR = 1000
"""The test for drift looks about this many rounds ahead, which is as long as a run may last."""
SUSPECT_LEVEL, ROUNDS_TO_COLLAPSE = 100, 30
"""After so many rounds with no power flow at prices so many times their scale, evidence of collapse is sought."""
OVERLOAD_RISE, OVERLOAD_HEADROOM = 4, 10
"""Prices in a period with no power flow rise by a factor in each round, to well past what any cap allows."""
FAILURES_BEFORE_IPOPT = 2
"""IPOPT is slow, so it gets one try at a period whose schedules have no power flow, once prices have risen."""
ROUNDS_AT_CAP, ROUGHLY_SETTLED = 12, 0.01
"""After so many rounds with a multiplier at its cap, and at such a residual, the bids have answered that price."""
ROUNDS_OF_FREE_ADAPTATION = 60
"""Few runs need more. Then adaptation fades, since slopes that go on changing can keep prices in a cycle."""
LEAST_CONCAVITY_SHARE = 0.3
"""The concavity that is allowed fades too, but only this far, or the bids would hardly move."""
STEP_ERROR_SHARE, ROUGHEST_STEP = 0.1, 0.03
"""The DSO's step is solved to this share of the last residual, since more would be wasted, but never worse than so."""
FINEST_STEP_SHARE, DRIFT_STEP_SHARE = 0.001, 0.01
"""Of the tolerance: the accuracy of the last steps, and of the test for drift. Neither must show in the result."""
LEVEL_WITHOUT_CANCELLATION, FINEST_STEP = 10, 1e-11
"""Above this level of prices the step is solved that much more finely, down to what rounding allows."""
LEAST_SLOPE_CUT = 0.2
"""The DSO cuts slopes by no more than this in a round, since the bids take several to win them back."""
AVERAGING_ROUNDS = 10
"""The paper's step size is h = 10/i."""


class Rounds:
    """The rounds of one run, and what is common to both ways of updating prices."""

    def __init__(
        self,
        model: NetworkModel,
        options: Options,
        participants: Sequence[Participant],
        prices: Pairs,
        rounds_before: int = 0,
    ) -> None:
        self._rounds_before = rounds_before
        self.model, self.options, self.participants = model, options, participants
        self.step = NetworkStep(model, options)
        self.prices = self.posted = prices
        self.history: list[Round] = []
        self.balance_kw = 0.0
        self._columns = [model.columns(participant.points) for participant in participants]
        self._slope_factor = np.ones(model.shape[0])
        self._failures = np.zeros(model.shape[0], dtype=int)
        self._uncarried = np.zeros(model.shape[0], dtype=int)
        self._shares: list[Share] = []

    def run(self, progress: Progress) -> Solution:
        verdict = None
        while verdict is None:
            self.history.append(self.play())
            progress(self.history[-1])
            verdict = self.collapse() or (None if self._failures.any() else self.judge())
            if verdict and any(who.reopens() for who in self.participants if isinstance(who, Reviewed)):
                verdict, self._uncarried[:] = None, 0
            if verdict is None and len(self.history) >= (self.options.max_rounds or MOST_ROUNDS[self.options.update]):
                verdict = "not_converged", self.unsettled()
        parts = self.parts()
        return Solution(
            *verdict,
            prices=self.prices,
            parts=parts,
            settings=self.settings(self.step.flows()),
            shares=self._shares,
            balance_kw=self.history[-1].balance_kw,
            history=self.history,
            rounds=len(self.history),
        )

    def play(self) -> Round:
        raise NotImplementedError

    def judge(self) -> Verdict | None:
        raise NotImplementedError

    def parts(self) -> PriceParts:
        step = self.step
        return price_parts(self.model, step.flows(), step.prices()[:, SUBSTATION], step.limit_costs())

    def ask(self, adaptation: float) -> float:
        """Posts the prices and collects the curves. Returns the participants' largest residual."""
        self.posted, number = self.prices, self._rounds_before + len(self.history) + 1
        terms = self.model.price_scale, adaptation, self._slope_factor, self.options.update == "proximal"
        for participant, columns in zip(self.participants, self._columns, strict=True):
            participant.post(Posting(number, self.posted.real.T[columns], self.posted.imag.T[columns], *terms))
        answers = [participant.answer() for participant in self.participants]
        self.step.collect(zip(self._columns, answers, strict=True), self.posted)
        self._shares = [
            Share(who, curves.kw, curves.kvar) for who, curves in zip(self.participants, answers, strict=True)
        ]
        return max((curves.residual for curves in answers), default=0.0)

    def clear_network(self, accuracy: float, slope_factor: Floats | float = 1.0) -> Pairs:
        """The DSO's step. IPOPT takes the periods that Newton fails on, unless they look beyond all help."""
        is_solved, self._slope_factor = self.step.clear(accuracy, slope_factor)
        is_carried = is_solved if is_solved.all() else self.flows().is_solved
        if self.options.network_solver == "tree":
            for t in np.flatnonzero(~is_solved & (is_carried | (self._failures == FAILURES_BEFORE_IPOPT))):
                is_solved[t] = self.step.clear_with_ipopt(int(t))
        self._failures = np.where(is_solved, 0, self._failures + 1)
        # With no solution the prices stay. Where the feeder is overloaded they rise, to curtail the bids.
        prices = self.step.prices()
        self.balance_kw = self.step.imbalance_kw(prices)
        prices[~is_solved] = self.posted[~is_solved]
        is_overloaded = ~is_solved & ~is_carried
        levels = np.clip(
            OVERLOAD_RISE * self.price_levels()[is_overloaded, None],
            OVERLOAD_RISE,
            OVERLOAD_HEADROOM * self.step.highest_markup,
        )
        prices[is_overloaded] = (1 + 1j) * self.model.price_scale * levels
        return prices

    def price_levels(self) -> Floats:
        """Each period's highest price, over the scale of prices."""
        return np.abs(self.prices.view(float)).max(axis=1) / self.model.price_scale

    def settings(self, priced: Flows) -> Floats:
        return np.where(self._failures[:, None] > 0, self.model.controls.fallback, priced.settings)

    def flows(self) -> Flows:
        """The power flow of the schedules."""
        priced = self.step.flows()
        return self.model.power_flow(self.step.demand["schedule"], self.settings(priced), near=priced)

    def collapse(self) -> Verdict | None:
        """A line goes on for ever, so the DSO may clear curves whose schedules no price makes the feeder carry."""
        is_suspect = (self._failures > 0) | (self.price_levels() > SUSPECT_LEVEL)
        is_carried = self.flows().is_solved if is_suspect.any() else ~is_suspect
        self._uncarried = np.where(is_suspect & ~is_carried, self._uncarried + 1, 0)
        patience = ROUNDS_TO_COLLAPSE if self.participants else 1
        if self._uncarried.max() >= patience:
            if verdict := self.proven_collapse(self._uncarried > patience // 2):
                return verdict
            self._uncarried[:] = 0
            self.step.raise_caps()
        is_hopeless = self._failures >= 2 * patience
        if not is_hopeless.any():
            return None
        if (uncarried := is_hopeless & ~is_carried).any():
            return "not_converged", verdicts.on_the_verge(self.model, uncarried)
        when = self.model.case.horizon.label(int(np.argmax(is_hopeless)))
        return "not_converged", f"Neither Newton's method nor IPOPT solves the network in {when}. Try c-svc."

    def proven_collapse(self, is_suspect: Bools) -> Verdict | None:
        message = evidence.collapse(self.model, self._shares, self.prices, is_suspect)
        return ("infeasible", message) if message else None

    def cleared(self) -> Verdict:
        return "cleared", f"Cleared in {len(self.history):,} round{'s' * (len(self.history) > 1)}."

    def unsettled(self) -> str:
        place = verdicts.worst_place(self.model, self.model.price_error(self.posted, self.step.prices()))
        uncarried = ~self.flows().is_solved
        return (verdicts.on_the_verge(self.model, uncarried) + " " if uncarried.any() else "") + (
            f"Prices have not settled after {len(self.history):,} rounds: the residual is "
            f"{self.history[-1].price_residual:.2%}, and prices move most at {place}."
        )


class ProximalRounds(Rounds):
    """The DSO clears the participants' curves, and posts the prices that it finds."""

    _capped_rounds = 0
    _is_drifting = True
    _next_slope_factor: Floats | float = 1.0

    def play(self) -> Round:
        number, last = len(self.history) + 1, self.history[-1].price_residual if self.history else 1.0
        if self.history:
            self.step.update_multipliers()
        adaptation = min(1.0, ROUNDS_OF_FREE_ADAPTATION / number)
        residual = self.ask(adaptation)
        accuracy = self._accuracy(
            min(ROUGHEST_STEP, max(STEP_ERROR_SHARE * last, FINEST_STEP_SHARE * self.options.tolerance))
        )
        self.step.most_concavity = MOST_CONCAVITY * max(adaptation, LEAST_CONCAVITY_SHARE)
        self.prices = self.clear_network(accuracy, self._next_slope_factor)
        self._next_slope_factor = 1.0
        residual = max(residual, self.model.price_error(self.posted, self.prices).max())
        return new_round(number, residual, self.balance_kw)

    def judge(self) -> Verdict | None:
        """(35)"""
        residual, enough = self.history[-1].price_residual, SAFETY * self.options.tolerance
        self._capped_rounds = self._capped_rounds + 1 if self.step.is_capped(self.prices) else 0
        if self._capped_rounds and self.options.network_solver == "ipopt":  # It heeds no cap, so prices never rest.
            return self._infeasible_or_dearer(self.flows())
        is_resting = self._capped_rounds >= ROUNDS_AT_CAP and residual < ROUGHLY_SETTLED
        if is_resting and self._breaks_limits(flows := self.flows()):
            return self._infeasible_or_dearer(flows)
        if residual > enough or not self.step.is_at_full_steepness:
            return None
        flows = self.flows()
        errors = np.where(flows.is_solved, self.step.errors_at(flows), np.inf)
        if self._is_drifting or errors.max() <= enough:  # It is costly, so it is not repeated while slopes are cut.
            accuracy = self._accuracy(DRIFT_STEP_SHARE * self.options.tolerance)
            self._is_drifting = self.step.drift(DRIFT_FACTOR, accuracy) > enough
        if self._is_drifting:
            return None
        if errors.max() > enough:
            # The prices are there but the schedules lag. Smaller slopes make the bids take what was priced.
            cut = np.clip(np.sqrt(residual / errors), LEAST_SLOPE_CUT, 1)
            self._next_slope_factor = np.where(errors > enough, cut, 1.0)
            return None
        return self._infeasible_or_dearer(flows) if self._breaks_limits(flows) else self.cleared()

    def parts(self) -> PriceParts:
        if not self._failures.any() and self.options.network_solver == "tree":
            self.step.polish()
            self.prices = self.step.prices()
        return super().parts()

    def unsettled(self) -> str:
        return super().unsettled() + " Allow more with `--max-rounds`, or a wider `--tolerance`."

    def _breaks_limits(self, flows: Flows) -> bool:
        unmet = verdicts.broken_hard_limits(self.model, flows, self.options.has_hard_limits)
        return bool(unmet) or not flows.is_solved.all()

    def _infeasible_or_dearer(self, flows: Flows) -> Verdict | None:
        """Where the bids could do more for the limits than they do at the caps, the caps are too low."""
        is_hard, verdict = self.options.has_hard_limits, None
        if not flows.is_solved.all():
            verdict = self.proven_collapse(~flows.is_solved)
        elif unmet := verdicts.broken_hard_limits(self.model, flows, is_hard):
            costs = is_hard * self.step.limit_costs()
            if evidence.unmet_limits(self.model, self._shares, flows, self.prices, costs):
                verdict = "infeasible", unmet
        if verdict is None and self._capped_rounds:
            self.step.raise_caps()
            self._capped_rounds = 0
        return verdict

    def _accuracy(self, price_error: float) -> float:
        """Newton's error is relative to the highest prices, and a price beside those can be a small difference."""
        return max(price_error / max(self.price_levels().max() / LEVEL_WITHOUT_CANCELLATION, 1), FINEST_STEP)


class AveragedRounds(Rounds):
    """The paper's update: bids best-respond, and the prices move a share h = 10/i of the way to the network's."""

    _parts: PriceParts

    def play(self) -> Round:
        number = len(self.history) + 1
        self.ask(adaptation=0.0)
        found, share = (
            self.clear_network(FINEST_STEP_SHARE * self.options.tolerance),
            min(1.0, AVERAGING_ROUNDS / number),
        )
        self.prices = self.posted + share * (found - self.posted)
        parts = super().parts()
        last = self._parts if self.history else parts
        self._parts = PriceParts(*(old + share * (new - old) for old, new in zip(last, parts, strict=True)))
        return new_round(number, self.model.price_error(self.posted, found).max(), 0.0)

    def judge(self) -> Verdict | None:
        is_settled = self.history[-1].price_residual <= SAFETY * self.options.tolerance
        if is_settled or self.options.has_hard_limits:
            flows, tell = self.flows(), verdicts.unmet_by_best_responses
            if not flows.is_solved.all():
                return self.proven_collapse(~flows.is_solved)
            # The paper's finding. Its message speaks of these responses alone, and not of the case.
            if unmet := verdicts.broken_hard_limits(self.model, flows, self.options.has_hard_limits, tell):
                return "infeasible", unmet
        self.step.update_multipliers()
        return self.cleared() if is_settled and self.step.is_at_full_steepness else None

    def parts(self) -> PriceParts:
        return self._parts

    def unsettled(self) -> str:
        return super().unsettled() + (
            " Under `--update average`, flat-priced bids, EVs and batteries jump between extremes and may never "
            "settle. Use the default, `--update proximal`."
        )


def solve(
    model: NetworkModel,
    options: Options,
    participants: Sequence[Participant],
    first_prices: Pairs,
    progress: Progress,
    rounds_before: int = 0,
) -> Solution:
    """`rounds_before` were played with the same participants."""
    rounds = ProximalRounds if options.update == "proximal" else AveragedRounds
    return rounds(model, options, participants, first_prices, rounds_before).run(progress)
