import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from dlmp_app.bids import checking
from tests.service.trading import (
    PUMP,
    ROOF,
    every_item,
    market_body,
    ok,
    open_market,
    pointers,
    publish,
    refused,
    small_case,
    soon,
    submit,
    wait_until_published,
)


def test_a_network_reads_back(operator):
    sent = small_case()["network"] | {"name": "Elm"}
    read = ok(operator.get(operator.post("/v1/networks", json=sent).headers["Location"]))
    assert (read["name"], read["bus_count"], read["branches"][1]["r_ohm"]) == ("Elm", 3, 2.5)
    assert read["id"] in [network["id"] for network in every_item(operator, "/v1/networks", limit=7)]


def test_a_bad_network_gets_every_cause_and_stores_nothing(operator):
    network = small_case()["network"]
    network["buses"] += [{"id": "island", "kv": "high"}]
    network["branches"] += [{"id": "tie", "from_bus": "c", "to_bus": "c", "r_ohm": 1, "x_ohm": 1}]
    before = every_item(operator, "/v1/networks")
    assert set(pointers(operator.post("/v1/networks", json=network))) == {"/buses/3/kv", "/buses/3", "/branches/2"}
    assert every_item(operator, "/v1/networks") == before


def test_a_bad_market_gets_every_cause(operator):
    body = market_body(operator, gate_closure="2026-07-14T12:00", wholesale={"price": [1, 2]}, settles_against="x")
    body["loads"][0]["bus"] = "nowhere"
    faults = {"/gate_closure", "/wholesale/price", "/loads/0/bus", "/settles_against"}
    assert set(pointers(operator.post("/v1/markets", json=body))) == faults
    assert pointers(operator.post("/v1/markets", json=market_body(operator, network_id="x"))) == ["/network_id"]


def test_only_a_real_change_raises_the_revision(operator):
    market = open_market(operator)
    assert ok(operator.patch(market, json={"wholesale": small_case()["wholesale"]}))["revision"] == 1
    assert ok(operator.patch(market, json={"loads": []}))["revision"] == 2
    assert pointers(operator.patch(market, json={"wholesale": {"price": [1]}})) == ["/wholesale/price"]


def test_bids_are_added_replaced_and_withdrawn_by_id(operator, acme, zenith):
    market = open_market(operator)
    odd = ROOF | {"id": "north/roof #1 ü"}
    assert submit(acme, market, PUMP, odd) == {"added": 2, "replaced": 0, "revision": 2}
    assert submit(zenith, market, PUMP)["added"] == 1
    assert submit(acme, market, PUMP | {"max_kw": 5}) == {"added": 0, "replaced": 1, "revision": 4}
    assert every_item(acme, f"{market}/bids", limit=1) == [odd, PUMP | {"max_kw": 5}]
    assert [bid["id"] for bid in every_item(operator, f"{market}/bids")] == [
        f"acme/{odd['id']}",
        "zenith/pump",
        "acme/pump",
    ]

    ok(acme.delete(f"{market}/bids/north%2Froof%20%231%20ü"), 204)
    ok(operator.delete(f"{market}/bids/zenith/pump"), 204)
    refused(zenith.delete(f"{market}/bids/pump"), 404)
    assert ok(operator.get(market))["bid_count"] == 1


def test_bad_bids_get_every_cause_and_none_is_stored(operator, acme):
    market = open_market(operator)
    bids = [
        PUMP,
        PUMP,
        ROOF | {"bus": "z"},
        PUMP | {"id": "x", "max_kw": [1, 2]},
        {"id": "y", "type": "pvv", "bus": "a"},
    ]
    response = acme.put(f"{market}/bids", json={"bids": bids})
    assert set(pointers(response)) == {"/bids/1/id", "/bids/2/bus", "/bids/3/max_kw", "/bids/4/type"}
    assert ok(acme.get(f"{market}/bids"))["items"] == []
    assert ok(acme.get(market))["revision"] == 1


def test_a_fault_late_in_a_large_batch_keeps_its_place(operator, acme):
    bids = [PUMP | {"id": str(number)} for number in range(5100)]
    bids[5050]["max_kw"] = "a lot"
    assert pointers(acme.put(f"{open_market(operator)}/bids", json={"bids": bids})) == ["/bids/5050/max_kw"]


def test_a_body_that_is_checked_in_halves_is_stored_or_refused_as_a_whole(operator, acme):
    market, home = open_market(operator), {"id": "home", "max_import_kw": 9}
    bids = [PUMP | {"id": f"{number:0250}", "max_kw": 0.001} for number in range(13_001)]
    bids[0]["site"] = bids[-1]["site"] = "home"

    def put(*more):
        response = acme.put(f"{market}/bids", json={"bids": [*bids, *more], "sites": [home]})
        assert len(response.request.content) > checking.WORTH_HALVING_BYTES
        return response

    assert pointers(put(bids[1])) == ["/bids/13001/id"]
    assert pointers(put(PUMP | {"max_kw": 90_000})) == ["/bids/13001"]
    assert ok(put())["added"] == len(bids)
    assert ok(acme.get(f"{market}/bids?limit=20000")) == {"items": bids, "next": None, "sites": [home]}


def test_a_flood_of_faults_is_not_read_to_its_end(operator, acme):
    market = open_market(operator)
    for response in (
        acme.put(f"{market}/bids", json={"bids": [PUMP | {"max_kw": ["x"] * 600}] * 300}),
        operator.patch(market, json={"loads": [{"id": 1, "kv": 1}] * 50_000}),
        operator.post("/v1/markets", json={"profiles": {number: ["x"] * 4 for number in range(50_000)}}),
    ):
        assert len(pointers(response)) == 1000
        assert re.search(r"\(\d,\d{3} more", response.json()["detail"])
    assert pointers(acme.put(f"{market}/bids", json={"bids": [PUMP | {"max_kw": ["x"] * 100_000}]})) == ["/bids/0"]
    assert pointers(operator.patch(market, json={"wholesale": {"price": ["x"] * 100_000}})) == ["/wholesale"]
    dense = acme.put(f"{market}/bids", content=b'{"bids":[' + b"{}," * 2_000_000 + b"{}]}")
    assert "DLMP_MAX_BIDS" in refused(dense, 422)["detail"]
    dense = acme.put(f"{market}/bids", json={"bids": [[[]] * 3] * 600_000})
    assert "objects and lists" in refused(dense, 422)["detail"]


@pytest.mark.parametrize(
    ("bid", "place"),
    [
        (PUMP | {"max_kw": 1e300}, "/bids/0/max_kw"),
        (PUMP | {"max_kw": 5001}, "/bids/0/max_kw"),
        (PUMP | {"value": 1e18}, "/bids/0/value"),
        (PUMP | {"value_at_max": [0, 0, -3001, 0]}, "/bids/0/value_at_max"),
        (ROOF | {"available_kw": {"profile": "sun", "scale": 6000}}, "/bids/0/available_kw"),
        (PUMP | {"bus": "c", "max_kw": 5000, "min_kw": 5000}, "/bids/0"),
        (PUMP | {"bus": "c", "max_kw": 5000, "value": [0, 3000, 0, 0], "value_at_max": 0}, "/bids/0"),
        (ROOF | {"available_kw": 5000, "kva": 5000, "cost": {"profile": "sun", "scale": -2000}}, "/bids/0"),
    ],
)
def test_an_absurd_bid_is_refused_at_submission(operator, acme, bid, place):
    market = open_market(operator, bid_limits={"price_cap": 3000, "max_kw": 5000})
    assert pointers(acme.put(f"{market}/bids", json={"bids": [bid]})) == [place]
    assert ok(operator.get(market))["bid_count"] == 0


def test_must_run_bids_add_up_over_requests(operator, acme):
    market = open_market(operator)
    must_run = PUMP | {"bus": "c", "max_kw": 2500, "min_kw": 2500}
    submit(acme, market, must_run)
    assert pointers(acme.put(f"{market}/bids", json={"bids": [must_run | {"id": "more"}]})) == ["/bids/0"]


def test_by_default_no_account_dwarfs_the_feeder_with_one_bid_or_many(operator, acme, zenith):
    market = open_market(operator)
    plant = {"id": "plant", "type": "generator", "bus": "c", "max_kw": 100_000, "cost": -100_000}
    energy = {"capacity_kwh": 1e8, "initial_kwh": 1e8, "final_kwh": 0}
    store = {"id": "store", "type": "battery", "bus": "c", "charge_kw": 1e5, "discharge_kw": 1e5, "kva": 1e5, **energy}
    crowd = [PUMP | {"id": str(number), "bus": "c", "max_kw": 100} for number in range(400)]
    submit(acme, market, *crowd[:200])
    for bids, limit in (([plant], "must_run_share"), ([store], "size_share"), (crowd[200:], "size_share")):
        assert limit in refused(acme.put(f"{market}/bids", json={"bids": bids}), 422)["detail"]
    submit(zenith, market, *crowd[200:])
    assert pointers(acme.put(f"{market}/bids", json={"bids": [plant | {"bus": "a"}]})) == ["/bids/0"]


def test_a_published_market_is_frozen(operator, acme):
    market = open_market(operator)
    submit(acme, market, PUMP)
    run = publish(operator, market)
    for response in (
        acme.put(f"{market}/bids", json={"bids": [ROOF]}),
        acme.delete(f"{market}/bids/pump"),
        operator.patch(market, json={"loads": []}),
        operator.post(f"{market}/runs"),
        operator.post(f"{run}/publish"),
    ):
        refused(response, 409, "market_published")


def test_each_bid_that_races_the_gate_is_refused_or_in_the_snapshot(service, operator, acme):
    market = open_market(operator)
    submit(acme, market, PUMP | {"id": "early"})
    ok(operator.patch(market, json={"gate_closure": soon(0.7)}))

    def bid_until_refused(name):
        accepted = []
        for number in range(2000):
            response = acme.put(f"{market}/bids", json={"bids": [PUMP | {"id": f"{name}{number}", "max_kw": 0.1}]})
            if response.status_code == 409:
                return accepted
            ok(response)
            accepted.append(f"acme/{name}{number}")
        pytest.fail("The gate never closed.")

    with ThreadPoolExecutor(4) as pool:
        accepted = {id for ids in pool.map(bid_until_refused, "wxyz") for id in ids}
    wait_until_published(operator, market)
    [run] = ok(operator.get(f"{market}/runs"))["items"]
    assert {bid["id"] for bid in ok(operator.get(f"/v1/runs/{run['id']}/case"))["bids"]} == accepted | {"acme/early"}
