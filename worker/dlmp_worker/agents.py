"""Live agents as a run's participants. Whatever an agent does or fails to do, the run goes on."""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.fields import LARGEST, unchecked
from dlmp.participants.exchange import Curves, Outcome, Posting
from dlmp.schema.case import Case
from dlmp.schema.market import AgentCurve
from dlmp.schema.options import Options
from dlmp_app.agents import seats
from dlmp_app.agents.ranges import Ranges
from dlmp_app.agents.seats import Seat
from dlmp_app.bids.limits import Capacity
from dlmp_app.markets import state
from dlmp_app.packing import pack_posting, unpack_curves
from dlmp_app.runs import leases
from dlmp_app.runs.leases import Lease
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database
from dlmp_worker.agent_conduct import Referee, Unrest, is_emergency, tamed

MOST_MISSES = 4
_LEAST_PAUSE, _MOST_PAUSE = 0.002, 0.1

log = logging.getLogger(__name__)


class Terms(NamedTuple):
    """What a run grants each agent."""

    round_seconds: float
    total_seconds: float
    is_too_much: Callable[[dict[str, float]], bool]
    """Whether so many kVA at each bus are more than one account may take whatever the price."""


class LiveAgent:
    """A `Participant`. While it is away, and once it has been dismissed, it is held at its last kW and kvar."""

    def __init__(self, account: str, ranges: Ranges, seat: Seat, terms: Terms, periods: int) -> None:
        self.agent, self.buses = account, ranges.buses
        self.unrest = Unrest(ranges)
        self.absence: str | None = None
        """Why it is being held."""
        self.is_dismissed = False
        self.last_curves: list[AgentCurve] = []
        self._ranges, self._seat, self._terms = ranges, seat, terms
        self._curves = Curves.held(*np.zeros((2, len(self.buses), periods)))
        self._deadline: float | None = None
        self._misses = self._emergencies = 0
        self._waited = 0.0

    def post(self, posting: Posting) -> None:
        real, reactive = (_bounded(prices) for prices in (posting.price, posting.reactive_price))
        self._posting, self._deadline = posting._replace(price=real, reactive_price=reactive), None
        if not self.is_dismissed and not (self.absence and self._seat.is_held()):
            self._seat.ask(posting.round, pack_posting(self._posting), self._terms.round_seconds)
            self._deadline = time.monotonic() + self._terms.round_seconds

    def answer(self) -> Curves:
        if self._deadline is not None:
            self._take(self._wait(self._deadline))
        self._check_must_run()
        return self._curves

    def finish(self, price: Floats, reactive_price: Floats) -> Outcome:
        """The last line is recorded through the schedule at the final prices, which is the point that is settled."""
        series = {"price": price, "reactive_price": reactive_price}
        series |= {name: getattr(self._curves, name) for name in AgentCurve.model_fields.keys() & Curves._fields}
        columns = {name: _bounded(values).tolist() for name, values in series.items()}
        self.last_curves = unchecked(AgentCurve, agent=[self.agent] * len(self.buses), bus=self.buses, **columns)
        return Outcome(absent=self.absence is not None)

    def dismiss(self, cause: str) -> None:
        """Holds it for the rest of the run. Its last totals then run whatever the price, and so have that limit."""
        self.is_dismissed = True
        if self._takes_too_much():
            self._curves = Curves.held(*np.zeros((2, *self._curves.kw.shape)))
            cause += ", and its last totals were over `bid_limits.must_run_share`, so that they count as zero"
        self._hold(cause)

    def _hold(self, cause: str) -> None:
        self.absence, self._curves = cause, Curves.held(self._curves.kw, self._curves.kvar)
        log.warning("An agent is held: it %s.", cause, extra={"account": self.agent})

    def _wait(self, deadline: float) -> bytes | None:
        began = time.monotonic()
        while (packed := self._seat.answer()) is None and (moment := time.monotonic()) < deadline:
            time.sleep(min(max((moment - began) / 10, _LEAST_PAUSE), _MOST_PAUSE))
        self._waited += time.monotonic() - began
        return packed or self._seat.close_round()

    def _take(self, packed: bytes | None) -> None:
        number, terms = self._posting.round, self._terms
        if packed is None:
            self._misses += 1
            self._hold(f"gave no sound answer to round {number} in {terms.round_seconds:g} seconds")
        else:
            self.absence, self._curves = None, tamed(unpack_curves(packed), self._posting, self._ranges)
            self.unrest.note(self._posting, self._curves)
        if self._misses >= MOST_MISSES:
            self.dismiss(f"had missed {self._misses} deadlines by round {number}")
        elif self._waited > terms.total_seconds:
            self.dismiss(f"had kept the run waiting for {terms.total_seconds:g} seconds by round {number}")

    def _check_must_run(self) -> None:
        """A sealed bid's `must_run_share` is checked as it comes in. An agent's shows only once the feeder fails."""
        periods = is_emergency(self._posting)
        self._emergencies = self._emergencies + 1 if periods.any() else 0
        if self._emergencies >= 2 and self._takes_too_much(periods):
            self.dismiss("would not give way when the feeder failed")

    def _takes_too_much(self, periods: Bools | slice = slice(None)) -> bool:
        kva = np.hypot(self._curves.kw, self._curves.kvar)[:, periods].max(axis=1)
        return self._terms.is_too_much(dict(zip(self.buses, kva.tolist(), strict=True)))


def seat_agents(database: Database, settings: Settings, lease: Lease, case: Case, options: Options) -> "Panel":
    with database.write() as session:
        run = leases.hold(session, lease)
        seated = seats.take(session, run)
        share = state.find(session, run.market_id).bid_limits["must_run_share"]
    terms = Terms(
        run.round_seconds or settings.round_seconds,
        min(settings.max_agent_seconds, settings.max_run_seconds / 2),
        lambda kva_at: Capacity(case.network).share(kva_at) > share,
    )
    agents = [
        LiveAgent(account, ranges, Seat(database, run.id, account, lease.token), terms, case.horizon.periods)
        for account, ranges in seated.items()
    ]
    return Panel(agents, options)


class Panel:
    """All of a run's live agents."""

    def __init__(self, agents: list[LiveAgent], options: Options) -> None:
        self.agents, self._referee = agents, Referee(options)

    def review(self, number: int) -> None:
        """After a round, dismisses an agent if it seems to be what keeps the prices from settling."""
        present = [agent for agent in self.agents if agent.absence is None]
        if (place := self._referee.culprit(number, [agent.unrest for agent in present])) is not None:
            present[place].dismiss(f"had not settled by round {number}")

    def remarks(self) -> list[str]:
        return [f'The agent of "{each.agent}" was held: it {each.absence}.' for each in self.agents if each.absence]

    def last_curves(self) -> list[AgentCurve]:
        return [curve for agent in self.agents for curve in agent.last_curves]


def _bounded(values: Floats) -> Floats:
    return np.nan_to_num(values).clip(-LARGEST, LARGEST)
