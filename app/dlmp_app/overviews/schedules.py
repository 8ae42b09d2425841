"""A result's schedules summed by type, for the operator and for each account."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Self

from dlmp.analysis.unserved import unserved
from dlmp.bids import BID_TYPES
from dlmp.schema.case import Case
from dlmp.schema.result import Result
from dlmp_app.accounts.access import qualified
from dlmp_app.overviews.payload import Json
from dlmp_app.settlement.positions import Holdings


class Schedules:
    """A row for each of the result's bids, which are in the case's order, and then one for each total of an agent."""

    def __init__(self, case: Case, result: Result, holdings: Holdings) -> None:
        self._bids, self._holders, self._kw = result.bids, holdings.holders, holdings.power[0]
        self._types = [bid.type for bid in case.bids] + ["agent"] * len(result.agents)

    @classmethod
    def of(cls, case: Case, result: Result) -> Self:
        """Of a result that has the case's bids in any order."""
        by_id = {bid.id: bid for bid in result.bids}
        result = result.model_copy(update={"bids": [by_id[bid.id] for bid in case.bids]})
        return cls(case, result, Holdings.of(case, result))

    def by_type(self, rows: Iterable[int] | None = None) -> list[Json]:
        rows_of = defaultdict(list)
        for row in range(len(self._types)) if rows is None else rows:
            rows_of[self._types[row]].append(row)
        labels = {kind: BID_TYPES[kind].label if kind in BID_TYPES else "Live agents' buses" for kind in rows_of}
        return [
            {"type": kind, "label": labels[kind], "count": len(own), "kw": self._kw[own].sum(axis=0).round(3)}
            for kind, own in rows_of.items()
        ]

    def by_account(self) -> dict[str, Json]:
        """Bids have ids of the form `ACCOUNT/ID`."""
        rows_of = defaultdict(list)
        for row, holder in enumerate(self._holders):
            rows_of[holder.account].append(row)
        overviews: dict[str, Json] = {}
        for name, rows in rows_of.items():
            points = {self._holders[row].point for row in rows}
            overviews[name] = {
                "schedules": self.by_type(rows),
                "own_buses": sorted({point.bus for point in points}),
                "unserved": unserved((self._bids[row] for row in rows if row < len(self._bids)), qualified(name, "")),
            }
            if connections := sorted(tuple(point) for point in points if point.connection):
                overviews[name]["own_connections"] = connections
        return overviews
