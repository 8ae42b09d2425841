"""A result as the page draws it. Its size does not grow with the number of bids, which are summed by type.

A table has a row for each bus and a column for each period. Buses come after their parents, and each but the
substation stands for the branch that feeds it, too.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dlmp.analysis.worth import market_outcome, wholesale_outcome
from dlmp.arrays import Floats, Ints
from dlmp.bids import BID_TYPES
from dlmp.network.choice import model_of
from dlmp.scarcity.shortage import Shortage
from dlmp.schema.case import Case
from dlmp.schema.result import LOADING_MARGIN, VOLTAGE_MARGIN, BusResult, Components, Result
from dlmp_app.accounts.access import unqualified
from dlmp_app.overviews.layout import Layout
from dlmp_app.overviews.payload import Json, heading, most_buses

MOST_ROUNDS = 1000
BINDING, BROKEN = 1, 2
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


def overview(case: Case, result: Result) -> Json:
    """The operator's view. The result must have the case's buses, branches and bids, in any order."""
    layout, model = Layout(case.network), model_of(case)
    by_id = {bus.id: bus for bus in result.buses}
    buses = [by_id[id] for id in layout.row_of]
    price, feeder = np.array([bus.price for bus in buses]), _feeder(layout, result, buses)
    rows = _rows_shown(price, feeder, most_buses(case.horizon))
    with np.errstate(all="ignore"):
        worth = {"market": market_outcome(model, result), "wholesale": wholesale_outcome(model, result)}
    return {
        **heading(case.name, case.currency, case.horizon, len(buses)),
        "buses": _prices([buses[row] for row in rows]),
        "feeder": _thinned(layout, feeder, rows),
        "wholesale": model.supply["price"].real.round(4),
        "schedules": _by_type([(kind, kw) for _, kind, kw in _schedules(case, result)]),
        "run": result.model_dump(include=_RUN_FIELDS) | {"history": _history(result)},
        "worth": worth,
        "short": _short(case, result),
    }


def _short(case: Case, result: Result) -> Json | None:
    """Worked out here, since the results of earlier releases do not say."""
    shortage = Shortage(case, result)
    if not shortage or result.status == "infeasible":
        return None
    return {"words": shortage.in_words(), "scarcity_price": shortage.ceiling}


def schedules_by_account(case: Case, result: Result) -> dict[str, Json]:
    """Each account's own schedules, summed by type. Bids have ids of the form `ACCOUNT/ID`."""
    listed = defaultdict(list)
    for account, kind, kw in _schedules(case, result):
        listed[account].append((kind, kw))
    buses = defaultdict(set)
    for bid in case.bids:
        buses[unqualified(bid.id)[0]].add(bid.bus)
    for total in result.agents:
        buses[total.agent].add(total.bus)
    return {name: {"schedules": _by_type(own), "own_buses": sorted(buses[name])} for name, own in listed.items()}


def _prices(buses: Sequence[BusResult]) -> Json:
    def table(items: Sequence[Any], field: str) -> Floats:
        return np.array([getattr(item, field) for item in items]).round(4)

    tables: Json = {name: table(buses, name) for name in ("price", "reactive_price")}
    for name in ("components", "reactive_components"):
        parts = [getattr(bus, name) for bus in buses]
        tables[name] = {part: table(parts, part) for part in Components.model_fields}
    return {"id": [bus.id for bus in buses], **tables}


def _feeder(layout: Layout, result: Result, buses: Sequence[BusResult]) -> dict[str, Any]:
    """Arrays with a row for each bus. What does not exist, such as the voltage after a collapse, is NaN."""
    flows = {branch.id: branch for branch in result.branches}
    feeding = [flows[branch.id] for branch in layout.branches]
    v_pu, unrated = np.array([bus.v_pu for bus in buses]), [np.nan] * result.horizon.periods
    v_pu[v_pu == 0] = np.nan
    loading = np.array([unrated, *(branch.loading or unrated for branch in feeding)])
    supply, substation = result.substation, layout.substation
    kw, kvar = [supply.kw, *(branch.kw for branch in feeding)], [supply.kvar, *(branch.kvar for branch in feeding)]
    low, high = np.array([(bus.v_min_pu, bus.v_max_pu) for bus in layout.buses]).T
    low[0], high[0] = substation.v_min_pu, substation.v_max_pu

    voltage_state = BINDING * ((v_pu <= low[:, None] + VOLTAGE_MARGIN) | (v_pu >= high[:, None] - VOLTAGE_MARGIN))
    voltage_state[0] = 0  # The substation's voltage is chosen, not limited.
    rating_state = BINDING * (loading >= 1 - LOADING_MARGIN)
    fed_by = {branch.id: row for row, branch in enumerate(layout.branches, start=1)}
    for violation in result.violations:
        state, row_of = (rating_state, fed_by) if violation.kind == "overload" else (voltage_state, layout.row_of)
        state[row_of[violation.id], violation.period] = BROKEN
    return {
        "x": np.array([bus.x for bus in layout.buses], dtype=float),
        "y": np.array([bus.y for bus in layout.buses], dtype=float),
        "ohms": np.round(layout.ohms, 6),
        "v_min_pu": low,
        "v_max_pu": high,
        "v_pu": v_pu.round(5),
        "kva": np.hypot(kw, kvar).round(1),
        "loading": loading.round(4),
        "voltage_state": voltage_state,
        "rating_state": rating_state,
    }


def _rows_shown(price: Floats, feeder: dict[str, Any], most: int) -> Ints:
    """All buses, or else the substation, those with the most extreme figures, and an even spread of the rest."""
    if len(price) <= most:
        return np.arange(len(price))
    extremes = (price, -price, feeder["v_pu"], -feeder["v_pu"], feeder["loading"])
    ranked = [np.argsort(-np.nan_to_num(table, nan=-np.inf).max(axis=1))[: most // 10] for table in extremes]
    return np.unique(np.concatenate([np.linspace(0, len(price) - 1, max(most // 2, 1), dtype=int), *ranked]))


def _thinned(layout: Layout, feeder: dict[str, Any], rows: Ints) -> Json:
    """Each bus that is shown hangs from the nearest one above it that is shown too."""
    place_of, parents = {row: place for place, row in enumerate(rows.tolist())}, layout.parents
    nearest = [0] * len(parents)
    for row, parent in enumerate(parents):
        nearest[row] = place_of.get(row, nearest[parent])
    shown = {name: table[rows] for name, table in feeder.items()}
    return shown | {
        "kv": layout.buses[0].kv,
        "parent": [nearest[parents[row]] for row in place_of],
        "branch": [layout.branches[row - 1].id if row else None for row in place_of],
        "loading": [None if np.isnan(row[0]) else row for row in shown["loading"]],
    }


def _schedules(case: Case, result: Result) -> Iterator[tuple[str, str, list[float]]]:
    """The account, the type and the kW of each."""
    type_of = {bid.id: bid.type for bid in case.bids}
    yield from ((unqualified(bid.id)[0], type_of[bid.id], bid.kw) for bid in result.bids)
    yield from ((total.agent, "agent", total.kw) for total in result.agents)


def _by_type(schedules: Sequence[tuple[str, list[float]]]) -> list[Json]:
    totals = []
    for kind, count in Counter(kind for kind, _ in schedules).items():
        kw = np.sum([kw for own_kind, kw in schedules if own_kind == kind], axis=0)
        label = BID_TYPES[kind].label if kind in BID_TYPES else "Live agents' buses"
        totals.append({"type": kind, "label": label, "count": count, "kw": kw.round(3)})
    return totals


def _history(result: Result) -> list[Json]:
    count = len(result.history)
    return [dict(result.history[index]) for index in np.linspace(0, count - 1, min(count, MOST_ROUNDS), dtype=int)]
