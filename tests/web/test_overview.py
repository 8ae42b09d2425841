"""The numbers behind the page."""

import numpy as np
import orjson
import pytest

import dlmp
from dlmp.examples import sce47_day
from dlmp_app.overviews import payload
from dlmp_app.overviews.feeder import BINDING, BROKEN
from dlmp_app.overviews.schedules import Schedules
from dlmp_app.overviews.whole import overview
from tests.service.trading import PUMP, ROOF, small_case


def overview_of(case, result=None):
    return orjson.loads(payload.encoded(overview(case, result or dlmp.clear(case))))


def weak_case(**changes):
    """At the wholesale price alone, the pump pulls the far bus well under its limit."""
    return small_case(bids=[PUMP | {"bus": "c", "max_kw": 3000}, ROOF | {"reactive": False}], **changes)


def swept(demand, impedances, source=1.0):
    """A backward and forward sweep of the line a - b - c with all demand at c, in MW and per unit."""
    far = source + 0j
    for _ in range(200):
        current = (demand(abs(far)) / far).conjugate()
        far = source - sum(impedances) * current
    return source * current.conjugate(), abs(far)


def test_the_wholesale_outcome_agrees_with_one_worked_out_by_hand():
    document = weak_case()
    found = overview_of(dlmp.parse_case(document))["worth"]["wholesale"]

    impedances = np.array([1.2 + 2j, 2.5 + 1.5j]) / 12.47**2
    supplies, voltages, cost, loss = [], [], 0.0, 0.0
    for price, sun in zip(document["wholesale"]["price"], document["profiles"]["sun"], strict=True):
        pump = 3.0 * min((300 - price) / 280, 1)
        net = pump - 0.05 * sun * (price > 0)
        supply, voltage = swept(lambda v, net=net: net + (0.4 + 0.12j) * (0.6 + 0.4 * v**2), impedances)
        cost += price * supply.real + 2 * supply.imag - (300 * pump - 140 * pump**2 / 3.0)
        loss += abs(supply) ** 2 * impedances.real.sum()
        supplies.append(1000 * supply.real)
        voltages.append(voltage)

    assert found["kw"] == pytest.approx(supplies, rel=1e-5)
    assert (found["cost"], found["loss_kwh"]) == pytest.approx((cost, 1000 * loss), rel=1e-5)
    assert (found["peak_kw"], found["lowest_v_pu"]) == pytest.approx((max(supplies), min(voltages)), rel=1e-5)
    assert found["violations"] == sum(voltage < 0.949 for voltage in voltages) == 4


def test_the_market_gets_no_credit_for_what_the_substation_could_do_alone():
    document = weak_case()
    document["network"]["substation"] |= {"v_min_pu": 0.98, "v_max_pu": 1.05}
    case = dlmp.parse_case(document)
    result = dlmp.clear(case)
    held_low = result.model_copy(update={"substation": result.substation.model_copy(update={"v_pu": [0.98] * 4})})
    alone = overview_of(case, held_low)["worth"]["wholesale"]
    assert alone["violations"] == 0
    assert alone["lowest_v_pu"] == pytest.approx(0.95, abs=1e-4)


def test_a_live_agent_keeps_its_totals_and_is_listed_under_its_account():
    case = dlmp.parse_case(small_case(curves=[{"agent": "acme", "bus": "b", "kw": 40}]))
    result = dlmp.clear(case)
    worth = overview_of(case, result)["worth"]
    assert worth["wholesale"]["kw"] == pytest.approx(result.substation.kw, abs=1e-3)
    assert worth["wholesale"]["cost"] == pytest.approx(result.cost)
    own = orjson.loads(payload.encoded(Schedules.of(case, result).by_account()))
    total = {"type": "agent", "label": "Live agents' buses", "count": 1, "kw": [40] * 4}
    assert own == {"acme": {"schedules": [total], "own_buses": ["b"], "unserved": ""}}


def test_a_collapse_at_the_wholesale_price_has_no_totals():
    worth = overview_of(dlmp.parse_case(small_case(bids=[PUMP | {"bus": "c", "max_kw": 30_000}])))["worth"]
    assert worth["wholesale"]["collapsed"] == [0, 1, 2, 3]
    assert worth["wholesale"]["cost"] is None
    assert worth["market"]["collapsed"] == []


def test_the_order_of_a_result_does_not_matter_and_its_bids_are_only_summed():
    case = sce47_day()
    result = dlmp.clear(case)
    found = overview_of(case, result)
    backwards = {name: getattr(result, name)[::-1] for name in ("buses", "branches")}
    assert overview_of(case, result.model_copy(update=backwards)) == found
    total = np.sum([kind["kw"] for kind in found["schedules"]], axis=0)
    assert total == pytest.approx(np.sum([bid.kw for bid in result.bids], axis=0), abs=0.01)
    assert not [bid.id for bid in case.bids if bid.id in str(found)]


def test_marks_follow_the_limits():
    binding = overview_of(dlmp.parse_case(weak_case()))["feeder"]
    assert binding["voltage_state"] == [[0] * 4, [0] * 4, [BINDING] * 4]

    document = small_case()
    document["network"]["branches"][1] |= {"from_bus": "c", "to_bus": "b", "rating_kva": 300}
    broken = overview_of(dlmp.parse_case(document))["feeder"]
    assert broken["rating_state"] == [[0] * 4, [0] * 4, [BROKEN] * 4]
    assert broken["branch"] == [None, "ab", "bc"]


def test_a_feeder_too_large_to_draw_keeps_its_extremes_and_stays_a_tree(monkeypatch):
    case = sce47_day()
    result = dlmp.clear(case)
    whole = overview_of(case, result)
    monkeypatch.setattr(payload, "MOST_BUS_PERIODS", 20 * 24)
    thin = overview_of(case, result)

    ids, all_ids = thin["buses"]["id"], whole["buses"]["id"]
    assert len(ids) <= 20 < thin["bus_count"]
    assert np.max(thin["buses"]["price"]) == np.max(whole["buses"]["price"])
    assert np.min(thin["feeder"]["v_pu"]) == np.min(whole["feeder"]["v_pu"])
    for id, parent in zip(ids[1:], thin["feeder"]["parent"][1:], strict=True):
        above = whole["feeder"]["parent"][all_ids.index(id)]
        while all_ids[above] not in ids:
            above = whole["feeder"]["parent"][above]
        assert ids[parent] == all_ids[above]
