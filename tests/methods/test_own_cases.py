"""What the reference cases show, on cases that every clone has."""

import numpy as np
import pytest

import dlmp
from dlmp.examples import sce47_day
from tests.cases import PARTS, line, price_error, solved_day

PLANT = {"id": "plant", "type": "flexible_load", "bus": "2", "max_kw": 2000, "value": 300, "value_at_max": 30}


@pytest.mark.parametrize(("method", "most_rounds"), [("pda-svc", 100), ("pda-opt", 150)])
def test_the_example_day_has_ipopts_prices_and_cost(method, most_rounds):
    result = dlmp.clear(sce47_day(), method, max_rounds=most_rounds)
    wanted = solved_day()[1] if method == "pda-svc" else dlmp.clear(sce47_day(), "c-opt").model_dump()
    assert (result.status, wanted["status"], result.violations) == ("cleared", "cleared", [])
    assert price_error(result, wanted) <= 1e-3
    assert result.cost == pytest.approx(wanted["cost"], rel=1e-4)
    for bus in result.buses:
        for price, parts in ((bus.price, bus.components), (bus.reactive_price, bus.reactive_components)):
            np.testing.assert_allclose(np.sum([getattr(parts, name) for name in PARTS], 0), price, 1e-6, 1e-4)


def test_prices_are_near_after_few_rounds():
    assert price_error(dlmp.clear(sce47_day(), max_rounds=20), solved_day()[1]) <= 1e-2


def one_resistor(kw):
    """A load behind 5 ohms at 11 kV, and its voltage in pu, which solves v·(1 − v) = r·p."""
    document = line(buses=2, periods=1, loads=[{"id": "load", "bus": "1", "kw": kw}])
    document["network"]["branches"][0] |= {"r_ohm": 5, "x_ohm": 0}
    return dlmp.parse_case(document), (1 + (1 - 4 * 5 / 11**2 * kw / 1000) ** 0.5) / 2


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt", "c-svc", "c-opt"])
def test_one_resistor_has_the_price_of_the_closed_form(method):
    case, v = one_resistor(800)
    result = dlmp.clear(case, method)
    assert result.buses[1].v_pu == pytest.approx([v], abs=1e-9)
    assert result.buses[1].price == pytest.approx([50 / (2 * v - 1)], rel=1e-5)
    assert result.cost == pytest.approx(50 * 0.8 / v)


@pytest.mark.parametrize("kind", ["pda", "c"])
def test_a_limit_that_cannot_be_met_is_named_if_hard_and_listed_if_soft(kind):
    case, v = one_resistor(1500)
    hard, soft = (dlmp.clear(case, f"{kind}-{limits}") for limits in ("opt", "svc"))
    assert (hard.status, soft.status) == ("infeasible", "cleared")
    assert f'bus "1" is at {v:.4f} pu' in hard.message and "period 0" in hard.message
    assert [(each.kind, each.id, each.value) for each in soft.violations] == [("undervoltage", "1", pytest.approx(v))]


def test_the_papers_update_settles_at_ipopts_prices():
    case = dlmp.parse_case(line(bids=[PLANT], penalty={"k1": 0.5, "k2": 300, "k3": 300}))
    result = dlmp.clear(case, update="average")
    assert result.status == "cleared"
    assert result.buses[2].components.voltage[0] > 10
    assert price_error(result, dlmp.clear(case, "c-svc")) <= 1e-3


def test_the_papers_update_names_the_default_where_it_cannot_settle():
    result = dlmp.clear(dlmp.parse_case(line(bids=[PLANT | {"value_at_max": 300}])), update="average", max_rounds=200)
    assert result.status == "not_converged"
    assert "--update proximal" in result.message


def test_the_papers_update_finds_an_infeasible_power_flow_under_hard_limits():
    result = dlmp.clear(dlmp.parse_case(line(bids=[PLANT])), "pda-opt", update="average")
    assert result.status == "infeasible"
    assert "power flow" in result.message
