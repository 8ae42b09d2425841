"""An acknowledged bid is never lost, every run ends, and prices are stored whole and once, whatever is killed."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from itertools import count

import httpx
import psutil
import psycopg
import pytest
from sqlalchemy import update

import dlmp
from dlmp_app.broker import Broker
from dlmp_app.runs import leases
from dlmp_app.store.schema import OUTAGES
from dlmp_app.store.tables import RunRow
from dlmp_worker.clearing import clear_run
from tests.cases import price_error
from tests.service.deployment import MODES, Deployment, wait_for, wait_until_gone
from tests.service.servers import Postgres, Redis, filled, small_disk
from tests.service.trading import (
    ENDLESS,
    PUMP,
    ROOF,
    every_item,
    finished,
    ok,
    open_endless_market,
    open_market,
    refused,
    small_case,
    soon,
    start_run,
    submit,
    wait_until_clearing,
    wait_until_published,
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each test leaves it with its servers, its API and one worker running."""
    with Postgres() as postgres, Redis() as redis:
        servers = {"database_url": postgres.url, "broker_url": redis.url}
        with Deployment("production", tmp_path_factory.mktemp("faults"), **servers).start() as site:
            site.postgres, site.redis = postgres, redis
            yield site


@pytest.fixture
def dso(site):
    return site.client("dso", "operator")


@contextmanager
def market_cleared_once(site, dso):
    """A market with two bids. By the end of the block it must have one run, with the right prices, stored once."""
    market, before = open_market(dso), site.row_counts()
    submit(dso, market, PUMP, ROOF)
    yield market
    [run] = every_item(dso, f"{market}/runs")
    assert finished(dso, f"/v1/runs/{run['id']}")["status"] == "cleared"
    ok(dso.post(f"/v1/runs/{run['id']}/publish"))
    assert [new - old for new, old in zip(site.row_counts(), before, strict=True)] == [1, 12, 2, 2]
    expected = dlmp.clear(dlmp.parse_case(small_case(bids=[PUMP, ROOF]))).model_dump()
    assert price_error(every_item(dso, f"{market}/prices"), expected) < 1e-9


@contextmanager
def run_in_mid_write(site, dso, market):
    """A run that has written its prices, and cannot write its books or commit until the block ends."""
    with psycopg.connect(site.postgres.url) as blocker:
        blocker.execute("LOCK books IN SHARE MODE")
        run = start_run(dso, market)
        waiting = "SELECT pid FROM pg_locks WHERE relation = 'books'::regclass AND NOT granted"
        wait_for(lambda: blocker.execute(waiting).fetchone(), what="the result's transaction")
        yield run
        blocker.close()


def let_leases_lapse(site):
    """Spares the wait. `benchmarks.recovery` sits it out."""
    with site.database.write() as session:
        long_ago = datetime(2000, 1, 1, tzinfo=UTC)
        session.execute(update(RunRow).filter_by(status="running").values(lease_ends_at=long_ago))


def kill_worker(site):
    """Kills the main process alone. Its pool and its solver must go with it."""
    family = psutil.Process(site.worker.pid).children(recursive=True)
    site.worker.kill()
    wait_until_gone(family)
    site.worker = site.spawn("worker")
    let_leases_lapse(site)


def freeze_between_renewals(site):
    """A worker that froze with its run's row locked would keep it for a minute, until PostgreSQL cut it off."""
    site.worker.signal_all(signal.SIGSTOP)
    with psycopg.connect(site.postgres.url) as watcher:
        if not watcher.execute("SELECT 1 FROM pg_locks WHERE relation = 'runs'::regclass").fetchone():
            return True
    site.worker.signal_all(signal.SIGCONT)
    return False


def test_a_worker_killed_in_mid_solve_loses_its_run_to_another(site, dso):
    run = start_run(dso, open_endless_market(dso, dso), **ENDLESS)
    wait_until_clearing(dso, run, tries=1)
    kill_worker(site)
    wait_until_clearing(dso, run, tries=2)
    assert ok(dso.post(f"{run}/cancel"))["status"] == "cancelled"


def test_a_worker_killed_in_mid_write_leaves_no_rows(site, dso):
    with market_cleared_once(site, dso) as market, run_in_mid_write(site, dso, market) as run:
        refused(dso.get(f"{run}/result"), 409, "no_result")
        kill_worker(site)
    assert ok(dso.get(run))["tries"] == 2


def test_a_worker_that_thaws_after_its_lease_has_lapsed_stores_nothing(site, dso):
    frozen = site.worker
    with market_cleared_once(site, dso) as market:
        with run_in_mid_write(site, dso, market) as run:
            wait_for(lambda: freeze_between_renewals(site))
        site.worker = site.spawn("worker")
        let_leases_lapse(site)
        assert finished(dso, run)["tries"] == 2
        frozen.signal_all(signal.SIGCONT)
        frozen.wait_for_log(lambda line: line.get("run_id", "none") in run and line.get("ending") == "lease_lost")
    frozen.signal_all(signal.SIGKILL)


def test_a_task_delivered_many_times_clears_once(site, dso):
    with market_cleared_once(site, dso) as market, run_in_mid_write(site, dso, market) as run:
        Broker(site.settings).wake_workers(5)
    wait_for(lambda: not site.redis.client.llen(site.settings.queue), what="the copies to be taken")
    assert ok(dso.get(run))["tries"] == 1


def test_runs_outlive_a_redis_that_is_down_and_comes_back_empty(site, dso):
    with run_in_mid_write(site, dso, open_market(dso)) as busy:
        waiting = start_run(dso, open_market(dso))
        wait_for(lambda: site.redis.client.llen(site.settings.queue), what="the run's message")
        site.redis.crash()
        refused(dso.get("/ready"), 503, "broker_unavailable")
        site.redis.start()
    assert [finished(dso, run)["status"] for run in (busy, waiting)] == ["cleared"] * 2
    with market_cleared_once(site, dso) as market:
        site.redis.crash()
        run = start_run(dso, market)
        assert ok(dso.get(run))["status"] == "queued"
        site.redis.start()
    ok(dso.get("/ready"))


def test_a_worker_that_ends_a_run_while_redis_is_down_takes_the_next(site, dso):
    with run_in_mid_write(site, dso, open_market(dso)) as busy:
        site.redis.crash()
    assert finished(dso, busy)["status"] == "cleared"
    time.sleep(0.5)  # The worker is done with the run's message.
    site.redis.start()
    assert finished(dso, start_run(dso, open_market(dso)))["status"] == "cleared"


def test_an_upload_being_written_holds_up_no_one_and_changes_no_snapshot(site, dso):
    acme, zenith, market = site.client("acme"), site.client("zenith"), open_market(dso)
    submit(acme, market, PUMP)
    with ThreadPoolExecutor(1) as pool, psycopg.connect(site.postgres.url) as blocker:
        blocker.execute("SELECT 1 FROM bids WHERE market_id = %s FOR UPDATE", [market.rpartition("/")[2]])
        upload = pool.submit(submit, acme, market, PUMP | {"max_kw": 7}, ROOF)
        wait_for(lambda: blocker.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone(), what="the upload")
        submit(zenith, market, PUMP)
        runs = [start_run(dso, market)]
    assert upload.result() == {"added": 1, "replaced": 1, "revision": 4}
    runs.append(start_run(dso, market))
    sizes = [{bid["id"]: bid.get("max_kw") for bid in ok(dso.get(f"{run}/case"))["bids"]} for run in runs]
    assert sizes == [{"acme/pump": 80, "zenith/pump": 80}, {"acme/pump": 7, "acme/roof": None, "zenith/pump": 80}]
    assert [finished(dso, run)["status"] for run in runs] == ["cleared"] * 2


@contextmanager
def bidding(client, market):
    """Four threads send pairs of bids until the service fails them. Afterwards, every acknowledged pair is there."""
    numbers, acknowledged = count(), []

    def send():
        with suppress(httpx.TransportError):
            while (number := next(numbers)) < 5000:
                pair = [PUMP | {"id": f"{number}{half}", "max_kw": 0.01} for half in "ab"]
                response = client.put(f"{market}/bids", json={"bids": pair})
                if response.status_code != 200:
                    refused(response, 503, "database_unavailable")
                    return
                acknowledged.append(str(number))

    with ThreadPoolExecutor(4) as pool:
        senders = [pool.submit(send) for _ in range(4)]
        wait_for(lambda: len(acknowledged) >= 20, what="some bids")
        yield lambda: [sender.result() for sender in senders]
    ids = {bid["id"] for bid in every_item(client, f"{market}/bids")}
    pairs = {id[:-1] for id in ids}
    assert set(acknowledged) <= pairs
    assert len(ids) == 2 * len(pairs)


def test_bids_and_a_result_in_hand_outlive_a_crash_of_postgres(site, dso):
    with (
        market_cleared_once(site, dso) as market,
        run_in_mid_write(site, dso, market),
        bidding(site.client("acme"), open_market(dso)) as wait_for_senders,
    ):
        site.postgres.crash()
        wait_for_senders()
        refused(dso.get("/ready"), 503, "database_unavailable")
        ok(dso.get("/health"))
        site.postgres.start()
        ok(dso.get("/ready"))


@pytest.mark.parametrize("how", MODES)
def test_bids_and_runs_outlive_the_api(request, tmp_path, how):
    with ExitStack() as stack:
        is_embedded = how == "embedded"
        site = (
            stack.enter_context(Deployment(how, tmp_path)).start() if is_embedded else request.getfixturevalue("site")
        )
        dso, acme = site.client("dso", "operator"), site.client("acme")
        market = open_market(dso)
        with bidding(acme, market) as wait_for_senders:
            run = start_run(dso, open_market(dso))
            wait_for(lambda: ok(dso.get(run))["tries"], what="a worker to take the run")
            site.api.signal_all(signal.SIGKILL)  # In the embedded mode, its worker too.
            wait_for_senders()
            site.api = site.serve()
            site.url = dso.base_url = acme.base_url = site.api.url
        let_leases_lapse(site)
        assert finished(dso, run)["status"] == "cleared"
        ok(dso.patch(market, json={"gate_closure": soon(0)}))
        wait_until_published(acme, market)
        assert len(every_item(acme, f"{market}/schedules")) == ok(dso.get(market))["bid_count"]


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_full_disk_refuses_what_it_cannot_keep_and_keeps_the_rest(database):
    with small_disk(100) as disk, ExitStack() as stack:
        servers = {"database_url": stack.enter_context(Postgres(disk)).url} if database == "postgres" else {}
        site = stack.enter_context(Deployment("embedded", disk, **servers, lease_seconds=0.01))
        dso = site.client("dso", "operator")
        market = open_market(dso)
        batches = [[PUMP | {"id": f"{half}{number}", "max_kw": 0.1} for number in range(1000)] for half in "ab"]
        submit(dso, market, *batches[0])
        run = start_run(dso, market)
        lease = leases.claim(site.database, site.settings)
        ok(dso.get("/ready"))
        with filled(disk):
            refused(dso.get("/ready"), 503, "database_unavailable")
            assert "disk is full" in dso.get("/ready").json()["detail"]
            ok(dso.get("/health"))
            refused(dso.put(f"{market}/bids", json={"bids": batches[1]}), 503, "database_unavailable")
            with pytest.raises(OUTAGES, match=r"full|space"):
                clear_run(site.database, site.settings, lease, lambda _: None)
        ok(dso.get("/ready"))
        assert site.row_counts() == [0, 0, 0, 0]
        assert len(every_item(dso, f"{market}/bids")) == 1000
        clear_run(site.database, site.settings, lease, lambda _: None)
        ok(dso.post(f"{run}/publish"))
        assert site.row_counts() == [1, 12, 1000, 1000]
