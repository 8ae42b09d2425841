"""Any damaged file gives a case or a clear error, quickly."""

import json
import os
import random
import re
import time

import pytest

import dlmp
from tests.importers.feeders.support import model, upload, zipped

TRIALS = int(os.environ.get("DLMP_TEST_TRIALS", 150))
ODD = (
    *("", "0", "-1", "1e308", "1e-320", "1e999", "99999999999", "0.5", "2", "3", "NaN", "null", "true", "[]", "{}"),
    *("(", ")", "[", "]", "{", "}", '"', "'", ";", ",", "=", ".", "\n", "\x00", "é", "٣", "\\", "/", "~", "#", "${"),
)
WORD = re.compile(r"[\w.+-]+|\S")


def damaged(text, chance):
    for _ in range(chance.choice((1, 1, 2, 4))):
        words = list(WORD.finditer(text)) or [re.match("", text)]
        start, end = chance.choice(words).span()
        lines = text.splitlines(keepends=True) or [""]
        line = chance.randrange(len(lines))
        text = chance.choice(
            [
                *[text[:start] + chance.choice(ODD) + text[end:]] * 4,
                *[text[:start] + chance.choice(words)[0] + text[end:]] * 2,
                text[:start] + chance.choice(ODD) * chance.choice((1, 3000)) + text[start:],
                text[:start],
                "".join(lines[:line] + lines[line + 1 :]),
                "".join([*lines, lines[line]]),
            ]
        )
    return text


def assert_ends_well(make_file):
    outcomes = set()
    upload(model("orchard.glm"), phases=True)  # Damage may close a loop, whose kernels must not compile on the clock.
    for seed in range(TRIALS):
        content, started = make_file(random.Random(seed)), time.process_time()
        try:
            outcomes.add(type(upload(content).case))
        except dlmp.InputError as error:
            outcomes.add(dlmp.InputError)
            assert all(len(fault.detail) < 2000 and str(fault).isprintable() for fault in error.faults), seed
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error
        assert time.process_time() - started < 5, seed
    assert outcomes == {dlmp.Case, dlmp.InputError}


@pytest.mark.parametrize("name", ["hill.m", "lane.dss", "orchard.glm"])
def test_a_damaged_model(name):
    assert_ends_well(lambda chance: damaged(model(name), chance))


def test_damaged_tables():
    def make(chance):
        files = {name: model(name) for name in ("buses.csv", "branches.csv")}
        name = chance.choice(list(files))
        return files | {name: damaged(files[name], chance)}

    assert_ends_well(make)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_damaged_pandapower_network():
    import pandapower.networks

    fields = json.loads(pandapower.to_json(pandapower.networks.example_simple()))["_object"]
    fields = {name: fields[name] for name in ("bus", "line", "trafo", "switch", "load", "gen", "shunt", "ext_grid")}

    def make(chance):
        name = chance.choice(list(fields))
        table = fields[name] | {"_object": damaged(fields[name]["_object"], chance)}
        text = json.dumps({"_class": "pandapowerNet", "_object": fields | {name: table, "f_hz": 50}})
        return damaged(text, chance) if chance.random() < 0.2 else text

    assert_ends_well(make)


def test_a_damaged_archive():
    whole = zipped({"a/hill.m": model("hill.m"), "a/notes.txt": "A feeder."})

    def make(chance):
        at = chance.randrange(len(whole))
        return whole[:at] + chance.randbytes(1) + whole[at + 1 :]

    assert_ends_well(make)
