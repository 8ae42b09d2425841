"""Expected values are from GridLAB-D 6.0.0, five simulated minutes in, when the controls have settled."""

import pytest

import dlmp
from tests.importers.feeders.support import WIDE, cleared, model, refusal, supplied_kva, upload, voltages, warning
from tests.support import shared

TAPS = "tap_pos_A 0; tap_pos_B 0; tap_pos_C 0;"
CONTROL = "Control OUTPUT_VOLTAGE; band_center 7400; band_width 90;"
STRANDS = "neutral_gmr 0.00208; neutral_resistance 14.87; neutral_diameter 0.0641; neutral_strands 13;"


def each_phase(text):
    return " ".join(text.replace("*", phase) for phase in "ABC")


def added(kind, properties):
    place = "parent home; phases BS; nominal_voltage 120;" if "triplex" in kind else "parent b; nominal_voltage 7200;"
    return "object switch", f"object {kind} {{ {place} {properties} }}\nobject switch"


@pytest.mark.parametrize(
    ("name", "kw"),
    [
        ("GC-12.47-1", 5342.5),
        ("R1-12.47-1", 6011.4),
        ("R1-12.47-3", 1356.4),
        ("R2-12.47-3", 7103.3),
        ("R4-25.00-1", 1016.7),
        ("R5-12.47-1", 10670.8),
    ],
)
def test_a_taxonomy_feeder_clears_close_to_gridlabd(name, kw):
    case = dlmp.import_feeder(shared(f"data/pnnl/{name}.glm")).case
    assert cleared(case).substation.kw[0] == pytest.approx(kw, rel=0.005)
    assert name != "R2-12.47-3" or sum("_node_" in bus.id for bus in case.network.buses) == 832


def test_voltages_match_gridlabd():
    case = upload(model("orchard.glm")).case
    volts = {"head": 7200, "a": 7027.62, "r": 7397.49, "b": 7326.51, "school": 278.35, "pole": 120.67, "home": 119.45}
    expected = {bus.id: volts[bus.id] * 3**0.5 / 1000 / bus.kv for bus in case.network.buses}
    assert voltages(cleared(case)) == pytest.approx(expected, abs=7e-4)
    assert case.network.branches[0].rating_kva == pytest.approx(3 * 7.2 * 400)


@pytest.mark.parametrize(
    ("changes", "kva"),
    [
        ([], 2572.2 + 764.1j),
        ([added("triplex_load", "constant_current_12 40-130d;")], 2565.7 + 771.1j),
        ([added("triplex_load", "constant_impedance_12 6+1j;")], 2581.9 + 766.8j),
        ([added("triplex_load", "base_power_12 9000; current_fraction_12 1; current_pf_12 -0.8;")], 2579.9 + 759.5j),
        ([added("load", "phases ABCD; " + each_phase("constant_impedance_* 900+100j;"))], 3110.1 + 867.3j),
        ([added("load", "phases ABCN; constant_power_AB 50000; constant_power_CN 40000;")], 2664.6 + 771.1j),
        ([("phases_connected ABC;", "phases_connected ABCD;")], 2577.1 + 202.0j),
        ([(CONTROL, "Control MANUAL; Type A;"), (TAPS, each_phase("tap_pos_* 9;"))], 2577.9 + 764.8j),
        (
            [
                (CONTROL, "Control LINE_DROP_COMP; band_center 122; band_width 1.5; power_transducer_ratio 60;"),
                (TAPS, "current_transducer_ratio 200;" + each_phase("compensator_r_setting_* 4;")),
                ("time_delay 10;", each_phase("compensator_x_setting_* 6;")),
            ],
            2583.2 + 765.5j,
        ),
        ([(STRANDS, "shield_gmr 0.036; shield_resistance 4.28;")], 2571.9 + 764.6j),
    ],
)
def test_substation_power_matches_gridlabd(changes, kva):
    assert supplied_kva(cleared(upload(model("orchard.glm", *changes), **WIDE).case)) == pytest.approx(kva, abs=0.2)


def test_includes_and_conditions_are_followed():
    main = '#define BIG=2\n#if ${BIG} > 1\n#include "parts/Orchard.glm"\n#else\n#error small\n#endif\n'
    files = {"main.glm": main, "parts/orchard.glm": model("orchard.glm")}
    assert upload(files).case == upload(model("orchard.glm")).case


def test_what_is_left_out_is_listed():
    more = "schedule day { * * * * * 1.0; }\nobject house { parent home; floor_area 1500; }\n"
    changes = ("power_12 15000", "powr_12 15000"), ("base_power_A 80000", "base_power_A day*80000")
    imported = upload(model("orchard.glm", *changes) + more)
    assert "1 to 5 kW" in warning(imported, "class house is left out")
    assert "triplex_node.powr_12" in warning(imported, "Properties")
    assert "school" in warning(imported, "follow a schedule")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("#define VOLTS=7200", "#system touch made", 'line 2: the macro "#system" is not allowed'),
        ("#define VOLTS=7200", "script on_init touch made;", "line 2: `script` runs a program"),
        ("#define VOLTS=7200", '#include "../outside.glm"', "outside the archive"),
        ("#define VOLTS=7200", '#include "feeder"', "includes itself"),
        ("#define VOLTS=7200", "#define V=ab\n" + "#define V=${V}${V}\n" * 60, "too long"),
        ("#define VOLTS=7200", "", 'line 19: "${VOLTS}" has no value'),
        ("to pole;", "to poll;", 'Did you mean "pole"?'),
        ("3 mile", "3 kV", "cannot be turned into ft"),
        ("length 100;", "length 100", "does not end with a semicolon"),
        ("name r;", "name a;", "also the name of the object at feeder, line 20"),
    ],
)
def test_a_faulty_model_is_refused_with_its_place(old, new, message):
    assert message in refusal(model("orchard.glm", (old, new)))
