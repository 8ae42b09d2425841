"""The demo's auction: set up some days ago, and brought to the present gate by gate."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
import numpy as np

from dlmp.errors import InputError
from dlmp.examples import sce47_day
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp_app.bids.claims import most_kw

Json = dict[str, Any]

DAYS, DAYS_AHEAD = 4, 40
"""Of markets up to today's, and of forecasts after it."""
DAY = timedelta(days=1)
_CALENDAR = {"every": "P1D", "length": "P1D", "period_minutes": 60, "opens_before": "P2D", "gate_before": "PT12H"}
_BROKEN = "acme/battery-22"
"""It delivers nothing, for its statement to show."""


def trade(
    operator: httpx.Client, aggregator: httpx.Client, travel: Callable[[timedelta], None], tell: Callable[[str], None]
) -> tuple[str, Json]:
    """Returns the path of the last market to be published, and its run."""
    case = sce47_day()
    today = datetime.now(case.horizon.zone).replace(hour=0, minute=0, second=0, microsecond=0)
    first = today - (DAYS - 1) * DAY
    auction = _set_up(operator, aggregator, case, first)
    published: list[Json] = []
    while True:
        market = operator.get("/v1/markets", params={"auction_id": auction, "state": "open"}).json()["items"][0]
        if (ago := datetime.now(UTC) - datetime.fromisoformat(market["gate_closure"])) < timedelta():
            break
        tell(f"Clearing {market['name']}" + ("" if published else " (the first run compiles the kernels)"))
        travel(-ago)
        published.append(_published(operator, f"/v1/markets/{market['id']}"))
    travel(timedelta())
    _meter(operator, published[: DAYS - 1])
    operator.post("/v1/statements", json={"from": first.isoformat(), "to": (today - DAY).isoformat()})
    return f"/v1/markets/{published[-1]['id']}", operator.get(f"/v1/runs/{published[-1]['published_run_id']}").json()


def _set_up(operator: httpx.Client, aggregator: httpx.Client, case: Case, first: datetime) -> str:
    document = case.model_dump(mode="json", exclude_unset=True)
    network = operator.post("/v1/networks", json={"name": "SCE 47-bus feeder", **document["network"]}).json()["id"]
    random = np.random.default_rng(0)
    for name, shape in (case.profiles | {"price": document["wholesale"]["price"]}).items():
        low, high = (0.85, 1.15) if name == "price" else (0.985, 1.0)
        levels = random.uniform(low, high, DAYS + DAYS_AHEAD)
        values = {
            "start": first.isoformat(),
            "period_minutes": 60,
            "values": np.outer(levels, shape).round(3).ravel().tolist(),
        }
        operator.put(f"/v1/series/{name}", json=values | {"shared": name != "price"})

    sizes = zip(case.bids, *most_kw(case.bids, Timeline(case.horizon, case.profiles)), strict=True)
    resources = [
        {"id": bid.id, "network_id": network, "bus": bid.bus, "meter": f"M-{number:03}"}
        | {"max_import_kw": import_kw, "max_export_kw": export_kw}
        for number, (bid, import_kw, export_kw) in enumerate(sizes, start=1)
    ]
    newcomer = {"id": "depot-33", "network_id": network, "bus": "33", "max_import_kw": 150}
    aggregator.put("/v1/resources", json={"resources": [*resources, newcomer]})
    operator.post("/v1/resources/approve", json={"ids": [f"acme/{it['id']}" for it in resources]})

    wholesale = document["wholesale"] | {name: {"profile": "price"} for name in ("price", "opportunity_price")}
    fields = {"name": "Day-ahead", "network_id": network, "time_zone": case.horizon.time_zone, **_CALENDAR}
    fields |= {"first_start": first.isoformat(), "wholesale": wholesale, "loads": document["loads"]}
    auction = operator.post("/v1/auctions", json=fields).json()["id"]
    clocks = ({name: bid[name][11:16] for name in ("arrive", "depart") if name in bid} for bid in document["bids"])
    bids = [bid | stay for bid, stay in zip(document["bids"], clocks, strict=True)]
    aggregator.put(f"/v1/auctions/{auction}/bids", json={"bids": bids})
    while not operator.get("/v1/markets").json()["items"]:
        time.sleep(0.05)
    return auction


def _published(operator: httpx.Client, path: str) -> Json:
    while (market := operator.get(path).json())["state"] != "published":
        if market["held_because"] or market["state"] == "cancelled":
            raise InputError(f"The example's market was not published. {market['held_because'] or ''}")
        time.sleep(0.05)
    return market


def _meter(operator: httpx.Client, markets: list[Json]) -> None:
    random = np.random.default_rng(1)
    for market in markets:
        readings = [
            {"resource": it["id"], "start": market["horizon"]["start"], "period_minutes": 60}
            | {"kwh": (random.normal(1, 0.03, len(it["kw"])) * it["kw"] * (it["id"] != _BROKEN)).round(2).tolist()}
            for it in operator.get(f"/v1/markets/{market['id']}/schedules").json()["items"]
        ]
        operator.put("/v1/readings", json={"readings": readings})
