"""A market's `bid_limits` hold for a live agent as they do for sealed bids."""

import numpy as np
import pytest

import dlmp
from tests.service.agents import answer, join, next_round
from tests.service.deployment import Deployment
from tests.service.trading import PUMP, ok, open_market, refused, small_case, start_run, submit

CAP = 3000


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Deployment("embedded", tmp_path_factory.mktemp("agent-limits")) as site:
        yield site.start()


@pytest.fixture(scope="module")
def operator(site):
    return site.client("dso", "operator")


@pytest.fixture(scope="module")
def hermit(site):
    return site.client("hermit")


def taking(kw, bus="c"):
    return {"buses": [{"bus": bus, "min_kw": 0, "max_kw": kw}]}


@pytest.mark.parametrize("bus", ["a", "c"])
def test_an_agents_ranges_count_against_size_share(operator, hermit, bus):
    market = open_market(operator)
    assert "size_share" in refused(hermit.put(f"{market}/agent", json=taking(100_000, bus)), 422)["detail"]
    refused(hermit.get(f"{market}/agent"), 404)
    ok(hermit.put(f"{market}/agent", json=taking(15_000, bus)))
    ok(hermit.put(f"{market}/agent", json=taking(16_000, bus)))  # It replaces the first.


def test_an_accounts_agent_and_sealed_bids_share_one_size_in_either_order(site, operator, hermit):
    sealed = {"bids": [PUMP | {"bus": "c", "max_kw": 15_000}]}
    for order in (1, -1):
        market = open_market(operator)
        (first, its_body), (second, body) = [(f"{market}/agent", taking(15_000)), (f"{market}/bids", sealed)][::order]
        ok(hermit.put(first, json=its_body))
        assert "size_share" in refused(hermit.put(second, json=body), 422)["detail"]
        ok(site.client("zenith").put(second, json=body))


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
@pytest.mark.parametrize(("sealed_kw", "agent_kw"), [(0, 1500), (0, -1500), (900, 600)])
def test_an_agent_cannot_hold_on_to_more_than_a_sealed_bid_may(operator, hermit, sealed_kw, agent_kw, method):
    case = small_case(loads=[])
    case["network"]["branches"][1]["rating_kva"] = 1400
    market = open_market(operator, case, bid_limits={"price_cap": CAP, "must_run_share": 0.15})
    fixed = {"id": "fixed", "type": "flexible_load", "bus": "c", "value": 50}
    too_much = hermit.put(f"{market}/bids", json={"bids": [fixed | {"min_kw": 1500, "max_kw": 1500}]})
    assert "must_run_share" in refused(too_much, 422)["detail"]

    submit(hermit, market, fixed | {"min_kw": sealed_kw, "max_kw": sealed_kw})
    join(hermit, market, {"bus": "c", "min_kw": -1500, "max_kw": 1500})
    run = start_run(operator, market, method=method)
    while posted := next_round(hermit, market, unless=lambda: ok(operator.get(run))["finished_at"]):
        ok(answer(hermit, market, posted, bus="c", kw=[agent_kw] * 4), 204)
    result = ok(operator.get(f"{run}/result"))
    assert np.abs([bus["price"] for bus in result["buses"]]).max() < CAP
    assert (result["status"], result["absent_agents"], result["agents"][0]["kw"]) == ("cleared", ["hermit"], [0] * 4)
    assert "must_run_share" in result["message"]


def test_the_agent_refuses_a_bid_that_is_over_the_cap_before_it_joins(site, operator, hermit):
    market = open_market(operator, bid_limits={"price_cap": CAP})
    arguments = {"url": site.url, "market": market.rpartition("/")[2], "key": site.key("hermit")}
    greedy = dlmp.Agent([PUMP | {"value": 1e6}], **arguments)
    with greedy, pytest.raises(dlmp.InputError, match=r"/bids/0/value.*bid_limits\.price_cap"):
        greedy.join()
    refused(hermit.get(f"{market}/agent"), 404)
