import csv
import re
from pathlib import Path
from statistics import fmean

import pytest

import dlmp
from dlmp.importers.feeders.opendss.script import new_engine
from tests.importers.feeders.support import WIDE, cleared, model, refusal, run, supplied_kva, upload, voltages, warning
from tests.support import shared

THREE_WINDINGS = """
New Transformer.works windings=3 buses=[a mid low] conns=[delta wye wye] kvs=[12.47 4.16 0.48] kvas=[3000 2000 1000]
~ %rs=[0.5 0.6 0.9] xhl=6 xht=9 xlt=5 taps=[1.025 1 0.975]
New Load.mid bus1=mid kv=4.16 kw=1200 kvar=300 vminpu=0.7
New Load.low bus1=low kv=0.48 kw=500 kvar=200 vminpu=0.7 model=8 zipv=[0.3 0.3 0.4 0.6 0.1 0.3 0.5]
"""
GENERATION = """
New PVSystem.roof bus1=b kv=12.47 kva=500 pmpp=450
New Generator.chp bus1=a kv=12.47 kw=300 pf=0.9
New Reactor.choke bus1=b bus2=d r=0.5 x=3
New Load.d bus1=d kv=12.47 kw=400 kvar=100 model=5
"""
OPEN_DELTA = """
New Transformer.d1 phases=1 buses=[a.1.2 d.1.2] kvs=[12.47 0.48] kvas=[100 100] xhl=2
New Transformer.d2 phases=1 buses=[a.2.3 d.2.3] kvs=[12.47 0.48] kvas=[100 100] xhl=2
New Load.d bus1=d conn=delta kv=0.48 kw=120 kvar=50
"""


def test_every_reference_feeder_clears_close_to_opendss():
    rows = list(csv.DictReader(shared("data/opendss/expected.csv").read_text().splitlines()))
    assert len(rows) == 6
    for row in rows:
        path = shared(f"data/opendss/{row['file']}")
        files = {f.relative_to(path.parent).as_posix(): f.read_bytes() for f in path.parent.rglob("*") if f.is_file()}
        case = upload(files, entry=path.name).case
        assert len(case.network.buses) == int(row["buses"])
        assert cleared(case).substation.kw[0] == pytest.approx(float(row["substation_kw"]), rel=0.005), row["file"]


@pytest.mark.parametrize(
    "more",
    ["", THREE_WINDINGS, GENERATION, OPEN_DELTA, "Close Line.tie 1\n"],
    ids=["plain", "3w", "der", "delta", "loop"],
)
def test_three_phase_buses_match_opendss(more):
    text = model("lane.dss", ("Set voltagebases=[12.47 0.208]\nCalcvoltagebases\n", more))
    case = upload(text, **WIDE).case
    result = cleared(case)
    engine = new_engine()
    engine.Text.Commands(text)
    assert supplied_kva(result) == pytest.approx(-complex(*engine.Circuit.TotalPower()), rel=5e-4)
    expected = {}
    for bus in case.network.buses:
        if engine.Circuit.SetActiveBus(bus.id) >= 0 and engine.Bus.NumNodes() == 3:
            volts = engine.Bus.VLL()
            expected[bus.id] = fmean(abs(complex(*volts[at : at + 2])) for at in (0, 2, 4)) / 1000 / bus.kv
    assert expected.keys() >= {"sub", "a", "r", "b", *re.findall(r"Load\.\w+ bus1=(\w+)", more)}
    assert {id: voltages(result)[id] for id in expected} == pytest.approx(expected, abs=5e-4)


def test_a_single_phase_lateral_is_lumped_and_an_open_line_stays_open():
    branches = {branch.id: branch for branch in upload(model("lane.dss")).case.network.branches}
    assert (branches["Line.spur"].r_ohm, branches["Line.spur"].rating_kva) == pytest.approx((5.4, 120 * 7.2), rel=1e-4)
    assert (branches["Line.tie"].closed, branches["Line.tie"].r_ohm) == (False, pytest.approx(0.3))
    assert branches["Transformer.reg1 + Transformer.reg2 + Transformer.reg3"].ratio == pytest.approx(1 / 1.025)


def test_other_spellings_give_the_same_case():
    text = model(
        "lane.dss",
        ("New Line.trunk bus1=sub bus2=a linecode=main length=4", "var @km=4\nnew object=LINE.Trunk sub, a main @km"),
        ("kw=800 kvar=200", "kw = 1 // to be changed\n/* New Load.x\nbus1=a */\nLoad.shops.kw=800 kvar=200"),
        ("\n~ length", "\nmore len"),
        ("Solve", "Solve mode=daily\nShow voltages\nPlot profile"),
    )
    imported = upload(text.replace("\n", "\r\n").encode("utf-16"))
    assert imported.case == upload(model("lane.dss")).case
    assert '"show", "plot"' in warning(imported, "not run")


def test_an_archive_is_followed_from_its_main_file():
    files = {
        "study/Run.dss": "Compile (model\\lane.DSS)\nBuscoords xy.csv\n",
        "study/model/Lane.dss": model("lane.dss", ("Solve", "Redirect ../more.txt")),
        "study/model/xy.csv": "A, 3, 4\n",
        "study/more.txt": "New Loadshape.s npts=2 useactual=yes mult=(file=s.csv col=2)\nEdit Load.shops yearly=s",
        "study/s.csv": "1,5\n2,70\n",
    }
    folder = Path.cwd()
    case = upload(files).case
    assert {load.id: load.kw for load in case.loads}["shops"] == 70
    assert (case.network.buses[1].x, case.network.buses[1].y) == (3, 4)
    assert Path.cwd() == folder


@pytest.mark.parametrize(
    "line",
    [
        "DOScmd touch {made}",
        "dos touch {made}",
        "Redirect {outside}",
        "Compile ../outside.dss",
        "Buscoords {outside}",
        "var @f={outside}\nRedirect @f",
        "New Loadshape.s npts=1 mult=(file={outside})",
        "New Loadshape.s npts=1 mult=[f='{outside}']",
        "New Loadshape.s npts=1 csv={outside}",
        "New Loadshape.s 1 1 [1] [1] 1 1 {outside}",
        "Set voltagebases=(file={outside})",
        "BatchEdit Load..* zipv=(sngfile={outside})",
        "New Generator.g bus1=a userm={outside}",
    ],
)
def test_an_upload_can_neither_run_a_program_nor_read_outside_itself(line, tmp_path):
    outside = tmp_path / "outside.dss"
    outside.write_text("12.47\n")
    message = refusal(model("lane.dss") + line.format(made=tmp_path / "made", outside=outside))
    assert message.startswith("feeder, line 2")
    assert any(words in message for words in ("not allowed", "outside the archive", "cannot interpret"))
    assert list(tmp_path.iterdir()) == [outside]


def test_a_model_writes_no_file(tmp_path):
    lines = [
        f"Set datapath={tmp_path} tracecontrol=yes recorder=yes querylog=yes demandinterval=yes",
        "New Loadshape.s npts=1 mult=[1] action=dblsave",
        "New RegControl.r transformer=reg1 winding=2 ptratio=60 debugtrace=yes",
        "New EnergyMeter.m Line.trunk 1 save",
        "Solve",
        f"Export voltages {tmp_path / 'volts.csv'}",
        f"Save circuit dir={tmp_path}",
        "Show voltages",
    ]
    (tmp_path / "lane.dss").write_text(model("lane.dss") + "\n".join(lines))
    done = run("lane.dss", "--out", "case.json", folder=tmp_path)
    assert 'not run: "export", "save", "show"' in done.stderr
    assert sorted(file.name for file in tmp_path.iterdir()) == ["case.json", "lane.dss"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("linecode=spur", "linecode=spurr", "feeder, line 12: OpenDSS says"),
        ("kvar=300", "colour=300", 'line 21: a capacitor has no property for "colour"'),
        ("Solve", "Redirect feeder", "redirects to itself"),
        ("Solve", "Redirect loads.dss", '"loads.dss" is missing'),
    ],
)
def test_a_faulty_model_is_refused_with_its_place(old, new, message):
    assert message in refusal(model("lane.dss", (old, new)))


def test_a_model_that_crashes_the_engine_does_not_take_the_caller_with_it(tmp_path):
    (tmp_path / "lane.dss").write_text(model("lane.dss") + "New LineGeometry.g tscable=1 cond=2 ratings=0")
    with pytest.raises(dlmp.InputError, match="OpenDSS"):
        dlmp.import_feeder(tmp_path / "lane.dss")
