"""The queue's rules, a step at a time: here the test is the worker, and says when the sweeper sweeps."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
import redis
from sqlalchemy import update

from dlmp import clear
from dlmp.schema.market import AgentCurve
from dlmp_app.publishing import storing
from dlmp_app.runs import leases, snapshot
from dlmp_app.runs.leases import LeaseLost
from dlmp_app.runs.models import Progress
from dlmp_app.store.tables import MarketRow, RunRow
from dlmp_worker.clearing import clear_run
from tests.service.deployment import REDIS, Deployment
from tests.service.trading import PUMP, closed_market, ok, open_market, refused, start_run, submit

LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)


@pytest.fixture(scope="module")
def idle(mode, tmp_path_factory):
    with Deployment(mode, tmp_path_factory.mktemp("idle")) as deployment:
        yield deployment


@pytest.fixture
def dso(idle):
    client = idle.client("dso", "operator")
    yield client
    for run in ok(client.get("/v1/runs"))["items"]:
        client.post(f"/v1/runs/{run['id']}/cancel")


def claim(idle):
    return leases.claim(idle.database, idle.settings)


def backdate(idle, column):
    with idle.database.write() as session:
        session.execute(update(RunRow).where(column.is_not(None)).values({column: LONG_AGO}))
    idle.sweep()


def test_each_run_is_claimed_once(idle, dso):
    market = open_market(dso)
    runs = [start_run(dso, market).rpartition("/")[2] for _ in range(4)]
    with ThreadPoolExecutor(8) as pool:
        claimed = [lease.run_id for lease in pool.map(lambda _: claim(idle), range(16)) if lease]
    assert sorted(claimed) == runs


def test_a_worker_whose_lease_lapsed_stores_nothing(idle, dso, monkeypatch):
    market = open_market(dso)
    submit(dso, market, PUMP)
    run = start_run(dso, market)
    frozen = claim(idle)
    backdate(idle, RunRow.lease_ends_at)
    successor = claim(idle)
    before = idle.row_counts()

    with pytest.raises(LeaseLost):
        leases.renew(idle.database, idle.settings, frozen, Progress(stage="clearing"))
    with monkeypatch.context() as patch, pytest.raises(LeaseLost):
        patch.setattr(leases, "check", lambda *_: None)  # As if it froze in the middle of writing.
        clear_run(idle.database, idle.settings, frozen, lambda _: None)
    assert idle.row_counts() == before

    clear_run(idle.database, idle.settings, successor, lambda _: None)
    assert [new - old for new, old in zip(idle.row_counts(), before, strict=True)] == [1, 12, 1, 1]
    assert (ok(dso.get(run))["status"], ok(dso.get(run))["tries"]) == ("cleared", 2)


def test_tries_are_bounded_and_a_shutdown_costs_none(idle, dso):
    run = start_run(dso, open_market(dso))
    leases.hand_back(idle.database, claim(idle))
    for _ in range(3):
        assert claim(idle)
        backdate(idle, RunRow.lease_ends_at)
    ended = ok(dso.get(run))
    assert (ended["status"], ended["tries"], claim(idle)) == ("failed", 3, None)
    assert "worker died" in ended["message"]


def test_a_run_that_no_worker_takes_ends(idle, dso):
    run = start_run(dso, open_market(dso))
    backdate(idle, RunRow.created_at)
    assert "DLMP_MAX_QUEUE_SECONDS" in ok(dso.get(run))["message"]


def test_a_gate_closes_once_however_many_sweep_and_goes_first(idle, dso):
    start_run(dso, open_market(dso))
    market = closed_market(dso)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: idle.sweep(), range(12)))
    [run] = ok(dso.get(f"{market}/runs"))["items"]
    lease = claim(idle)
    assert lease.run_id == run["id"]
    clear_run(idle.database, idle.settings, lease, lambda _: None)
    assert ok(dso.get(market))["published_run_id"] == run["id"]


def test_a_gate_that_cannot_close_holds_up_no_other(idle, dso):
    damaged, sound = (closed_market(dso) for _ in range(2))
    with idle.database.write() as session:
        session.execute(update(MarketRow).filter_by(id=damaged.rpartition("/")[2]).values(method="unknown"))
    idle.sweep()
    assert [len(ok(dso.get(f"{market}/runs"))["items"]) for market in (damaged, sound)] == [0, 1]
    ok(dso.patch(damaged, json={"method": "pda-svc", "gate_closure": None}))


def test_a_change_during_the_gates_run_withholds_it(idle, dso):
    market = closed_market(dso)
    idle.sweep()
    lease = claim(idle)
    ok(dso.patch(market, json={"wholesale": {"price": 10}}))
    clear_run(idle.database, idle.settings, lease, lambda _: None)
    assert ok(dso.get(market))["state"] == "closed"
    assert "revision" in ok(dso.get(f"/v1/runs/{lease.run_id}"))["message"]


def test_the_sweeper_replaces_lost_messages_and_piles_none_up(idle, dso):
    if idle.mode == "embedded":
        assert idle.app.state.service.broker is None
        return
    broker, queue = redis.Redis.from_url(REDIS), idle.settings.queue
    start_run(dso, open_market(dso))
    for _ in range(2):
        broker.delete(queue)
        idle.sweep()
        idle.sweep()
        assert broker.llen(queue) == 1


def test_an_agent_is_settled_on_its_bus_totals_and_its_absence_needs_accepting(idle, dso):
    market = open_market(dso)
    agent = idle.client("live")
    run = start_run(dso, market)
    lease = claim(idle)
    case, curves = snapshot.read_case(idle.database, lease.run_id), [AgentCurve(agent="live", bus="b", kw=25.0)]
    result = clear(case.model_copy(update={"curves": curves})).model_copy(update={"absent_agents": ["live"]})
    storing.store(idle.database, lease, case, result, curves)

    refused(dso.post(f"{run}/publish"), 409, "absent_agents")
    ok(dso.post(f"{run}/publish", json={"accept_absent_agents": True}))
    [payment] = ok(agent.get(f"{market}/settlement"))["items"]
    assert (payment["id"], payment["is_agent"], payment["kwh"]) == ("agent:b", True, 100)
    assert float(payment["payment"]) == pytest.approx(sum(result.buses[1].price) * 25 / 1000, abs=1e-4)
    assert ok(agent.get(f"{market}/schedules"))["items"][0]["kw"] == [25] * 4
    assert ok(dso.get(f"{run}/case"))["curves"][0]["agent"] == "live"
    assert ok(dso.get(f"{run}/result"))["bids"] == []
