import pytest

import dlmp
from tests.cases import line, unbalanced

SHORT = {"from_bus": "grid", "to_bus": "trunk", "r_ohm": 0, "x_ohm": 0}


def changed(document, path, **fields):
    item = document
    for step in path.split("/"):
        item = item[int(step)] if step.isdigit() else item[step]
    item.update(fields)
    return document


def faults_of(document):
    with pytest.raises(dlmp.InputError) as caught:
        dlmp.parse_case(document)
    return dict(caught.value.faults)


@pytest.mark.parametrize(
    ("path", "fields", "field", "words"),
    [
        ("loads/1", {"phases": "a"}, "phases", ['"farm"', 'bus "spur" lacks', "connections are b"]),
        ("loads/0", {"phases": "ac"}, "phases", ['"mill"', "'ca'"]),
        ("network/buses/1", {"phases": "aab"}, "phases", ['"trunk"', "each once"]),
        ("network/buses/2", {"phases": "bc", "three_wire": True}, None, ["lacks"]),
        ("network/buses/3", {"three_wire": True}, "three_wire", ['"home"']),
        ("network/branches/1", {"phases": "c"}, "phases", ['"lateral"', 'bus "spur" lacks the phase c']),
        ("network/branches/0", {"x_ohm": [[1, 0], [0, 1]], "x0_ohm": None}, "x_ohm", ["2 rows", "it has 3"]),
        ("network/branches/2", {"r_ohm": [[1, 0], [0.5, 1]]}, "r_ohm", ["not symmetric"]),
        ("network/branches/1", {"r_ohm": [[-1]]}, "r_ohm", ["negative"]),
        ("network/branches/1", {"r0_ohm": 3}, "r0_ohm", ["matrix"]),
        ("network/branches/2", {"to_phases": ["1"]}, "to_phases", ["paired"]),
        ("network/branches/2", {"from_phases": ["a", "a"]}, "from_phases", ["lacks the phase a"]),
        ("network/branches/2", {"from_phases": None, "to_phases": None}, "to_bus", ["no line can join"]),
        ("network/branches/2", {"to_phases": ["1", "nn"]}, "to_phases/1", ["no winding"]),
        ("network/branches/0", {"ratio": [1, 1]}, "ratio", ["2 numbers"]),
        ("network/branches/0", {"ratio_min": 0.9}, "ratio_max", ["both"]),
        ("network/branches/0", {"ratio_min": 1.1, "ratio_max": 0.9}, "ratio_min", ["above"]),
    ],
)
def test_a_fault_is_named_at_its_field(path, fields, field, words):
    faults = faults_of(changed(unbalanced(), path, **fields))
    detail = faults[f"/{path}/{field}" if field else "/loads/1/phases"]
    assert all(word in detail for word in words), detail


def test_a_conductor_that_nothing_feeds_is_named_with_all_beyond_it():
    faults = faults_of(changed(unbalanced(), "network/branches/0", phases="ac"))
    assert list(faults) == [f"/network/buses/{place}/phases" for place in (1, 2, 3)]
    assert 'nothing feeds the conductor b of bus "trunk"' in faults["/network/buses/1/phases"]


def test_a_balanced_network_takes_no_phases_and_no_matrix():
    document = changed(changed(line(), "loads/0", phases="a"), "network/branches/0", r_ohm=[[1]])
    faults = faults_of(document)
    assert faults.keys() == {"/loads/0/phases", "/network/branches/0/r_ohm"}
    assert all("balanced" in detail for detail in faults.values())


def test_switches_side_by_side_are_a_loop_only_on_the_same_conductor():
    document = unbalanced()
    document["network"]["branches"][:1] = [{"id": name, "phases": name, **SHORT} for name in "abc"]
    dlmp.parse_case(document)
    document["network"]["branches"].append({"id": "again", "phases": "c", **SHORT})
    assert "no impedance" in faults_of(document)["/network/branches/5"]


def test_a_case_with_phases_is_written_as_it_was_read(tmp_path):
    case = dlmp.parse_case(changed(unbalanced(), "network", shunts=[{"id": "s", "bus": "home", "phases": 12, "kw": 1}]))
    dlmp.write_case(case, tmp_path / "case.json")
    assert dlmp.read_case(tmp_path / "case.json").network == case.network
    assert case.network.shunts[0].phases == "12"
