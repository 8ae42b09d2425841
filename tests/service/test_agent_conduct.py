"""Agents whose answers are well formed and yet dishonest, or slow. These take hundreds of rounds, so skip HTTP."""

import time
from functools import cache

import numpy as np
import orjson
import pytest

import dlmp
from dlmp import clearing
from dlmp.agents.agent import message_of
from dlmp.agents.portfolio import ENDS, Portfolio
from dlmp.bids import BID_TYPES
from dlmp.compiled import Threads
from dlmp.examples import one_of_each
from dlmp.horizon import Timeline
from dlmp.participants.exchange import Curves, Posting
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options
from dlmp_app.agents.answers import curves_of
from dlmp_app.agents.models import RoundAnswer
from dlmp_app.agents.ranges import Ranges
from dlmp_app.packing import pack_curves, unpack_posting
from dlmp_worker.agents import MOST_MISSES, LiveAgent, MustRunLimit, Panel, Terms
from tests.cases import price_error, solved_day
from tests.service.trading import PUMP, ROOF, small_case

LIMITS = {"price_cap": 100_000, "max_kw": 100_000, "must_run_share": 0.5}
ONES = np.ones((1, 4))
STEADY = Curves.held(30 * ONES, 0 * ONES)


class Scripted:
    """Stands in for a seat, with an agent that answers at once or not at all."""

    def __init__(self, respond):
        self.respond, self.asked = respond, 0

    def ask(self, number, posting, seconds):
        self.posting, self.asked = unpack_posting(posting), self.asked + 1

    def answer(self):
        curves = self.respond(self.posting)
        return curves and pack_curves(curves)

    close_round = answer

    def is_held(self):
        return False


def live(case, name, seat, ranges, seconds=(0.01, 600), limits=LIMITS):
    terms = Terms(*seconds, MustRunLimit(case, name, limits))
    return LiveAgent(name, Ranges(ranges), seat, terms, case.horizon.periods)


def honest(case, bids, limits=LIMITS):
    """Its answers pass the checks that the API makes, against its exact ranges."""
    market = case.model_dump(mode="json", include={"horizon", "profiles"})
    ranges = Portfolio({"bids": bids}, market, case.network.connections()).ranges()
    fleet = Fleet(bids, Timeline(case.horizon, case.profiles), Threads(1), ranges)
    registered = [{**at.as_fields(), **dict(zip(ENDS, ends, strict=True))} for at, ends in ranges.items()]

    def respond(posting):
        fleet.post(posting)
        message = orjson.dumps(message_of(fleet.points, fleet.answer()), option=orjson.OPT_SERIALIZE_NUMPY)
        return curves_of(RoundAnswer(exchange="x", **orjson.loads(message)), Ranges(registered), case.horizon.periods)

    return live(case, "honest", Scripted(respond), registered, limits=limits)


def clear(case, agents, **options):
    panel = Panel(agents, options := Options(**options))
    sealed = case.model_copy(update={"bids": case.bids[::2]})
    return clearing.run(sealed, options, participants=agents, progress=lambda last: panel.review(last.round)), panel


def clear_with(respond, size=100, seconds=(0.01, 600), **options):
    case, seat = dlmp.parse_case(small_case(bids=[ROOF, PUMP])), Scripted(respond)
    ranges = [{"bus": "c", "min_kw": -size, "max_kw": size, "min_kvar": -size, "max_kvar": size}]
    agents = [honest(case, case.bids[1::2]), live(case, "other", seat, ranges, seconds)]
    return *clear(case, agents, **options), seat


def noise(posting):
    kw, kvar, shift = np.random.default_rng(posting.round).uniform(-100, 100, (3, 1, 4))
    return Curves(kw, kvar, shift, 0 * ONES, ONES, 0 * ONES, ONES, 0.0)


def pinning(posting):
    return STEADY._replace(slope_pp=1e9 * ONES, kw_shift=1e9 * (500 - posting.price))


TRICKS = {
    "never content": lambda posting: STEADY._replace(residual=1e12),
    "slightly discontent": lambda posting: STEADY._replace(residual=4e-4),
    "noise": noise,
    "pinning the price": pinning,
    "a vast line": lambda posting: STEADY._replace(slope_pp=1e12 * ONES, kw_shift=1e12 * ONES, slope_qq=1e12 * ONES),
    "a shift with no slope": lambda posting: STEADY._replace(kw_shift=1e12 * ONES),
    "a line that it never follows": lambda posting: STEADY._replace(slope_pp=ONES, kw_shift=-400 * ONES),
}


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
@pytest.mark.parametrize("trick", TRICKS)
def test_a_dishonest_agent_neither_blocks_the_market_nor_bends_its_prices(trick, method):
    result, _, _ = clear_with(TRICKS[trick], method=method)
    assert result.status == "cleared", result.message
    assert "honest" not in result.absent_agents
    taken = result.agents[-1]
    as_load = {"id": "other", "bus": "c", "kw": taken.kw, "kvar": taken.kvar}
    case = dlmp.parse_case(small_case(bids=[ROOF, PUMP], loads=[*small_case()["loads"], as_load]))
    assert price_error(result, dlmp.clear(case, method, tolerance=1e-5)) < 1e-3


@pytest.mark.parametrize("kw", [1e5, -1e5])
@pytest.mark.parametrize("slope", [0, 1e6])
def test_an_agent_that_would_collapse_the_feeder_is_held_at_zero(kw, slope):
    curves = Curves.held(kw * ONES, 0 * ONES)._replace(slope_pp=slope * ONES)
    result, panel, _ = clear_with(lambda posting: curves, size=1e5)
    assert (result.status, result.absent_agents, result.agents[-1].kw) == ("cleared", ["other"], [0] * 4)
    assert "must_run_share" in panel.remarks()[0]


def rated(*bids, **changes):
    """`clear` leaves the bids at odd places to an agent."""
    case = small_case(**{"bids": [ROOF, *bids], "loads": []} | changes)
    case["network"]["branches"][1]["rating_kva"] = 1000
    return dlmp.parse_case(case)


TIGHT = LIMITS | {"price_cap": 3000, "must_run_share": 0.05}
FURNACE = {"id": "furnace", "type": "flexible_load", "bus": "c", "max_kw": 2000}
STORE = {"id": "store", "type": "battery", "bus": "c", "capacity_kwh": 900, "initial_kwh": 0}
STORE |= {"charge_kw": 900, "discharge_kw": 900, "kva": 900}
HOUSES = {"id": "houses", "bus": "c", "kw": 1000}


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_an_agent_cannot_bid_over_the_cap_through_its_curves(method):
    case = rated(FURNACE | {"value": 50_000})
    result, panel = clear(case, [honest(case, case.bids[1:], TIGHT)], method=method)
    assert (result.status, result.absent_agents) == ("cleared", ["honest"])
    assert "price_cap" in panel.remarks()[0]
    assert price_error(result, dlmp.clear(rated(), method)) < 1e-3


@pytest.mark.parametrize(
    "case",
    [
        rated(FURNACE | {"value": 1500}),
        rated(FURNACE | {"value": 1400, "min_kw": 300}, loads=[HOUSES]),
        rated(STORE, wholesale={"price": [2000, 2000, 2900, 2900]}),
        rated(FURNACE | {"value": 1000}, wholesale={"price": [-2000, 40, 2000, 40]}),
    ],
    ids=["at its margin", "must-run within its share", "storing dear power", "paid to consume"],
)
def test_what_sealed_bids_may_do_at_high_prices_an_agent_may_too(case):
    result, _ = clear(case, [honest(case, case.bids[1:], TIGHT)])
    assert (result.status, result.absent_agents) == ("cleared", [])
    assert max(result.buses[2].price) > 1490
    assert price_error(result, dlmp.clear(case)) < 1e-3


@pytest.mark.parametrize("options", [{}, {"method": "pda-opt"}, {"update": "average"}])
def test_an_agent_that_returns_when_the_others_have_settled_is_asked_again(options):
    case = dlmp.parse_case(small_case(bids=[ROOF, PUMP]))
    seat = Scripted(lambda posting: STEADY if posting.round > 1 else None)
    missed_at = cache(time.monotonic)
    seat.is_held = lambda: time.monotonic() < missed_at() + 1
    ranges = [{"bus": "c", "min_kw": 0, "max_kw": 30, "min_kvar": 0, "max_kvar": 0}]
    result, _ = clear(case, [live(case, "late", seat, ranges)], **options)
    assert (result.status, result.absent_agents, result.agents[0].kw) == ("cleared", [], [30] * 4)


def test_an_agent_that_keeps_asking_and_never_answers_is_not_waited_for_again():
    result, _, seat = clear_with(lambda posting: None, tolerance=1e-7)
    assert result.rounds > seat.asked == MOST_MISSES
    assert (result.status, result.absent_agents) == ("cleared", ["other"])


def test_an_agent_that_drags_every_round_out_runs_out_of_time():
    result, panel, seat = clear_with(lambda posting: time.sleep(0.1) or STEADY._replace(residual=1), seconds=(1, 0.25))
    assert (result.status, result.absent_agents) == ("cleared", ["other"])
    assert seat.asked <= 3
    assert "waiting" in panel.remarks()[0]


@pytest.mark.parametrize("name", ["example", "sce47-day", "sce47-overloaded", "village-spring", "village-inverters"])
def test_an_honest_agent_gets_the_sealed_prices_and_replays(name):
    document, expected = solved_day(name)
    case = dlmp.parse_case(document)
    agent = honest(case, case.bids[1::2])
    result, panel = clear(case, [agent])
    assert (result.status, result.absent_agents) == ("cleared", [])
    replayed = dlmp.clear(case.model_copy(update={"bids": case.bids[::2], "curves": panel.last_curves()}))
    assert price_error(result, dlmp.clear(case)) < 1e-3
    assert price_error(result, expected) < 1e-3
    assert replayed.status == "cleared"
    assert price_error(replayed, result) < 1e-3


def test_every_type_of_bid_keeps_within_its_range_at_any_price():
    case = one_of_each()
    assert {bid.type for bid in case.bids} == set(BID_TYPES)
    for bid in case.bids:
        agent = honest(case, [bid])
        for number, prices in enumerate(np.random.default_rng(1).normal(0, 1e4, (20, 2, 1, case.horizon.periods)), 1):
            agent.post(Posting(number, *prices, 40.0, 1.0, np.ones(case.horizon.periods), True))
            agent.answer()
        assert agent.absence is None
