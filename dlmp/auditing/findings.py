"""What an audit finds, and how near a published number must be to the one found again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dlmp.arrays import Floats
from dlmp.connections import Point
from dlmp.errors import Fault, pointer
from dlmp.horizon import Horizon

PLACES_NAMED = 3
"""Of each kind of finding, the worst few are named: one wrong number can put thousands of others off."""
ROUNDING = 1e-6
"""The share of its size by which a number that follows from others may be off."""
LEAST_KW = 1e-4
"""A tenth of a watt is within every solver's tolerance, and below what any meter reads."""


@dataclass(frozen=True)
class Audit:
    """The outcome of `dlmp.audit`."""

    findings: list[Fault]
    """What is wrong, each with its JSON pointer into the result. Of each kind, only the worst places are named."""
    notes: list[str]
    """What the case gives no way to check."""
    price_gap: float | None = None
    """How far the prices are from the network's marginal costs, as price error; None if the audit ended earlier."""
    regret: float | None = None
    """The most that one bid could gain by rescheduling, in currency; None if the audit ended earlier."""

    @property
    def passed(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.passed


class Rows(NamedTuple):
    """Items of one of the result's lists, as the rows of arrays that have a column per period or hold totals."""

    collection: str
    places: Sequence[int]
    """Where each is in that list."""
    items: Sequence[Any]
    horizon: Horizon
    points: Sequence[Point] = ()
    """Where the items are connections of the buses at `places`, which ones."""

    def only(self, rows: slice) -> "Rows":
        return self._replace(places=self.places[rows], items=self.items[rows])

    def table(self, field: str) -> Floats:
        """`field` may be a path, such as `components/loss`."""
        values = list(map(attrgetter(field.replace("/", ".")), self.items))
        return np.array(values, dtype=float) if values else np.zeros((0, self.horizon.periods))

    def fault(self, field: str, index: Sequence[int], detail: str) -> Fault:
        row, *period = (int(number) for number in index)
        at: list[Any] = [self.collection] + ([] if self.collection == "substation" else [self.places[row]])
        when = "".join(f" in {self.horizon.label(t)}" for t in period)
        point = self.points[row] if self.points else None
        name = point or name_of(self.collection, self.items[row])
        at += ["phases", point.connection] if point and point.connection else []
        return Fault(pointer(*at, *field.split("/"), *period), f"{name}{when}: {detail}")

    def faults(self, field: str, excess: Floats, describe: Callable[[Any], str]) -> Iterator[Fault]:
        """A fault at each of the worst places where `excess` is positive. `describe` is given the place's index."""
        wrong = np.flatnonzero(~(excess <= 0))
        worst = wrong[np.argsort(-excess.ravel()[wrong], kind="stable")[:PLACES_NAMED]]
        for rank, flat in enumerate(worst, start=1):
            index = np.unravel_index(flat, excess.shape)
            rest = f" There are {len(wrong) - rank:,} more like it." if rank == len(worst) < len(wrong) else ""
            yield self.fault(field, [int(number) for number in index], describe(index) + rest)

    def compare(self, field: str, expected: Floats, slack: Floats | float, source: str) -> Iterator[Fault]:
        given = self.table(field).reshape(expected.shape)
        return self.faults(
            field,
            np.abs(given - expected) - slack,
            lambda at: f"`{field}` is {mismatch(given[at], source, expected[at])}.",
        )


def name_of(collection: str, item: Any) -> str:
    if collection == "substation":
        return "the substation"
    if collection == "agents":
        return f'agent "{item.agent}" at {item.point}'
    noun = {"buses": "bus", "branches": "branch", "bids": "bid"}[collection]
    return f'{noun} "{item.id}"'


def mismatch(given: float, source: str, expected: float) -> str:
    """Two numbers, with enough digits to tell them apart."""
    digits = next((count for count in range(5, 12) if f"{given:.{count - 1}g}" != f"{expected:.{count - 1}g}"), 12)
    return f"{given + 0.0:.{digits}g}, but {source} {expected + 0.0:.{digits}g}"


def kw_slack(size: Floats | float) -> Floats:
    return LEAST_KW + ROUNDING * np.abs(size)
