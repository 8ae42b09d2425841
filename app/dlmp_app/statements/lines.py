"""The lines of a statement, and the stretch of time that they are for."""

from dataclasses import astuple, dataclass
from datetime import datetime
from typing import NamedTuple

KWH_PLACES = 6


class Span(NamedTuple):
    start: datetime
    end: datetime

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    def joined(self, other: "Span") -> "Span":
        return Span(min(self.start, other.start), max(self.end, other.end))


class Item(NamedTuple):
    """What has a line: a resource or a bid, or a live agent's total at one point."""

    account: str
    currency: str
    id: str
    is_agent: bool


@dataclass(frozen=True)
class Amounts:
    """Money is in whole ten-thousandths."""

    scheduled_kwh: float = 0.0
    metered_kwh: float = 0.0
    unmetered_periods: int = 0
    market_payment: int = 0
    deviation_payment: int = 0

    @property
    def payment(self) -> int:
        return self.market_payment + self.deviation_payment

    def plus(self, other: "Amounts", sign: int = 1) -> "Amounts":
        return Amounts(*(round(a + sign * b, KWH_PLACES) for a, b in zip(astuple(self), astuple(other), strict=True)))

    def less(self, other: "Amounts") -> "Amounts":
        return self.plus(other, -1)


Lines = dict[Item, Amounts]
