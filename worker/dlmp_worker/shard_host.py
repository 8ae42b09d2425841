"""A shard's side: it reads its own bids from the database, and keeps their state from round to round."""

import logging
import struct
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple, Self

import orjson
import redis
from pydantic import TypeAdapter
from sqlalchemy import select

from dlmp.bids import AnyBid
from dlmp.bids.base import Bid
from dlmp.bids.site import Site
from dlmp.compiled import Threads
from dlmp.connections import Point
from dlmp.horizon import Timeline
from dlmp.memory import collector_paused
from dlmp.participants.fleet import Fleet
from dlmp.schema.result import BidResult
from dlmp_app import logs
from dlmp_app.accounts.access import qualified
from dlmp_app.bids.sites import Listing
from dlmp_app.markets import state
from dlmp_app.packing import pack_curves, unpack_posting
from dlmp_app.runs import leases, lifecycle, results
from dlmp_app.runs.leases import Lease, LeaseLost
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database
from dlmp_app.store.documents import json_list
from dlmp_app.store.tables import BidRow
from dlmp_worker.shard_channel import Channel, ShardLost, connect

ANSWER, FINISH = b"a", b"f"
"""The first byte of a message to a shard. A posting follows."""
SECONDS, TOTALS = struct.Struct("<d"), struct.Struct("<dd")
"""An answer begins with the time that it took. An outcome begins with its cost and regret; schedules follow."""
BIDS_AT_ONCE = 5000
SCHEDULES = TypeAdapter(list[BidResult])

_BIDS = TypeAdapter(list[AnyBid])

log = logging.getLogger(__name__)


class Job(NamedTuple):
    lease: Lease
    rows: Sequence[int]
    """The ids of its bids' rows."""
    points: Sequence[Point]

    def pack(self) -> bytes:
        return orjson.dumps([list(self.lease), self.rows, self.points], default=list)

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        lease, rows, points = orjson.loads(data)
        return cls(Lease(*lease), rows, list(map(Point._make, points)))


def serve_shard(database: Database, settings: Settings, name: str) -> None:
    """Returns when the run no longer needs it; at once, if the job has been taken or withdrawn."""
    with closing(connect(settings)) as server:
        channel = Channel(server, settings, name)
        if (packed := channel.take()) is None:
            return
        job = Job.unpack(packed)
        with logs.about(run_id=job.lease.run_id), _beating(channel, settings.shard_silence_seconds / 5):
            log.info("Took a shard.", extra={"bids": len(job.rows)})
            try:
                _serve(database, channel, job)
            except BaseException as error:
                with suppress(redis.RedisError):  # So that the run need not wait for the pulse to lapse.
                    channel.close()
                if not isinstance(error, (ShardLost, LeaseLost)):
                    raise
            log.info("Left a shard.")


def _serve(database: Database, channel: Channel, job: Job) -> None:
    with database.read() as session:
        run = lifecycle.find(session, job.lease.run_id)
        market = state.find(session, run.market_id)
        timeline = Timeline(state.horizon_of(market), market.profiles)
        start_from = lifecycle.find(session, run.warm_start).result_id if run.warm_start else None
    with Threads(run.options["threads"]) as threads:
        with collector_paused():
            listing = Listing(qualified)
            bids = list(_bids(database, job.rows, listing))
            fleet = Fleet(bids, timeline, threads, job.points, map(Site.model_validate, listing.sites.values()))
        if start_from:
            fleet.warm_start(results.read_result(database, start_from))
        while True:
            message = channel.receive(channel.to_shard, lambda: leases.check(database, job.lease))
            began, posting = time.perf_counter(), unpack_posting(message[1:])
            if message[:1] == FINISH:
                break
            fleet.post(posting)
            curves = fleet.answer()
            channel.send(channel.to_run, SECONDS.pack(time.perf_counter() - began) + pack_curves(curves))
        outcome = fleet.finish(posting.price, posting.reactive_price)
    channel.send(channel.to_run, TOTALS.pack(outcome.cost, outcome.regret))
    for start in range(0, len(outcome.bids), BIDS_AT_ONCE):
        channel.send(channel.to_run, SCHEDULES.dump_json(outcome.bids[start : start + BIDS_AT_ONCE]))


def _bids(database: Database, ids: Sequence[int], listing: Listing) -> Iterator[Bid]:
    """In the order of `ids`, which rise."""
    for start in range(0, len(ids), BIDS_AT_ONCE):
        query = select(BidRow.account, BidRow.bid_id, BidRow.document).order_by(BidRow.id)
        with database.read() as session:
            rows = session.execute(query.where(BidRow.id.in_(ids[start : start + BIDS_AT_ONCE]))).all()
        documents = (listing.bid(*row) for row in rows)
        yield from _BIDS.validate_python(orjson.loads(b"".join(json_list(documents))))


@contextmanager
def _beating(channel: Channel, interval: float) -> Iterator[None]:
    stopping = threading.Event()

    def beat() -> None:
        while not stopping.wait(interval):
            with suppress(redis.RedisError):
                channel.beat()

    threading.Thread(target=beat, name="pulse", daemon=True).start()
    try:
        yield
    finally:
        stopping.set()
