"""The audit of networks with phases, loops and tap changers: true results pass, and false ones are named."""

import json
from functools import cache

import numpy as np
import pytest

import dlmp
from tests.auditing.markets import edited
from tests.cases import reference, tight
from tests.support import ROOT

PEAK = 7
YARD, MILL, BRIDGE, SUMMIT, CABIN = 1, 4, 6, 9, 11


def valley(step=None):
    document = json.loads((ROOT / "examples/valley.json").read_text())
    branch(document, "taps")["ratio_step"] = step
    return document


def branch(document, id):
    return next(each for each in document.get("network", document)["branches"] if each["id"] == id)


@cache
def cleared(method="pda-svc"):
    case = dlmp.parse_case(valley())
    return case, dlmp.clear(case, method, threads=1)


def findings(case, result):
    return dlmp.audit(dlmp.parse_case(case) if isinstance(case, dict) else case, result).findings


def pointers(case, result):
    return [fault.pointer for fault in findings(case, result)]


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt", "c-svc", "c-opt"])
def test_every_method_passes_on_the_example(method):
    case, result = cleared(method)
    assert result.buses[SUMMIT].phases["a"].components.voltage[PEAK] > 10
    assert findings(case, result) == []


@pytest.mark.parametrize("name", ["ieee13-hour", "ieee37-day", "ieee123-meshed", "sce47-meshed"])
def test_the_reference_feeders_pass(name):
    case = reference(name)
    assert findings(case, dlmp.clear(case, "pda-opt")) == []


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_a_balanced_network_with_a_loop_charging_a_shunt_and_taps_passes(method):
    document = tight()
    network = document["network"]
    network["branches"][0] |= {"ratio_min": 0.99, "ratio_max": 1.05, "b_us": 400}
    network["branches"].append({"id": "tie", "from_bus": "3", "to_bus": "1", "r_ohm": 30, "x_ohm": 9, "b_us": 200})
    network["shunts"] = [{"id": "bank", "bus": "2", "kw": 3, "kvar": -50}]
    result = dlmp.clear(dlmp.parse_case(document), method)
    assert findings(document, result) == []
    network["branches"][-1]["b_us"] = 0
    assert pointers(document, result)[0] in ("/buses/1", "/buses/3")


MISREADINGS = {
    "a load's phase": lambda case: case["loads"][3].update(phases="c"),
    "a bid's phase": lambda case: case["bids"][6].update(phases="ab"),
    "a service's leg": lambda case: case["loads"][9].update(phases="2"),
    "a delta load as a wye one": lambda case: case["loads"][1].update(phases="a"),
    "a mutual impedance": lambda case: branch(case, "orchard-lane").update(x_ohm=[[1.9, 0.64], [0.64, 1.9]]),
    "the order of a matrix": lambda case: branch(case, "main-street").update(phases="bac"),
    "the zero sequence": lambda case: branch(case, "mill-road").update(x0_ohm=3.9),
    "charging": lambda case: branch(case, "main-street").update(b_us=0),
    "a centre tap's mutual impedance": lambda case: branch(case, "pole").update(r_ohm=0.005, x_ohm=0.007),
    "a winding's rating": lambda case: branch(case, "pole").update(rating_kva=100),
    "an open loop": lambda case: branch(case, "north-bank").update(closed=False),
    "a shunt's phase": lambda case: case["network"]["shunts"][0].update(phases="a"),
    "a third of k1": lambda case: case.update(penalty={"k1": 0.3}),
    "a tap's range": lambda case: branch(case, "taps").update(ratio_min=0.96),
    "ganged taps": lambda case: branch(case, "taps").update(ganged=True),
}


@pytest.mark.parametrize("misreading", MISREADINGS)
def test_an_engine_that_misreads_the_case_fails(misreading):
    document = valley()
    MISREADINGS[misreading](document)
    result = dlmp.clear(dlmp.parse_case(document))
    assert findings(document, result) == []
    assert findings(valley(), result)


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
@pytest.mark.parametrize(("place", "connection"), [(YARD, "c"), (MILL, "ab"), (BRIDGE, "a"), (CABIN, "2")])
def test_a_price_moved_on_one_connection_with_its_part_and_its_mean_made_to_match(method, place, connection):
    def change(result):
        bus = result["buses"][place]
        move = 0.02 * bus["phases"][connection]["price"][PEAK]
        share = (len(connection) == 1) / len(case.network.buses[place].own_connections)
        for item, amount in ((bus["phases"][connection], move), (bus, share * move)):
            item["price"][PEAK] += amount
            item["components"]["voltage"][PEAK] += amount

    case, result = cleared(method)
    first = findings(case, edited(result, change))[0]
    assert first.pointer == f"/buses/{place}/phases/{connection}/price/{PEAK}"
    assert f'bus "{case.network.buses[place].id}" on {connection} in period {PEAK} ' in first.detail


def test_swapped_phases_with_the_same_mean():
    def change(result):
        phases = result["buses"][BRIDGE]["phases"]
        phases["a"], phases["b"] = phases["b"], phases["a"]

    case, result = cleared()
    found = pointers(case, edited(result, change))
    assert found and all(at.startswith(f"/buses/{BRIDGE}/phases/") for at in found)


@pytest.mark.parametrize(
    "at",
    [
        "/buses/4/price/5",
        "/buses/4/v_pu/5",
        "/buses/4/reactive_components/loss/5",
        "/buses/4/phases/ab/v_pu/5",
        "/buses/11/phases/12/components/loss/5",
        "/branches/0/kvar/5",
        "/branches/6/loss_kw/5",
        "/branches/11/loading/5",
        "/bids/5/payment",
        "/penalty",
    ],
)
def test_a_wrong_number(at):
    def change(item):
        *path, last = at[1:].split("/")
        for step in path:
            item = item[int(step) if isinstance(item, list) else step]
        item[int(last) if isinstance(item, list) else last] += 0.5

    case, result = cleared()
    assert at in pointers(case, edited(result, change))


def test_a_bid_that_pays_its_buss_mean_in_place_of_its_connections_price():
    case, result = cleared()
    gym, school = result.bids[6], result.buses[5]
    mean = (np.dot(gym.kw, school.price) + np.dot(gym.kvar, school.reactive_price)) * case.horizon.hours / 1000
    assert pointers(case, edited(result, lambda result: result["bids"][6].update(payment=mean))) == ["/bids/6/payment"]


def test_a_moved_tap():
    def change(result):
        branch(result, "taps")["ratio"][1][3] += 0.001

    case, result = cleared()
    found = [at for at in pointers(case, edited(result, change)) if "/v_pu/" in at]
    assert found and all(at.endswith("/phases/b/v_pu/3") for at in found)


@pytest.mark.parametrize(
    ("rule", "words"),
    [({"ratio_min": 0.97}, "outside its range"), ({"ratio_step": 0.01}, "whole steps"), ({"ganged": True}, "ganged")],
)
def test_ratios_that_a_tap_changer_cannot_take(rule, words):
    document = valley()
    branch(document, "taps").update(rule)
    first = findings(document, cleared()[1])[0]
    assert first.pointer.startswith("/branches/1/ratio/") and words in first.detail


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_a_tap_that_could_do_better_fails_unless_it_is_at_its_end_or_has_steps(method):
    document = valley()
    branch(document, "taps").update(ratio_min=0.96)
    result = dlmp.clear(dlmp.parse_case(document), method)
    assert findings(document, result) == []
    found = findings(valley(), result)
    assert found and all("a lower ratio would cost less" in fault.detail for fault in found)

    branch(document, "taps").update(ratio_max=0.96)
    outcome = dlmp.audit(dlmp.parse_case(valley(step=0.02)), dlmp.clear(dlmp.parse_case(document), method))
    assert outcome.passed and '"taps"' in outcome.notes[0]


def test_a_violation_on_the_wrong_conductor():
    document = valley() | {"bids": []}
    branch(document, "pole")["rating_kva"] = 10
    branch(document, "taps").update(ratio_min=None, ratio_max=None)
    result = dlmp.clear(dlmp.parse_case(document))
    assert findings(document, result) == []
    for kind, other in (("overload", "n2"), ("undervoltage", "ab")):
        place = next(place for place, violation in enumerate(result.violations) if violation.kind == kind)
        wrong = edited(
            result, lambda result, place=place, other=other: result["violations"][place].update(phases=other)
        )
        assert pointers(document, wrong) == [f"/violations/{place}", "/violations"]


@pytest.mark.parametrize(
    ("change", "at", "words"),
    [
        (lambda r: r["buses"][MILL]["phases"].pop("ab"), "/buses/4/phases", "lacks the connection ab"),
        (lambda r: r["buses"][MILL].pop("phases"), "/buses/4/phases", "lacks the connection a, ab, b"),
        (lambda r: r["buses"][9]["phases"].update(r["buses"][10]["phases"]), "/buses/9/phases", "has the connection c"),
        (lambda r: r["buses"][9]["phases"]["a"]["v_pu"].pop(), "/buses/9/phases/a/v_pu", "11 numbers"),
        (lambda r: branch(r, "taps").pop("ratio"), "/branches/1/ratio", "is a tap changer"),
        (lambda r: branch(r, "taps")["ratio"].pop(), "/branches/1/ratio", "of which it has 3"),
        (lambda r: branch(r, "taps")["ratio"][2].pop(), "/branches/1/ratio/2", "11 numbers"),
        (lambda r: branch(r, "pole").update(ratio=[[1.0] * 12] * 2), "/branches/11/ratio", "but no taps"),
    ],
)
def test_a_result_of_the_wrong_shape(change, at, words):
    case, result = cleared()
    (fault,) = findings(case, edited(result, change))
    assert fault.pointer == at and words in fault.detail
