"""The manual names everything that the product has, and nothing that it lacks."""

import json
import re

import pytest

import dlmp
from dlmp_app.settings import Settings, variable
from tests.manual.commands import COMMANDS, flags
from tests.manual.pages import PAGES, spans
from tests.support import ROOT

REFERENCE = "docs/reference.md"
WORDS = set(re.findall(r"[\w-]+", " ".join(PAGES.values())))


def test_every_setting_is_listed_with_its_default():
    rows = dict(re.findall(r"(?m)^\| `(DLMP_\w+)` \| (.*?) \|", PAGES[REFERENCE]))
    assert set(rows) == set(map(variable, Settings.model_fields))
    for name, field in Settings.model_fields.items():
        if type(field.default) in (int, float):
            assert float(rows[variable(name)].replace(",", "")) == field.default, name
        elif (field.default and not field.default_factory) or field.default is False:
            assert rows[variable(name)] == f"`{str(field.default).lower()}`", name


def test_no_page_names_a_setting_that_does_not_exist():
    named = {word for word in WORDS if re.fullmatch(r"DLMP_(?!TEST_)\w+", word)}
    assert named == {"DLMP_KEY", *map(variable, Settings.model_fields)}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_listed_and_its_flags_are_explained(name):
    assert any(f"{span} ".startswith(f"{name} ") for span in spans(REFERENCE))
    for option in COMMANDS[name].params:
        assert not flags(option) or flags(option) & WORDS, option.name


def test_the_listed_routes_are_the_real_ones():
    def shape(path):
        return re.sub(r"\{\w+\}", "{}", path)

    paths = json.loads((ROOT / "openapi/openapi.json").read_text("utf-8"))["paths"]
    real = {f"{method.upper()} {shape(path)}" for path in paths for method in paths[path]}
    routes = (re.match(r"(GET|PUT|POST|PATCH|DELETE) /[^?]*", span) for span in spans(REFERENCE))
    assert {shape(route[0]) for route in routes if route} == real


def test_every_public_name_is_listed():
    assert set(dlmp.__all__) <= set(spans(REFERENCE))


@pytest.mark.parametrize("model", [dlmp.Case, dlmp.Result])
def test_every_field_of_the_formats_is_described(model):
    schema = model.model_json_schema()
    fields = {name for part in (schema, *schema["$defs"].values()) for name in part.get("properties", ())}
    assert fields - set(re.findall(r"\w+", " ".join(spans("docs/formats.md")))) == set()
