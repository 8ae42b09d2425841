"""Made-up cases."""

import numpy as np
import pytest

import dlmp
from dlmp.bids import BID_TYPES
from dlmp.connections import Point
from tests.importers.feeders.support import MODELS
from tests.importers.files import small_case
from tests.support import ROOT, shared


def limits_share_of_price(case):
    """At the bus and time where limits matter most, after checking that the case clears within them."""
    result = dlmp.clear(case).model_dump()
    assert (result["status"], result["violations"]) == ("cleared", [])
    parts = [np.add(bus["components"]["voltage"], bus["components"]["congestion"]) for bus in result["buses"]]
    return (np.array(parts) / case.wholesale.price).max()


@pytest.mark.parametrize(("buses", "bids"), [(2, 0), (2, 3), (30, 7), (900, 2000)])
def test_the_counts_are_exact_and_the_bids_all_differ(buses, bids):
    case = dlmp.generate(buses=buses, bids=bids, seed=1)
    assert (len(case.network.buses), case.horizon.periods) == (buses, 24)
    assert len({bid.model_dump_json(exclude={"id", "bus"}) for bid in case.bids}) == len(case.bids) == bids
    assert len({bid.type for bid in case.bids}) == min(bids, len(BID_TYPES))


def test_the_seed_decides_the_case_and_the_fleet_leaves_the_feeder_alone():
    case = dlmp.generate(buses=20, bids=30, seed=1)
    assert case == dlmp.generate(buses=20, bids=30, seed=1)
    assert case.bids != dlmp.generate(buses=20, bids=30, seed=2).bids
    assert case.network == dlmp.generate(buses=20, bids=90, seed=1).network


def test_limits_matter_on_a_made_up_feeder():
    assert limits_share_of_price(dlmp.generate(buses=60, bids=100, seed=1)) > 0.1


@pytest.mark.parametrize("name", ["hill", "case33bw", "case118zh"])
def test_limits_matter_on_an_imported_feeder(name):
    feeder = dlmp.import_feeder(MODELS / "hill.m" if name == "hill" else shared(f"data/matpower/{name}.m")).case
    case = dlmp.generate(feeder, bids=100, seed=1)
    assert case.network == feeder.network
    assert limits_share_of_price(case) > 0.1


def valley(**tap_fields):
    document = dlmp.read_case(ROOT / "examples/valley.json").model_dump(mode="json", exclude_unset=True) | {"bids": []}
    document["network"]["branches"][1] |= tap_fields
    return dlmp.parse_case(document)


def test_devices_go_on_the_connections_of_the_loads_and_small_ones_on_one_phase():
    feeder = valley()
    few, many = (dlmp.generate(feeder, bids=bids, seed=1) for bids in (20, 2000))
    assert [load.point for load in many.loads] == [load.point for load in feeder.loads]

    def connections(case, bus):
        return {bid.phases for bid in case.bids if bid.bus == bus}

    assert [connections(many, bus) for bus in ("cabin", "mill", "orchard")] == [{"12"}, {"ab"}, {"b", "bc"}]
    assert connections(many, "market") == {"a", "b", "c"}
    assert Point("market") in {bid.point for bid in few.bids}


@pytest.mark.parametrize("step", [None, 0.00625])
def test_a_day_on_a_feeder_with_phases_uses_its_taps_and_clears_within_its_limits(step):
    feeder = valley(ratio_step=step)
    case = dlmp.generate(feeder, bids=60, seed=1)
    assert case.network == feeder.network
    assert limits_share_of_price(case) > 0.1
    fixed = dlmp.generate(valley(ratio_min=None, ratio_max=None, ratio_step=None), bids=60, seed=1)
    assert case.loads[0].kw.scale > 1.3 * fixed.loads[0].kw.scale


def test_a_limit_that_no_tap_can_keep_is_widened_alone():
    """It is above the regulator, and must not drag the taps to an end of their range."""
    document = valley().model_dump(mode="json", exclude_unset=True)
    document["network"]["buses"][1]["v_max_pu"] = 0.99
    with pytest.warns(UserWarning, match="widened to fit at bus yard.$"):
        case = dlmp.generate(dlmp.parse_case(document), bids=60, seed=1)
    assert case.loads[0].kw.scale == pytest.approx(dlmp.generate(valley(), bids=60, seed=1).loads[0].kw.scale, rel=0.01)


def test_a_days_own_horizon_and_prices_are_kept():
    source = small_case("2026-03-08T00:00-08:00", 46, 30, wholesale={"price": list(range(-5, 41))}, currency="EUR")
    case = dlmp.generate(source, bids=20)
    assert (case.horizon, case.wholesale.price, case.currency) == (source.horizon, source.wholesale.price, "EUR")


def test_load_scale_fixes_the_peak_and_own_bids_are_replaced_with_a_warning():
    bank = {"id": "bank", "type": "capacitor", "bus": "2", "max_kvar": 1}
    source = small_case(periods=1, loads=[{"id": "a", "bus": "3", "kw": 100}], bids=[bank])
    with pytest.warns(UserWarning, match="replaced"):
        case = dlmp.generate(source, bids=0, load_scale=1.5)
    assert (case.loads[0].kw.scale, case.bids) == (150, [])


@pytest.mark.parametrize("wrong", [{"bids": -1}, {"buses": 1}, {"seed": -1}, {"periods": 0}, {"load_scale": 0}])
def test_a_bad_argument_is_named(wrong):
    with pytest.raises(dlmp.InputError, match=next(iter(wrong))):
        dlmp.generate(**{"bids": 5} | wrong)
