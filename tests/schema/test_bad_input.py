import pytest

import dlmp
from tests.cases import line


def faults_of(document):
    with pytest.raises(dlmp.InputError) as caught:
        dlmp.parse_case(document)
    return dict(caught.value.faults)


def test_every_cause_is_given_at_once_by_pointer_and_id():
    case = line(buses=4)
    switch = {"from_bus": "3", "to_bus": "1", "r_ohm": 0, "x_ohm": 0}
    case["network"]["branches"] += [{"id": "switch", **switch}, {"id": "tie", **switch}]
    case["network"]["buses"].append({"id": "lonely", "kv": 11})
    case["loads"] += [{"id": "load", "bus": "1", "kw": 1}, {"id": "short", "bus": "1", "kw": [1, 2, 3]}]
    battery = {"capacity_kwh": 100, "initial_kwh": 0, "final_kwh": 90, "charge_kw": 5, "discharge_kw": 5, "kva": 5}
    stay = {"arrive": "2026-07-15T00:00:00", "depart": "2026-07-15T02:00:00Z"}
    case["bids"] = [
        {"id": "lost", "type": "capacitor", "bus": "lonley", "max_kvar": 1},
        {"id": "slow", "type": "battery", "bus": "1", **battery},
        {"id": "van", "type": "ev", "bus": "1", **stay, "energy_kwh": 1, "max_kw": 1, "kva": 1},
        {"id": "typo", "type": "capacitor", "bus": "1", "max_kvar": float("nan"), "max_kvr": 1},
    ]
    faults = faults_of(case)
    wanted = {
        "/network/branches/4": ["tie", "switch", "loop", "no impedance"],
        "/network/buses/4": ["lonely"],
        "/loads/1/id": ["load"],
        "/loads/2/kw": ["short", "3", "2"],
        "/bids/0/bus": ["lost", 'Did you mean "lonely"'],
        "/bids/1/final_kwh": ["slow", "9.5 kWh"],
        "/bids/2/arrive": ["van", "offset"],
        "/bids/3/max_kvar": ["typo", "finite"],
        "/bids/3/max_kvr": ["typo", 'Did you mean "max_kvar"'],
    }
    assert faults.keys() == wanted.keys()
    for pointer, words in wanted.items():
        assert all(word in faults[pointer] for word in words), faults[pointer]


@pytest.mark.parametrize("document", [None, [], "case", 3, {}, {"network": [], "bids": [None, 3, {"type": []}]}])
def test_a_document_of_the_wrong_shape_is_an_input_error(document):
    assert faults_of(document)


def test_a_bid_that_is_not_convex_is_refused():
    rising = {"id": "pump", "type": "flexible_load", "bus": "1", "max_kw": 1, "value": 10, "value_at_max": [5, 20]}
    assert "period 1" in faults_of(line(bids=[rising]))["/bids/0/value_at_max"]


@pytest.mark.parametrize("option", [{"method": "pda"}, {"tolerance": 0.0}, {"max_rounds": 0}, {"threads": -1}])
def test_a_wrong_option_is_named(option):
    with pytest.raises(dlmp.InputError, match=next(iter(option))):
        dlmp.clear(dlmp.parse_case(line()), **option)
