"""Many bids of one type as arrays, and the one problem that every method asks them to solve.

That problem is the proximal response: for a `target` z and a 2×2 `slope` S in each period,

    minimise  f(x) + ½·(x − z)ᵀ·S⁻¹·(x − z)   over the bid's capabilities, with x = (p, q).

With z = anchor − S·prices it trades the bid's cost f and its bill against staying near the anchor. Power is in kW,
and f is in price × kW. Here q leaves out what a fixed power factor adds, so such a bid has p alone to choose.
A slope is zero exactly where the bid has no choice.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.compiled import Record, Records, part, record

SLOT = record("target_p target_q slope_pp slope_pq slope_qq p q state")
"""One bid in one period: the problem, and its answer. `state` is the type's own, and warm-starts the next response."""

TANGENT = record("fall weight", "is_pinned")
"""How one slot's answer moves with a price on p. By itself p would `fall` so much per unit of price. But where the
bid's state `is_pinned` at a limit, the sum of `weight`·p since the last such period cannot change."""
AT_LIMIT = 1e-9
"""A state is at a limit if it is this near, as a share of its range."""


class Schedule(NamedTuple):
    """What bids do: a row per bid, a column per period."""

    kw: Floats
    kvar: Floats
    state: Floats

    def only(self, rows: slice) -> "Schedule":
        return Schedule._make(field[rows] for field in self)


class Freedom(NamedTuple):
    """How much each bid can choose. Each field broadcasts to a row per bid and a column per period."""

    kw: Floats | float
    """The width of its range of p."""
    kvar: Floats | float = 0.0
    """The width of its range of q; for an inverter, the radius."""
    kvar_per_kw: Floats | float = 0.0
    """What its power factor adds to q."""
    is_inverter: Bools | bool = False
    is_coupled: Bools | bool = False
    """Whether its choice in a period depends on its other periods, or on other bids."""


class Responder(ABC):
    """Bids that respond in one call: those of one type, or all those of some sites."""

    is_settled = True
    """False if the last response gave up before it kept every hard limit."""

    def __init__(self, count: int, periods: int, hours: float) -> None:
        self.shape = (count, periods)
        self.hours = hours

    @abstractmethod
    def parts(self) -> "list[tuple[slice, Batch]]":
        """The rows of each type."""

    @abstractmethod
    def freedom(self) -> Freedom: ...

    @abstractmethod
    def respond(self, slots: Records, slack: float = 0.0) -> None:
        """Solves each bid's proximal response in place.

        A type that has to iterate may stop once its error is `slack` times its move. It then shifts the targets to
        those that its answer solves exactly.
        """

    def respond_steeply(self, slots: Records) -> None:
        """The same, for slopes so steep that the answer is a best response. The slots' p and q are the anchor."""
        self.respond(slots)

    @abstractmethod
    def cost(self, schedule: Schedule) -> Floats:
        """Each bid's cost less its value, in currency."""

    def together(self, values: Floats) -> Floats:
        """For each bid, the sum of `values` over the bids that decide with it."""
        return values

    def slots(self) -> Records:
        """Slots with no earlier answer in them."""
        slots = np.zeros(self.shape, SLOT)
        slots["state"] = np.nan
        return slots

    def total(self, price_times_kw: Floats) -> Floats:
        """Each bid's sum over the periods, in currency."""
        return price_times_kw.sum(axis=1) * (self.hours / 1000)


class Batch(Responder):
    """Bids of one type."""

    def parts(self) -> "list[tuple[slice, Batch]]":
        return [(slice(0, self.shape[0]), self)]

    def respond(self, slots: Records, slack: float = 0.0) -> None:
        self.respond_where(np.ones(len(slots), dtype=bool), slots, slack)

    @abstractmethod
    def respond_where(self, is_asked: Bools, slots: Records, slack: float) -> None:
        """The response of some of the bids."""

    @abstractmethod
    def linearise(self, is_asked: Bools, slots: Records, tangents: Records) -> None:
        """Fills some bids' `TANGENT`s at their answers. A site uses them to find its own prices in few tries."""

    def states(self, schedule: Schedule) -> dict[str, Floats]:
        """The type's own fields in a result."""
        return {}

    def warnings(self, schedule: Schedule, price: Floats) -> dict[int, str]:
        """What the owners of some rows should know about their schedules at these real prices."""
        return {}


@part
def marginals(slot: Record) -> tuple[float, float]:
    """(31): m = S⁻¹·(x − target)"""
    off_p, off_q = slot.p - slot.target_p, slot.q - slot.target_q
    if slot.slope_pq == 0:
        real = off_p / slot.slope_pp if slot.slope_pp > 0 else 0.0
        return real, off_q / slot.slope_qq if slot.slope_qq > 0 else 0.0
    per_area = 1 / (slot.slope_pp * slot.slope_qq - slot.slope_pq**2)
    real, reactive = slot.slope_qq * off_p - slot.slope_pq * off_q, slot.slope_pp * off_q - slot.slope_pq * off_p
    return real * per_area, reactive * per_area


def kvar_per_kw(power_factor: Floats | float) -> Floats:
    return np.tan(np.arccos(power_factor))
