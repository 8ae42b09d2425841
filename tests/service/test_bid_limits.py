"""The bid limits hold for every way in, and refuse no honest fleet, even when one account holds all of it."""

import pytest

import dlmp
from dlmp.examples import sce47_day
from dlmp.horizon import Timeline
from dlmp.network.capacity import Capacity
from tests.cases import as_document, line
from tests.service.deployment import Deployment
from tests.service.trading import PUMP, open_market, refused, small_case, submit
from tests.support import shared

REFERENCE = ("sce47", "sce47-day", "sce47-overloaded", "village-spring", "village-inverters", "pnnl832-day")
REFERENCE += ("sce47-meshed", "ieee13-hour", "ieee37-day", "ieee123-day", "european-lv-day", "ieee8500-hour")

HOME = {"id": "home", "type": "hvac", "bus": "c", "mode": "cool", "max_kw": 5, "cop": 3, "outdoor_c": 33}
HOME |= {"resistance_c_per_kw": 2, "capacitance_kwh_per_c": 4, "initial_c": 23, "min_c": 20, "max_c": 25}
DEPOT = {"id": "depot", "type": "ev", "bus": "c", "max_kw": 5000, "kva": 5000, "energy_kwh": 20_000}
DEPOT |= {"arrive": "2026-07-15T10:00:00-07:00", "depart": "2026-07-15T14:00:00-07:00"}
STORE = {"id": "store", "type": "battery", "bus": "c", "capacity_kwh": 500, "initial_kwh": 0}
STORE |= {"charge_kw": 5000, "discharge_kw": 5000, "kva": 5000}
PLANT = {"id": "plant", "type": "generator", "max_kw": 100_000, "cost": 0}


@pytest.fixture(scope="module")
def clients(tmp_path_factory):
    with Deployment("embedded", tmp_path_factory.mktemp("limits")) as site:
        yield site.client("dso", "operator"), site.client("acme")


@pytest.fixture
def accept(clients):
    def accept(document, **limits):
        market = open_market(clients[0], document, bid_limits=limits)
        assert submit(clients[1], market, *document["bids"])["added"] == len(document["bids"])

    return accept


@pytest.fixture
def refusal(clients):
    def refusal(document, **limits):
        market = open_market(clients[0], document, bid_limits=limits)
        (fault,) = refused(clients[1].put(f"{market}/bids", json={"bids": document["bids"]}), 422)["errors"]
        return f"{fault['pointer']} {fault['detail']}"

    return refusal


@pytest.mark.parametrize("limits", [{}, {"price_cap": 3000}])
@pytest.mark.parametrize("name", REFERENCE)
def test_a_reference_case_is_accepted(accept, name, limits):
    accept(as_document(dlmp.read_case(shared(f"cases/{name}/case.json"))), **limits)


@pytest.mark.parametrize("limits", [{}, {"price_cap": 3000}])
def test_the_demo_is_accepted(accept, limits):
    accept(as_document(sce47_day()), **limits)


@pytest.mark.parametrize(("buses", "bids"), [(2, 1), (2, 300), (5, 7), (100, 3), (300, 1000)])
def test_a_generated_case_is_accepted(accept, buses, bids):
    for seed in range(2):
        accept(as_document(dlmp.generate(buses=buses, bids=bids, seed=seed)))


@pytest.mark.parametrize("switches", [1, 5])
@pytest.mark.parametrize("ohms", [0, 1e-6, 0.01])
@pytest.mark.parametrize("bus", ["a", "switch-0"])
def test_a_bid_at_or_near_the_substation_is_held_to_the_feeders_size(accept, refusal, bus, ohms, switches):
    case = small_case()
    for name in (f"switch-{number}" for number in range(switches)):
        case["network"]["buses"].append({"id": name, "kv": 12.47})
        case["network"]["branches"].append({"id": name, "from_bus": "a", "to_bus": name, "r_ohm": ohms, "x_ohm": 0})
    plant = PLANT | {"bus": bus}
    assert "size_share" in refusal(case | {"bids": [plant]})
    assert "must_run_share" in refusal(case | {"bids": [plant | {"max_kw": 9000, "min_kw": 9000}]})
    accept(case | {"bids": [plant | {"max_kw": 9000, "min_kw": 2000}]})


def test_a_feeder_with_no_impedance_has_the_size_of_its_rating():
    case = line(ohms=0)
    case["network"]["branches"][0]["rating_kva"] = 500
    assert Capacity(dlmp.parse_case(case).network).share({"0": 1000}) == 2


def test_weak_services_do_not_make_a_feeder_small():
    """Each of 100 services collapses at 100 kVA, and the trunk that feeds them at 10,000."""
    case = line(buses=2)
    network = case["network"]
    network["branches"][0] |= {"r_ohm": 3.025, "x_ohm": 0}
    for name in (f"home-{number}" for number in range(100)):
        network["buses"].append({"id": name, "kv": 0.4})
        network["branches"].append({"id": name, "from_bus": "1", "to_bus": name, "r_ohm": 0.4, "x_ohm": 0})
    assert Capacity(dlmp.parse_case(case).network).share({"0": 5000}) == pytest.approx(1)


@pytest.mark.parametrize(
    ("honest", "change", "words"),
    [
        (HOME, {"discomfort_cost": 10}, '/bids/0/discomfort_cost bid "home": `discomfort_cost` offers 7050.19 per MWh'),
        (HOME, {"cop": 300}, "price_cap"),
        (HOME, {"resistance_c_per_kw": 200, "capacitance_kwh_per_c": 0.04}, "price_cap"),
        (HOME | {"max_kw": 5000, "discomfort_cost": 0.5}, {"discomfort_cost": 1}, "must_run_share"),
        (HOME | {"max_kw": 100}, {"power_factor": 0.01}, "/bids/0/power_factor"),
        (HOME | {"max_kw": 50}, {"power_factor": 0.01}, "must_run_share"),
        (PUMP, {"power_factor": 0.01}, "`power_factor` makes it draw 7999.6 kvar"),
        (DEPOT, {"shortfall_cost": 3000}, "must_run_share"),
        (DEPOT | {"shortfall_cost": 3000, "energy_kwh": 5000}, {"depart": "2026-07-15T11:00:00-07:00"}, "must_run"),
        (STORE | {"final_kwh": 200}, {"charge_efficiency": 0.01}, "must_run_share"),
    ],
)
def test_what_a_bid_implies_is_limited_too(accept, refusal, honest, change, words):
    accept(small_case(bids=[honest]), price_cap=3000, max_kw=5000)
    assert words in refusal(small_case(bids=[honest | change]), price_cap=3000, max_kw=5000)


def test_size_counts_the_kvar_of_a_low_power_factor(refusal):
    assert "size_share" in refusal(small_case(bids=[PUMP | {"max_kw": 900, "power_factor": 0.01}]))


@pytest.mark.parametrize(
    ("bid", "turning_price"),
    [
        (HOME | {"max_kw": 1, "initial_c": 35}, 2360.8),
        (DEPOT | {"max_kw": 10, "efficiency": 0.5, "shortfall_cost": 3000}, 1500),
        (PUMP | {"value_at_max": 300}, 300),
    ],
)
@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_a_bid_is_must_run_at_the_prices_at_which_it_runs(bid, turning_price, factor):
    price = factor * turning_price
    case = dlmp.parse_case(small_case(bids=[bid | {"bus": "a"}], wholesale={"price": price}))
    runs = max(dlmp.clear(case, "c-svc").bids[0].kw) > 0.5
    must_run = type(case.bids[0]).must_run_kva(case.bids, Timeline(case.horizon, case.profiles), price)
    assert runs == (must_run[0] > 0) == (factor < 1)
