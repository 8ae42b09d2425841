"""Awkward cases against IPOPT. benchmarks/strength.py runs a thousand."""

import pytest

import dlmp
from tests.cases import is_finite, line
from tests.random_cases import random_case, verdict

ONCE_FAILED = {
    "a battery at its inverter's full size": 35,
    "a battery at its inverter's full size, with a large reactive slope": 125,
    "slopes rationed away at a negative price": 59,
    "one bid taking the whole ration of slope": 148,
    "a cycle at a negative price": 196,
    "a substation voltage that no price decides": 76,
    "a price that is a small difference of huge ones": 135,
    "schedules that lag the prices at a stiff limit": 50,
    "a substation voltage left half way down a penalty": 27,
    "a battery on its circle in two periods that trade energy": 91,
    "a price carried along by a bid that creeps": 1074,
    "a period that only IPOPT solves": 39,
}


@pytest.mark.parametrize("seed", [*range(27), *(pytest.param(seed, id=why) for why, seed in ONCE_FAILED.items())])
def test_an_awkward_case_clears_and_is_right(seed):
    case = random_case(seed)
    result = dlmp.clear(case)
    assert result.status == "cleared"
    assert verdict(case, result) in ("agrees", "audited")
    assert is_finite(result)


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 6, 7, 8, 9])
def test_hard_limits_agree_with_ipopt_on_prices_or_on_infeasibility(seed):
    case = random_case(seed)
    assert verdict(case, dlmp.clear(case, "pda-opt")) in ("agrees", "audited")


def test_the_central_method_clears_a_heavy_overload():
    case = random_case(792)
    result = dlmp.clear(case, "c-svc")
    assert result.status == "cleared"
    assert not dlmp.audit(case, result).findings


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
