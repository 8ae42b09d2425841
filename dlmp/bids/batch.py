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
from dlmp.compiled import Records, record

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


class Freedom(NamedTuple):
    """How much each bid can choose. Each field broadcasts to a row per bid and a column per period."""

    kw: Floats | float
    """The width of its range of p."""
    kvar: Floats | float = 0.0
    """The width of its range of q; for an inverter, the radius."""
    kvar_per_kw: Floats | float = 0.0
    """What its power factor adds to q."""
    is_inverter: Bools | bool = False


class Batch(ABC):
    """Bids of one type."""

    def __init__(self, count: int, periods: int, hours: float) -> None:
        self.shape = (count, periods)
        self.hours = hours
        self._everyone = np.ones(count, dtype=bool)

    @abstractmethod
    def freedom(self) -> Freedom: ...

    def respond(self, slots: Records, slack: float = 0.0) -> None:
        """Solves each bid's proximal response in place.

        A type that has to iterate may stop once its error is `slack` times its move. It then shifts the targets to
        those that its answer solves exactly.
        """
        self.respond_where(self._everyone, slots, slack)

    @abstractmethod
    def respond_where(self, is_asked: Bools, slots: Records, slack: float) -> None:
        """The same, for some of the bids."""

    @abstractmethod
    def linearise(self, is_asked: Bools, slots: Records, tangents: Records) -> None:
        """Fills some bids' `TANGENT`s at their answers. A site uses them to find its own prices in few tries."""

    @abstractmethod
    def cost(self, schedule: Schedule) -> Floats:
        """Each bid's cost less its value, in currency."""

    def states(self, schedule: Schedule) -> dict[str, Floats]:
        """The type's own fields in a result."""
        return {}

    def warnings(self, schedule: Schedule, price: Floats) -> dict[int, str]:
        """What the owners of some rows should know about their schedules at these real prices."""
        return {}

    def slots(self) -> Records:
        """Slots with no earlier answer in them."""
        slots = np.zeros(self.shape, SLOT)
        slots["state"] = np.nan
        return slots

    def total(self, price_times_kw: Floats) -> Floats:
        """Each bid's sum over the periods, in currency."""
        return price_times_kw.sum(axis=1) * (self.hours / 1000)


def kvar_per_kw(power_factor: Floats | float) -> Floats:
    return np.tan(np.arccos(power_factor))
