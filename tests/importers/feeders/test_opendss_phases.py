"""OpenDSS models with their phases, against OpenDSS itself."""

import csv
import re

import pytest

import dlmp
from benchmarks.opendss_replay import NO_CUT_OFF, OpenDSS, replayed
from tests.importers.feeders.support import WIDE, cleared, model, refusal, run, upload, warning
from tests.support import shared

DELTA_LOADS = """
New Load.d3 bus1=d conn=delta kv=0.48 kw=90 kvar=30 vminpu=0.7
New Load.d1 bus1=d.1.2 phases=1 conn=delta kv=0.48 kw=40 kvar=20 vminpu=0.7
"""
WYE_LOADS = """
New Load.w3 bus1=d kv=0.48 kw=90 kvar=30 vminpu=0.7
New Load.w1 bus1=d.2 phases=1 kv=0.277 kw=60 kvar=20 vminpu=0.7
"""
BANK = "New Transformer.t buses=[{} d] conns=[{}] kvs=[12.47 0.48] kvas=[300 300] xhl=4 %imag=2 %noloadloss=0.4 {}"
UNIT = "New Transformer.t{0} phases=1 buses=[b.{1} d.{2}] kvs=[{3} 0.48] kvas=[{4} {4}] xhl=2\n"
ADDITIONS = {
    "plain": "",
    "a loop": "Close Line.tie 1",
    "a loop on one phase": "Close Line.tie 1\nOpen Line.tie 1 1\nOpen Line.tie 1 3",
    "a disabled line": "New Line.idle bus1=a.2 bus2=c.2 linecode=spur enabled=no",
    "a weak source": "Edit Vsource.source mvasc3=60 mvasc1=45 x1r1=30 x0r0=30",
    "a source that turns backwards": "Edit Vsource.source bus1=sub.1.3.2\n"
    + BANK.format("b", "delta wye", "")
    + WYE_LOADS,
    "delta-wye": BANK.format("b", "delta wye", "taps=[0.975 1.01]") + WYE_LOADS,
    "delta-wye that leads": BANK.format("b", "delta wye", "leadlag=lead") + WYE_LOADS,
    "wye-delta": BANK.format("b", "wye delta", "") + DELTA_LOADS,
    "floating wye-delta": BANK.format("b.1.2.3.4", "wye delta", "") + DELTA_LOADS,
    "delta-delta": BANK.format("b", "delta delta", "") + DELTA_LOADS,
    "stepping up": "New Transformer.t buses=[d b] conns=[wye delta] kvs=[0.48 12.47] kvas=[300 300] xhl=4" + WYE_LOADS,
    "an earthing reactor": "New Transformer.t buses=[b d.1.2.3.4] conns=[delta wye] kvs=[12.47 0.48] kvas=[300 300]\n"
    "New Reactor.earth phases=1 bus1=d.4 r=0.02 x=0.05" + WYE_LOADS,
    "open delta": UNIT.format(1, "1.2", "1.2", 12.47, 150) + UNIT.format(2, "3.2", "3.2", 12.47, 75) + DELTA_LOADS,
    "open wye": UNIT.format(1, "1", "1.2", 7.2, 150) + UNIT.format(2, "2", "2.3", 7.2, 75) + DELTA_LOADS,
    "three units in a floating wye": "".join(
        UNIT.format(n, f"{n}.4", f"{n}.{n % 3 + 1}", 7.2, 50 * n) for n in (1, 2, 3)
    )
    + DELTA_LOADS,
    "a centre tap across two phases": "New Transformer.t phases=1 windings=3 buses=[b.1.3 d.1.0 d.0.2]\n"
    "~ xhl=2 xht=2 xlt=1.4 kvs=[12.47 0.12 0.12] kvas=[25 25 25]\n"
    "New Load.leg bus1=d.2 phases=1 kv=0.12 kw=12 vminpu=0.7",
    "three windings": "New Transformer.t windings=3 buses=[a mid d] conns=[wye delta wye] kvs=[12.47 4.16 0.48]\n"
    "~ kvas=[3000 2000 1000] %rs=[0.5 0.6 0.9] xhl=6 xht=9 xlt=5 taps=[1.025 1 0.975] %imag=1\n"
    "New Load.mid bus1=mid.2.3 phases=1 kv=4.16 kw=400 vminpu=0.7" + WYE_LOADS,
    "an autotransformer": "New AutoTrans.t buses=[b d] conns=[s w] kvs=[12.47 4.16] kvas=[2000 2000] xhx=3\n"
    "New Load.w bus1=d.2 phases=1 kv=2.4 kw=300 vminpu=0.7",
    "crossed and two-phase lines": "New Line.x phases=2 bus1=b.3.1 bus2=d.1.2 rmatrix=[1|0.2 2] xmatrix=[2|0.7 1]\n"
    "New Load.x bus1=d.1 phases=1 kv=7.2 kw=200\nNew Load.y bus1=d.1.2 phases=2 kv=12.47 kw=100",
    "load models": "".join(
        f"New Load.m{n} bus1=b{nodes} phases={count} conn={conn} kv={kv} kw=90 kvar=40 model={n} "
        "zipv=[.3 .3 .4 .6 .1 .3 0]\n"
        for n, nodes, count, conn, kv in [
            (2, ".1", 1, "wye", 6.9),
            (3, ".2.3", 1, "delta", 13.2),
            (4, "", 3, "delta", 12),
            (5, ".3", 1, "wye", 7.62),
            (6, ".1.2", 2, "delta", 12.47),
            (7, ".1.2.3", 2, "delta", 12.47),
            (8, "", 3, "wye", 13),
        ]
    ),
    "loads outside their band": "New Load.high bus1=b conn=delta kv=11.4 kw=300\n"
    "New Load.low bus1=c.2 phases=1 kv=8 kw=99",
    "shunts": "New Capacitor.d bus1=b conn=delta kv=12.47 kvar=300\n"
    "New Capacitor.one bus1=c.2 phases=1 kv=7.2 kvar=90\n"
    "New Capacitor.float bus1=a bus2=a.4.4.4 kv=12.47 kvar=600\nNew Reactor.r bus1=a.1 bus2=a.3 phases=1 r=90 x=900",
    "generation": "New PVSystem.roof bus1=c.2 phases=1 kv=7.2 kva=300 pmpp=250\n"
    "New Generator.chp bus1=a conn=delta kv=12.47 kw=300 pf=0.9\n"
    "New Storage.s bus1=b.1.3 phases=1 conn=delta kv=12.47 kwrated=50 kwhrated=99 state=discharging\n"
    "New Isource.i bus1=b.1 phases=1 amps=5",
    "a phase with no supply": "Open Line.far 1 3\nDisable Load.mill\nDisable Capacitor.bank\n"
    "New Load.dark bus1=b.3 phases=1 kv=7.2 kw=70",
}
CONTROLS = "".join(f"New RegControl.c{n} transformer=reg{n} winding=2 vreg=123 ptratio=60\n" for n in (1, 2, 3))
GANGED = """
New Transformer.ltc buses=[b d] conns=[delta wye] kvs=[12.47 0.48] kvas=[300 300] xhl=5
~ wdg=2 mintap=0.95 maxtap=1.075 numtaps=10
New RegControl.ltc transformer=ltc winding=2 vreg=120 ptratio=2.31 band=3
"""


def lane(more):
    return model("lane.dss", ("Set voltagebases=[12.47 0.208]", f"{more}\nSet voltagebases=[12.47 4.16 0.48 0.208]"))


def gaps(path, content=None, **choices):
    case = upload(content or path.read_text(), phases=True, **WIDE, **choices).case
    return OpenDSS(path).gaps(case, cleared(case))


@pytest.mark.parametrize("name", ADDITIONS)
def test_every_connection_matches_opendss(name, tmp_path):
    (tmp_path / "lane.dss").write_text(lane(ADDITIONS[name]))
    found = gaps(tmp_path / "lane.dss")
    assert found.connections >= 16
    assert found.v_pu < 1e-5
    assert abs(found.kw_share) < (2e-3 if name == "a weak source" else 2e-5)  # A case buys the source's own loss too.


def test_every_reference_feeder_matches_opendss():
    rows = list(csv.DictReader(shared("data/opendss/expected.csv").read_text().splitlines()))
    assert len(rows) == 6
    for row in rows:
        path = shared(f"data/opendss/{row['file']}")
        files = {f.relative_to(path.parent).as_posix(): f.read_bytes() for f in path.parent.rglob("*") if f.is_file()}
        found = gaps(path, files, entry=path.name)
        assert found.v_pu < 1e-4 and abs(found.kw_share) < 1e-3, row["file"]


def test_schedules_taps_and_prices_hold_in_opendss(tmp_path):
    (tmp_path / "lane.dss").write_text(lane(CONTROLS + GANGED + WYE_LOADS + NO_CUT_OFF))
    found, price_error = replayed(tmp_path / "lane.dss", bids=5, prices=5, v_min_pu=0.97)
    assert found.v_pu < 1e-5 and abs(found.kw_share) < 2e-5
    assert price_error < 1e-3


def test_regulators_keep_their_range_step_and_ganging():
    text = lane(CONTROLS + GANGED + "Disable RegControl.c3")
    changers = {b.id: b for b in upload(text, taps=True).case.network.branches if b.ratio_min}
    assert list(changers) == ["Transformer.reg1", "Transformer.reg2", "Transformer.ltc"]
    for id, expected in (("reg1", (0.9, 1.1, 0.00625, False)), ("ltc", (0.95, 1.075, 0.0125, True))):
        branch = changers[f"Transformer.{id}"]
        assert (branch.ratio_min, branch.ratio_max, branch.ratio_step, branch.ganged) == pytest.approx(expected)
    assert not any(branch.ratio_min for branch in upload(text, phases=True).case.network.branches)
    assert warning(upload(lane(""), taps=True), "no regulator")


def test_the_case_reads_like_the_model():
    case = upload(lane(ADDITIONS["delta-delta"]), phases=True).case
    buses, branches = ({item.id: item for item in items} for items in (case.network.buses, case.network.branches))
    assert [(buses[id].phases, buses[id].three_wire) for id in ("c", "meter", "d")] == [
        ("b", False),
        ("12", False),
        ("abc", True),
    ]
    assert (branches["Transformer.pole"].from_phases, branches["Transformer.pole"].to_phases) == (
        ["b", "b"],
        ["1", "n2"],
    )
    assert (branches["Line.spur"].r_ohm, branches["Line.spur"].rating_kva) == pytest.approx((1.8, 120 * 7.2), rel=1e-4)
    assert branches["Transformer.pole"].rating_kva == pytest.approx(55, rel=1e-3)
    assert (branches["Line.tie"].closed, branches["Line.tie"].phases) == (False, "abc")
    loads = {load.id: (load.phases, round(load.kw, 6), load.impedance_share) for load in case.loads}
    assert loads == {
        "home": ("12", 30, 0),
        "mill": (None, 1500, 1),
        "shops": (None, 800, 0),
        "d3": (None, 90, 0),
        "d1": ("ab", 40, 0),
    }


@pytest.mark.parametrize(
    ("more", "words", "name"),
    [
        (ADDITIONS["a phase with no supply"], "no supply", "dark"),
        (ADDITIONS["loads outside their band"], "not their stated kW", "high"),
        (ADDITIONS["generation"], "fixed at their solved power", "Storage.s"),
        (BANK.format("b", "delta delta", "") + "\nNew Load.w bus1=d kv=0.48 kw=90 model=2", "no neutral", "w"),
    ],
)
def test_power_that_is_dropped_or_changed_is_named(more, words, name):
    assert any(words in text and f'"{name}"' in text for text in upload(lane(more), phases=True).warnings)


def test_what_a_case_cannot_hold_shows_in_the_comparison():
    four_wires = """
    New Transformer.t buses=[b d] conns=[delta wye] kvs=[12.47 0.48] kvas=[300 300]
    New Line.n phases=4 bus1=d.1.2.3.0 bus2=e.1.2.3.4 r1=0.1 r0=0.1 x1=0.05 x0=0.05
    New Load.e bus1=e.1.4 phases=1 kv=0.277 kw=20"""
    imported = upload(lane(four_wires), phases=True)
    assert "Line.n" in warning(imported, "Neutral wires")
    assert "lacks something" in warning(imported, "in its own tool")
    assert "lacks something" not in warning(upload(lane(""), phases=True), "in its own tool")


def test_the_balanced_import_says_how_unbalanced_the_source_is(tmp_path):
    (tmp_path / "lane.dss").write_text(text := lane("New Load.x bus1=c.2 phases=1 kv=7.2 kw=400"))
    engine = OpenDSS(tmp_path / "lane.dss").engine
    engine.Circuit.SetActiveBus("b")
    sizes = engine.Bus.puVmagAngle()[::2]
    stated = re.search(r'up to (\S+) pu apart, at "b"', warning(upload(text), "is unbalanced"))
    assert float(stated[1]) == pytest.approx(max(sizes) - min(sizes), abs=1e-4)


def test_the_substation_picks_the_part_that_one_source_feeds():
    text = lane(
        "New Vsource.east bus1=east basekv=12.47\nNew Line.e bus1=east.3 bus2=f.3 linecode=spur\n"
        "New Load.f bus1=f.3 phases=1 kv=7.2"
    )
    assert '"sub", "east"' in refusal(text, phases=True)
    case = upload(text, phases=True, substation="East").case
    assert [bus.id for bus in case.network.buses] == ["east", "f", "east source"]
    assert cleared(case).substation.kw[0] == pytest.approx(10, rel=1e-3)
    below = upload(text, phases=True, substation="c").case
    assert [bus.id for bus in below.network.buses] == ["c", "house", "meter"]
    assert cleared(below).substation.kw[0] > 30


def test_the_command_takes_both_flags(tmp_path):
    (tmp_path / "lane.dss").write_text(lane(CONTROLS))
    assert run("lane.dss", "--phases", "--taps", "--out", "case.json", folder=tmp_path).returncode == 0
    assert dlmp.read_case(tmp_path / "case.json").network == upload(lane(CONTROLS), taps=True).case.network
