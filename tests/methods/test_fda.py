"""The fully distributed methods, against IPOPT and the reference prices."""

import numpy as np
import pytest

import dlmp
from dlmp.examples import one_of_each, sce47_day
from dlmp.methods.fda import messages, rounds
from dlmp.network.choice import model_of
from tests.auditing.markets import curtailable, line
from tests.cases import expected, price_error, reference, solved_day

LIMITS = ["svc", "opt"]


def assert_clears_as_ipopt_does(case, limits, **options):
    result, central = dlmp.clear(case, f"fda-{limits}", **options), dlmp.clear(case, f"c-{limits}")
    assert (result.status, central.status) == ("cleared", "cleared")
    assert price_error(result, central) < options.get("tolerance", 1e-3)
    assert dlmp.audit(case, result).findings == []
    return result


@pytest.mark.parametrize(
    ("name", "limits", "most_rounds"),
    [
        *((name, limits, most) for name, most in (("sce47", 500), ("sce47-day", 2000)) for limits in LIMITS),
        *(("village-spring", limits, 2000) for limits in LIMITS),
        ("sce47-overloaded", "svc", 500),
    ],
)
def test_reference_prices(name, limits, most_rounds):
    case = reference(name)
    result = dlmp.clear(case, f"fda-{limits}", max_rounds=most_rounds, threads=1)
    assert result.status == "cleared"
    assert price_error(result, expected(name, limits)) < 1e-3
    assert dlmp.audit(case, result).findings == []


def test_the_example_day():
    result = dlmp.clear(sce47_day(), "fda-svc", max_rounds=2000, threads=1)
    assert result.status == "cleared"
    assert price_error(result, solved_day()[1]) < 1e-3


@pytest.mark.parametrize("limits", LIMITS)
def test_every_bid_type(limits):
    assert_clears_as_ipopt_does(one_of_each(), limits)


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("seed", range(3))
def test_made_up_feeders(seed, limits):
    case = dlmp.generate(bids=15, buses=25, seed=seed, periods=3, period_minutes=480)
    assert_clears_as_ipopt_does(case, limits, max_rounds=2000)


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("opportunity_price", [0, 40])
def test_a_compensator_at_its_limit(opportunity_price, limits):
    document = line([curtailable(1), curtailable(2)])
    document["wholesale"] |= {"compensator_kva": 700, "opportunity_price": opportunity_price}
    result = assert_clears_as_ipopt_does(dlmp.parse_case(document), limits)
    assert result.buses[0].reactive_price[0] > 100


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("price", [-25, 60])
def test_a_free_substation_that_a_far_limit_stops(price, limits):
    """Loads that grow with voltage, or losses that earn money, pull it down until a limit or a rating pushes back."""
    document = line([curtailable(3, max_kw=100)], prices=[price])
    document["network"]["substation"] |= {"v_min_pu": 0.9, "v_max_pu": 1.1}
    document["network"]["branches"][0] |= {"rating_kva": 1420, "ratio": 0.99}
    document["loads"][1]["impedance_share"] = float(price > 0)
    result = assert_clears_as_ipopt_does(dlmp.parse_case(document), limits)
    assert 0.91 < result.substation.v_pu[0] < 1.09


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("tolerance", [0.05, 1e-5])
def test_the_tolerance_is_met(tolerance, limits):
    case = dlmp.parse_case(line([curtailable(2), curtailable(3)]))
    result = dlmp.clear(case, f"fda-{limits}", tolerance=tolerance)
    assert result.status == "cleared"
    assert price_error(result, dlmp.clear(case, f"c-{limits}")) < tolerance


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("buses", [1, 3])
def test_no_bids(buses, limits):
    assert_clears_as_ipopt_does(dlmp.parse_case(line([], buses=buses)), limits)


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("source", [0, 4, 9])
def test_news_travels_one_hop_a_round(source, limits):
    """A bid at one bus changes. It is heard at its own bus in round 1, and one bus further in each later round."""

    def states(max_kw):
        bids = [curtailable(bus, max_kw=max_kw if bus == source else 60) for bus in range(10)]
        document = line(bids, buses=10, load_kw=20)
        document["wholesale"] |= {"compensator_kva": 1000, "opportunity_price": 50}
        model = model_of(dlmp.parse_case(document))
        with rounds.Threads(1) as threads, np.errstate(all="ignore"):
            fleet = rounds.Fleet(model.case.bids, model.timeline, threads)
            run = rounds.Rounds(model, rounds.Options(method=f"fda-{limits}"), fleet, threads)
            for _ in range(12):
                run.play()
                yield run.network.nodes.copy()

    for number, (usual, changed) in enumerate(zip(states(60), states(300), strict=True), start=1):
        has_heard = (usual != changed).any(axis=0)
        assert has_heard.tolist() == [abs(bus - source) < number for bus in range(10)]


def test_a_run_that_is_cut_short_says_so_and_the_filter_corrects_its_prices():
    case = dlmp.parse_case(line([], buses=12, load_kw=40))
    central = dlmp.clear(case, "c-svc")
    plain, filtered = (dlmp.clear(case, "fda-svc", max_rounds=4, filter=filter) for filter in (False, True))
    assert (plain.status, plain.rounds) == ("not_converged", 4)
    assert "--max-rounds" in plain.message and 'bus "' in plain.message
    assert price_error(plain, central) > 0.01
    assert price_error(filtered, central) < 1e-6


@pytest.mark.parametrize("filter", [False, True])
@pytest.mark.parametrize("limits", LIMITS)
def test_components_add_up_and_match_ipopts(limits, filter):
    document = line([curtailable(2), curtailable(3)])
    document["network"]["branches"][2]["rating_kva"] = 750
    case = dlmp.parse_case(document)
    result, central = assert_clears_as_ipopt_does(case, limits, filter=filter), dlmp.clear(case, f"c-{limits}")
    for bus, wanted in zip(result.buses, central.buses, strict=True):
        for kind in ("", "reactive_"):
            parts, others = (np.array([*dict(getattr(b, f"{kind}components")).values()]) for b in (bus, wanted))
            assert parts.sum(axis=0) == pytest.approx(getattr(bus, f"{kind}price"), abs=1e-9)
            assert parts == pytest.approx(others, abs=0.1)


def test_limits_that_cannot_be_met():
    case = dlmp.parse_case(line([curtailable(1)], load_kw=1200))
    hard, soft = dlmp.clear(case, "fda-opt"), dlmp.clear(case, "fda-svc")
    assert hard.status == "infeasible" and 'bus "3"' in hard.message
    assert soft.status == "cleared" and soft.violations


@pytest.mark.parametrize("limits", LIMITS)
def test_a_compensator_that_is_too_small(limits):
    document = line([curtailable(1)])
    document["wholesale"] |= {"compensator_kva": 200, "opportunity_price": 40}
    result = dlmp.clear(dlmp.parse_case(document), f"fda-{limits}", max_rounds=3000)
    assert result.status == "infeasible" and "compensator" in result.message


@pytest.mark.parametrize("limits", LIMITS)
def test_voltage_collapse(limits):
    result = dlmp.clear(dlmp.parse_case(line([curtailable(1)], load_kw=9000)), f"fda-{limits}")
    assert result.status == "infeasible" and "collapses" in result.message
    dlmp.Result.model_validate_json(result.model_dump_json())


def test_the_history_is_bounded(monkeypatch):
    monkeypatch.setattr(rounds, "MOST_HISTORY", 10)
    seen = []
    result = dlmp.clear(dlmp.parse_case(line([curtailable(3)])), "fda-svc", max_rounds=35, progress=seen.append)
    assert [latest.round for latest in seen] == list(range(1, 36))
    assert [kept.round for kept in result.history] == [*range(4, 35, 4), 35]


def test_threads_change_nothing(monkeypatch):
    one = dlmp.clear(sce47_day(), "fda-svc", max_rounds=40, threads=1)
    monkeypatch.setattr(messages, "BUS_PERIODS_IN_A_PIECE", 200)
    assert dlmp.clear(sce47_day(), "fda-svc", max_rounds=40, threads=3).buses == one.buses
