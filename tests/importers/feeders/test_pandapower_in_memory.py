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
