"""Live agents as a run's participants. Whatever an agent does or fails to do, the run goes on."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.bids.limits import MUST_RUN_SHARE_OF_CAP, Limits
from dlmp.connections import Point
from dlmp.fields import LARGEST, unchecked
from dlmp.network.capacity import Capacity
from dlmp.participants.exchange import Curves, Outcome, Posting
from dlmp.schema.case import Case
from dlmp.schema.market import AgentCurve
from dlmp.schema.options import Options
from dlmp_app.accounts.access import qualified
from dlmp_app.agents import seats
from dlmp_app.agents.ranges import Ranges
from dlmp_app.agents.seats import Seat
from dlmp_app.markets import state
from dlmp_app.packing import pack_posting, unpack_curves
from dlmp_app.runs import leases
from dlmp_app.runs.leases import Lease
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database
from dlmp_worker.agent_conduct import Referee, Unrest, is_emergency, must_run_kva, tamed

MOST_MISSES = 4
DEADLINES_TO_RETURN, LEAST_SECONDS_TO_RETURN = 4, 5.0
"""A run does not end without an agent until so long after the deadline that it missed. A restart takes seconds."""
_LEAST_PAUSE, _MOST_PAUSE = 0.002, 0.1

Found = TypeVar("Found")

log = logging.getLogger(__name__)


class MustRunLimit:
    """An account's `must_run_share`, which its agent shares with its sealed bids."""

    def __init__(self, case: Case, account: str, bid_limits: Mapping[str, float]) -> None:
        self._case, self._account, self._limits = case, account, bid_limits
        self.price = MUST_RUN_SHARE_OF_CAP * bid_limits["price_cap"]

    def is_broken_by(self, points: list[Point], kva: Floats) -> bool:
        if not kva.any():
            return False
        kva_at = defaultdict(float, self._sealed)
        for point, own in zip(points, kva, strict=True):
            kva_at[point.bus] += own
        return Capacity(self._case.network).share(kva_at) > self._limits["must_run_share"]

    @cached_property
    def _sealed(self) -> dict[str, float]:
        case, own = self._case, qualified(self._account, "")
        bids, kva_at = [bid for bid in case.bids if bid.id.startswith(own)], defaultdict[str, float](float)
        for bid, (_, kva) in zip(bids, Limits(self._limits, case.horizon, case.profiles).powers(bids), strict=True):
            kva_at[bid.bus] += kva
        return kva_at


class Terms(NamedTuple):
    """What a run grants an agent."""

    round_seconds: float
    total_seconds: float
    must_run: MustRunLimit


class LiveAgent:
    """A `Participant`. While it is away, and once it has been dismissed, it is held at its last kW and kvar."""

    def __init__(self, account: str, ranges: Ranges, seat: Seat, terms: Terms, periods: int) -> None:
        self.agent, self.points = account, ranges.points
        self.unrest = Unrest(ranges)
        self.absence: str | None = None
        """Why it is being held."""
        self.is_dismissed = False
        self.last_curves: list[AgentCurve] = []
        self._ranges, self._seat, self._terms = ranges, seat, terms
        self._curves = Curves.held(*np.zeros((2, len(self.points), periods)))
        self._deadline: float | None = None
        self._misses = self._emergencies = 0
        self._waited = self._return_by = 0.0

    def post(self, posting: Posting) -> None:
        real, reactive = (_bounded(prices) for prices in (posting.price, posting.reactive_price))
        self._posting, self._deadline = posting._replace(price=real, reactive_price=reactive), None
        if not self.is_dismissed and not (self.absence and self._seat.is_held()):
            self._seat.ask(posting.round, pack_posting(self._posting), self._terms.round_seconds)
            self._deadline = time.monotonic() + self._terms.round_seconds

    def answer(self) -> Curves:
        if self._deadline is not None:
            self._take(self._wait(self._seat.answer, self._deadline) or self._seat.close_round())
        self._check_must_run()
        return self._curves

    def reopens(self) -> bool:
        """Its schedule is judged only now, since an honest one lags behind prices that are still moving."""
        if self.absence and not self.is_dismissed:
            deadline = min(self._return_by, time.monotonic() + self._terms.total_seconds - self._waited)
            if self._wait(lambda: not self._seat.is_held(), deadline):
                return True
        limit = self._terms.must_run
        if not limit.is_broken_by(self.points, must_run_kva(self._curves, self._posting, limit.price)):
            return False
        self.dismiss("would not give way at over half of `bid_limits.price_cap`")
        return True

    def finish(self, price: Floats, reactive_price: Floats) -> Outcome:
        """The last line is recorded through the schedule at the final prices, which is the point that is settled."""
        series = {"price": price, "reactive_price": reactive_price}
        series |= {name: getattr(self._curves, name) for name in AgentCurve.model_fields.keys() & Curves._fields}
        columns = {name: _bounded(values).tolist() for name, values in series.items()}
        buses, phases = zip(*self.points, strict=True)
        self.last_curves = unchecked(AgentCurve, agent=[self.agent] * len(buses), bus=buses, phases=phases, **columns)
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

    def _wait(self, look: Callable[[], Found], deadline: float) -> Found:
        began = time.monotonic()
        while not (found := look()) and (moment := time.monotonic()) < deadline:
            time.sleep(min(max((moment - began) / 10, _LEAST_PAUSE), _MOST_PAUSE))
        self._waited += time.monotonic() - began
        return found

    def _take(self, packed: bytes | None) -> None:
        number, terms = self._posting.round, self._terms
        if packed is None:
            self._misses += 1
            self._return_by = time.monotonic() + max(DEADLINES_TO_RETURN * terms.round_seconds, LEAST_SECONDS_TO_RETURN)
            self._hold(f"gave no sound answer to round {number} in {terms.round_seconds:g} seconds")
        else:
            self.absence, self._curves = None, tamed(unpack_curves(packed), self._posting, self._ranges)
            self.unrest.note(self._posting, self._curves)
        if self._misses >= MOST_MISSES:
            self.dismiss(f"had missed {self._misses} deadlines by round {number}")
        elif self._waited > terms.total_seconds:
            self.dismiss(f"had kept the run waiting for {terms.total_seconds:g} seconds by round {number}")

    def _check_must_run(self) -> None:
        """A feeder that has failed gives no prices to end on, so this cannot wait for `reopens`."""
        periods = is_emergency(self._posting)
        self._emergencies = self._emergencies + 1 if periods.any() else 0
        if self._emergencies >= 2 and self._takes_too_much(periods):
            self.dismiss("would not give way when the feeder failed")

    def _takes_too_much(self, periods: Bools | slice = slice(None)) -> bool:
        kva = np.hypot(self._curves.kw, self._curves.kvar)[:, periods].max(axis=1)
        return self._terms.must_run.is_broken_by(self.points, kva)


def seat_agents(database: Database, settings: Settings, lease: Lease, case: Case, options: Options) -> "Panel":
    with database.write() as session:
        run = leases.hold(session, lease)
        seated = seats.take(session, run)
        bid_limits = state.find(session, run.market_id).bid_limits
    seconds = run.round_seconds or settings.round_seconds, min(settings.max_agent_seconds, settings.max_run_seconds / 2)
    agents = []
    for account, ranges in seated.items():
        seat, must_run = Seat(database, run.id, account, lease.token), MustRunLimit(case, account, bid_limits)
        agents.append(LiveAgent(account, ranges, seat, Terms(*seconds, must_run), case.horizon.periods))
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
