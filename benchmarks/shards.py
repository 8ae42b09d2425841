"""Measures what a shard costs, on PostgreSQL with two Celery workers: bytes and time per round, and the same prices.

    python -m benchmarks.shards [--buses 1000] [--bids 10000 100000]

It makes and removes a database and a queue of its own, as the tests do.
"""

import argparse
import os
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

import dlmp
from dlmp import clearing
from dlmp.schema.options import Options
from dlmp_app.broker import Broker
from dlmp_app.runs import leases, lifecycle, snapshot
from dlmp_worker.shard_channel import Channel, connect
from dlmp_worker.shard_link import RemoteFleet
from dlmp_worker.shards import jobs_of
from tests.cases import price_error
from tests.service import trading
from tests.service.deployment import Deployment, wait_for

ONE_THREAD = {"threads": 1}


class TimedShard:
    """The only participant of its run, so that nothing overlaps its round trips."""

    agent = None

    def __init__(self, remote, buses, workers):
        self.points, self.remote, self._workers = buses, remote, workers
        self.trips, self.work = [], []

    def post(self, posting):
        self._posted_at, self._worked = time.perf_counter(), self.remote.traffic.work_seconds
        self.remote.post(posting)

    def answer(self):
        curves = self.remote.answer()
        self.trips.append((self._posted_at, time.perf_counter()))
        self.work.append(self.remote.traffic.work_seconds - self._worked)
        return curves

    def finish(self, price, reactive_price):
        family = (child for worker in self._workers for child in psutil.Process(worker.pid).children(recursive=True))
        self.megabytes = max(child.memory_info().rss for child in family) / 1e6
        began = time.perf_counter()
        outcome = self.remote.finish(price, reactive_price)
        self.finish_seconds = time.perf_counter() - began
        return outcome


def one_shard(service, operator, market, workers):
    """This process plays the run's worker, and a real one keeps all the bids."""
    path = trading.start_run(operator, market, **ONE_THREAD)
    lease = leases.claim(service.database, service.settings)
    with service.database.read() as session:
        run = lifecycle.find(session, lease.run_id)
    case = snapshot.read_case(service.database, run.id).model_copy(update={"bids": []})
    [(_, job)] = jobs_of(service.database, lease, run)
    clearing.compile_kernels()
    with closing(connect(service.settings)) as server, closing(Broker(service.settings)) as broker:
        offered_at = time.perf_counter()
        remote = RemoteFleet(Channel.new(server, service.settings), job, broker.offer_shard, 600)
        shard = TimedShard(remote, job.points, workers)
        result = clearing.run(case, Options(**ONE_THREAD), participants=[shard])
        remote.close()
    operator.post(f"{path}/cancel")
    traffic, (first, *later) = remote.traffic, shard.trips
    overheads = [end - start - work for (start, end), work in zip(later, shard.work[1:], strict=True)]
    steps = [start - end for (_, end), (start, _) in pairwise(shard.trips)]
    return {
        "Buses with bids": f"{len(job.points):,}",
        "Rounds": f"{result.rounds} ({result.status})",
        "Prices out, kB a round": f"{traffic.bytes_out / traffic.rounds / 1e3:,.0f}",
        "Curves back, kB a round": f"{traffic.bytes_in / traffic.rounds / 1e3:,.0f}",
        "The shard's work, ms a round": f"{1e3 * median(shard.work):,.1f}",
        "Overhead, ms a round": f"{1e3 * median(overheads):,.1f}",
        "The network step, ms a round": f"{1e3 * median(steps):,.1f}",
        "Loading the shard, s": f"{first[1] - offered_at - shard.work[0]:.2f}",
        "Collecting its schedules, s": f"{shard.finish_seconds:.2f}",
        "Its schedules, MB": f"{traffic.schedule_bytes / 1e6:,.1f}",
        "Its solver's memory, MB": f"{shard.megabytes:,.0f}",
    }


def two_workers(service, operator, market):
    results = []
    for shards in (1, 2):
        run = trading.start_run(operator, market, shards=shards, **ONE_THREAD)
        service.sweep()
        wait_for(lambda run=run: time.sleep(0.5) or operator.get(run).json()["finished_at"], seconds=3600)
        results.append(trading.ok(operator.get(f"{run}/result")))
    whole, sharded = results
    assert sharded["message"].endswith("ended on 2 workers."), sharded["message"]
    return {
        "Two shards against one: price error": f"{price_error(sharded, whole):.0e}",
        "Two shards against one: `seconds`": f"{sharded['seconds']:.1f} / {whole['seconds']:.1f}",
    }


def measure(buses, bids):
    case = dlmp.generate(buses=buses, bids=bids, seed=1)
    document = case.model_dump(mode="json", exclude_unset=True)
    settings = {"lease_seconds": 3600, "shard_wait_seconds": 600, "shard_silence_seconds": 60}
    with TemporaryDirectory() as folder, Deployment("production", Path(folder), **settings) as service:
        workers = [service.spawn("worker") for _ in range(2)]
        operator = service.client("dso", "operator")
        market = trading.open_market(operator, document)
        for start in range(0, bids, 20_000):
            trading.submit(operator, market, *document["bids"][start : start + 20_000])
        warm_up = trading.open_market(operator, document)
        trading.submit(operator, warm_up, *document["bids"][:2])
        trading.start_run(operator, warm_up, shards=2, max_rounds=1)
        service.sweep()
        wait_for(lambda: operator.get(f"{warm_up}/runs").json()["items"][0]["finished_at"], seconds=900)
        return one_shard(service, operator, market, workers) | two_workers(service, operator, market)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--buses", type=int, default=1000)
    parser.add_argument("--bids", type=int, nargs="+", default=[10_000, 100_000])
    arguments = parser.parse_args()
    columns = [measure(arguments.buses, bids) for bids in arguments.bids]
    print("| Bids |", " | ".join(f"{bids:,}" for bids in arguments.bids), "|")
    print("| --- " * (1 + len(columns)) + "|")
    for name in columns[0]:
        print(f"| {name} |", " | ".join(column[name] for column in columns), "|")
    print(f"\n{arguments.buses:,} buses, 24 periods; {os.cpu_count()} cores, load average {os.getloadavg()[1]:.1f}.")


if __name__ == "__main__":
    main()
