"""A run's bids spread over real Celery workers."""

import signal

import numpy as np
import pytest
import redis
from sqlalchemy import func, select

import dlmp
from dlmp.compiled import Threads
from dlmp.examples import sce47_day
from dlmp.horizon import Timeline
from dlmp.participants.exchange import Posting
from dlmp.participants.fleet import Fleet
from dlmp_app.store.tables import SeatRow
from dlmp_worker.shard_channel import ShardLost
from dlmp_worker.shard_host import Job
from dlmp_worker.shards import Shard, cut
from tests.cases import line, price_error
from tests.service.agents import answer, join, next_round
from tests.service.deployment import Deployment, wait_for
from tests.service.trading import (
    ENDLESS,
    clear,
    finished,
    ok,
    open_market,
    pointers,
    start_run,
    submit,
)

DAY = sce47_day().model_dump(mode="json", exclude_unset=True)
STILL = {"bus": "2", "kw": [0] * 24}


def open_rounds(service):
    with service.database.read() as session:
        return session.scalar(select(func.count(SeatRow.deadline)))


def warm_up(service):
    """Returns once both workers have their kernels loaded: an agent keeps a run waiting on each."""
    operator = service.operator
    market = open_market(operator)
    join(operator, market)
    runs = [start_run(operator, market, max_rounds=1) for _ in service.workers]
    wait_for(lambda: open_rounds(service) == len(runs))
    for _ in runs:
        ok(answer(operator, market, next_round(operator, market)), 204)
    for run in runs:
        finished(operator, run)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    settings = {"shard_wait_seconds": 4, "shard_silence_seconds": 3, "round_seconds": 180}
    with Deployment("production", tmp_path_factory.mktemp("shards"), **settings).start() as service:
        service.workers = [service.worker, service.spawn("worker")]
        service.operator = service.client("dso", "operator")
        warm_up(service)
        yield service


def day_market(cluster):
    market = open_market(cluster.operator, DAY)
    submit(cluster.operator, market, *DAY["bids"])
    return market


def lines(worker, run, message):
    return [
        line for line in worker.log() if line.get("run_id") == run.rpartition("/")[2] and line["message"] == message
    ]


def host_of(cluster, run):
    return wait_for(lambda: next((worker for worker in cluster.workers if lines(worker, run, "Took a shard.")), None))


def test_two_workers_find_the_prices_and_schedules_of_one(cluster):
    operator, market = cluster.operator, day_market(cluster)
    whole, sharded = (clear(operator, market, shards=count) for count in (1, 2))
    expected, found = (ok(operator.get(f"{run}/result")) for run in (whole, sharded))
    assert found["message"].endswith("Its 2 shards ended on 2 workers.")
    assert not lines(host_of(cluster, sharded), sharded, "Took a run.")
    assert price_error(found, expected) < 1e-4
    assert found["cost"] == pytest.approx(expected["cost"], rel=1e-6)
    assert [bid["id"] for bid in found["bids"]] == [bid["id"] for bid in expected["bids"]]
    case = dlmp.parse_case(ok(operator.get(f"{sharded}/case")))
    assert not dlmp.audit(case, dlmp.Result.model_validate(found)).findings

    warm = clear(operator, market, shards=2, warm_start=whole.rpartition("/")[2])
    assert ok(operator.get(warm))["rounds"] < found["rounds"]


def test_shards_with_no_free_worker_stay_with_the_run(cluster):
    operator, market = cluster.operator, day_market(cluster)
    found = ok(operator.get(f"{clear(operator, market, shards=5)}/result"))
    assert found["message"].endswith("Its 5 shards ended on 2 workers.")
    assert price_error(found, dlmp.clear(sce47_day())) < 1e-4


def test_a_cancelled_run_frees_its_shards_worker(cluster):
    operator, market = cluster.operator, day_market(cluster)
    run = start_run(operator, market, shards=2, **ENDLESS)
    host = host_of(cluster, run)
    ok(operator.post(f"{run}/cancel"))
    wait_for(lambda: lines(host, run, "Left a shard."), seconds=30)
    warm_up(cluster)


def test_a_lost_shard_is_replaced_and_nothing_changes(cluster):
    """An agent that takes nothing lets the test say when each round ends."""
    operator, market = cluster.operator, day_market(cluster)
    join(operator, market, {"bus": "2", "min_kw": 0, "max_kw": 0})

    def result(in_round_five):
        run = start_run(operator, market, shards=2, tolerance=0.01)
        while posted := next_round(operator, market, unless=lambda: ok(operator.get(run))["finished_at"]):
            if posted["round"] == 5:
                in_round_five(run)
            ok(answer(operator, market, posted, **STILL), 204)
        ended = finished(operator, run)
        assert (ended["status"], ended["tries"]) == ("cleared", 1)
        return ok(operator.get(f"{run}/result"))

    def forget_channels(run):
        with redis.Redis.from_url(cluster.settings.broker_url) as server:
            server.delete(*server.scan_iter(f"{cluster.settings.queue}:shard:*"))
        wait_for(lambda: lines(host_of(cluster, run), run, "Left a shard."))

    calm, forgotten = result(lambda _: None), result(forget_channels)
    killed = result(lambda run: host_of(cluster, run).signal_all(signal.SIGKILL))
    assert calm["message"].endswith("ended on 2 workers.")
    assert forgotten["message"].endswith("ended on 2 workers. 1 lost shard was replaced.")
    assert killed["message"].endswith("ended on 1 worker. 1 lost shard was replaced.")
    for disturbed in (forgotten, killed):
        assert (disturbed["buses"], disturbed["bids"]) == (calm["buses"], calm["bids"])


@pytest.mark.parametrize("fails_in", ["post", "answer", "finish"])
def test_a_new_host_catches_up_wherever_the_last_was_lost(fails_in):
    case = sce47_day()
    buses, hosts = sorted({bid.point for bid in case.bids}), []

    def fleet(job=None):
        hosts.append(Fleet(case.bids, Timeline(case.horizon, case.profiles), Threads(1), buses))
        return hosts[-1]

    def lost(*_):
        raise ShardLost("it fell silent")

    steady, shard = fleet(), Shard(Job(None, [], buses), fleet, fleet)
    for number, prices in enumerate(np.random.default_rng(1).uniform(10, 90, (6, 2, len(buses), 24)), 1):
        if number == (6 if fails_in == "finish" else 4):
            setattr(hosts[1], fails_in, lost)
        for participant in (steady, shard):
            participant.post(Posting(number, *prices, 40.0, 1.0, np.ones(24), True))
        np.testing.assert_array_equal(shard.answer()[:-1], steady.answer()[:-1])
    assert shard.finish(*prices) == steady.finish(*prices)
    assert len(hosts) == 3
    shard.close()


def test_shards_are_even_and_share_few_buses():
    assert list(cut(list("abcabcab"), 2)) == [[0, 1, 3, 6], [2, 4, 5, 7]]
    assert list(cut(["a", "a"], 5)) == [[0], [1]]
    assert list(cut([], 2)) == []


def test_shards_need_workers_and_a_method_that_exchanges_prices(deploy, mode):
    operator = deploy().client("dso", "operator")
    runs = f"{open_market(operator)}/runs"
    for options in ({"shards": 0}, {"shards": 2, "method": "c-opt"}):
        assert pointers(operator.post(runs, json=options)) == ["/shards"]
    assert operator.post(runs, json={"shards": 2}).status_code == (422 if mode == "embedded" else 202)


@pytest.mark.parametrize(("max_kw", "status"), [(2000, "cleared"), (100, "infeasible")])
def test_shards_tell_what_their_bids_could_do_at_any_price(cluster, max_kw, status):
    """The generators cost more than a hard limit's first cap, so only a probe tells the two cases apart."""
    standby = {"type": "generator", "max_kw": max_kw, "cost": 1e9}
    market = open_market(cluster.operator, line(kw=2000.0), bid_limits={"price_cap": 1e10})
    submit(cluster.operator, market, *(standby | {"id": f"standby-{bus}", "bus": bus} for bus in "12"))
    run = start_run(cluster.operator, market, method="pda-opt", shards=2)
    finished(cluster.operator, run)
    result = ok(cluster.operator.get(f"{run}/result"))
    assert result["status"] == status
    assert "Its 2 shards ended on" in result["message"]
