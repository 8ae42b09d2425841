"""The seam between the DSO and its participants: prices go out, per-bus demand curves come back.

A fleet in this process, a shard on a worker and a remote agent are all a `Participant`. Arrays have a row for each
of the participant's points and a column for each period. Power is in kW and kvar; prices are per MWh and per Mvarh.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from dlmp.arrays import Floats
from dlmp.connections import Point
from dlmp.schema.result import BidResult


class Posting(NamedTuple):
    """What the DSO posts in one round."""

    round: int
    """Counted from 1. A participant may miss rounds, or join late. 0 is a `probe`."""
    price: Floats
    reactive_price: Floats
    price_scale: float
    """The mean size of the wholesale price, and at least 1: what residuals and first slopes are relative to."""
    adaptation: float
    """From 1 down to 0: how freely slopes may still change. The DSO lowers it when progress stalls."""
    slope_factor: Floats
    """One number in (0, 1] per period, by which the DSO multiplied the last slopes and shifts: do the same."""
    proximal: bool
    """False asks for exact best responses with zero slopes, as the paper's update does."""

    @classmethod
    def probe(cls, price: Floats, reactive_price: Floats, price_scale: float) -> "Posting":
        """Asks for the best responses to some prices, and changes no schedule. It is never sent to an agent."""
        return cls(0, price, reactive_price, price_scale, 0.0, np.ones(price.shape[1]), proximal=False)


class Curves(NamedTuple):
    """A participant's answer: its schedule, and a line that says how it would move.

    At prices higher than those posted by (a, b), it would take
        kw + kw_shift − slope_pp·a − slope_pq·b   and   kvar + kvar_shift − slope_pq·a − slope_qq·b.
    The slope is positive semidefinite. The shifts vanish as the rounds converge.
    """

    kw: Floats
    kvar: Floats
    kw_shift: Floats
    kvar_shift: Floats
    slope_pp: Floats
    slope_pq: Floats
    slope_qq: Floats
    residual: float
    """The schedule is the best one for prices this near to those posted, relative as the price error is."""

    @classmethod
    def held(cls, kw: Floats, kvar: Floats) -> "Curves":
        """A fixed demand that no price moves."""
        zero = np.zeros_like(kw)
        return cls(kw, kvar, zero, zero, zero, zero, zero, 0.0)


@dataclass(frozen=True)
class Outcome:
    """What a participant discloses at the end. A live agent discloses nothing but whether it was still there."""

    bids: list[BidResult] = field(default_factory=list)
    cost: float = 0.0
    regret: float = 0.0
    absent: bool = False


class Participant(Protocol):
    """Anything that answers prices. All are sent a posting before any is waited for."""

    @property
    def points(self) -> Sequence[Point]:
        """The buses and connections where it has devices, each once."""

    @property
    def agent(self) -> str | None:
        """The name under which the result lists its bus totals; None when `finish` gives each bid's schedule."""

    def post(self, posting: Posting) -> None:
        """Hands over a round's prices, without waiting."""

    def answer(self) -> Curves:
        """Waits for the answer to the last posting."""

    def finish(self, price: Floats, reactive_price: Floats) -> Outcome:
        """Ends the run at these prices. The schedule is that of the last round."""


@runtime_checkable
class Reviewed(Protocol):
    """A participant whose last answer may not stand, because it was late or broke a rule."""

    def reopens(self) -> bool:
        """Called when the run could end. True if its next answer will differ, so that the rounds must go on."""
