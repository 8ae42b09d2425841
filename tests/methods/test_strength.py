"""Awkward cases against IPOPT. benchmarks/strength.py runs a thousand."""

from collections import defaultdict

import pytest

import dlmp
from tests.cases import is_finite, line
from tests.random_cases import random_case, verdict


def verdicts(seeds, method):
    """The seeds, by their status and verdict."""
    found = defaultdict(list)
    for seed in seeds:
        case = random_case(seed)
        result = dlmp.clear(case, method)
        assert is_finite(result), seed
        found[result.status, verdict(case, result)].append(seed)
    return found


def test_awkward_cases_clear_and_nearly_all_agree_with_ipopt():
    found = verdicts(range(27), "pda-svc")
    assert len(found["cleared", "agrees"]) >= 26, found
    assert found.keys() <= {("cleared", "agrees"), ("cleared", "audited")}, found


def test_hard_limits_agree_with_ipopt_on_prices_or_on_infeasibility():
    found = verdicts(range(12), "pda-opt")
    assert found.keys() == {("cleared", "agrees"), ("infeasible", "agrees")}, found


def test_a_compensator_at_its_full_size_sets_the_reactive_price():
    pump = {"id": "pump", "type": "flexible_load", "bus": "0", "max_kw": 400, "value": 110, "power_factor": 0.8}
    wholesale = {"price": 50, "compensator_kva": 200, "opportunity_price": 0}
    result = dlmp.clear(dlmp.parse_case(line(wholesale=wholesale, bids=[pump])))
    assert result.status == "cleared"
    assert result.buses[0].reactive_price == pytest.approx([(110 - 50) / 0.75] * 2, rel=1e-3)
    assert result.substation.kvar == pytest.approx([200, 200], rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_batteries_keep_their_energy_balance_and_limits_in_every_round(seed):
    case = dlmp.generate(bids=600, seed=seed, buses=20)
    result = dlmp.clear(case, max_rounds=10 + 5 * seed)
    for bid, schedule in zip(case.bids, result.bids, strict=True):
        if bid.type == "battery":
            stored = bid.initial_kwh
            for kw in schedule.kw:
                stored += kw * bid.charge_efficiency if kw > 0 else kw / bid.discharge_efficiency
                assert bid.min_kwh - 1e-6 * bid.capacity_kwh <= stored <= bid.capacity_kwh * (1 + 1e-6)
