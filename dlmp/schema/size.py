"""The memory that work on a case takes, so that one that is too large is refused before the work begins.

The figures are from benchmarks/memory.py, and are set a little low: a case that fits must not be refused.
"""

from typing import Any, NamedTuple, Self

from dlmp import memory
from dlmp.horizon import MOST_PERIODS


class Job(NamedTuple):
    """The bytes that it adds to the peak for each thing in a case."""

    doing: str
    bus_period: float
    bid_period: float
    load_period: float = 36.0
    """Loads are laid out and added up first, and their memory is then used again."""
    bus: float = 0.0
    bid: float = 0.0
    advice: str = ""


LAYING_OUT = Job("Laying out the series of", bus_period=8, bid_period=8, load_period=8)
"""One number for each in each period: the least that any use of a case takes."""
AUDITING = Job("Auditing a result of", bus_period=320, bid_period=8, bus=1500)
REPORTING = Job("Reporting on", bus_period=340, bid_period=100, bus=2000)
GENERATING = Job("Generating", bus_period=200, bid_period=0, load_period=0, bus=2500, bid=1800)

_CLEARING = {"pda": (800, 130), "fda": (1020, 125), "c-svc": (44_000, 2800), "c-opt": (26_000, 2800)}


def clearing(method: str) -> Job:
    bus_period, bid_period = _CLEARING.get(method) or _CLEARING[method.partition("-")[0]]
    advice = " The pda- methods need far less." if method.startswith("c-") else ""
    return Job(f"With {method}, clearing", bus_period, bid_period, bus=2000, advice=advice)


class Size(NamedTuple):
    buses: int
    loads: int
    bids: int
    periods: int

    @classmethod
    def of(cls, case: Any) -> Self:
        """Of a case, or of a document that is not yet validated. What is damaged counts as empty."""
        lists = _field(_field(case, "network"), "buses"), _field(case, "loads"), _field(case, "bids")
        buses, loads, bids = (len(items) if isinstance(items, list) else 0 for items in lists)
        periods = _field(_field(case, "horizon"), "periods")
        is_valid = isinstance(periods, int | float) and 0 < periods <= MOST_PERIODS
        return cls(buses, loads, bids, int(periods) if is_valid else 0)

    def bytes_for(self, job: Job) -> float:
        per_period = max(job.bus_period * self.buses + job.bid_period * self.bids, job.load_period * self.loads)
        return per_period * self.periods + job.bus * self.buses + job.bid * self.bids

    def require_memory(self, job: Job) -> None:
        """Raises `InputError` if there is too little."""
        case = f"a case of {self.buses:,} buses, {self.loads:,} loads, {self.bids:,} bids and {self.periods:,} periods"
        way_out = "Split the horizon, use fewer buses or bids, or allow more memory."
        memory.require(self.bytes_for(job), f"{job.doing} {case}", way_out + job.advice)


def _field(owner: Any, name: str) -> Any:
    return owner.get(name) if isinstance(owner, dict) else getattr(owner, name, None)
