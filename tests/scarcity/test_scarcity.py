import json

import numpy as np
import pytest
from typer.testing import CliRunner

import dlmp
from dlmp_app.cli import cli
from tests.cases import PARTS, barely_overloaded, line, tight
from tests.support import ROOT

MUST_RUN = {"id": "kiln", "type": "flexible_load", "bus": "2", "min_kw": 500, "max_kw": 500, "value": 0}


def cleared(document, method="pda-svc"):
    case = dlmp.parse_case(document)
    result = dlmp.clear(case, method)
    assert result.status == "cleared", result.message
    return case, result


@pytest.mark.parametrize("method", ["pda-svc", "c-svc", "fda-svc"])
def test_a_line_just_over_its_rating_is_short_though_it_is_no_violation(method):
    _, result = cleared(barely_overloaded(), method)
    assert result.violations == []
    [scarce] = result.scarce
    assert (scarce.bus, scarce.period, scarce.price) == ("2", 1, result.buses[2].price[1])
    assert scarce.price > 100_000
    assert "short" in result.message
    assert 'the rating of branch "1-2", at 100.9% in period 1' in result.message
    assert result.causes == ["load"]


def test_the_audit_fails_a_result_that_hides_its_shortage():
    case, result = cleared(barely_overloaded())
    assert dlmp.audit(case, result).passed
    for change in ({"scarce": []}, {"scarcity_price": 1e6}):
        findings = dlmp.audit(case, result.model_copy(update=change)).findings
        assert [finding.pointer for finding in findings] == [f"/{name}" for name in change]


def test_a_tight_market_is_not_short():
    case, result = cleared(tight())
    assert (result.scarce, result.causes, result.scarcity_price) == ([], [], 5000)
    assert dlmp.capped(case, result) == result


def test_the_scarcity_price_follows_the_largest_wholesale_price_unless_it_is_given():
    yen = line(price={"profile": "spot", "scale": 1000}, profiles={"spot": [12, -30]})
    assert cleared(yen)[1].scarcity_price == 300_000
    _, result = cleared(yen | {"scarcity_price": 20_000})
    assert [(each.bus, each.period) for each in result.scarce] == [("2", 1), ("1", 1), ("0", 1)]
    assert "because of the wholesale price" in result.message


def test_only_the_worst_thousand_are_listed():
    _, result = cleared(line(buses=30, periods=48, ohms=0.05, price=list(range(100, 148)), scarcity_price=10))
    prices = sorted((price for bus in result.buses for price in bus.price), reverse=True)
    assert [each.price for each in result.scarce] == prices[:1000]
    assert "1,440 prices" in result.message


def test_a_reactive_price_alone_makes_it_short():
    _, result = cleared(line(wholesale={"price": 50, "reactive_price": [1, -6000]}))
    assert {(each.period, each.is_reactive) for each in result.scarce} == {(1, True)}
    assert all(each.price < -5000 for each in result.scarce)


@pytest.mark.parametrize(
    "document",
    [
        barely_overloaded(),
        line(kw=[100.0, 1200.0], bids=[MUST_RUN]),
        line(kw=[100.0, -3000.0], bids=[MUST_RUN]),
        tight() | {"scarcity_price": 60},
    ],
    ids=["rating", "undervoltage", "overvoltage", "below wholesale"],
)
def test_capped_prices_keep_their_sum_and_lose_only_what_limits_add(document):
    case, result = cleared(document)
    published, ceiling = dlmp.capped(case, result), result.scarcity_price
    assert result.scarce
    for true, bus in zip(result.buses, published.buses, strict=True):
        for price, components in (("price", "components"), ("reactive_price", "reactive_components")):
            found, before, after = np.array(getattr(true, price)), getattr(true, components), getattr(bus, components)
            is_cut = np.abs(found) > ceiling
            assert getattr(bus, price) == found.clip(-ceiling, ceiling).tolist()
            assert all(getattr(after, part) == getattr(before, part) for part in PARTS[:3])
            total = np.sum([getattr(after, part) for part in PARTS], axis=0)
            assert total[is_cut] == pytest.approx(np.array(getattr(bus, price))[is_cut], abs=1e-6)
            assert (np.array(after.voltage)[~is_cut] == np.array(before.voltage)[~is_cut]).all()
    prices = {bus.id: bus for bus in published.buses}
    for bid, schedule in zip(case.bids, published.bids, strict=True):
        due = np.dot(prices[bid.bus].price, schedule.kw) + np.dot(prices[bid.bus].reactive_price, schedule.kvar)
        assert schedule.payment == pytest.approx(due / 1000)


def test_a_bid_and_an_agent_pay_the_capped_price_for_half_an_hour():
    pump = {"id": "pump", "type": "flexible_load", "bus": "2", "min_kw": 20, "max_kw": 20, "value": 100}
    flat = {"price": 50, "reactive_price": 0, "slope_pp": 0, "slope_pq": 0, "slope_qq": 0}
    document = line(periods=1, bids=[pump], curves=[{"agent": "hermit", "bus": "2", "kw": 8, "kvar": 0, **flat}])
    document["horizon"]["period_minutes"], document["network"]["branches"][1]["rating_kva"] = 30, 300
    case = dlmp.parse_case(document)
    published = dlmp.capped(case, dlmp.clear(case))
    assert (published.bids[0].payment, published.agents[0].payment) == pytest.approx((5 * 20 / 2, 5 * 8 / 2))


def test_causes_are_those_that_press_on_the_limit_and_will_not_give_way():
    document = line(kw=[100.0, 900.0])
    document["network"]["buses"].append({"id": "other", "kv": 11})
    document["network"]["branches"].append({"id": "o", "from_bus": "0", "to_bus": "other", "r_ohm": 1, "x_ohm": 1})
    document["loads"].append({"id": "elsewhere", "bus": "other", "kw": 2000})
    document["bids"] = [
        MUST_RUN | {"min_kw": [0, 1400], "max_kw": [0, 1400]},
        MUST_RUN | {"id": "flexible", "min_kw": 0, "value": 300},
        {"id": "helpful", "type": "generator", "bus": "2", "min_kw": 100, "max_kw": 100, "cost": 0},
    ]
    _, result = cleared(document)
    assert result.causes == ["kiln", "load"]
    assert 'the lower voltage limit of bus "2"' in result.message
    assert 'bid "kiln" (1,400.0 kW at bus "2")' in result.message


@pytest.mark.parametrize("k1", [1e-6, 0])
def test_a_violation_has_causes_though_its_penalty_is_too_weak_to_make_it_short(k1):
    bids = [MUST_RUN, MUST_RUN | {"id": "flexible", "min_kw": 0, "max_kw": 900, "value": 300}]
    _, result = cleared(line(kw=600.0, bids=bids, penalty={"k1": k1}))
    assert (bool(result.violations), result.scarce, result.bids[1].kw) == (True, [], pytest.approx([900, 900]))
    assert result.causes == ["load", "kiln"]


def test_generation_is_the_cause_of_an_overvoltage():
    export = {"id": "turbine", "type": "generator", "bus": "2", "min_kw": 2500, "max_kw": 2500, "cost": 0}
    _, result = cleared(line(bids=[export]))
    assert (result.causes, result.scarce[0].price < -5000) == (["turbine"], True)
    assert 'the upper voltage limit of bus "2"' in result.message


def test_the_command_says_so_and_names_the_limit(tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(barely_overloaded()))
    ended = CliRunner().invoke(cli, ["clear", str(tmp_path / "case.json"), "--out", str(tmp_path / "result.json")])
    words = " ".join(ended.stdout.split())
    assert (ended.exit_code, 'rating of branch "1-2"' in words, "±5,000" in words) == (0, True, True)
    assert dlmp.read_result(tmp_path / "result.json").scarce[0].bus == "2"


def test_one_must_run_bid_in_the_village_is_named():
    village = dlmp.read_case(ROOT / "examples/village.json")
    far = max(dlmp.clear(village).buses, key=lambda bus: max(bus.price)).id
    kiln = MUST_RUN | {"bus": far, "min_kw": 150, "max_kw": 150}
    result = dlmp.clear(village.model_copy(update={"bids": [*village.bids, kiln]}))
    assert (bool(result.scarce), result.causes[0]) == (True, "kiln")
