"""Small cases to vary, the reference cases, and how far apart two sets of prices are."""

import json
from functools import cache

import numpy as np

import dlmp
from dlmp.examples import sce47_day
from tests.support import shared

START = "2026-07-15T00:00:00-07:00"
PARTS = ("energy", "loss", "reactive_loss", "voltage", "congestion")


def line(buses=3, periods=2, price=50.0, kw=300.0, ohms=2.0, **changes):
    """A chain of 11 kV buses named from 0, with a load at its far end, as a document."""
    return {
        "horizon": {"start": START, "period_minutes": 60, "periods": periods},
        "wholesale": {"price": price},
        "network": {
            "substation": {"bus": "0"},
            "buses": [{"id": str(bus), "kv": 11} for bus in range(buses)],
            "branches": [
                {"id": f"{bus - 1}-{bus}", "from_bus": str(bus - 1), "to_bus": str(bus), "r_ohm": ohms, "x_ohm": ohms}
                for bus in range(1, buses)
            ],
        },
        "loads": [{"id": "load", "bus": str(buses - 1), "kw": kw, "kvar": (np.array(kw) / 3).tolist()}],
    } | changes


def tight():
    """A case in which a voltage limit, a rating and the compensator all move prices."""
    case = line(buses=4, price=[40.0, 70.0], kw=[500.0, 560.0], ohms=2.2)
    case["wholesale"] |= {"reactive_price": 3, "compensator_kva": 2000, "opportunity_price": 50}
    case["network"]["buses"].append({"id": "spur", "kv": 0.4, "shunt_kvar": -20, "v_min_pu": 0.9})
    case["network"]["branches"].append(
        {"id": "tx", "from_bus": "spur", "to_bus": "1", "r_ohm": 4, "x_ohm": 12, "ratio": 1.01, "rating_kva": 150}
    )
    case["loads"][0] |= {"impedance_share": 0.3, "current_share": 0.2}
    flexible = {"type": "flexible_load", "value": 300, "value_at_max": 80, "power_factor": 0.95}
    case["bids"] = [
        {"id": "far", "bus": "3", "max_kw": 400, **flexible},
        {"id": "spur", "bus": "spur", "max_kw": 250, **flexible},
    ]
    return case


def barely_overloaded():
    """In its second hour a line is at 100.9% of its rating, which is within the margin for a violation."""
    case = line(kw=[100.0, 300.0], ohms=0.1)
    case["network"]["branches"][1]["rating_kva"] = 313.6
    return case


@cache
def reference(name):
    return dlmp.read_case(shared(f"cases/{name}/case.json"))


def expected(name, method):
    return json.loads(shared(f"cases/{name}/expected-{method[-3:]}.json").read_text())


@cache
def solved_day(name="example"):
    """A case as a document, and its cost and prices under soft limits by IPOPT. Only the example needs no data."""
    if name == "example":
        return as_document(sce47_day()), dlmp.clear(sce47_day(), "c-svc").model_dump()
    return json.loads(shared(f"cases/{name}/case.json").read_text()), expected(name, "svc")


def price_error(found, expected, except_periods=()):
    """As docs/formats.md defines it. Each is a result, its JSON, a file of expected prices or the API's price rows."""
    found, expected = (each.model_dump() if isinstance(each, dlmp.Result) else each for each in (found, expected))
    got, wanted = _prices_by_place(found), _prices_by_place(expected)
    assert got.keys() == wanted.keys()
    wholesale = expected.get("wholesale_price") or expected["buses"][0]["components"]["energy"]
    places = [place for place in wanted if place[1] not in except_periods]
    got, wanted = (np.array([prices[place] for place in places]) for prices in (got, wanted))
    return float((np.abs(got - wanted) / np.maximum(np.abs(wanted), max(np.abs(wholesale).mean(), 1))).max())


def _prices_by_place(prices):
    if isinstance(prices, list):
        by_place = {
            (row["bus"], row["period"], row.get("phases")): (row["price"], row["reactive_price"]) for row in prices
        }
        assert len(by_place) == len(prices)
        return by_place
    return {
        (bus["id"], period, connection): pair
        for bus in prices["buses"]
        for connection, at in ({None: bus} | (bus.get("phases") or {})).items()
        for period, pair in enumerate(zip(at["price"], at["reactive_price"], strict=True))
    }


def is_finite(result):
    text = json.dumps(result.model_dump(exclude={"horizon", "message"}))
    return "NaN" not in text and "Infinity" not in text


def cut_into_shares(document, shares):
    """Each bid as unequal shares of itself, which leaves the prices as they were."""
    rng, bids = np.random.default_rng(0), []
    for bid in document["bids"]:
        whole = {"discomfort_cost": 1} | bid if bid["type"] == "hvac" else bid
        weights = rng.uniform(0.5, 1.5, shares)
        for index, share in enumerate((weights / weights.sum()).tolist()):
            fields = {name: _share_of(name, value, share) for name, value in whole.items()}
            bids.append(fields | {"id": f"{bid['id']}.{index}"})
    return document | {"bids": bids}


def _share_of(field, value, share):
    if field == "resistance_c_per_kw":
        return value / share
    if not field.endswith(("kw", "kwh", "kvar", "kva", "kwh_per_c", "discomfort_cost")):
        return value
    if isinstance(value, dict):
        return value | {"scale": value.get("scale", 1) * share}
    return [item * share for item in value] if isinstance(value, list) else value * share


def with_bids_changed(document, share, seed=0):
    """A share of the bids are withdrawn, each for a copy of another bid at the same bus."""
    rng, bids = np.random.default_rng(seed), list(document["bids"])
    for index in rng.choice(len(bids), round(share * len(bids)), replace=False):
        other = document["bids"][rng.integers(len(bids))]
        bids[index] = other | {"id": f"new-{index}", "bus": bids[index]["bus"]}
    return document | {"bids": bids}


def as_document(case):
    return case.model_dump(mode="json", exclude_unset=True)


def unbalanced(**changes):
    """A three-phase trunk with a single-phase spur and a split-phase service, for four hours."""
    trunk = {"r_ohm": 1.2, "x_ohm": 2.0, "r0_ohm": 3.0, "x0_ohm": 6.0}
    centre_tap = {"from_phases": ["b", "b"], "to_phases": ["1", "n2"], "r_ohm": 0.004, "x_ohm": 0.006}
    return {
        "horizon": {"start": "2026-07-15T10:00:00-07:00", "period_minutes": 60, "periods": 4},
        "wholesale": {"price": [30, 45, 20, 80], "reactive_price": 2},
        "network": {
            "substation": {"bus": "grid"},
            "buses": [
                {"id": "grid", "kv": 12.47, "phases": "abc"},
                {"id": "trunk", "kv": 12.47},
                {"id": "spur", "kv": 12.47, "phases": "b"},
                {"id": "home", "kv": 0.208, "phases": "12"},
            ],
            "branches": [
                {"id": "main", "from_bus": "grid", "to_bus": "trunk", **trunk},
                {"id": "lateral", "from_bus": "trunk", "to_bus": "spur", "r_ohm": [[2.5]], "x_ohm": [[1.5]]},
                {"id": "service", "from_bus": "spur", "to_bus": "home", **centre_tap},
            ],
        },
        "loads": [
            {"id": "mill", "bus": "trunk", "kw": 300, "kvar": 90, "impedance_share": 0.6},
            {"id": "farm", "bus": "spur", "phases": "b", "kw": 200, "kvar": 40},
        ],
    } | changes
