"""The JSON case as people save and edit it."""

import json

import pytest

import dlmp
from tests.cases import line
from tests.importers.files import TEMPLATES

TEXT = (TEMPLATES / "case.json").read_text().replace("Three buses", "Gärtnerei: 3 €")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_case(saved, encoding):
    expected = dlmp.read_case(saved(TEXT))
    assert expected.name.startswith("Gärtnerei: 3 €")
    assert dlmp.read_case(saved(TEXT.replace("\n", "\r\n").encode(encoding))) == expected


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"price": 50', '"price": 50, "price": 60', '/wholesale/price: the key "price" is given twice'),
        ('"price": 50', '"price": 50,', "line 4, .*comma"),
        ('"price": 50', '"price": 50,5', "line 4, "),
        ('"price": 50', '"price": NaN', "/wholesale/price: .*finite"),
        ('"price": 50', '"price": "50"', "/wholesale/price: .*should be a number"),
        ('"price": 50', "“price”: 50", "straight double quotes"),
        ('"wholesale"', '// cheap\n"wholesale"', "line 4, .*comment"),
        ("  }\n}", "", "cut off"),
        ('"price": 50', '"price": ' + "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda text: text[:25],
)
def test_a_slip_is_named_with_its_place(saved, old, new, cause):
    with pytest.raises(dlmp.InputError, match=cause):
        dlmp.read_case(saved(TEXT.replace(old, new)))


def many_bids():
    bids = [{"id": n, "type": "flexible_load", "bus": "1", "max_kw": 0.1, "value": n} for n in range(1201)]
    return line(bids=bids)


def test_a_result_that_is_written_in_pieces_is_the_models_own_json(tmp_path):
    result = dlmp.clear(dlmp.parse_case(many_bids()))
    dlmp.write_result(result, tmp_path / "result.json")
    assert (tmp_path / "result.json").read_text() == result.model_dump_json()


def test_faults_far_down_a_list_of_bids_keep_their_places_and_the_document_stays_as_it_was():
    document = many_bids()
    document["bids"][3]["bus"], document["bids"][1100]["max_kw"] = "nowhere", "much"
    before = json.dumps(document)
    with pytest.raises(dlmp.InputError) as refusal:
        dlmp.parse_case(document)
    assert {fault.pointer for fault in refusal.value.faults} == {"/bids/3/bus", "/bids/1100/max_kw"}
    assert json.dumps(document) == before
