"""A network with phases through the service: prices, money, OpenADR, live agents and shards, all per connection."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dlmp
from dlmp.schema.result import by_point
from tests.cases import unbalanced
from tests.service.deployment import wait_for
from tests.service.trading import clear, every_item, id_of, ok, open_market, pointers, publish, refused, submit

FLEXIBLE = {"type": "flexible_load", "value": 300, "value_at_max": 20, "power_factor": 0.95}
BIDS = [
    {"id": "delta", "bus": "trunk", "phases": "ab", "max_kw": 90, **FLEXIBLE},
    {"id": "motor", "bus": "trunk", "max_kw": 60, **FLEXIBLE},
    {"id": "dryer", "bus": "home", "phases": "12", "max_kw": 6, **FLEXIBLE},
    {"id": "lamp", "bus": "home", "phases": "2", "max_kw": 2, **FLEXIBLE},
]


@pytest.fixture(scope="module")
def alone():
    return dlmp.clear(dlmp.parse_case(unbalanced(bids=BIDS)))


@pytest.fixture(scope="module")
def market(operator, acme):
    market = open_market(operator, unbalanced())
    submit(acme, market, *BIDS)
    publish(operator, market)
    return market


def table_of(rows):
    found = {}
    for row in rows:
        found.setdefault((row["bus"], row["phases"] or None), []).append(float(row["price"]))
    return found


def prices_of(result, is_wanted=lambda connection: True):
    points = by_point(result).items()
    return {at: pytest.approx(each.price, rel=2e-3) for at, each in points if is_wanted(at.connection)}


def test_prices_come_by_bus_unless_a_connection_is_asked_for(acme, market, alone):
    network = f"/v1/networks/{ok(acme.get(market))['network_id']}"
    for path in (f"{market}/prices", f"{network}/prices"):
        assert table_of(every_item(acme, path, limit=3)) == prices_of(alone, lambda name: name is None)
        assert table_of(every_item(acme, path, limit=7, phases="all")) == prices_of(alone)
        for wanted in ("b", "ab", "bc"):
            assert table_of(every_item(acme, path, limit=3, phases=wanted)) == prices_of(
                alone, lambda name, it=wanted: name == it
            )
        at_home = table_of(every_item(acme, path, limit=3, phases="all", bus="home"))
        assert list(at_home) == [("home", name) for name in (None, "1", "2", "12")]
        lines = csv.DictReader(io.StringIO(acme.get(path, params={"phases": "all", "format": "csv"}).text))
        assert table_of(lines) == prices_of(alone)


def test_buses_list_their_connections_and_a_bid_on_another_is_refused(operator, acme, market):
    assert every_item(acme, f"{market}/buses")[2:] == [
        {"id": "spur", "connections": ["b"], "own_connections": ["b"]},
        {"id": "home", "connections": ["1", "2", "12"], "own_connections": ["1", "2"]},
    ]
    other, balanced = open_market(operator, unbalanced()), open_market(operator)
    for path, bus in ((other, "spur"), (balanced, "b")):
        assert pointers(acme.put(f"{path}/bids", json={"bids": [BIDS[0] | {"bus": bus}]})) == ["/bids/0/phases"]
        ranges = {"buses": [{"bus": bus, "phases": "a", "min_kw": 0, "max_kw": 1}]}
        assert pointers(acme.put(f"{path}/agent", json=ranges)) == ["/buses/0/phases"]
    network = ok(acme.get(balanced))["network_id"]
    assert pointers(acme.get(f"/v1/networks/{network}/prices?phases=a")) == ["/query/phases"]


def test_each_bid_and_load_pays_its_connections_prices(operator, market):
    result = dlmp.Result.model_validate(
        ok(operator.get(f"/v1/runs/{ok(operator.get(market))['published_run_id']}/result"))
    )
    books, points = ok(operator.get(f"{market}/settlement")), by_point(result)
    for bid, schedule, item in zip(BIDS, result.bids, books["items"], strict=True):
        prices = points[bid["bus"], bid.get("phases")]
        due = (np.dot(prices.price, schedule.kw) + np.dot(prices.reactive_price, schedule.kvar)) / 1000
        assert (item.get("phases"), float(item["payment"])) == (bid.get("phases"), pytest.approx(due, abs=1e-4))
    due = sum(200 * np.array(points["spur", "b"].price) + 40 * np.array(points["spur", "b"].reactive_price))
    for prices in (points["trunk", name] for name in "abc"):
        drawn = 0.4 + 0.6 * np.square(prices.v_pu)
        due += drawn @ (100 * np.array(prices.price) + 30 * np.array(prices.reactive_price))
    assert float(books["loads"]["total"]) == pytest.approx(due / 1000, abs=1e-4)
    for part in ("schedules", "settlement"):
        lines = csv.DictReader(io.StringIO(operator.get(f"{market}/{part}?format=csv").text))
        assert {line["id"]: line["phases"] for line in lines} == {
            f"acme/{it['id']}": it.get("phases", "") for it in BIDS
        }


def test_a_controller_targets_a_bus_or_one_of_its_connections(acme, market, alone):
    def events(**filters):
        found = ok(acme.get("/openadr3/events", params={"programID": ok(acme.get(market))["network_id"], **filters}))
        prices = ([1000 * each["payloads"][0]["values"][0] for each in event["intervals"]] for event in found)
        return {(*event["targets"][0].split(":"), None)[:2]: own for event, own in zip(found, prices, strict=True)}

    assert events() == prices_of(alone)
    assert list(events(targets=["trunk:ab", "trunk:bc", "home", "spur:a"])) == [("trunk", "ab"), ("home", None)]


@pytest.mark.parametrize("unbid", ["sell_back", "hold"])
def test_a_position_on_a_connection_that_nobody_bids_again_still_has_a_price(operator, acme, unbid):
    ahead = open_market(operator, unbalanced())
    terms = {"network_id": ok(operator.get(ahead))["network_id"], "settles_against": "latest", "unbid": unbid}
    later = open_market(operator, unbalanced(wholesale={"price": 70}), **terms)
    too_early = clear(operator, later)
    submit(acme, ahead, BIDS[0])
    publish(operator, ahead)
    for response in (operator.get(f"{too_early}/settlement"), operator.post(f"{too_early}/publish")):
        refused(response, 409, "stale_run")
    run = publish(operator, later)

    [schedule], items = every_item(acme, f"{ahead}/schedules"), every_item(acme, f"{later}/settlement")
    if unbid == "hold":
        held = ok(operator.get(f"{run}/case"))["loads"][2]
        assert (items, held["phases"], held["kw"]) == ([], "ab", schedule["kw"])
    else:
        prices = [row["price"] for row in every_item(acme, f"{later}/prices", phases="ab")]
        assert float(items[0]["real_payment"]) == pytest.approx(-np.dot(prices, schedule["kw"]) / 1000, abs=1e-4)


def test_a_price_is_capped_on_its_connection_and_a_shared_bid_pays_the_mean(operator, acme):
    case = unbalanced()
    case["loads"].append({"id": "works", "bus": "trunk", "phases": "c", "kw": [0, 0, 0, 2000]})
    market = open_market(operator, case)
    submit(acme, market, BIDS[1] | {"min_kw": 60})
    run = clear(operator, market)
    ended = ok(operator.post(f"{run}/publish", json={"accept_violations": True}))
    assert (ended["causes"][0], 'the worst: bus "trunk" on c' in ended["message"]) == ("works", True)
    rows = {
        row["phases"]: row
        for row in every_item(acme, f"{market}/prices", bus="trunk", phases="all")
        if row["period"] == 3
    }
    assert (rows["c"]["price"], rows["c"]["capped"], rows[None]["capped"]) == (5000, True, True)
    assert rows[None]["price"] == pytest.approx(sum(rows[name]["price"] for name in "abc") / 3)
    assert sum(rows[None]["components"].values()) == pytest.approx(rows[None]["price"], rel=1e-3)
    paid = float(ok(acme.get(f"{market}/settlement"))["total"])
    assert paid == pytest.approx(every_item(acme, f"{market}/schedules")[0]["payment"], abs=1e-3)


def test_a_live_agent_and_shards_find_the_same_prices(service, operator, acme, zenith, alone):
    market = open_market(operator, unbalanced())
    submit(acme, market, BIDS[1], BIDS[2])
    agent = dlmp.Agent([BIDS[0], BIDS[3]], url=service.url, market=id_of(market), key=service.key("zenith"), threads=1)
    with agent, ThreadPoolExecutor(1) as pool:
        schedules = pool.submit(agent.run)
        try:
            wait_for(lambda: zenith.get(f"{market}/agent").is_success or schedules.done())
            run = publish(operator, market, round_seconds=120, shards=2 if service.settings.broker_url else 1)
        finally:
            if ok(operator.get(market))["state"] != "published":
                operator.post(f"{market}/cancel", json={"reason": "Ends the agent."})
    assert table_of(every_item(acme, f"{market}/prices", phases="all")) == prices_of(alone)
    paid = {item["id"]: float(item["payment"]) for item in every_item(zenith, f"{market}/settlement")}
    delta, lamp = schedules.result()
    assert paid == pytest.approx({"agent:trunk:ab": delta.payment, "agent:home:2": lamp.payment}, abs=1e-3)
    replayed = dlmp.clear(dlmp.parse_case(ok(operator.get(f"{run}/case"))))
    assert {at: each.price for at, each in by_point(replayed).items()} == prices_of(alone)
