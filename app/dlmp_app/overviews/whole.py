"""A result as the page draws it. Its size does not grow with the number of bids, which are summed by type.

A table has a row for each bus and a column for each period. Buses come after their parents, and each but the
substation stands for the branch that feeds it, too. In a network with phases, `connections` has more such tables.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dlmp.analysis.unserved import unserved
from dlmp.analysis.worth import market_outcome, wholesale_outcome
from dlmp.arrays import Floats, Ints
from dlmp.network.choice import model_of
from dlmp.scarcity.shortage import Shortage
from dlmp.schema.case import Case
from dlmp.schema.result import Components, PointResult, Result
from dlmp_app.overviews.feeder import Feeder
from dlmp_app.overviews.layout import Layout
from dlmp_app.overviews.payload import Json, heading, most_buses
from dlmp_app.overviews.schedules import Schedules

MOST_ROUNDS = 1000
_RUN_FIELDS = {
    "method",
    "version",
    "status",
    "message",
    "rounds",
    "seconds",
    "penalty",
    "certificate",
    "absent_agents",
    "causes",
}


def overview(case: Case, result: Result, schedules: Schedules | None = None) -> Json:
    """The operator's view. The result must have the case's buses, branches and bids, in any order."""
    layout, model = Layout(case.network), model_of(case, (total.point for total in result.agents))
    feeder, count = Feeder(layout, result), len(layout.buses)
    rows = _rows_shown(feeder, max(most_buses(case.horizon) * count // len(feeder.points), 1))
    with np.errstate(all="ignore"):
        worth = {"market": market_outcome(model, result), "wholesale": wholesale_outcome(model, result)}
    return {
        **heading(case.name, case.currency, case.horizon, count),
        "buses": {"id": [layout.buses[row].id for row in rows], **_prices([feeder.results[row] for row in rows])},
        **({"connections": _connections(feeder, rows)} if layout.has_phases else {}),
        "feeder": feeder.shown(rows),
        "wholesale": model.supply["price"].real.round(4),
        "schedules": (schedules or Schedules.of(case, result)).by_type(),
        "run": result.model_dump(include=_RUN_FIELDS) | {"history": _history(result)},
        "worth": worth,
        "short": _short(case, result),
        "unserved": unserved(result.bids),
    }


def _short(case: Case, result: Result) -> Json | None:
    """Worked out here, since the results of earlier releases do not say."""
    shortage = Shortage(case, result)
    if not shortage or result.status == "infeasible":
        return None
    return {"words": shortage.in_words(), "scarcity_price": shortage.ceiling}


def _prices(points: Sequence[PointResult]) -> Json:
    def table(items: Sequence[Any], field: str) -> Floats:
        return np.array([getattr(item, field) for item in items]).round(4)

    tables: Json = {name: table(points, name) for name in ("price", "reactive_price")}
    for name in ("components", "reactive_components"):
        parts = [getattr(point, name) for point in points]
        tables[name] = {part: table(parts, part) for part in Components.model_fields}
    return tables


def _connections(feeder: Feeder, buses: Ints) -> Json:
    """Those of the buses that are shown."""
    rows = np.flatnonzero(np.isin(feeder.bus_of, buses))[len(buses) :]
    return {
        "bus": np.searchsorted(buses, feeder.bus_of[rows]),
        "name": [feeder.points[row].connection for row in rows],
        **_prices([feeder.results[row] for row in rows]),
        **feeder.connections(rows),
    }


def _rows_shown(feeder: Feeder, most: int) -> Ints:
    """All buses, or else the substation, those with the most extreme figures, and an even spread of the rest."""
    count = len(feeder.feeding["loading"])
    if count <= most:
        return np.arange(count)
    price = np.array([point.price for point in feeder.results])
    extremes = (price, -price, feeder.v_pu, -feeder.v_pu, feeder.feeding["loading"])
    ranked = [np.argsort(-np.nan_to_num(table, nan=-np.inf).max(axis=1))[: most // 10] for table in extremes]
    spread = np.linspace(0, count - 1, max(most // 2, 1), dtype=int)
    return np.unique(np.concatenate([spread, *(feeder.bus_of[rows] for rows in ranked)]))


def _history(result: Result) -> list[Json]:
    count = len(result.history)
    return [dict(result.history[index]) for index in np.linspace(0, count - 1, min(count, MOST_ROUNDS), dtype=int)]
