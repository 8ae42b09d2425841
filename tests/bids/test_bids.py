"""Each bid type's compiled response against its own Pyomo block, solved by IPOPT."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pydantic import TypeAdapter

from dlmp import ipopt
from dlmp.bids import AnyBid
from dlmp.horizon import Horizon, Timeline
from dlmp.participants.group import Group
from dlmp.participants.slopes import FIRST_SLOPE, ITERATE, Prices, pose, start
from tests.random_cases import BID_TYPES, START, random_bid, with_real_fields

PERIODS, MINUTES, BIDS = 8, 30, 36
TIMELINE = Timeline(Horizon(start=START, period_minutes=MINUTES, periods=PERIODS), {})


def random_group(type, rng):
    fields = [random_bid(rng, type, 10.0, PERIODS, MINUTES) | {"id": i, "bus": i} for i in range(BIDS)]
    fields[BIDS // 3 :] = [with_real_fields(rng, bid, PERIODS, MINUTES) for bid in fields[BIDS // 3 :]]
    bids = TypeAdapter(list[AnyBid]).validate_python(fields)
    prices = Prices(rng.normal(50, 80, (BIDS, PERIODS)), rng.normal(0, 30, (BIDS, PERIODS)), 50.0)
    return bids, Group(bids, np.arange(BIDS), TIMELINE, {}, np.zeros((BIDS, PERIODS), ITERATE)), prices


def solve_blocks(bids, extra_cost):
    model = pyo.ConcreteModel()
    model.bid = pyo.Block(range(len(bids)))
    for bid, block in zip(bids, model.bid.values(), strict=True):
        bid.formulate(block, TIMELINE)
    totals = [
        block.cost + TIMELINE.hours / 1000 * sum(extra_cost(i, t, block.kw[t], block.kvar[t]) for t in range(PERIODS))
        for i, block in model.bid.items()
    ]
    model.objective = pyo.Objective(expr=1000 * sum(totals))
    assert ipopt.solve(model, 500).is_optimal
    kw, kvar = (
        [[pyo.value(x) for x in getattr(block, name)] for block in model.bid.values()] for name in ("kw", "kvar")
    )
    return kw, kvar, [pyo.value(total) for total in totals]


@pytest.mark.parametrize("type", BID_TYPES)
def test_a_proximal_response_is_the_blocks_optimum(type):
    rng = np.random.default_rng(1)
    bids, group, prices = random_group(type, rng)
    start(group.bids, prices, FIRST_SLOPE)
    slots, kvar_per_kw = group.batch.slots(), group.bids.kvar_per_kw
    pose(group.bids, prices, np.ones(PERIODS), slots)
    for _ in range(2):  # The second response starts from the first.
        for name in ("slope_pp", "slope_qq"):
            slots[name] *= 10 ** rng.uniform(-1, 1, slots.shape)
        tilt = rng.uniform(-0.9, 0.9, slots.shape) * group.bids.is_inverter[:, None]
        slots["slope_pq"] = tilt * np.sqrt(slots["slope_pp"] * slots["slope_qq"])
        slots["target_p"], slots["target_q"] = rng.normal(0, 8, (2, *slots.shape))
        problem = slots.copy()
        group.batch.respond(slots)

        def nearness(i, t, kw, kvar, problem=problem):
            slot = problem[i, t]
            slope = [[slot["slope_pp"], slot["slope_pq"]], [slot["slope_pq"], slot["slope_qq"]]]
            (pp, pq), (_, qq) = np.linalg.pinv(slope).tolist()
            p, q = kw - float(slot["target_p"]), kvar - float(kvar_per_kw[i]) * kw - float(slot["target_q"])
            return pp / 2 * p * p + pq * p * q + qq / 2 * q * q

        kw, kvar, _ = solve_blocks(bids, nearness)
        np.testing.assert_allclose(slots["p"], kw, atol=1e-3)
        np.testing.assert_allclose(slots["q"] + kvar_per_kw[:, None] * slots["p"], kvar, atol=1e-3)


@pytest.mark.parametrize("type", BID_TYPES)
def test_a_best_response_gains_as_much_as_the_blocks_optimum(type):
    bids, group, prices = random_group(type, np.random.default_rng(2))
    start(group.bids, prices, FIRST_SLOPE)
    group.respond(prices, np.ones(PERIODS), 0.0)
    timid, regrets = group.schedule(), group.report(prices).regrets
    timid_total = group.batch.cost(timid) + group.payments(timid, prices)
    group.respond_exactly(prices)
    best = group.schedule()

    def bill(i, t, kw, kvar):
        return float(prices.real[i, t]) * kw + float(prices.reactive[i, t]) * kvar

    totals = solve_blocks(bids, bill)[2]
    np.testing.assert_allclose(group.batch.cost(best) + group.payments(best, prices), totals, atol=1e-5)
    np.testing.assert_allclose(regrets, timid_total - totals, atol=1e-5)


@pytest.mark.parametrize("type", ["battery", "hvac"])
@pytest.mark.parametrize("change", [1e-6, 1e-2, 1])
def test_a_response_from_the_last_ones_limits_is_that_of_the_dynamic_program(type, change):
    rng = np.random.default_rng(3)
    for _ in range(10):
        _, group, prices = random_group(type, rng)
        start(group.bids, prices, 10 ** rng.uniform(-2, 2))
        slots = group.batch.slots()
        pose(group.bids, prices, np.ones(PERIODS), slots)
        for _ in range(3):
            group.batch.respond(slots)
            slots["target_p"] += change * rng.normal(0, 8, slots.shape)
            afresh = slots.copy()
            afresh["state"] = np.nan
            group.batch.respond(slots)
            group.batch.respond(afresh)
            for name in ("p", "q", "state"):
                np.testing.assert_allclose(slots[name], afresh[name], atol=1e-6)
