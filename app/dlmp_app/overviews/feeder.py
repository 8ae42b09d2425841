"""The feeder's part of an overview: voltages, flows and taps. What does not exist, as after a collapse, is NaN."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from dlmp.arrays import Floats, Ints
from dlmp.connections import Point
from dlmp.schema.network import Branch
from dlmp.schema.result import LOADING_MARGIN, VOLTAGE_MARGIN, Result, by_point
from dlmp_app.overviews.layout import Layout
from dlmp_app.overviews.payload import Json

BINDING, BROKEN = 1, 2


class Feeder:
    """`points` has the buses in the layout's order, and then their connections. Tables have a row for each."""

    def __init__(self, layout: Layout, result: Result) -> None:
        self._layout, self._result, found = layout, result, by_point(result)
        self._flows = {branch.id: branch for branch in result.branches}
        connections = sorted((point for point in found if point.connection), key=lambda at: layout.row_of[at.bus])
        self.points = [*map(Point, layout.row_of), *connections]
        self.results = [found[point] for point in self.points]
        self.bus_of = np.array([layout.row_of[point.bus] for point in self.points])
        buses = [layout.buses[row] for row in self.bus_of]
        self._is_own = np.array(
            [at.connection in bus.own_connections for at, bus in zip(self.points, buses, strict=True)]
        )
        self.v_pu = np.array([each.v_pu for each in self.results])
        self.v_pu[self.v_pu == 0] = np.nan
        self._low, self._high = np.array([(bus.v_min_pu, bus.v_max_pu) for bus in layout.buses]).T
        self._low[0], self._high[0] = layout.substation.v_min_pu, layout.substation.v_max_pu
        self._state = self._voltage_states()
        self.feeding = self._branch_tables([None, *layout.branches])
        """A row for each bus, with the branch that it hangs from."""

    def shown(self, rows: Ints) -> Json:
        """Of the buses in these rows. Each hangs from the nearest one above it that is shown too."""
        layout, place_of = self._layout, {row: place for place, row in enumerate(rows.tolist())}
        nearest = [0] * len(layout.parents)
        for row, parent in enumerate(layout.parents):
            nearest[row] = place_of.get(row, nearest[parent])
        by_bus = {
            "x": np.array([bus.x for bus in layout.buses], dtype=float),
            "y": np.array([bus.y for bus in layout.buses], dtype=float),
            "ohms": np.round(layout.ohms, 6),
            "v_min_pu": self._low,
            "v_max_pu": self._high,
            "v_pu": self.v_pu.round(5),
            "voltage_state": self._state,
            **self.feeding,
        }
        ends = {id: nearest[row] for id, row in layout.row_of.items()}
        return _without_unrated({name: table[rows] for name, table in by_bus.items()}) | {
            "kv": layout.buses[0].kv,
            "parent": [nearest[layout.parents[row]] for row in place_of],
            "branch": [layout.branches[row - 1].id if row else None for row in place_of],
            "ties": {
                "branch": [tie.id for tie in layout.ties],
                "from": [ends[tie.from_bus] for tie in layout.ties],
                "to": [ends[tie.to_bus] for tie in layout.ties],
                **_without_unrated(self._branch_tables(layout.ties)),
            },
            "overloaded": self._overloaded(),
            "taps": [self._taps(branch, ends) for branch in (*layout.branches, *layout.ties) if branch.ratio_min],
        }

    def connections(self, rows: Ints) -> Json:
        """Of the connections in these rows. `phase` is a, b or c: for a service's leg, the one that feeds it."""
        primary = self._layout.primary_phases()
        return {
            "is_own": self._is_own[rows],
            "phase": [primary[self.bus_of[row]] or (self.points[row].connection or "")[0] for row in rows],
            "v_pu": self.v_pu[rows].round(5),
            "voltage_state": self._state[rows],
        }

    def _voltage_states(self) -> Ints:
        """A bus with phases has the worst state of its own connections."""
        low, high = self._low[self.bus_of, None], self._high[self.bus_of, None]
        state = BINDING * ((self.v_pu <= low + VOLTAGE_MARGIN) | (self.v_pu >= high - VOLTAGE_MARGIN))
        state[self.bus_of == 0] = 0  # The substation's voltage is chosen, not limited.
        state[self._is_own != self._layout.has_phases] = 0
        row_of = {point: row for row, point in enumerate(self.points)}
        for violation in self._result.violations:
            if violation.kind != "overload":
                row = row_of.get(Point(violation.id, violation.phases), self._layout.row_of[violation.id])
                state[row, violation.period] = BROKEN
        np.maximum.at(state, self.bus_of[self._is_own], state[self._is_own])
        return state

    def _branch_tables(self, branches: Sequence[Branch | None]) -> dict[str, Any]:
        """None stands for the substation."""
        periods = self._result.horizon.periods
        flows: list[Any] = [self._flows[branch.id] if branch else self._result.substation for branch in branches]

        def table(field: str) -> Floats:
            rows = [getattr(flow, field, None) or [np.nan] * periods for flow in flows]
            return np.array(rows).reshape(len(flows), periods)

        loading = table("loading")
        state = BINDING * (loading >= 1 - LOADING_MARGIN)
        row_of = {branch.id: row for row, branch in enumerate(branches) if branch}
        for violation in self._result.violations:
            if violation.kind == "overload" and violation.id in row_of:
                state[row_of[violation.id], violation.period] = BROKEN
        return {
            "kva": np.hypot(table("kw"), table("kvar")).round(1),
            "loading": loading.round(4),
            "rating_state": state,
        }

    def _overloaded(self) -> dict[str, list[str]]:
        """The conductors of each branch that are ever overloaded."""
        names = defaultdict(set)
        for violation in self._result.violations:
            if violation.kind == "overload" and violation.phases:
                names[violation.id].add(violation.phases)
        return {id: sorted(own) for id, own in names.items()}

    def _taps(self, branch: Branch, ends: dict[str, int]) -> Json:
        """A ratio's name is its winding at `to_bus`, or null where it is the only one."""
        ratios = self._flows[branch.id].ratio or []
        is_shared = branch.ganged or not self._layout.has_phases
        return {
            "branch": branch.id,
            "from": ends[branch.from_bus],
            "to": ends[branch.to_bus],
            "low": branch.ratio_min,
            "high": branch.ratio_max,
            "step": branch.ratio_step,
            "names": [None] if is_shared else [name for _, name in self._layout.windings(branch)],
            "ratios": np.round(ratios[:1] if is_shared else ratios, 6),
        }


def _without_unrated(tables: Json) -> Json:
    return tables | {"loading": [None if np.isnan(row[0]) else row for row in tables["loading"]]}
