"""Limits on what a well-formed answer can do to a market. An honest agent that converges meets none of them."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.methods.pda import MOST_ROUNDS
from dlmp.participants.exchange import Curves, Posting
from dlmp.schema.options import Options
from dlmp_app.agents.ranges import Ranges

MOST_SLOPE = 1000.0
"""In registered sizes per scale of prices. A steeper line would pin the price at its bus."""
MOST_GAP = 10.0
"""A shift is a slope times a gap between marginal value and price. The gap counts up to so many times the price."""
EMERGENCY = 1e5
"""In scales of prices. The DSO posts such prices where the feeder cannot carry its load, to make everyone give way."""
PRICE_MARGIN = 1.02
"""A bid at its margin sets the price only to within the run's tolerance."""
ROUNDS_JUDGED = 20
PLAIN_UNREST = 0.05
"""Far more than that of an honest agent in a market that is slow to settle."""


def is_emergency(posting: Posting) -> Bools:
    """For each period."""
    return np.abs(posting.price).max(axis=0) > EMERGENCY * posting.price_scale


def must_run_kva(curves: Curves, posting: Posting, must_run_price: float) -> Floats:
    """At each bus, the most power that it keeps at prices at which a sealed bid's would count as must-run.

    The dear periods are judged together, since a battery may well buy in one to sell in a dearer one.
    """
    most = PRICE_MARGIN * must_run_price
    is_dear = np.maximum(np.abs(posting.price), np.abs(posting.reactive_price)) > most
    payment = is_dear * (posting.price * curves.kw + posting.reactive_price * curves.kvar)
    excess = payment - most * np.abs(curves.kw) * (payment > 0)
    return (np.hypot(curves.kw, curves.kvar) * (excess > 0)).max(axis=1) * (excess.sum(axis=1) > 0)


def tamed(curves: Curves, posting: Posting, ranges: Ranges) -> Curves:
    """A line is unbounded, though its devices are not. This cuts slopes and shifts, and never the schedule."""
    most = MOST_SLOPE * ranges.size / posting.price_scale * (posting.proximal & ~is_emergency(posting))
    steepest = np.maximum(curves.slope_pp, curves.slope_qq)
    factor = np.divide(most, steepest, out=np.ones_like(steepest), where=steepest > most)
    pp, qq = factor * curves.slope_pp, factor * curves.slope_qq
    pq = _within(factor * curves.slope_pq, np.sqrt(pp) * np.sqrt(qq))
    gap = MOST_GAP * np.maximum(np.hypot(posting.price, posting.reactive_price), posting.price_scale)
    kw_shift = _within(factor * curves.kw_shift, (pp + np.abs(pq)) * gap)
    kvar_shift = _within(factor * curves.kvar_shift, (qq + np.abs(pq)) * gap)
    return Curves(curves.kw, curves.kvar, kw_shift, kvar_shift, pp, pq, qq, curves.residual)


class Unrest:
    """How far an agent has lately been from rest: what it claims, how it moves, and how it strays from its lines."""

    def __init__(self, ranges: Ranges) -> None:
        self._size = max(float(ranges.size.sum()), 1e-9)
        self._before: tuple[Posting, Curves] | None = None
        self._recent: deque[float] = deque(maxlen=ROUNDS_JUDGED)

    @property
    def level(self) -> float:
        return sum(self._recent) / max(len(self._recent), 1)

    def note(self, posting: Posting, curves: Curves) -> None:
        if self._before:
            earlier, line = self._before
            rise, reactive_rise = posting.price - earlier.price, posting.reactive_price - earlier.reactive_price
            offered_kw = line.kw_shift - line.slope_pp * rise - line.slope_pq * reactive_rise
            offered_kvar = line.kvar_shift - line.slope_pq * rise - line.slope_qq * reactive_rise
            moved = curves.kw - line.kw + 1j * (curves.kvar - line.kvar)
            kva = np.abs(moved) + np.abs(offered_kw + 1j * offered_kvar - moved)
            # Prices that others keep moving would explain as much of an honest agent's residual and movement.
            swing = np.hypot(rise, reactive_rise).max() / posting.price_scale
            self._recent.append(float((curves.residual + kva.sum(axis=0).max() / self._size) / (1 + swing)))
        self._before = posting, curves


class Referee:
    """Looks at a long run after each tenth of its rounds, and picks the most restless agent.

    From four tenths on that takes plain unrest. From eight tenths on, when the run is about to fail, any will do.
    """

    def __init__(self, options: Options) -> None:
        self._tenth = max(options.max_rounds or 0, MOST_ROUNDS[options.update]) // 10
        self._tolerance = options.tolerance

    def culprit(self, number: int, present: Sequence[Unrest]) -> int | None:
        tenths, rest = divmod(number, self._tenth)
        if tenths < 4 or rest or not present:
            return None
        levels = [unrest.level for unrest in present]
        return int(np.argmax(levels)) if max(levels) > (PLAIN_UNREST if tenths < 8 else self._tolerance / 100) else None


def _within(values: Floats, bound: Floats) -> Floats:
    return np.clip(values, -bound, bound)
