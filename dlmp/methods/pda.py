"""The partially distributed algorithm: participants answer prices, and the DSO solves only the network."""

from collections.abc import Sequence

import numpy as np

from dlmp.arrays import Bools, Floats, Pairs
from dlmp.compiled import Records, Threads
from dlmp.methods import verdicts
from dlmp.methods.solution import Progress, Share, Solution, new_round
from dlmp.methods.verdicts import SAFETY, Verdict
from dlmp.network.components import PriceParts, price_parts
from dlmp.network.flow import power_flow
from dlmp.network.grid import Grid
from dlmp.network.step import MOST_CONCAVITY, NetworkStep
from dlmp.participants.exchange import Participant, Posting, Reviewed
from dlmp.schema.options import Options
from dlmp.schema.result import Round

MOST_ROUNDS = {"proximal": 1000, "average": 5000}
DRIFT_FACTOR = 1000
SUSPECT_LEVEL, ROUNDS_TO_COLLAPSE = 100, 30
"""After so many rounds at prices so many times their scale, every bid that can give way has done so."""
ROUNDS_TO_INFEASIBLE = 12
ROUNDS_OF_FREE_ADAPTATION = 60
"""Few runs need more. Then adaptation fades, since slopes that go on changing can keep prices in a cycle."""


class Rounds:
    """The rounds of one run, and what is common to both ways of updating prices."""

    def __init__(
        self, grid: Grid, options: Options, participants: Sequence[Participant], threads: Threads, prices: Pairs
    ) -> None:
        self.grid, self.options, self.participants = grid, options, participants
        self.network = NetworkStep(grid, options, threads)
        self.prices = self.posted = prices
        self.history: list[Round] = []
        self._columns = [grid.columns(participant.buses) for participant in participants]
        self._slope_factor = np.ones(grid.shape[0])
        self._failures = np.zeros(grid.shape[0], dtype=int)
        self._uncarried = np.zeros(grid.shape[0], dtype=int)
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
        v, balance_kw = self.substation_v(), self.history[-1].balance_kw
        return Solution(*verdict, self.prices, parts, v, self._shares, balance_kw, self.history, len(self.history))

    def play(self) -> Round:
        raise NotImplementedError

    def judge(self) -> Verdict | None:
        raise NotImplementedError

    def parts(self) -> PriceParts:
        nodes = self.network.nodes
        return price_parts(self.grid, nodes, nodes["price"][:, 0], self.network.limit_costs())

    def ask(self, adaptation: float) -> float:
        """Posts the prices and collects the curves. Returns the participants' largest residual."""
        self.posted = self.prices
        terms = self.grid.price_scale, adaptation, self._slope_factor, self.options.update == "proximal"
        for participant, columns in zip(self.participants, self._columns, strict=True):
            participant.post(
                Posting(len(self.history) + 1, self.posted.real.T[columns], self.posted.imag.T[columns], *terms)
            )
        answers = [participant.answer() for participant in self.participants]
        self.network.collect(zip(self._columns, answers, strict=True), self.posted)
        self._shares = [
            Share(who, curves.kw, curves.kvar) for who, curves in zip(self.participants, answers, strict=True)
        ]
        return max((curves.residual for curves in answers), default=0.0)

    def clear_network(self, accuracy: float, slope_factor: Floats | float = 1.0) -> Pairs:
        """The DSO's step. IPOPT takes the periods that Newton fails on, unless they look beyond all help."""
        is_solved, self._slope_factor = self.network.clear(accuracy, slope_factor)
        is_carried = is_solved if is_solved.all() else self.flows()[1]
        if self.options.network_solver == "tree":
            for t in np.flatnonzero(~is_solved & (is_carried | (self._failures == 2))):
                is_solved[t] = self.network.clear_with_ipopt(int(t))
        self._failures = np.where(is_solved, 0, self._failures + 1)
        # With no solution the prices stay. Where the feeder is overloaded they rise, to ask the bids to give way.
        prices = np.where(is_solved[:, None], self.network.nodes["price"], self.posted)
        is_overloaded = ~is_solved & ~is_carried
        levels = np.clip(4 * self.price_levels()[is_overloaded, None], 4, 1e8)
        prices[is_overloaded] = (1 + 1j) * self.grid.price_scale * levels
        return prices

    def price_levels(self) -> Floats:
        """Each period's highest price, over the scale of prices."""
        return np.abs(self.prices.view(float)).max(axis=1) / self.grid.price_scale

    def substation_v(self) -> Floats:
        return np.where(self._failures > 0, self.grid.supply["v_max"], self.network.nodes["v"][:, 0])

    def flows(self) -> tuple[Records, Bools]:
        """The power flow of the schedules."""
        return power_flow(self.grid, self.network.demand["schedule"], self.substation_v())

    def collapse(self) -> Verdict | None:
        """A line goes on for ever, so the DSO may clear curves whose schedules no price makes the feeder carry."""
        is_suspect = (self._failures > 0) | (self.price_levels() > SUSPECT_LEVEL)
        is_carried = self.flows()[1] if is_suspect.any() else ~is_suspect
        self._uncarried = np.where(is_suspect & ~is_carried, self._uncarried + 1, 0)
        patience = ROUNDS_TO_COLLAPSE if self.participants else 1
        if self._uncarried.max() >= patience:
            return "infeasible", verdicts.collapse(self.grid, self._uncarried > patience // 2)
        is_hopeless = self._failures >= 2 * patience
        if not is_hopeless.any():
            return None
        when = self.grid.case.horizon.label(int(np.argmax(is_hopeless)))
        return "not_converged", f"Neither Newton's method nor IPOPT solves the network in {when}. Try c-svc."

    def unmet_limits(self, flows: Records, is_carried: Bools) -> Verdict | None:
        """Whether the schedules' power flow breaks a limit that this method holds."""
        if not is_carried.all():
            return "infeasible", verdicts.collapse(self.grid, ~is_carried)
        tell = verdicts.unmet_limits if self.options.update == "proximal" else verdicts.unmet_by_best_responses
        message = verdicts.broken_hard_limits(self.grid, flows, self.options.has_hard_limits, tell)
        return ("infeasible", message) if message else None

    def cleared(self) -> Verdict:
        return "cleared", f"Cleared in {len(self.history):,} round{'s' * (len(self.history) > 1)}."

    def unsettled(self) -> str:
        place = verdicts.worst_place(self.grid, self.grid.price_error(self.posted, self.network.nodes["price"]))
        return (
            f"Prices have not settled after {len(self.history):,} rounds: the residual is "
            f"{self.history[-1].price_residual:.2%}, and prices move most at {place}."
        )


class ProximalRounds(Rounds):
    """The DSO clears the participants' curves, and posts the prices that it finds."""

    _saturated_rounds = 0
    _is_drifting = True
    _next_slope_factor: Floats | float = 1.0

    def play(self) -> Round:
        number, last = len(self.history) + 1, self.history[-1].price_residual if self.history else 1.0
        if self.history:
            self.network.harden()
        adaptation = min(1.0, ROUNDS_OF_FREE_ADAPTATION / number)
        residual = self.ask(adaptation)
        accuracy = self._accuracy(min(0.03, max(0.1 * last, 0.001 * self.options.tolerance)))
        self.network.most_concavity = MOST_CONCAVITY * max(adaptation, 0.3)
        self.prices = self.clear_network(accuracy, self._next_slope_factor)
        self._next_slope_factor = 1.0
        residual = max(residual, self.grid.price_error(self.posted, self.prices).max())
        return new_round(number, residual, self.network.imbalance_kw())

    def judge(self) -> Verdict | None:
        residual, enough = self.history[-1].price_residual, SAFETY * self.options.tolerance
        self._saturated_rounds = self._saturated_rounds + 1 if self.network.is_saturated() else 0
        looks_infeasible = self._saturated_rounds >= ROUNDS_TO_INFEASIBLE and residual < 0.01
        if looks_infeasible and (unmet := self.unmet_limits(*self.flows())):
            return unmet
        if residual > enough or not self.network.is_at_full_hardness:
            return None
        flows, is_carried = self.flows()
        errors = np.where(is_carried, self.network.errors_at(flows), np.inf)
        if self._is_drifting or errors.max() <= enough:  # It is costly, so it is not repeated while slopes are cut.
            self._is_drifting = self.network.drift(DRIFT_FACTOR, self._accuracy(0.01 * self.options.tolerance)) > enough
        if self._is_drifting:
            return None
        if errors.max() > enough:
            # The prices are there but the schedules lag. Smaller slopes make the bids take what was priced.
            self._next_slope_factor = np.where(errors > enough, np.clip(np.sqrt(residual / errors), 0.2, 1), 1.0)
            return None
        unmet = self.unmet_limits(flows, is_carried)
        if unmet is None:
            return self.cleared()
        return unmet if self._saturated_rounds else None

    def parts(self) -> PriceParts:
        if not self._failures.any() and self.options.network_solver == "tree":
            self.network.polish()
            self.prices = self.network.nodes["price"].copy()
        return super().parts()

    def unsettled(self) -> str:
        return super().unsettled() + " Allow more with `--max-rounds`, or a wider `--tolerance`."

    def _accuracy(self, price_error: float) -> float:
        """Newton's error is relative to the highest prices, and a price beside those can be a small difference."""
        return max(price_error / max(self.price_levels().max() / 10, 1), 1e-11)


class AveragedRounds(Rounds):
    """The paper's update: bids best-respond, and the prices move a share h = 10/i of the way to the network's."""

    _parts: PriceParts

    def play(self) -> Round:
        number = len(self.history) + 1
        self.ask(adaptation=0.0)
        found, share = self.clear_network(accuracy=1e-3 * self.options.tolerance), min(1.0, 10 / number)
        self.prices = self.posted + share * (found - self.posted)
        parts = super().parts()
        last = self._parts if self.history else parts
        self._parts = PriceParts(*(old + share * (new - old) for old, new in zip(last, parts, strict=True)))
        return new_round(number, self.grid.price_error(self.posted, found).max(), 0.0)

    def judge(self) -> Verdict | None:
        is_settled = self.history[-1].price_residual <= SAFETY * self.options.tolerance
        if (is_settled or self.options.has_hard_limits) and (unmet := self.unmet_limits(*self.flows())):
            return unmet
        self.network.harden()
        return self.cleared() if is_settled and self.network.is_at_full_hardness else None

    def parts(self) -> PriceParts:
        return self._parts

    def unsettled(self) -> str:
        return super().unsettled() + (
            " Under `--update average`, flat-priced bids, EVs and batteries jump between extremes and may never "
            "settle. Use the default, `--update proximal`."
        )


def solve(
    grid: Grid,
    options: Options,
    participants: Sequence[Participant],
    threads: Threads,
    first_prices: Pairs,
    progress: Progress,
) -> Solution:
    rounds = ProximalRounds if options.update == "proximal" else AveragedRounds
    return rounds(grid, options, participants, threads, first_prices).run(progress)
