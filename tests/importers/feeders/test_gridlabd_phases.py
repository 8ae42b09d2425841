"""GridLAB-D models with their phases. Expected values are from GridLAB-D 6.0.0, when the controls have settled.

They are its sweep's, as its Newton solver earths the delta of a delta-wye transformer. Only the loop needs the latter.
"""

import pytest

import dlmp
from tests.importers.feeders.support import WIDE, cleared, model, supplied_kva, upload, warning
from tests.importers.feeders.test_gridlabd import CONTROL, STRANDS, TAPS, added, each_phase
from tests.support import shared

UNBALANCED = [
    ("constant_power_A 300000+100000j", "constant_power_A 700000+300000j"),
    ("base_power_B 80000", "base_power_B 10000"),
    ("power_12 15000+5000j", "power_12 9000+3000j; power_1 6000+1000j"),
    ("distance_AB 48 in", "distance_AB 30 in"),
]
MANUAL = [(CONTROL, "Control MANUAL;"), (TAPS, "tap_pos_A 9; tap_pos_B -2; tap_pos_C 4;")]
SIZES = [
    ("solver_method NR;", "solver_method NR; line_capacitance true;"),
    ("resistance 0.19 Ohm/km;", "resistance 0.19 Ohm/km; diameter 0.72;"),
    ("distance_CN 5;", "distance_CN 5; distance_AE 29; distance_BE 29; distance_CE 29; distance_NE 25;"),
    ("outer_diameter 1.29;", "outer_diameter 1.29; insulation_relative_permitivitty 2.3;"),
]
SWITCHED = "control VOLT; pt_phase ABC; voltage_set_low 6900; voltage_set_high 7300; switchA CLOSED;"
LOOP = [("object switch", "object overhead_line"), ("status OPEN", "length 9 mile; configuration overhead")]
CHANGES = {
    "settled taps": [],
    "stated taps": MANUAL,
    "type A": [*MANUAL, ("time_delay 10;", "Type A;")],
    "a bank": [(CONTROL, f"{CONTROL} control_level BANK; PT_phase B; CT_phase B;")],
    "a line drop compensator": [
        (CONTROL, "Control LINE_DROP_COMP; band_center 122; band_width 1.5; power_transducer_ratio 60;"),
        (TAPS, TAPS + "current_transducer_ratio 200;" + each_phase("compensator_r_setting_* 4;")),
        ("time_delay 10;", each_phase("compensator_x_setting_* 6;")),
    ],
    "a loop": [*MANUAL, *LOOP, ("DELTA_GWYE", "WYE_WYE")],
    "charging": [*MANUAL, *SIZES],
    "tape shields": [
        *MANUAL,
        *SIZES,
        (STRANDS, "shield_gmr 0.036; shield_resistance 4.28; shield_diameter 0.88; shield_thickness 0.005;"),
    ],
    "a delta capacitor": [*MANUAL, ("phases_connected ABC;", "phases_connected ABCD;"), ("switchB CLOSED;", "")],
    "a switched capacitor": [*MANUAL, ("switchA CLOSED;", SWITCHED)],
    "wye-wye": [*MANUAL, ("DELTA_GWYE", "WYE_WYE")],
    "separate halves": [*MANUAL, ("reactance 0.02;", "reactance 0.02; impedance1 0.02+0.01j; impedance2 0.03+0.01j;")],
    "delta loads": [*MANUAL, added("load", "phases ABCD; constant_impedance_B 900+100j; constant_power_C 90000;")],
    "mixed loads": [*MANUAL, added("load", "phases ABCN; constant_power_AB 50000; constant_current_CN 9+100d;")],
    "a load on one leg": [*MANUAL, added("triplex_load", "constant_impedance_2 3+1j;")],
}
PLACES = [("b", "a"), ("b", "b"), ("b", "c"), ("school", "a"), ("school", "b"), ("home", "1"), ("home", "2")]
EXPECTED = {
    "settled taps": (2928.73 + 972.78j, 7250.93, 7314.43, 7332.27, 279.372, 279.052, 118.138, 120.704),
    "stated taps": (2883.23 + 968.14j, 7105.04, 6998.29, 7143.56, 272.908, 270.149, 112.688, 115.379),
    "type A": (2881.30 + 967.91j, 7082.05, 6996.95, 7139.36, 272.375, 269.689, 112.665, 115.356),
    "a bank": (2895.86 + 968.97j, 6914.91, 7311.34, 7195.08, 270.143, 272.706, 118.084, 120.652),
    "a line drop compensator": (2946.37 + 974.83j, 7403.66, 7363.48, 7379.36, 283.284, 282.879, 118.982, 121.530),
    "a loop": (2893.71 + 985.68j, 7057.69, 7037.31, 7122.55, 267.996, 270.427, 113.362, 116.036),
    "charging": (2883.59 + 942.09j, 7107.71, 7000.40, 7146.04, 273.008, 270.237, 112.724, 115.414),
    "tape shields": (2884.56 + 926.86j, 7068.26, 7053.15, 7154.81, 273.294, 270.447, 113.635, 116.303),
    "a delta capacitor": (2887.24 + 693.46j, 7172.36, 6990.09, 7178.28, 275.449, 271.190, 112.547, 115.241),
    "a switched capacitor": (2883.23 + 968.14j, 7105.04, 6998.29, 7143.56, 272.908, 270.149, 112.688, 115.379),
    "wye-wye": (2885.17 + 971.04j, 7094.63, 7019.95, 7132.82, 269.418, 269.759, 113.062, 115.744),
    "separate halves": (2883.37 + 968.21j, 7105.04, 6998.21, 7143.59, 272.908, 270.148, 111.645, 114.390),
    "delta loads": (3143.34 + 1009.16j, 7081.13, 6992.62, 7101.16, 271.365, 269.871, 112.590, 115.283),
    "mixed loads": (2995.87 + 998.27j, 7116.42, 6986.55, 7109.62, 272.397, 269.863, 112.485, 115.181),
    "a load on one leg": (2887.28 + 969.79j, 7104.91, 6996.13, 7144.33, 272.907, 270.132, 112.876, 113.701),
}
"""The substation's kVA, and the volts at `PLACES`."""


def orchard(name):
    return model("orchard.glm", *UNBALANCED, *CHANGES[name])


@pytest.mark.parametrize("name", CHANGES)
def test_phase_voltages_and_power_match_gridlabd(name):
    case = upload(orchard(name), phases=True, **WIDE).case
    result, kv = cleared(case), {bus.id: bus.kv for bus in case.network.buses}
    found = {bus.id: bus.phases for bus in result.buses}
    kva, *volts = EXPECTED[name]
    expected = [size * 3**0.5 / 1000 / kv[bus] for (bus, _), size in zip(PLACES, volts, strict=True)]
    assert [found[bus][connection].v_pu[0] for bus, connection in PLACES] == pytest.approx(expected, abs=1e-4)
    assert supplied_kva(result) == pytest.approx(kva, abs=0.2)


@pytest.mark.parametrize(
    ("name", "kw", "lowest"),
    [("R1-12.47-1", 6011.4, 0.961), ("R2-12.47-3", 7103.3, 0.955), ("R5-12.47-1", 10670.8, 0.955)],
)
def test_a_taxonomy_feeder_matches_gridlabd(name, kw, lowest):
    result = cleared(dlmp.import_feeder(shared(f"data/pnnl/{name}.glm"), phases=True, **WIDE).case)
    assert result.substation.kw[0] == pytest.approx(kw, rel=0.001)
    assert min(own.v_pu[0] for bus in result.buses for own in bus.phases.values()) == pytest.approx(lowest, abs=7e-4)


@pytest.mark.parametrize(
    ("name", "ends", "low", "high", "ganged"),
    [
        ("stated taps", ("a", "r"), 0.9, 1.05, False),
        ("type A", ("r", "a"), 0.95, 1.1, False),
        ("a bank", ("a", "r"), 0.9, 1.05, True),
    ],
)
def test_a_regulator_keeps_its_range_step_and_ganging(name, ends, low, high, ganged):
    case = upload(orchard(name).replace("lower_taps 16", "lower_taps 8"), taps=True).case
    (branch,) = (branch for branch in case.network.branches if branch.ratio_min)
    assert (branch.id, (branch.from_bus, branch.to_bus), branch.ganged) == ("booster", ends, ganged)
    assert (branch.ratio_min, branch.ratio_max, branch.ratio_step) == pytest.approx((low, high, 0.00625))


def test_a_blown_fuse_cuts_off_its_phase_and_says_what_was_on_it():
    more = """
    object load { name barn; phases ABCN; nominal_voltage 7200; constant_power_A 5000; constant_power_C 7000; }
    object fuse { name cutout; phases ABCN; from b; to barn; phase_C_status BLOWN; }"""
    imported = upload(orchard("stated taps") + more, phases=True)
    assert {bus.id: bus.phases for bus in imported.case.network.buses}["barn"] == "ab"
    assert '(7.0 kW of load): "barn"' in warning(imported, "phase with no supply")


def test_the_balanced_import_says_how_unbalanced_the_loads_are():
    assert "1,229.8, 781.8 and 829.8 kW" in warning(upload(orchard("stated taps")), "is unbalanced")


def test_a_balanced_loop_matches_gridlabd():
    case = upload(model("orchard.glm", *LOOP), **WIDE).case
    assert supplied_kva(cleared(case)) == pytest.approx(2591.91 + 806.39j, abs=0.2)
