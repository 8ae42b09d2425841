"""Feasible cases in which a limit curtails one bid, however much that bid is worth."""

import dlmp
from tests.cases import START, line

PRICE = 50.0
END = "2026-07-15T02:00:00-07:00"


def _bid(kind, value):
    """Each wants far more than the feeder allows, at a flat marginal value that is in proportion to `value`."""
    return {
        "flexible_load": {"max_kw": 3000, "value": value, "power_factor": 0.95},
        "generator": {"max_kw": 4000, "cost": -value},
        "pv": {"available_kw": 4000, "cost": -value, "kva": 4000, "reactive": False},
        "ev": {"arrive": START, "depart": END, "energy_kwh": 5000, "max_kw": 3000, "kva": 3000, "reactive": False}
        | {"shortfall_cost": value},
        "hvac": {"mode": "cool", "max_kw": 3000, "cop": 3, "resistance_c_per_kw": 0.001, "outdoor_c": 40}
        | {"capacitance_kwh_per_c": 500, "initial_c": 35, "min_c": 18, "max_c": 22, "discomfort_cost": value},
    }[kind] | {"id": "dear", "type": kind, "bus": "2"}


def curtailed(kind, limit, ratio):
    """`limit` is "voltage", "rating" or "compensator". The bid's value is `ratio` times the wholesale price."""
    document = line(price=PRICE, bids=[_bid(kind, ratio * PRICE)])
    if limit == "rating":
        document["network"]["branches"][1]["rating_kva"] = 700
    if limit == "compensator":
        document["wholesale"] |= {"compensator_kva": 250, "opportunity_price": 20}
    return dlmp.parse_case(document)
