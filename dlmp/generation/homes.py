"""Turns some of a made-up fleet into what homes have, with each home's devices behind one fuse."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

from dlmp.generation.day import Day
from dlmp.generation.fleet import rounded

Json = dict[str, Any]

DEVICES_IN_A_HOME = 4
FUSE_SHARE, EXPORT_SHARE = 0.6, 0.6
"""Of what a home's devices could draw or give together."""
_DRAWS, _GIVES = ("max_kw", "charge_kw"), ("available_kw", "discharge_kw")


def with_homes(bids: Iterable[Json], share: float, day: Day) -> tuple[list[Json], list[Json]]:
    """The bids and the sites. Whole homes are picked evenly, until `share` of the bids are in one."""
    bids, at_bus = list(bids), defaultdict(list)
    for place, bid in enumerate(bids):
        if bid["type"] in ("flexible_load", "pv", "ev", "battery", "hvac"):
            at_bus[bid["bus"]].append(place)
    # Bids come by type, so a stride gives each home a mix.
    counts = {bus: -(-len(places) // DEVICES_IN_A_HOME) for bus, places in at_bus.items()}
    homes = [places[first :: counts[bus]] for bus, places in at_bus.items() for first in range(counts[bus])]
    pace, sites, owed = share * len(bids) / max(sum(map(len, homes)), 1), list[Json](), 0.0
    for places in homes:
        owed += pace * len(places)
        if owed >= len(places) / 2:
            owed -= len(places)
            id = f"home-{len(sites) + 1}"
            for place in places:
                bids[place] = _at_home(bids[place], day, is_odd=bool(place % 2)) | {"site": id}
            sites.append({"id": id, **_limits([bids[place] for place in places])})
    return bids, sites


def _at_home(bid: Json, day: Day, is_odd: bool) -> Json:
    if bid["type"] == "hvac":
        cop = bid["cop"] * (1 - 0.025 * (day.profiles["outdoor"] - 30))
        return bid | {"cop": _series(cop), "gain_kw": {"profile": "sun-south", "scale": _number(0.3 * bid["max_kw"])}}
    if bid["type"] == "ev" and is_odd:
        return _car(bid, day)
    return _water_heater(bid) if bid["type"] == "flexible_load" and is_odd else bid


def _car(ev: Json, day: Day) -> Json:
    """It gives power back, and must hold its charge when it leaves."""
    horizon, kw = day.horizon, ev["max_kw"]
    starts = np.array([horizon.start_of(period).timestamp() for period in range(horizon.periods)])
    arrive, depart = (datetime.fromisoformat(ev[name]).timestamp() for name in ("arrive", "depart"))
    is_home, has_left = (arrive <= starts) & (starts < depart), starts + 60 * horizon.period_minutes >= depart
    kept = {name: ev[name] for name in ("id", "bus", "phases", "kva", "reactive", "shortfall_cost") if name in ev}
    return kept | {
        "type": "battery",
        "capacity_kwh": _number(8 * kw),
        "initial_kwh": _number(2 * kw),
        "final_kwh": 0,
        "min_kwh": _series(kw + (kw + ev["energy_kwh"]) * has_left),
        "charge_kw": _series(kw * is_home),
        "discharge_kw": _series(kw * is_home),
        "wear_cost": _number(0.02 * ev["shortfall_cost"]),
    }


def _water_heater(load: Json) -> Json:
    kw = _peak(load["max_kw"])
    return {name: load[name] for name in ("id", "bus", "phases") if name in load} | {
        "type": "battery",
        "capacity_kwh": _number(3 * kw),
        "initial_kwh": _number(2 * kw),
        "min_kwh": _number(kw),
        "charge_kw": kw,
        "discharge_kw": 0,
        "charge_efficiency": 1,
        "kva": kw,
        "use_kw": {"profile": "homes", "scale": _number(0.3 * kw)},
        "self_discharge": 0.01,
        "shortfall_cost": load["value"],
    }


def _limits(bids: list[Json]) -> Json:
    """Every water heater can still replace what is drawn from it, which is at most a third of its power."""
    draws, gives = (sum(_peak(bid.get(name, 0)) for bid in bids for name in names) for names in (_DRAWS, _GIVES))
    return {"max_import_kw": _number(FUSE_SHARE * draws), "max_export_kw": _number(EXPORT_SHARE * gives)}


def _peak(series: Any) -> float:
    """Every profile of power peaks at about 1."""
    return float(series["scale"] if isinstance(series, dict) else np.max(series))


def _series(values: Any) -> list[float]:
    return rounded(values).tolist()


def _number(value: float) -> float:
    return float(f"{value:.6g}")
