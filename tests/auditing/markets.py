"""Small cases, and results that are changed as a careful forger would."""

from functools import cache

import numpy as np

import dlmp
from dlmp.compiled import Threads
from dlmp.examples import sce47_day
from dlmp.methods.solution import Share, Solution, conclude, demand_of
from dlmp.network import penalties
from dlmp.network.choice import model_of
from dlmp.network.components import price_parts
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options


def line(bids, buses=4, prices=(40, 60), load_kw=400, **fields):
    """A feeder with no laterals: bus "0" is the substation."""
    return {
        "horizon": {"start": "2026-07-15T00:00:00Z", "period_minutes": 60, "periods": len(prices)},
        "wholesale": {"price": list(prices)},
        "network": {
            "substation": {"bus": "0"},
            "buses": [{"id": str(j), "kv": 11} for j in range(buses)],
            "branches": [
                {"id": f"to-{j}", "from_bus": str(j - 1), "to_bus": str(j), "r_ohm": 1.2, "x_ohm": 0.9}
                for j in range(1, buses)
            ],
        },
        "loads": [{"id": str(j), "bus": str(j), "kw": load_kw, "kvar": load_kw / 4} for j in range(1, buses)],
        "bids": bids,
        **fields,
    }


def curtailable(bus, **fields):
    own = {"max_kw": 1500, "value": 300, "value_at_max": 30, "power_factor": 0.9}
    return {"id": f"plant-{bus}", "type": "flexible_load", "bus": str(bus), **own, **fields}


@cache
def day(method):
    """Every bid type, with a voltage limit and a rating that bind."""
    case = sce47_day()
    return case, dlmp.clear(case, method, threads=1)


def edited(result, change):
    document = result.model_dump(mode="json")
    change(document)
    return dlmp.Result.model_validate(document)


def with_price_moved(case, result, place, period, kind, share):
    """One price, with a component and the payments at its bus made to match. `kind` is "" or "reactive_"."""
    bus = result.buses[place]
    prices, parts = list(getattr(bus, f"{kind}price")), getattr(bus, f"{kind}components")
    move = share * max(abs(prices[period]), model_of(case).price_scale)
    name = "energy" if bus.id == case.network.substation.bus else "voltage"
    part = list(getattr(parts, name))
    prices[period] += move
    part[period] += move
    moved = bus.model_copy(update={f"{kind}price": prices, f"{kind}components": parts.model_copy(update={name: part})})
    bids = []
    for own, bid in zip(case.bids, result.bids, strict=True):
        extra = (own.bus == bus.id) * move * (bid.kvar if kind else bid.kw)[period] * case.horizon.hours / 1000
        bids.append(bid.model_copy(update={"payment": bid.payment + extra}))
    return result.model_copy(update={"buses": [moved if b is bus else b for b in result.buses], "bids": bids})


def rebuilt(case, result, substation_v_pu=None):
    """Everything found again from the result's schedules, with prices that are their soft marginal costs."""
    model = model_of(case)
    with Threads(1) as threads:
        fleet = Fleet(case.bids, model.timeline, threads)
        fleet.adopt(result.bids, model.price_scale)
        shares, v = [Share(fleet, *fleet.totals())], np.square(substation_v_pu or result.substation.v_pu)[:, None]
        flows, soft = model.power_flow(demand_of(model, shares), v), penalties.soft_penalties(model)
        costs = penalties.marginal_costs(soft, penalties.exponents(soft, flows.quantities))
        parts = price_parts(model, flows, model.supply["price"], costs)
        return conclude(model, Options(), Solution("cleared", "", parts.total(), parts, v, shares, 0.0, [], 0))
