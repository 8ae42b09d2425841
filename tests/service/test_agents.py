"""Live agents against running services: the real `dlmp agent`, and the protocol played by hand."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest

import dlmp
from dlmp.examples import sce47_day
from tests.cases import price_error, solved_day
from tests.service.agents import RANGE, answer, join, next_round, schedules_of, start_agent
from tests.service.deployment import Deployment, wait_for
from tests.service.trading import (
    PUMP,
    ROOF,
    clear,
    every_item,
    finished,
    ok,
    open_market,
    pointers,
    refused,
    small_case,
    soon,
    start_run,
    submit,
    wait_until_published,
)


@pytest.fixture(scope="module")
def hermit(service):
    return service.client("hermit")


def answer_until_the_end(client, market, operator, run):
    while posted := next_round(client, market, unless=lambda: ok(operator.get(run))["finished_at"]):
        ok(answer(client, market, posted), 204)
    return ok(operator.get(run))


def assert_add_up(schedules, bids, totals):
    bus_of = {bid["id"]: bid["bus"] for bid in bids}
    assert [schedule["id"] for schedule in schedules] == list(bus_of)
    assert {total["bus"] for total in totals} == set(bus_of.values())
    for total in totals:
        for unit in ("kw", "kvar"):
            own = [schedule[unit] for schedule in schedules if bus_of[schedule["id"]] == total["bus"]]
            np.testing.assert_allclose(np.sum(own, axis=0), total[unit], atol=0.01)


def audit_with_private_bids(case, result, bids, schedules):
    """The findings of an audit with the agent's bids laid open, but for the two totals that leave them out."""
    whole = dlmp.parse_case(case | {"bids": case["bids"] + bids, "curves": []})
    opened = dlmp.Result.model_validate(result | {"bids": result["bids"] + schedules, "agents": []})
    findings = dlmp.audit(whole, opened).findings
    return [finding for finding in findings if finding.pointer not in ("/cost", "/certificate/regret")]


def test_two_sealed_aggregators_and_an_agent_trade_a_day(service, operator, acme, zenith, hermit):
    day, expected = solved_day()
    market, private = open_market(operator, day, gate_closure=soon(3600)), day["bids"][2::3]
    submit(acme, market, *day["bids"][0::3])
    submit(zenith, market, *day["bids"][1::3])
    agent = start_agent(service, "hermit", market, private)
    ok(operator.patch(market, json={"gate_closure": soon(0.2)}))
    schedules = schedules_of(agent)

    assert price_error(every_item(hermit, f"{market}/prices"), expected) < 1e-3
    assert_add_up(schedules, private, every_item(hermit, f"{market}/schedules"))
    *own, books = (ok(client.get(f"{market}/settlement")) for client in (acme, zenith, hermit, operator))
    assert sum(Decimal(bill["total"]) for bill in own) == Decimal(books["total"])
    assert {item["id"] for item in own[2]["items"]} == {f"agent:{bid['bus']}" for bid in private}
    assert float(own[2]["total"]) == pytest.approx(sum(schedule["payment"] for schedule in schedules), abs=0.01)

    run = f"/v1/runs/{ok(operator.get(market))['published_run_id']}"
    case, result = ok(operator.get(f"{run}/case")), ok(operator.get(f"{run}/result"))
    assert {bid["id"].partition("/")[0] for bid in case["bids"]} == {"acme", "zenith"}
    assert price_error(dlmp.clear(dlmp.parse_case(case)), result) < 1e-3
    assert dlmp.audit(dlmp.parse_case(case), dlmp.Result.model_validate(result)).passed


def test_an_agent_outlasts_restarts_an_outage_and_new_runs(tmp_path):
    day = sce47_day().model_dump(mode="json", exclude_unset=True)
    sealed, private = day["bids"][::2], day["bids"][1::2]
    with Deployment("embedded", tmp_path, round_seconds=120).start() as service:
        operator, other_api = service.client("dso", "operator"), service.serve()
        market = open_market(operator, day)
        submit(operator, market, *sealed)
        agent = start_agent(service, "hermit", market, private, url=other_api.url)
        first = start_run(operator, market)
        wait_for(lambda: (ok(operator.get(first))["progress"] or {}).get("round"))
        agent.kill()
        agent = start_agent(service, "hermit", market, private, url=other_api.url)
        assert finished(operator, first)["summary"]["absent_agents"] == []

        other_api.signal_all(signal.SIGKILL)
        other_api.wait()
        second = start_run(operator, market)
        service.serve(port=other_api.url.rpartition(":")[2])
        assert finished(operator, second)["summary"]["absent_agents"] == []
        results = [ok(operator.get(f"{run}/result")) for run in (first, second)]
        all_sealed = dlmp.clear(sce47_day(), tolerance=1e-5)
        assert max(price_error(result, all_sealed) for result in results) < 1e-3

        agent.kill()
        ok(operator.post(f"{second}/publish"))
        schedules = schedules_of(start_agent(service, "hermit", market, private))
        assert_add_up(schedules, private, results[1]["agents"])
        assert not audit_with_private_bids(ok(operator.get(f"{second}/case")), results[1], private, schedules)


def test_the_class_answers_in_a_thread_and_its_own_profiles_stay_private(service, operator, hermit):
    market = open_market(operator)
    bids = {"bids": [ROOF, PUMP | {"max_kw": {"profile": "shift", "scale": 77.7}}], "profiles": {"shift": [1, 0, 1, 1]}}
    arguments = {"url": service.url, "market": market.rpartition("/")[2], "key": service.key("hermit")}
    with ThreadPoolExecutor() as pool, dlmp.Agent(bids, **arguments) as agent:
        agent.join()
        assert [entry["max_kw"] for entry in ok(hermit.get(f"{market}/agent"))["buses"]] == [78, 0]
        running = pool.submit(agent.run)
        published, _later = clear(operator, market, tolerance=1e-5), clear(operator, market, method="pda-opt")
        ok(operator.post(f"{published}/publish"))
        schedules = running.result(60)
    sealed = dlmp.clear(dlmp.parse_case(small_case(**bids | {"profiles": small_case()["profiles"] | bids["profiles"]})))
    for found, wanted in zip(schedules, sealed.bids, strict=True):
        assert found.id == wanted.id
        np.testing.assert_allclose(found.kw, wanted.kw, atol=0.05)


def test_an_agent_written_from_the_manual_sets_the_price_with_a_flat_bid(operator, hermit):
    flat = {"id": "flat", "type": "flexible_load", "bus": "c", "max_kw": 1000, "value": 41}
    case = small_case(wholesale={"price": [40, 30, 40.2, 50]})
    market = open_market(operator, case)
    join(hermit, market, {"bus": "c", "min_kw": 0, "max_kw": 1000})
    run = start_run(operator, market)
    while posted := next_round(hermit, market, unless=lambda: ok(operator.get(run))["finished_at"]):
        price, scale = np.array(posted["buses"][0]["price"]), posted["price_scale"]
        if posted["round"] == 1:
            x, m, s = np.zeros(4), price, np.full(4, 250 / scale)
        last_x, last_m, s = x, m, s * posted["slope_factor"]
        anchor = x - 0.3 * s * (price - m)
        x = np.clip(anchor + s * (41 - price), 0, 1000)
        m = price + (x - anchor) / s
        most = 2 ** posted["adaptation"]
        s = np.clip((np.abs(x - last_x) + 1e-9 * s) / (np.abs(m - last_m) + 1e-9), s / most, s * most)
        s = s.clip(0.025 / scale, 75_000 / scale)
        curve = {"bus": "c", "kw": x.tolist(), "kw_shift": (s * (m - price)).tolist(), "slope_pp": s.tolist()}
        ok(answer(hermit, market, posted, max(np.abs(m - price) / np.maximum(np.abs(price), scale)), **curve), 204)
    result = ok(operator.get(f"{run}/result"))
    assert (result["status"], result["absent_agents"]) == ("cleared", [])
    assert 0 < result["agents"][0]["kw"][0] < 1000
    assert price_error(result, dlmp.clear(dlmp.parse_case(case | {"bids": [flat]}), "c-svc")) < 1e-3


def test_an_agent_that_never_answers_is_held_at_zero_and_needs_the_operators_word(service, operator, hermit, caplog):
    market = open_market(operator)
    join(hermit, market)
    run = clear(operator, market, round_seconds=0.2)
    result = ok(operator.get(f"{run}/result"))
    assert result["absent_agents"] == ["hermit"]
    assert 'agent of "hermit" was held' in result["message"]
    assert result["agents"][0]["kw"] == [0] * 4
    refused(operator.post(f"{run}/publish"), 409, "absent_agents")
    ok(operator.post(f"{run}/publish", json={"accept_absent_agents": True}))
    refused(hermit.get(f"{market}/round"), 409, "market_published")

    arguments = {"url": service.url, "market": market.rpartition("/")[2], "key": service.key("hermit")}
    with dlmp.Agent([PUMP | {"min_kw": 10}], **arguments) as agent:
        assert agent.run()[0].kw == pytest.approx([10] * 4)
    assert "miss one by 10 kVA" in caplog.text
    with (
        pytest.raises(dlmp.InputError, match="has been published"),
        dlmp.Agent([PUMP | {"max_kw": 101}], **arguments) as agent,
    ):
        agent.run()


def test_gate_closure_withholds_a_run_whose_agent_stopped_and_holds_its_last_totals(tmp_path):
    with Deployment("embedded", tmp_path, round_seconds=2).start() as service:
        operator, hermit = service.client("dso", "operator"), service.client("hermit")
        market = open_market(operator)
        joined = join(hermit, market)
        ok(operator.patch(market, json={"gate_closure": soon(0.05)}))
        ok(answer(hermit, market, next_round(hermit, market), kvar=[-5] * 4, slope_pp=[1] * 4), 204)
        late = next_round(hermit, market)
        [run] = ok(operator.get(f"{market}/runs"))["items"]
        assert "Not published at gate closure" in finished(operator, f"/v1/runs/{run['id']}")["message"]
        refused(answer(hermit, market, late), 409, "stale_round")
        [curve] = ok(operator.get(f"/v1/runs/{run['id']}/case"))["curves"]
        assert (curve["kw"], curve["kvar"], curve["slope_pp"]) == ([30] * 4, [-5] * 4, [0] * 4)

        assert join(hermit, market) == joined
        refused(hermit.put(f"{market}/agent", json={"buses": [RANGE | {"max_kw": 101}]}), 409, "gate_closed")
        refused(hermit.delete(f"{market}/agent"), 409, "gate_closed")
        ok(operator.delete(f"{market}/agent", params={"account": "hermit"}), 204)
        ok(operator.post(f"{clear(operator, market)}/publish"))
        wait_until_published(hermit, market)


def test_a_held_agent_is_let_back_in(operator, hermit, zenith):
    market = open_market(operator)
    join(hermit, market)
    join(zenith, market)
    run = start_run(operator, market, round_seconds=2)
    ok(answer(zenith, market, next_round(zenith, market), residual=1), 204)
    second = next_round(zenith, market)
    assert hermit.get(f"{market}/round", params={"wait": 0}).status_code == 204
    ok(answer(zenith, market, second, residual=1), 204)
    assert next_round(hermit, market)["round"] == 3
    with ThreadPoolExecutor() as pool:
        ended, _ = pool.map(lambda client: answer_until_the_end(client, market, operator, run), (hermit, zenith))
    assert (ended["status"], ended["summary"]["absent_agents"]) == ("cleared", [])


def test_a_run_that_could_end_waits_for_a_late_agent_and_takes_it_back(service, operator):
    market = open_market(operator)
    clear(operator, market)  # So that the worker is ready.
    agent = start_agent(service, "hermit", market, [PUMP, ROOF])
    agent.send_signal(signal.SIGSTOP)
    run = start_run(operator, market, round_seconds=2)
    wait_for(lambda: (found := ok(operator.get(run)))["finished_at"] or (found["progress"] or {}).get("round"))
    time.sleep(2.5)  # It has missed its deadline, and is late by more than another round.
    agent.send_signal(signal.SIGCONT)
    ended = finished(operator, run)
    assert (ended["status"], ended["summary"]["absent_agents"]) == ("cleared", [])
    sealed = dlmp.clear(dlmp.parse_case(small_case(bids=[PUMP, ROOF])))
    assert price_error(ok(operator.get(f"{run}/result")), sealed) < 1e-3
    ok(operator.post(f"{run}/publish"))
    np.testing.assert_allclose(schedules_of(agent)[0]["kw"], sealed.bids[0].kw, atol=0.1)


def test_bad_answers_are_refused_and_can_be_corrected(operator, hermit, zenith):
    market = open_market(operator)
    join(hermit, market)
    run = start_run(operator, market, round_seconds=120)
    posted = next_round(hermit, market)
    assert [bus["bus"] for bus in posted["buses"]] == ["b"]
    for field, curve in [
        ("kw", {"kw": [30, 30, 100.1, 30]}),
        ("kw", {"kw": [-20.1] * 4}),
        ("kw", {"kw": [30]}),
        ("kw", {"kw": []}),
        ("kw/1", {"kw": [1, float("nan"), 1, 1]}),
        ("kvar", {"kvar": [101] * 4}),
        ("kw_shift/0", {"kw_shift": [float("inf"), 0, 0, 0]}),
        ("slope_pp", {"slope_pp": [0, 0, 0, -1e-9]}),
        ("slope_qq", {"slope_qq": [-1] * 4}),
        ("slope_pq", {"slope_pp": [1] * 4, "slope_qq": [1] * 4, "slope_pq": [-1.01] * 4}),
    ]:
        assert pointers(answer(hermit, market, posted, **curve)) == [f"/buses/0/{field}"]
    assert pointers(answer(hermit, market, posted, bus="c")) == ["/buses/0/bus", "/buses"]
    assert pointers(answer(hermit, market, posted, residual=-1)) == ["/residual"]
    for stale in ({"round": 2}, {"round": 10**30}, {"exchange": "another"}):
        refused(answer(hermit, market, posted | stale), 409, "stale_round")
    refused(answer(zenith, market, posted), 404)
    ok(answer(hermit, market, posted), 204)
    refused(answer(hermit, market, posted), 409, "stale_round")

    posted = next_round(hermit, market)
    ok(operator.post(f"{run}/cancel"))
    refused(answer(hermit, market, posted), 409, "stale_round")
    began = time.monotonic()
    assert hermit.get(f"{market}/round", params={"wait": 0.3}).status_code == 204
    assert time.monotonic() - began >= 0.3


def test_a_registration_is_checked_private_and_a_change_to_the_market(operator, hermit, zenith):
    market = open_market(operator, bid_limits={"max_kw": 500})
    run = clear(operator, market)
    refused(hermit.get(f"{market}/agent"), 404)
    wrong = [RANGE | {"bus": "z"}, RANGE | {"min_kw": 101}, RANGE | {"max_kvar": 501}]
    found = pointers(hermit.put(f"{market}/agent", json={"buses": wrong}))
    assert found == ["/buses/0/bus", "/buses/1/min_kw", "/buses/2/bus", "/buses/2/max_kvar"]
    joined = join(hermit, market)
    assert joined["buses"] == [RANGE | {"min_kvar": -100, "max_kvar": 100}]
    assert ok(operator.get(f"{market}/agents"))["items"] == [joined] == [ok(hermit.get(f"{market}/agent"))]
    for method in ("GET", "DELETE"):
        refused(zenith.request(method, f"{market}/agent", params={"account": "hermit"}), 404)
    refused(operator.post(f"{run}/publish"), 409, "stale_run")
    ok(hermit.delete(f"{market}/agent"), 204)
    refused(hermit.get(f"{market}/round"), 404)


@pytest.mark.parametrize("method", ["c-svc", "c-opt", "fda-svc", "fda-opt"])
def test_a_method_that_needs_all_bids_refuses_agents(operator, hermit, method):
    market = open_market(operator)
    join(hermit, market)
    for response in (
        operator.post(f"{market}/runs", json={"method": method}),
        operator.patch(market, json={"method": method}),
        hermit.put(f"{open_market(operator, method=method)}/agent", json={"buses": [RANGE]}),
    ):
        assert f"{method} needs every bid, and a live agent (hermit)" in refused(response, 409)["detail"]


def test_the_agent_says_what_is_wrong_before_it_joins(service, operator, hermit):
    market = open_market(operator)
    right = {"url": service.url, "market": market.rpartition("/")[2], "key": service.key("hermit")}
    for bids, changes, cause in [
        ([PUMP | {"bus": "z"}], {}, '/bids/0/bus: bid "pump" names the unknown bus'),
        ([PUMP | {"max_kw": {"profile": "moon"}}], {}, 'unknown profile "moon"'),
        ({"bids": [PUMP], "profiles": {"sun": [1, 1, 1, 1]}}, {}, "/profiles/sun: differs"),
        (small_case(bids=[PUMP], horizon=small_case()["horizon"] | {"period_minutes": 15}), {}, "/horizon"),
        ([], {}, "/bids"),
        ([PUMP | {"max_kw": 1e6}], {}, "bid_limits.max_kw"),
        ([PUMP], {"key": "dlmp_wrong"}, "key is unknown"),
        ([PUMP], {"key": " "}, "DLMP_KEY"),
        ([PUMP], {"market": "mkt_none"}, "no market"),
        ([PUMP], {"url": service.url.removeprefix("http://")}, "not the service's address"),
    ]:
        with pytest.raises(dlmp.InputError, match=cause), dlmp.Agent(bids, **right | changes) as agent:
            agent.join()
    refused(hermit.get(f"{market}/agent"), 404)
