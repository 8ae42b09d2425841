"""Scarcity, and putting a market right. The test is the worker here, so that each step is its own."""

import csv
import io
from decimal import Decimal

import pyarrow.parquet as pq
import pytest

import dlmp
from dlmp.schema.market import AgentCurve
from dlmp_app.publishing import storing
from dlmp_app.runs import leases, snapshot
from tests.cases import PARTS
from tests.service.deployment import Deployment
from tests.service.history import clear_here, work_once
from tests.service.trading import (
    KILN,
    PUMP,
    close_gate,
    every_item,
    id_of,
    ok,
    open_market,
    pointers,
    rated_case,
    refused,
    small_case,
    soon,
    start_run,
    submit,
)


@pytest.fixture(scope="module")
def site(mode, tmp_path_factory):
    with Deployment(mode, tmp_path_factory.mktemp("money")) as deployment:
        yield deployment


@pytest.fixture(scope="module")
def dso(site):
    return site.client("dso", "operator")


@pytest.fixture(scope="module")
def acme(site):
    return site.client("acme")


def at_the_gate(site, dso, market):
    close_gate(dso, market)
    site.sweep()
    work_once(site)
    return ok(dso.get(f"{market}/runs"))["items"][-1]


def publish_here(site, dso, market, **accepted):
    ok(dso.post(f"{(run := clear_here(site, market))}/publish", json=accepted))
    return run


def correct(site, dso, market, **body):
    run = ok(dso.post(f"{market}/corrections", json={"reason": "A mistake.", **body}), 202)
    work_once(site)
    return f"/v1/runs/{run['id']}"


def published(client, market, **version):
    return [ok(client.get(f"{market}/{part}", params=version)) for part in ("prices", "schedules", "settlement")]


def audited(dso, market, action):
    return [
        entry["details"] for entry in every_item(dso, "/v1/audit", subject=id_of(market)) if entry["action"] == action
    ]


def fixed(kw, id="fixed", bus="b"):
    return {"id": id, "type": "flexible_load", "bus": bus, "min_kw": kw, "max_kw": kw, "value": 0}


def test_a_short_run_is_held_with_its_causes_until_the_operator_withdraws_the_bid(site, dso, acme):
    market = open_market(dso, rated_case())
    submit(acme, market, KILN, PUMP)
    run = at_the_gate(site, dso, market)
    assert (run["status"], run["summary"]["violation_count"], run["summary"]["is_short"]) == ("cleared", 0, True)
    assert run["causes"] == ["acme/kiln", "houses"]
    held = ok(dso.get(market))
    assert held["state"] == "closed"
    assert all(words in held["held_because"] for words in ('rating of branch "bc", at 100.9%', "acme/kiln", "short"))
    assert [item["held_because"] for item in every_item(dso, "/v1/markets", network_id=held["network_id"])] == [
        held["held_because"]
    ]
    assert ok(acme.get(market))["held_because"] is None

    refused(acme.delete(f"{market}/bids/kiln", params={"reason": "Please."}), 409, "gate_closed")
    assert "`reason`" in refused(dso.delete(f"{market}/bids/acme/kiln"), 409, "gate_closed")["detail"]
    ok(dso.delete(f"{market}/bids/acme/kiln", params={"reason": "It overloads bc."}), 204)
    refused(acme.put(f"{market}/bids", json={"bids": [KILN]}), 409, "gate_closed")
    refused(dso.post(f"/v1/runs/{run['id']}/publish"), 409, "stale_run")
    publish_here(site, dso, market)
    assert max(row["price"] for row in every_item(acme, f"{market}/prices")) < 100
    assert ok(dso.get(market))["held_because"] is None
    assert audited(dso, market, "bid.withdrawn")[0]["reason"] == "It overloads bc."


def test_nothing_leaves_the_service_beyond_the_scarcity_price_but_the_result(site, dso, acme):
    market = open_market(dso, rated_case(), scarcity_price=3000)
    submit(acme, market, KILN)
    run = clear_here(site, market)
    preview = ok(dso.get(f"{run}/settlement"))
    ok(dso.post(f"{run}/publish"))
    result = ok(dso.get(f"{run}/result"))
    assert result["scarce"][0]["price"] == result["buses"][2]["price"][3] > 100_000
    assert result["bids"][0]["payment"] > 50_000
    assert ok(dso.get(f"{run}/case"))["scarcity_price"] == 3000

    rows = every_item(acme, f"{market}/prices")
    assert {(row["bus"], row["period"]) for row in rows if row["capped"]} == {
        (each["bus"], each["period"]) for each in result["scarce"]
    }
    row = rows[-1]
    assert (row["bus"], row["period"], row["price"], row["reactive_price"]) == ("c", 3, 3000, 3000)
    for price, parts in (("price", "components"), ("reactive_price", "reactive_components")):
        assert sum(row[parts].values()) == pytest.approx(3000)
        assert [row[parts][part] for part in PARTS[:3]] == [result["buses"][2][parts][part][3] for part in PARTS[:3]]
        assert max(abs(row[price]) for row in rows) == 3000
    network = ok(acme.get(market))["network_id"]
    at_c = [(row["price"], row["period"] == 3) for row in rows if row["bus"] == "c"]
    for path in (market, f"/v1/networks/{network}"):
        table = csv.DictReader(io.StringIO(acme.get(f"{path}/prices?format=csv").text))
        assert [(float(line["price"]), line["capped"] == "true") for line in table if line["bus"] == "c"] == at_c
        table = pq.read_table(io.BytesIO(acme.get(f"{path}/prices?format=parquet").content)).to_pylist()
        assert [(line["price"], line["capped"]) for line in table if line["bus"] == "c"] == at_c
    [event] = ok(acme.get("/openadr3/events", params={"programID": network, "targets": "c"}))
    assert event["intervals"][3]["payloads"][0]["values"] == [3]

    books = ok(dso.get(f"{market}/settlement"))
    assert books == preview | {"version": 1}
    assert Decimal(books["total"]) == Decimal("1500")
    assert ok(acme.get(f"{market}/schedules"))["items"][0]["payment"] == pytest.approx(1500)
    houses = sum((row["price"] * 400 + row["reactive_price"] * 120) / 1000 for row in rows if row["bus"] == "c")
    assert float(books["loads"]["total"]) == pytest.approx(houses, abs=1e-3)


@pytest.mark.parametrize("kw", [500, 600], ids=["short", "violation"])
def test_publish_when_short_publishes_both_kinds_at_the_gate(site, dso, acme, kw):
    market = open_market(dso, rated_case(), publish_when_short=True)
    submit(acme, market, KILN | {"min_kw": [0, 0, 0, kw], "max_kw": kw})
    assert bool(at_the_gate(site, dso, market)["summary"]["violation_count"]) == (kw == 600)
    assert max(row["price"] for row in every_item(acme, f"{market}/prices")) == 5000


def test_the_scarcity_price_follows_the_wholesale_price_unless_it_is_given(dso):
    market = open_market(dso)
    changes = [{}, {"wholesale": {"price": -900}}, {"scarcity_price": 700}, {"name": "x"}, {"scarcity_price": None}]
    assert [ok(dso.patch(market, json=each))["scarcity_price"] for each in changes] == [5000, 9000, 700, 700, 9000]
    assert pointers(dso.patch(market, json={"scarcity_price": 0})) == ["/scarcity_price"]


def test_a_market_made_after_its_gate_waits_and_so_does_one_whose_run_never_ends(site, dso):
    market = open_market(dso, gate_closure=soon(-60))
    site.sweep()
    assert ok(dso.get(f"{market}/runs"))["items"] == []
    assert "after its own gate closure" in ok(dso.get(market))["held_because"]
    assert ok(dso.patch(market, json={"gate_closure": soon(3600)}))["held_because"] is None
    close_gate(dso, market)
    site.sweep()
    assert ok(dso.get(market))["held_because"] is None
    ok(dso.post(f"/v1/runs/{ok(dso.get(f'{market}/runs'))['items'][0]['id']}/cancel"))
    assert "Cancelled by dso" in ok(dso.get(market))["held_because"]


def test_a_correction_is_a_new_version_and_overwrites_nothing(site, dso, acme):
    market = open_market(dso, rated_case())
    submit(acme, market, KILN, PUMP)
    refused(dso.post(f"{market}/corrections", json={"reason": "Early."}), 409, "not_published")
    first_run = publish_here(site, dso, market)
    first, event = published(acme, market), ok(acme.get(f"/openadr3/events/{id_of(market)}-2"))
    changes = {"withdraw": ["acme/kiln"], "wholesale": {"price": 60}, "loads": [{"id": "few", "bus": "c", "kw": 10}]}
    run, rival = correct(site, dso, market, **changes), correct(site, dso, market, scarcity_price=100)
    assert published(acme, market) == first
    preview = ok(dso.get(f"{run}/settlement"))

    assert ok(dso.post(f"{run}/publish"))["correction"]["withdraw"] == ["acme/kiln"]
    refused(dso.post(f"{rival}/publish"), 409, "stale_run")
    for again in (run, first_run):
        refused(dso.post(f"{again}/publish"), 409, "market_published")
    now = ok(dso.get(market))
    assert (now["version"], now["wholesale"]["price"], now["bid_count"], now["state"]) == (2, 60, 1, "published")
    assert published(acme, market, version=1) == first
    prices, schedules, books = published(dso, market)
    assert books | {"followers": []} == preview | {"version": 2}
    assert [item["id"] for item in (*schedules["items"], *every_item(dso, f"{market}/bids"))] == ["acme/pump"] * 2
    alone = rated_case() | {"wholesale": changes["wholesale"], "loads": changes["loads"], "bids": [PUMP]}
    alone = dlmp.clear(dlmp.parse_case(alone))
    assert [row["price"] for row in prices["items"]] == pytest.approx([p for bus in alone.buses for p in bus.price])
    history = every_item(acme, f"/v1/networks/{now['network_id']}/prices", bus="c")
    assert history == prices["items"][8:]
    assert [len(ok(dso.get(f"{each}/case"))["bids"]) for each in (first_run, run)] == [2, 1]
    corrected = ok(acme.get(f"/openadr3/events/{event['id']}"))
    assert corrected["modificationDateTime"] > corrected["createdDateTime"] == event["createdDateTime"]
    assert corrected["intervals"][3]["payloads"][0]["values"] == [history[3]["price"] / 1000]

    refused(acme.get(f"{market}/prices?version=3"), 404)
    assert audited(dso, market, "market.corrected")[0]["reason"] == "A mistake."
    assert [(it["kind"], "reason" in it) for it in every_item(acme, f"{market}/versions")] == [
        ("published", False),
        ("corrected", False),
    ]
    site.command("prune", "--days", "0").check_returncode()
    refused(dso.get(rival), 404)
    assert (published(acme, market, version=1), len(ok(dso.get(f"{first_run}/case"))["bids"])) == (first, 2)


def test_a_bad_correction_names_its_fault_and_starts_nothing(site, dso, acme):
    market = open_market(dso)
    submit(acme, market, PUMP)
    publish_here(site, dso, market)
    for body, place in [
        ({"reason": " "}, "/reason"),
        ({"withdraw": ["acme/pump", "pump"]}, "/withdraw/1"),
        ({"wholesale": {"price": [1, 2]}}, "/wholesale/price"),
        ({"loads": [{"id": "x", "bus": "z", "kw": 1}]}, "/loads/0/bus"),
        ({"options": {"method": "guess"}}, "/options/method"),
    ]:
        assert pointers(dso.post(f"{market}/corrections", json={"reason": "Why."} | body)) == [place]
    assert pointers(dso.post(f"{market}/cancel")) == ["/reason"]
    assert len(every_item(dso, f"{market}/runs")) == 1


def test_a_correction_keeps_a_live_agents_totals_and_can_withdraw_them(site, dso):
    market, agent = open_market(dso, rated_case()), site.client("live")
    ok(agent.put(f"{market}/agent", json={"buses": [{"bus": bus, "min_kw": 0, "max_kw": 30} for bus in "bc"]}))
    run, lease = start_run(dso, market), leases.claim(site.database, site.settings)
    case = snapshot.read_case(site.database, lease.run_id)
    curves = [AgentCurve(agent="live", bus=bus, kw=25.0, price=50.0, slope_pp=0.1) for bus in "bc"]
    result = dlmp.clear(case.model_copy(update={"curves": curves}))
    last = [curve.model_copy(update={"kw": total.kw}) for curve, total in zip(curves, result.agents, strict=True)]
    storing.store(site.database, lease, case, result, last)
    ok(dso.post(f"{run}/publish"))
    before = ok(agent.get(f"{market}/schedules"))["items"]

    correction = correct(site, dso, market, wholesale={"price": 900}, withdraw=["live/agent:c"], scarcity_price=800)
    ok(dso.post(f"{correction}/publish"))
    [after] = ok(agent.get(f"{market}/schedules"))["items"]
    [curve] = ok(agent.get(f"{market}/agent"))["curves"]
    assert after["kw"] == before[0]["kw"] == curve["kw"]
    assert curve["price"] == [800] * 4
    assert float(ok(agent.get(f"{market}/settlement"))["total"]) == pytest.approx(0.8 * sum(after["kw"]), abs=1e-4)


def test_cancelling_reverses_the_money_and_a_later_market_then_charges_in_full(site, dso, acme):
    ahead = open_market(dso)
    network = ok(dso.get(ahead))["network_id"]
    later = open_market(dso, network_id=network, settles_against="latest")
    for market, kw in ((ahead, 10), (later, 30)):
        submit(acme, market, fixed(kw))
        publish_here(site, dso, market)
    events = ok(acme.get("/openadr3/events", params={"programID": network, "targets": "b"}))
    assert min(events, key=lambda event: event["priority"])["id"] == f"{id_of(later)}-1"
    first, pending = published(acme, ahead), correct(site, dso, ahead)
    assert ok(dso.get(f"{pending}/settlement"))["followers"] == [id_of(later)]

    for _ in range(2):
        cancelled = ok(dso.post(f"{ahead}/cancel", json={"reason": "The wrong day."}))
        assert (cancelled["state"], cancelled["version"]) == ("cancelled", 2)
    books = ok(dso.get(f"{ahead}/settlement"))
    assert (books["items"], books["total"], books["wholesale"]["total"]) == ([], "0.0000", "0.0000")
    assert published(acme, ahead, version=1) == first
    for response in (acme.get(f"{ahead}/prices"), acme.get(f"{ahead}/schedules"), dso.post(f"{pending}/publish")):
        refused(response, 409, "market_cancelled")
    assert {row["market_id"] for row in every_item(acme, f"/v1/networks/{network}/prices")} == {id_of(later)}
    assert len(ok(acme.get("/openadr3/events", params={"programID": network}))) == 3
    assert acme.get(f"/openadr3/events/{id_of(ahead)}-1").status_code == 404
    for state, market in (("cancelled", ahead), ("published", later)):
        assert [it["id"] for it in every_item(acme, "/v1/markets", network_id=network, state=state)] == [id_of(market)]

    assert [ok(acme.get(f"{later}/settlement?version={n}"))["items"][0]["kwh"] for n in (1, 2)] == [80, 120]
    assert "The wrong day." in audited(dso, later, "market.resettled")[0]["reason"]
    assert audited(dso, ahead, "market.cancelled") == [{"version": 2, "reason": "The wrong day."}]


def test_cancelling_an_unpublished_market_ends_its_runs_and_its_gate(site, dso, acme):
    market = close_gate(dso, open_market(dso))
    run = start_run(dso, market)
    assert ok(dso.post(f"{market}/cancel", json={"reason": "A test."}))["version"] is None
    site.sweep()
    assert [(it["id"], it["status"]) for it in every_item(dso, f"{market}/runs")] == [(id_of(run), "cancelled")]
    for response in (
        acme.put(f"{market}/bids", json={"bids": []}),
        dso.post(f"{market}/runs"),
        dso.patch(market, json={}),
    ):
        refused(response, 409, "market_cancelled")


def test_a_held_position_is_cleared_as_a_load_and_pays_nothing_more(site, dso, acme):
    ahead = open_market(dso)
    submit(acme, ahead, fixed([10, 20, 30, 40]) | {"power_factor": 0.8}, fixed(5, "moves"))
    publish_here(site, dso, ahead)
    horizon = {"start": "2026-07-15T19:30:00Z", "period_minutes": 60, "periods": 3}
    case = small_case(horizon=horizon, profiles={}, wholesale={"price": 70})
    case["loads"][0]["id"] = "acme/fixed"
    terms = {"network_id": ok(dso.get(ahead))["network_id"], "settles_against": id_of(ahead), "unbid": "hold"}
    later = open_market(dso, case, **terms)
    submit(acme, later, fixed(5, "moves", "c"))
    run = publish_here(site, dso, later)

    replayed = dlmp.parse_case(ok(dso.get(f"{run}/case")))
    assert [(load.id, load.bus, load.kw) for load in replayed.loads[1:]] == [("acme/fixed (2)", "b", [35, 20, 0])]
    assert replayed.loads[1].kvar == pytest.approx([26.25, 15, 0])
    assert ok(dso.get(f"{run}/result"))["substation"]["kw"] == dlmp.clear(replayed).substation.kw
    books = ok(dso.get(f"{later}/settlement"))
    assert [(item["id"], item["bus"], item["kwh"]) for item in books["items"]] == [
        ("acme/moves", "c", 15),
        ("acme/moves", "b", -7.5),
    ]
    assert float(books["loads"]["total"]) == pytest.approx(1.5 * 0.4 * 70, rel=0.05)  # The houses' uncovered time.
    assert books["against"] == [
        {"start": "2026-07-15T19:30:00Z", "end": "2026-07-15T21:00:00Z", "market_id": id_of(ahead)}
    ]


def test_the_gate_clears_again_when_the_positions_that_it_held_have_changed(site, dso, acme):
    ahead = open_market(dso)
    later = open_market(dso, network_id=ok(dso.get(ahead))["network_id"], settles_against="latest", unbid="hold")
    submit(acme, ahead, fixed(100))
    run = clear_here(site, ahead)
    close_gate(dso, later)
    site.sweep()
    ok(dso.post(f"{run}/publish"))
    work_once(site)
    assert ok(dso.get(later))["state"] == "closed"
    work_once(site)
    assert ok(dso.get(f"/v1/runs/{ok(dso.get(later))['published_run_id']}/case"))["loads"][1]["kw"] == [100] * 4


def test_warnings_tell_of_hours_charged_twice_and_of_a_late_gate(site, dso):
    ahead = open_market(dso)
    network = ok(dso.get(ahead))["network_id"]
    publish_here(site, dso, ahead)
    next_day = small_case(horizon=small_case()["horizon"] | {"start": "2026-07-15T14:00:00-07:00"})

    def warnings(case=None, **fields):
        return " ".join(ok(dso.get(open_market(dso, case, network_id=network, **fields)))["warnings"])

    assert id_of(ahead) in warnings() and "twice" in warnings()
    assert warnings(settles_against="latest") == warnings(settles_against=id_of(ahead)) == warnings(next_day) == ""
    assert "in full" in warnings(next_day, settles_against=id_of(ahead))
    assert "after its delivery starts" in warnings(next_day, gate_closure="2999-01-01T00:00:00Z")


def test_sending_the_same_bids_again_makes_no_run_stale(site, dso, acme):
    market = open_market(dso)
    revision = submit(acme, market, PUMP, fixed(5))["revision"]
    run = clear_here(site, market)
    reordered = dict(reversed((PUMP | {"max_kw": 80.0}).items()))
    assert submit(acme, market, fixed(5), reordered) == {"added": 0, "replaced": 2, "revision": revision}
    ok(dso.post(f"{run}/publish"))

    market = open_market(dso)
    revision = submit(acme, market, PUMP, fixed(5))["revision"]
    assert submit(acme, market, PUMP, fixed(6)) == {"added": 0, "replaced": 2, "revision": revision + 1}
    assert every_item(acme, f"{market}/bids") == [PUMP, fixed(6)]


@pytest.mark.parametrize("id", [".", "..", "a/../b", "a//", "?#%2F +"])
def test_a_bid_of_any_name_can_be_withdrawn(dso, acme, id):
    market = open_market(dso)
    escaped = "".join(f"%{byte:02X}" for byte in id.encode())
    for withdraw in (
        lambda: acme.delete(f"{market}/bids", params={"id": id}),
        lambda: dso.delete(f"{market}/bids", params={"id": f"acme/{id}"}),
        *([lambda: acme.delete(f"{market}/bids/{escaped}")] if "%" not in id else []),
    ):
        submit(acme, market, fixed(1, id), fixed(1, "b"))
        ok(withdraw(), 204)
        assert every_item(acme, f"{market}/bids") == [fixed(1, "b")]
    assert pointers(acme.delete(f"{market}/bids")) == ["/query/id"]
