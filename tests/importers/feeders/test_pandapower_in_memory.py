"""A pandapower net itself, in place of its file."""

import copy

import pandapower as pp
import pandapower.networks as examples
import pytest
from pandapower.toolbox import nets_equal

import dlmp

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::UserWarning")


def test_a_net_gives_the_case_that_its_file_does_and_is_left_alone(tmp_path):
    net = examples.create_cigre_network_mv("all")
    net.name = "CIGRE v1.2"
    pp.runpp(net, numba=False)
    before = copy.deepcopy(net)
    imported = dlmp.import_feeder(net, substation=net.ext_grid.bus[0])
    assert nets_equal(net, before)
    pp.to_json(net, tmp_path / "CIGRE v1.2.json")
    assert imported == dlmp.import_feeder(tmp_path / "CIGRE v1.2.json")


@pytest.mark.parametrize("given", [{"bus": []}, None, [3], examples.example_simple().bus])
def test_what_is_neither_a_net_nor_a_path_is_refused(given):
    with pytest.raises(dlmp.InputError, match="or give a pandapower net, not a"):
        dlmp.import_feeder(given)


def test_static_generators_storage_and_costs_become_bids():
    net = examples.case33bw()
    pp.create_sgen(net, 17, 0.4, sn_mva=0.5, type="PV", scaling=0.5)
    wind, engine = pp.create_sgen(net, 20, 0.3, 0.05, type="WP"), pp.create_sgen(net, 30, 0.2)
    pp.create_poly_cost(net, engine, "sgen", cp1_eur_per_mw=80)
    pp.create_storage(net, 32, -0.1, 1.2, soc_percent=25, min_e_mwh=0.1, max_p_mw=0.2, min_p_mw=-0.3)
    fixed, imported = (dlmp.import_feeder(net, bids=bids, v_min_pu=0.8) for bids in (False, True))
    assert fixed.case.bids == []
    roof, wind, engine, store = imported.case.bids
    assert (roof.type, roof.available_kw, roof.kva, roof.bus) == ("pv", 200, 500, "17")
    assert (wind.type, wind.max_kw, wind.cost, wind.min_kvar, wind.max_kvar) == ("generator", 300, 0, 50, 50)
    assert (engine.max_kw, engine.cost) == (200, 80)
    assert (store.capacity_kwh, store.initial_kwh, store.min_kwh) == (1200, 300, 100)
    assert (store.charge_kw, store.discharge_kw) == (200, 300)
    assert sum(load.kw for load in imported.case.loads) == pytest.approx(1000 * net.load.p_mw.sum())

    result = dlmp.clear(imported.case)
    assert [bid.kw[0] for bid in result.bids] == pytest.approx([-200, -300, 0, 0], abs=1e-3)
    net.sgen.loc[2, "p_mw"] = net.storage.loc[0, "p_mw"] = 0
    pp.runpp(net, numba=False)
    assert result.substation.kw[0] == pytest.approx(1000 * net.res_ext_grid.p_mw[0], rel=1e-5)
