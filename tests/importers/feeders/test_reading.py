"""What all formats share: archives, the choice of a reader, and the command."""

import gzip
import sys
import zipfile

import pytest

import dlmp
from tests.importers.feeders.support import MODELS, model, refusal, run, upload, warning, zipped

SOURCES = ("hill.m", "lane.dss", "orchard.glm")


@pytest.mark.parametrize("name", SOURCES)
def test_a_model_reads_the_same_however_it_is_saved(name):
    text = model(name, ("made-up", "made-up Größe"))
    saved = (
        text.encode("utf-8-sig"),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("\n", "\r").encode("cp1252"),
        text.replace("Größe", "фидер").encode("cp1251"),
        gzip.compress(text.encode()),
        zipped({"a/model.txt": text, "a/README.md": "A feeder.", "__MACOSX/a/._model.txt": text}),
    )
    assert all(upload(data).case == upload(text).case for data in saved)


def test_among_several_models_one_must_be_picked():
    files = {f"all/{name}": model(name) for name in SOURCES}
    assert '"all/hill.m", "all/lane.dss", "all/orchard.glm"' in refusal(files)
    assert upload(files, entry="Hill.m").case == upload(model("hill.m")).case
    assert "should name one of" in refusal(files, entry="vale.m")


def test_an_opendss_master_is_preferred_to_the_scripts_that_run_it():
    files = {"Master.dss": model("lane.dss"), "fault.dss": "Compile Master.dss", "plot.dss": "Compile Master.dss"}
    assert '"fault.dss", "plot.dss"' in warning(upload(files), "does not use")


def test_a_local_model_may_refer_to_the_folder_above_it(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "Lane.dss").write_text(model("lane.dss"))
    (tmp_path / "model/run.dss").write_text("Redirect ..\\lane.DSS")
    assert dlmp.import_feeder(tmp_path / "model/run.dss").case.loads == upload(model("lane.dss")).case.loads


@pytest.mark.parametrize("name", ["../hill.m", "/hill.m", "C:\\hill.m", "a/../../hill.m"])
def test_an_archive_with_a_path_outside_it_is_refused(name):
    assert "a path outside it" in refusal({name: model("hill.m")})


def test_a_link_in_an_archive_is_not_followed():
    link = zipfile.ZipInfo("lane.dss")
    link.external_attr = 0o120777 << 16
    assert "not an OpenDSS command" in refusal({"run.dss": "Redirect lane.dss", link: str(MODELS / "lane.dss")})


def test_an_archive_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr("dlmp.importers.tables.files.MOST_UNPACKED_BYTES", 2**20)
    assert "unpacks to more than" in refusal({"hill.m": model("hill.m") + " " * 2**20})


def test_files_that_include_each_other_over_and_over_are_refused():
    files = {f"{level}.glm": f'#include "{level + 1}.glm"\n' * 10 for level in range(12)} | {"12.glm": ""}
    assert "too many times" in refusal(files)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"Dear all,\nhere is the feeder.", "not a MATPOWER, pandapower, OpenDSS or GridLAB-D model"),
        (b"MATLAB 5.0 MAT-file", "savecase"),
        (b"\x80\x04\x95", "pickle"),
        (b'{"format": 1, "network": {}}', "needs no import"),
    ],
)
def test_other_files_are_refused_with_advice(content, message):
    assert message in refusal(content)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    assert ".[importers]" in refusal(model("lane.dss"))


def test_limits_that_the_files_own_loads_break_are_pointed_out():
    imported = upload(model("hill.m", ("0.06\t0\t8", "0.06\t0\t1")), v_min_pu=1.04)
    assert warning(imported, "break their limits").endswith('"40", "30", "50".')
    assert warning(imported, "over their ratings").endswith('"10-20".')


def test_the_command_writes_the_case_and_prints_the_warnings(tmp_path):
    tables = [MODELS / "buses.csv", MODELS / "branches.csv"]
    done = run(*tables, "--out", tmp_path / "case.json", "--no-ratings", "--v-min", 0.8)
    case, warnings = dlmp.import_feeder(tables, ratings=False, v_min_pu=0.8)
    assert done.returncode == 0
    assert dlmp.read_case(tmp_path / "case.json") == case
    assert done.stderr.splitlines() == [f"Warning: {text}" for text in warnings]
    assert (case.horizon.periods, case.horizon.period_minutes, case.wholesale.price) == (1, 60, 50)


def test_the_command_exits_with_two_and_writes_nothing_on_bad_input(tmp_path):
    done = run(MODELS / "hill.m", "--out", tmp_path / "case.json", "--substation", "11")
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert done.stderr.startswith('The substation "11" is not a bus.')
