import numpy as np
import pytest

import dlmp
from dlmp.schema.result import by_point
from tests.cases import PARTS, expected, price_error, reference

SMALL = ["sce47", "sce47-day", "village-spring", "village-inverters"]
FEASIBLE = [*SMALL, "pnnl832-day"]
WITH_PHASES = ["ieee13-hour", "ieee37-day", "ieee123-day", "ieee123-meshed", "european-lv-day", "ieee8500-hour"]
RUNS = [
    *((method, name) for name in [*WITH_PHASES, "sce47-meshed", "sce47-homes"] for method in ("pda-svc", "pda-opt")),
    *[("c-svc", "ieee13-hour"), ("c-opt", "ieee13-hour"), ("c-opt", "sce47-homes")],
    *(("pda-svc", name) for name in [*FEASIBLE, "sce47-overloaded"]),
    *(("pda-opt", name) for name in FEASIBLE),
    # IPOPT needs minutes for pnnl832-day, which benchmarks/speed.py gives it.
    *(("c-svc", name) for name in [*SMALL, "sce47-overloaded"]),
    *(("c-opt", name) for name in SMALL),
]
MOST_ROUNDS = {"pda-svc": 100, "pda-opt": 150}
CREEPING = {"ieee37-day": 150}
"""Its prices are right after 40 rounds, but some bids go on creeping, and the test for drift waits for them."""


@pytest.mark.parametrize(("method", "name"), RUNS)
def test_prices_and_cost_match(method, name):
    result, wanted = dlmp.clear(reference(name), method), expected(name, method)
    assert result.status == "cleared"
    assert price_error(result, wanted) <= 1e-3
    assert result.cost == pytest.approx(wanted["cost"], rel=5e-3)
    assert result.rounds <= max(MOST_ROUNDS.get(method, 1000), CREEPING.get(name, 0))
    assert bool(result.violations) == (name == "sce47-overloaded")
    for at in by_point(result).values():
        for price, parts in ((at.price, at.components), (at.reactive_price, at.reactive_components)):
            np.testing.assert_allclose(np.sum([getattr(parts, name) for name in PARTS], 0), price, 1e-6, 1e-4)


@pytest.mark.parametrize("method", ["pda-opt", "c-opt"])
def test_limits_that_cannot_be_met_are_named(method):
    result = dlmp.clear(reference("sce47-overloaded"), method)
    assert result.status == "infeasible"
    assert 'bus "39" is at 0.9375 pu' in result.message
    assert "period 0" in result.message


@pytest.mark.parametrize(
    ("name", "rounds", "error"),
    [("sce47", 5, 1e-3), ("pnnl832-day", 20, 1e-2), ("pnnl832-day", 35, 1e-3), ("ieee37-day", 40, 1e-3)],
)
def test_prices_are_near_after_few_rounds(name, rounds, error):
    result = dlmp.clear(reference(name), max_rounds=rounds)
    assert price_error(result, expected(name, "svc")) <= error


def test_the_papers_update_settles_on_its_own_experiment():
    result = dlmp.clear(reference("sce47"), update="average")
    assert result.status == "cleared"
    assert price_error(result, expected("sce47", "svc")) <= 1e-3


def test_the_papers_update_names_the_default_where_it_cannot_settle():
    result = dlmp.clear(reference("sce47-day"), update="average", max_rounds=200)
    assert result.status == "not_converged"
    assert "--update proximal" in result.message


def test_the_papers_update_finds_an_infeasible_power_flow_under_hard_limits():
    result = dlmp.clear(reference("sce47"), "pda-opt", update="average")
    assert result.status == "infeasible"
    assert "power flow" in result.message
