from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pytest

import dlmp
from dlmp.examples import sce47_day
from dlmp.schema.options import Method
from tests.service.deployment import wait_for
from tests.service.trading import (
    ENDLESS,
    PUMP,
    ROOF,
    clear,
    close_gate,
    every_item,
    finished,
    ok,
    open_endless_market,
    open_market,
    pointers,
    refused,
    small_case,
    start_run,
    submit,
)

OVERLOADED = small_case(loads=[{"id": "houses", "bus": "c", "kw": 2600}], wholesale={"price": 40})


def test_a_run_keeps_its_snapshot_and_replays_to_the_same_result(operator, acme):
    market = open_market(operator)
    submit(acme, market, PUMP, ROOF)
    run = clear(operator, market)
    submit(acme, market, PUMP | {"max_kw": 1}, PUMP | {"id": "late"})
    ok(acme.delete(f"{market}/bids/roof"), 204)
    ok(operator.patch(market, json={"name": "Other", "wholesale": {"price": 99}, "loads": []}))

    case = ok(operator.get(f"{run}/case"))
    assert case["bids"] == [PUMP | {"id": "acme/pump"}, ROOF | {"id": "acme/roof"}]
    replay = dlmp.clear(dlmp.parse_case(case)).model_dump(mode="json")
    assert ok(operator.get(f"{run}/result")) | {"seconds": 0} == replay | {"seconds": 0}
    refused(operator.post(f"{run}/publish"), 409, "stale_run")


@pytest.mark.parametrize("method", get_args(Method))
def test_every_method_can_be_chosen(operator, acme, method):
    market = open_market(operator, small_case(wholesale={"price": 40}), method=method)
    submit(acme, market, PUMP)
    assert ok(operator.get(f"{clear(operator, market)}/result"))["method"] == method


def test_options_reach_the_solver(operator, acme):
    market = open_market(operator, method="c-opt")
    submit(acme, market, PUMP)
    run = start_run(operator, market, method="pda-svc", update="average", max_rounds=1, tolerance=1e-8)
    ended = finished(operator, run)
    assert (ended["status"], ended["method"], ended["rounds"]) == ("not_converged", "pda-svc", 1)
    assert len(ok(operator.get(f"{run}/result"))["buses"]) == 3
    refused(operator.post(f"{run}/publish"), 409, "not_cleared")
    bad = {"method": "magic", "max_rounds": 0, "tolerence": 1}
    assert set(pointers(operator.post(f"{market}/runs", json=bad))) == {"/method", "/max_rounds", "/tolerence"}


def test_a_warm_start_saves_rounds(operator, acme):
    case = sce47_day().model_dump(mode="json", exclude_unset=True)
    market = open_market(operator, case)
    submit(acme, market, *case["bids"])
    cold = ok(operator.get(clear(operator, market)))
    warm = ok(operator.get(clear(operator, market, warm_start=cold["id"])))
    assert warm["rounds"] < cold["rounds"]
    for other in (cold["id"], "run_none"):
        assert pointers(operator.post(f"{open_market(operator)}/runs", json={"warm_start": other})) == ["/warm_start"]


def test_violations_need_the_operators_word_even_at_gate_closure(operator, acme):
    market = close_gate(operator, open_market(operator, OVERLOADED))
    [run] = wait_for(lambda: every_item(operator, f"{market}/runs"))
    run = f"/v1/runs/{run['id']}"
    assert "Not published at gate closure" in finished(operator, run)["message"]
    assert ok(acme.get(market))["state"] == "closed"
    refused(acme.put(f"{market}/bids", json={"bids": [PUMP]}), 409, "gate_closed")
    refused(acme.get(f"{market}/prices"), 409, "not_published")
    refused(operator.post(f"{run}/publish"), 409, "has_violations")
    assert ok(operator.post(f"{run}/publish", json={"accept_violations": True}))["published_at"]


def test_an_infeasible_run_keeps_its_result_and_cannot_be_published(operator):
    run = start_run(operator, open_market(operator, OVERLOADED), method="pda-opt")
    assert finished(operator, run)["status"] == ok(operator.get(f"{run}/result"))["status"] == "infeasible"
    refused(operator.post(f"{run}/publish", json={"accept_violations": True}), 409, "not_cleared")


def test_of_racing_publications_one_wins(operator):
    market = open_market(operator)
    runs = [clear(operator, market) for _ in range(2)] * 3
    with ThreadPoolExecutor(6) as pool:
        statuses = list(pool.map(lambda run: operator.post(f"{run}/publish").status_code, runs))
    assert sorted(statuses) == [200] + [409] * 5
    assert runs[statuses.index(200)].endswith(ok(operator.get(market))["published_run_id"])


def test_a_run_shows_progress_and_can_be_cancelled(operator, acme):
    market = open_endless_market(operator, acme)
    running, queued = (start_run(operator, market, **ENDLESS) for _ in range(2))
    wait_for(lambda: (ok(operator.get(running))["progress"] or {}).get("round"))
    for run in (queued, running, running):
        assert ok(operator.post(f"{run}/cancel"))["status"] == "cancelled"
    refused(operator.get(f"{running}/result"), 409, "no_result")

    next_run = clear(operator, market)
    refused(operator.post(f"{next_run}/cancel"), 409, "run_finished")
    assert [ok(operator.get(run))["tries"] for run in (queued, running)] == [0, 1]
