import json
import sys

import pandapower as pp
import pandapower.networks as examples
import pytest

from tests.importers.feeders.support import WIDE, cleared, refusal, supplied_kva, upload, voltages, warning

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
CABLE = "NA2XS2Y 1x95 RM/25 12/20 kV"


def assert_matches_pandapower(net, source=0):
    imported = upload(pp.to_json(net), substation=str(net.ext_grid.bus[source]), **WIDE)
    result = cleared(imported.case)
    pp.runpp(net, numba=False)
    own = {int(bus): v_pu for bus, v_pu in voltages(result).items() if bus.isdigit()}
    assert own == pytest.approx(dict(net.res_bus.vm_pu[list(own)]), abs=1e-6)
    assert supplied_kva(result) == pytest.approx(complex(*net.res_ext_grid.loc[source]) * 1000, rel=1e-5)
    return imported


@pytest.fixture
def net():
    """Two busbars on each side of a transformer, and a ring that is open at one end of a cable."""
    net = pp.create_empty_network()
    pp.create_buses(net, 7, [110, 110, 20, 20, 20, 20, 0.4], name=list("ABCDEFG"))
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_switches(net, [0, 2], [1, 3], "b")
    pp.create_transformer(net, 0, 2, "25 MVA 110/20 kV", tap_pos=-2)
    pp.create_transformer(net, 5, 6, "0.4 MVA 20/0.4 kV", tap_pos=1)
    pp.create_lines(net, [2, 4, 5], [4, 5, 3], [3, 2, 6], CABLE)
    pp.create_switch(net, 3, 2, "l", closed=False)
    pp.create_loads(net, [4, 5, 6], [2, 1.5, 0.2], q_mvar=[0.7, 0.4, 0.05], scaling=0.8)
    return net


@pytest.mark.parametrize(
    "make",
    [
        examples.example_simple,
        examples.case33bw,
        examples.mv_oberrhein,
        examples.create_cigre_network_lv,
        lambda: examples.create_cigre_network_mv("all"),
    ],
)
def test_example_networks_match_pandapower(make):
    assert_matches_pandapower(make())


@pytest.mark.parametrize("make", [examples.case9, examples.case14, examples.case30, examples.case57])
def test_meshed_networks_with_generators_match_pandapower(make):
    net = make()
    net.poly_cost = net.poly_cost[:0]  # With costs, the market would dispatch the generators.
    assert_matches_pandapower(net)


def test_closed_rings_match_pandapower():
    net = examples.create_cigre_network_mv("all")
    net.switch["closed"] = True
    branches = assert_matches_pandapower(net).case.network.branches
    assert sum(branch.closed for branch in branches) == len(net.bus) + 2


def test_every_kind_of_element_matches_pandapower(net):
    net.line.loc[0, ["parallel", "g_us_per_km"]] = 2, 3.0
    net.trafo.loc[1, ["tap_side", "parallel", "vn_lv_kv", "tap_step_degree"]] = "lv", 2, 0.42, 20.0
    far = pp.create_buses(net, 5, [20, 20, 20, 20, 10])
    pp.create_line(net, 5, 4, 5, CABLE)
    pp.create_line(net, 3, 4, 1, CABLE, in_service=False)
    pp.create_impedance(net, 4, far[0], 0.01, 0.03, sn_mva=5, gf_pu=0.001, bf_pu=0.004)
    pp.create_switch(net, far[0], far[1], "b", z_ohm=0.5)
    pp.create_line(net, 4, far[2], 4, CABLE)
    net.bus.loc[far[2], "in_service"] = False
    pp.create_transformer3w(net, 1, far[3], far[4], "63/25/38 MVA 110/20/10 kV", tap_pos=3)
    pp.create_loads(net, [far[2], far[3], far[4]], [9, 6, 12], q_mvar=2)
    pp.create_load(net, far[1], 0.5, 0.3, const_z_p_percent=30, const_i_p_percent=20, const_z_q_percent=70)
    pp.create_load(net, 4, 50, in_service=False)
    pp.create_sgen(net, 5, 1, q_mvar=0.2, scaling=0.5)
    pp.create_storage(net, 5, -0.1, max_e_mwh=1)
    pp.create_motor(net, 6, 0.05, 0.85, efficiency_percent=92, loading_percent=70)
    pp.create_shunt(net, 4, q_mvar=-0.2, p_mw=0.01, vn_kv=22, step=2, max_step=2)
    pp.create_ward(net, 4, 0.1, 0.05, 0.2, 0.1)
    pp.create_xward(net, 5, 0.1, 0.05, 0.2, 0.1, r_ohm=2, x_ohm=30, vm_pu=1.03)
    pp.create_asymmetric_load(net, 6, p_a_mw=0.01, p_b_mw=0.02, q_c_mvar=0.01)
    pp.create_gen(net, far[0], 0.4, vm_pu=1.05)
    imported = assert_matches_pandapower(net)
    assert '"load 3", "load 7"' in warning(imported, "out of service")


@pytest.mark.parametrize("tap", [-2, 1])
def test_transformers_between_coupled_busbars_are_merged(net, tap):
    """As in SimBench's medium-voltage grids. At unequal taps a current circulates."""
    pp.create_transformer(net, 1, 3, "40 MVA 110/20 kV", tap_pos=tap)
    assert "trafo 0 + trafo 2" in warning(assert_matches_pandapower(net), "Parallel")


def test_transformers_that_shift_differently_are_refused(net):
    pp.create_transformer(net, 1, 3, "25 MVA 110/20 kV")
    net.trafo.loc[2, "shift_degree"] = 0.0
    assert "phase shifts add up to 150°" in refusal(pp.to_json(net))


def test_limits_and_coordinates_are_kept(net):
    net.bus["min_vm_pu"], net.line["max_loading_percent"] = 0.93, 50.0
    net.bus.loc[4, "geo"] = '{"coordinates": [7.5, 48.25], "type": "Point"}'
    network = upload(pp.to_json(net)).case.network
    ratings = {branch.id: branch.rating_kva for branch in network.branches}
    assert (network.buses[4].v_min_pu, network.buses[4].x, network.buses[4].y) == (0.93, 7.5, 48.25)
    assert ratings["line 0"] == pytest.approx(0.5 * 252 * 20 * 3**0.5)
    assert ratings["trafo 0"] == 25_000


def test_sources_are_listed_and_picked_by_name(net):
    pp.create_ext_grid(net, pp.create_bus(net, 20, name="North"))
    assert '"0" ("A"), "7" ("North")' in refusal(pp.to_json(net))
    assert upload(pp.to_json(net), substation="north").case.network.substation.bus == "7"


def test_classes_that_a_file_names_are_never_imported(net, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Thing(dict): pass")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(net))
    document["_object"]["extra"] = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    assert "extra" in warning(upload(json.dumps(document)), "never loaded")
    assert "planted" not in sys.modules


def test_a_table_is_never_read_from_a_path(net, tmp_path):
    document = json.loads(pp.to_json(net))
    (tmp_path / "load.json").write_text(document["_object"]["load"]["_object"])
    document["_object"]["load"]["_object"] = str(tmp_path / "load.json")
    assert refusal(json.dumps(document)).startswith('table "load": is damaged')


def test_a_missing_number_is_refused_with_its_element(net):
    net.line.loc[1, "r_ohm_per_km"] = float("nan")
    assert refusal(pp.to_json(net)).startswith("line 1: `r_ohm_per_km` is missing")
