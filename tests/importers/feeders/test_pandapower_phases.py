"""pandapower networks with phases and tap changers, against `runpp_3ph` and `runpp`."""

import pandapower as pp
import pandapower.networks as examples
import pytest
from pandapower.control import DiscreteTapControl

from tests.importers.feeders.support import WIDE, cleared, refusal, supplied_kva, upload, voltages, warning

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
CABLE = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.08, "c_nf_per_km": 260, "max_i_ka": 0.3}
CABLE |= {"r0_ohm_per_km": 0.8, "x0_ohm_per_km": 0.3, "c0_nf_per_km": 150}


def village(group="Dyn", shift=150):
    net = pp.create_empty_network()
    pp.create_buses(net, 5, [20, 20, 0.4, 0.4, 0.4])
    pp.create_ext_grid(net, 0, vm_pu=1.02, s_sc_max_mva=1e7, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    for start, end, km in ((0, 1, 30), (2, 3, 0.2), (3, 4, 0.1)):
        pp.create_line_from_parameters(net, start, end, km, **CABLE)
    zero = {"vk0_percent": 5, "vkr0_percent": 1, "mag0_percent": 300, "mag0_rx": 0.2, "si0_hv_partial": 0.8}
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -2, "tap_max": 3, "tap_step_percent": 2.5, "tap_pos": -1}
    pp.create_transformer_from_parameters(
        net, 1, 2, 0.4, 20, 0.41, 1.3, 6, 0.9, 0.3, shift, vector_group=group, tap_changer_type="Ratio", **zero, **taps
    )
    pp.create_asymmetric_load(net, 3, p_a_mw=0.04, p_b_mw=0.01, q_a_mvar=0.01, q_c_mvar=0.004, scaling=0.9)
    pp.create_asymmetric_load(net, 4, p_b_mw=0.03, q_b_mvar=0.01, type="delta")
    pp.create_asymmetric_load(net, 1, p_c_mw=0.3)
    pp.create_asymmetric_sgen(net, 4, p_c_mw=0.015)
    pp.create_load(net, 4, 0.03, 0.01, type="delta")
    pp.create_sgen(net, 3, 0.01, type="wye")  # runpp_3ph passes over any other type.
    return net


def assert_matches_three_phase_flow(net, v_pu=1e-5):
    result = cleared(upload(pp.to_json(net), phases=True, **WIDE).case)
    pp.runpp_3ph(net, numba=False, max_iteration=100)
    for phase in "abc":
        found = {int(bus.id): bus.phases[phase].v_pu[0] for bus in result.buses}
        assert found == pytest.approx(dict(net.res_bus_3ph[f"vm_{phase}_pu"]), abs=v_pu)
    assert supplied_kva(result).real == pytest.approx(
        net.res_ext_grid_3ph.filter(like="p_").sum().sum() * 1000, rel=1e-3
    )


@pytest.mark.parametrize(
    ("group", "shift"), [("Dyn", 150), ("Dyn", -30), ("Dyn", 0), ("YNyn", 0), ("YNyn", 180), ("Yzn", 150)]
)
def test_each_vector_group_matches_pandapower(group, shift):
    assert_matches_three_phase_flow(village(group, shift))


def test_a_loop_and_parallel_lines_match_pandapower():
    net = village()
    pp.create_line_from_parameters(net, 2, 4, 0.5, parallel=2, **CABLE)
    assert_matches_three_phase_flow(net)


def test_the_european_feeder_matches_pandapower():
    assert_matches_three_phase_flow(examples.ieee_european_lv_asymmetric())


@pytest.mark.parametrize("make", [examples.example_simple, examples.create_cigre_network_lv, examples.case9])
def test_a_balanced_network_in_three_phases_matches_the_balanced_flow(make):
    net = make()
    net.poly_cost = net.poly_cost[:0]  # With costs, the market would dispatch the generators.
    result = cleared(upload(pp.to_json(net), phases=True, **WIDE).case)
    pp.runpp(net, numba=False)
    assert {int(bus): v for bus, v in voltages(result).items()} == pytest.approx(dict(net.res_bus.vm_pu), abs=1e-6)


def test_a_delta_secondary_has_no_neutral():
    net = village("YNd", 150)
    net.asymmetric_load["type"] = "delta"
    imported = upload(pp.to_json(net), phases=True, **WIDE)
    assert [bus.three_wire for bus in imported.case.network.buses] == [False, False, True, True, True]
    assert "asymmetric_sgen 0" in warning(imported, "no neutral")
    cleared(imported.case)


def test_what_is_assumed_is_said():
    net = village(None)
    net.line.loc[1, ["r0_ohm_per_km", "x0_ohm_per_km"]] = float("nan")
    imported = upload(pp.to_json(net), phases=True)
    assert "line 1" in warning(imported, "zero sequence is not given")
    assert "trafo 0" in warning(imported, "no vector group")
    assert "`vector_group` is" in refusal(pp.to_json(village("Qx")), phases=True)
    assert "42.7, 30.7 and 306.7 kW" in warning(upload(pp.to_json(net)), "is unbalanced")


@pytest.mark.parametrize("side", ["hv", "lv"])
@pytest.mark.parametrize("is_unbalanced", [False, True])
def test_the_markets_tap_is_one_of_pandapowers(side, is_unbalanced):
    net = village()
    net.trafo["tap_side"], net.asymmetric_load["in_service"], net.asymmetric_sgen["in_service"] = (
        side,
        *[is_unbalanced] * 2,
    )
    case = upload(pp.to_json(net), taps=True, v_min_pu=0.9, ratings=False).case
    result = cleared(case)
    ((branch, chosen),) = ((b, r) for b, r in zip(case.network.branches, result.branches, strict=True) if b.ratio_min)
    assert (case.network.has_phases, branch.ganged) == (is_unbalanced, is_unbalanced)
    assert (branch.ratio_max - branch.ratio_min) / branch.ratio_step == pytest.approx(5)
    net.trafo["tap_pos"] = (chosen.ratio[0][0] - branch.ratio_min) / branch.ratio_step - 2
    assert abs(net.trafo.tap_pos[0] + 1) > 0.5
    (pp.runpp_3ph if is_unbalanced else pp.runpp)(net, numba=False, max_iteration=100)
    expected = net.res_bus_3ph.filter(like="vm_").mean(axis=1) if is_unbalanced else net.res_bus.vm_pu
    assert list(voltages(result).values()) == pytest.approx(list(expected), abs=1e-4)


def test_only_the_taps_that_a_controller_moves_become_tap_changers():
    net = village()
    pp.create_transformer(net, 1, pp.create_bus(net, 0.4), "0.4 MVA 20/0.4 kV")
    assert warning(upload(pp.to_json(net), taps=True), "all are taken to move")
    DiscreteTapControl(net, 1, 0.99, 1.01)
    imported = upload(pp.to_json(net), taps=True)
    assert [branch.id for branch in imported.case.network.branches if branch.ratio_min] == ["trafo 1"]
    assert "trafo 0" in warning(imported, "stay fixed")
