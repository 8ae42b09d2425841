"""The steps of a trading day over HTTP, and a small case to trade."""

from datetime import UTC, datetime, timedelta

from tests.service.deployment import wait_for

MARKET_FIELDS = ("name", "currency", "horizon", "profiles", "wholesale", "loads", "penalty")

PUMP = {"id": "pump", "type": "flexible_load", "bus": "b", "max_kw": 80, "value": 300, "value_at_max": 20}
ROOF = {"id": "roof", "type": "pv", "bus": "c", "available_kw": {"profile": "sun", "scale": 50}, "kva": 60}
KILN = {"id": "kiln", "type": "flexible_load", "bus": "c", "min_kw": [0, 0, 0, 500], "max_kw": 500, "value": -10}
ENDLESS = {"update": "average", "tolerance": 1e-8, "max_rounds": 10_000_000}
"""Options under which the market of `open_endless_market` clears for as long as any test lasts."""


def small_case(**changes):
    """Three buses in a line, for four hours."""
    return {
        "name": "Small",
        "horizon": {"start": "2026-07-15T10:00:00-07:00", "period_minutes": 60, "periods": 4},
        "profiles": {"sun": [0.5, 0.8, 1.0, 0.7]},
        "wholesale": {"price": [30, 45, -5, 80], "reactive_price": 2},
        "network": {
            "substation": {"bus": "a"},
            "buses": [{"id": bus, "kv": 12.47} for bus in "abc"],
            "branches": [
                {"id": "ab", "from_bus": "a", "to_bus": "b", "r_ohm": 1.2, "x_ohm": 2.0},
                {"id": "bc", "from_bus": "b", "to_bus": "c", "r_ohm": 2.5, "x_ohm": 1.5},
            ],
        },
        "loads": [{"id": "houses", "bus": "c", "kw": 400, "kvar": 120, "impedance_share": 0.4}],
        **changes,
    }


def rated_case():
    """With `KILN`, its last branch is at 100.9% of its rating in the last hour: no violation, and yet short."""
    case = small_case(loads=[{"id": "houses", "bus": "c", "kw": 400, "kvar": 120}])
    case["network"]["branches"][1]["rating_kva"] = 923
    return case


def id_of(path):
    return path.rpartition("/")[2]


def ok(response, status=200):
    assert response.status_code == status, response.text[:2000]
    return response.json() if response.content else None


def refused(response, status, code=None):
    assert response.status_code == status, response.text[:2000]
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    assert code is None or problem["code"] == code, problem
    return problem


def pointers(response):
    return [fault["pointer"] for fault in refused(response, 422)["errors"]]


def soon(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


def market_body(operator, case=None, **fields):
    """A new market for a case, on a new network unless `network_id` is given."""
    case = case or small_case()
    if "network_id" not in fields:
        fields["network_id"] = ok(operator.post("/v1/networks", json=case["network"]), 201)["id"]
    return {name: case[name] for name in MARKET_FIELDS if name in case} | fields


def open_market(operator, case=None, **fields):
    """Opens a market without the case's bids, and returns its path."""
    response = operator.post("/v1/markets", json=market_body(operator, case, **fields))
    ok(response, 201)
    return response.headers["Location"]


def close_gate(operator, market):
    ok(operator.patch(market, json={"gate_closure": soon(-1)}))
    return market


def closed_market(operator):
    return close_gate(operator, open_market(operator))


def open_endless_market(operator, aggregator):
    """A flat bid that sets the price jumps between its extremes under the paper's update."""
    market = open_market(operator, small_case(wholesale={"price": 40}))
    submit(aggregator, market, PUMP | {"bus": "c", "max_kw": 1000, "value": 42, "value_at_max": 42})
    return market


def submit(client, market, *bids):
    return ok(client.put(f"{market}/bids", json={"bids": bids}))


def start_run(operator, market, **options):
    """Returns the run's path."""
    response = operator.post(f"{market}/runs", json=options)
    ok(response, 202)
    return response.headers["Location"]


def finished(operator, run):
    def final():
        found = ok(operator.get(run))
        return found["status"] not in ("queued", "running") and found

    return wait_for(final, what=run)


def clear(operator, market, **options):
    """Returns the path of a run that has cleared."""
    run = start_run(operator, market, **options)
    ended = finished(operator, run)
    assert ended["status"] == "cleared", ended
    return run


def publish(operator, market, **options):
    run = clear(operator, market, **options)
    ok(operator.post(f"{run}/publish"))
    return run


def wait_until_published(client, market):
    wait_for(lambda: ok(client.get(market))["state"] == "published", what=f"the publication of {market}")


def every_item(client, path, **parameters):
    items = []
    while True:
        page = ok(client.get(path, params=parameters))
        items += page["items"]
        if page["next"] is None:
            return items
        parameters["cursor"] = page["next"]


def wait_until_clearing(operator, run, tries):
    def is_clearing():
        found = ok(operator.get(run))
        return found["tries"] == tries and (found["progress"] or {}).get("round")

    wait_for(is_clearing, what=f"try {tries} of {run}")
