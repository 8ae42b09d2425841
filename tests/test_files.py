"""The JSON case as people save and edit it."""

import pytest

import dlmp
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
