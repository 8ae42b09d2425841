"""Spreads a run's bids over workers. The run's own worker keeps the first shard, and any that no other will take."""

import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from functools import partial
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import select

from dlmp.arrays import Floats
from dlmp.compiled import Threads
from dlmp.connections import Point, in_order
from dlmp.horizon import Timeline
from dlmp.memory import collector_paused
from dlmp.participants.exchange import Curves, Outcome, Posting
from dlmp.participants.fleet import Fleet
from dlmp.schema.case import Case
from dlmp.schema.result import Result
from dlmp_app.accounts.access import qualified
from dlmp_app.broker import BROKER_OUTAGES, Broker
from dlmp_app.http.paging import every_row
from dlmp_app.packing import pack_posting, unpack_posting
from dlmp_app.runs.bids import in_snapshot
from dlmp_app.runs.leases import Lease
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database
from dlmp_app.store.tables import BidRow, RunRow
from dlmp_worker.shard_channel import Channel, ShardLost, connect
from dlmp_worker.shard_host import Job
from dlmp_worker.shard_link import NoFreeWorker, RemoteFleet

MOST_OFFERS = 3
"""A shard that has lost so many workers stays with the run's own."""

Found = TypeVar("Found")
Host = Fleet | RemoteFleet

log = logging.getLogger(__name__)


class Shard:
    """A `Participant`. A fleet's state follows from its postings alone, so a new host catches up by replaying them."""

    agent = None

    def __init__(self, job: Job, offer: Callable[[Job], RemoteFleet] | None, keep: Callable[[], Fleet]) -> None:
        self.points, self.losses = job.points, 0
        self._job, self._offer, self._keep = job, offer, keep
        self._postings = _Postings()
        self._sent = self._answered = 0
        self.host: Host | None = None
        if offer:
            self._attempt(self._find_host)

    def post(self, posting: Posting) -> None:
        self._postings.add(posting)
        if host := self.host:
            self._sent += 1
            self._attempt(partial(host.post, posting))

    def answer(self) -> Curves:
        self._last = self._on_any_host(self._catch_up)
        return self._last

    def finish(self, price: Floats, reactive_price: Floats) -> Outcome:
        def finish_on(host: Host) -> Outcome:
            if self._answered < len(self._postings):
                again = self._catch_up(host)
                if not np.allclose(again[:2], self._last[:2], rtol=1e-6, atol=1e-6):
                    raise RuntimeError("a shard's new worker found other schedules than those that were priced.")
            return host.finish(price, reactive_price)

        return self._on_any_host(finish_on)

    def close(self) -> None:
        self._postings.close()
        if isinstance(self.host, RemoteFleet):
            self.host.close()
            log.info("A shard has ended.", extra={"bids": len(self._job.rows), **asdict(self.host.traffic)})

    def _find_host(self) -> Host:
        self.host = self.host or (self._offer(self._job) if self._offer else self._keep())
        return self.host

    def _catch_up(self, host: Host) -> Curves:
        """Returns the answer to the last posting."""
        while self._answered < len(self._postings):
            if self._sent == self._answered:
                host.post(self._postings[self._sent])
                self._sent += 1
            curves = host.answer()
            self._answered += 1
        return curves

    def _on_any_host(self, work: Callable[[Host], Found]) -> Found:
        while (found := self._attempt(lambda: work(self._find_host()))) is None:
            pass
        return found

    def _attempt(self, step: Callable[[], Found]) -> Found | None:
        try:
            return step()
        except (ShardLost, *BROKER_OUTAGES) as error:
            if self._offer is None:
                raise
            was_lost = isinstance(self.host, RemoteFleet) and not isinstance(error, NoFreeWorker)
            if isinstance(self.host, RemoteFleet):
                self.host.close()
            self.host, self._sent, self._answered, self.losses = None, 0, 0, self.losses + was_lost
            if not was_lost or self.losses >= MOST_OFFERS:
                self._offer = None
            log.warning("A shard %s: %s.", "is offered again" if self._offer else "stays with this worker", error)
            return None


class _Postings:
    """On disk, since a long run's would fill the memory. All are of one size."""

    def __init__(self) -> None:
        self._file, self._count, self._size = tempfile.TemporaryFile(), 0, 0  # noqa: SIM115

    def add(self, posting: Posting) -> None:
        self._file.seek(self._count * self._size)
        self._size, self._count = self._file.write(pack_posting(posting)), self._count + 1

    def __getitem__(self, index: int) -> Posting:
        self._file.seek(index * self._size)
        return unpack_posting(self._file.read(self._size))

    def __len__(self) -> int:
        return self._count

    def close(self) -> None:
        self._file.close()


class Sharding(ExitStack):
    """One run's shards; none if it has not asked for any. Others load theirs while this worker reads the case."""

    def __init__(self) -> None:
        super().__init__()
        self.shards: list[Shard] = []
        self._places: list[list[int]] = []

    def spread(self, database: Database, settings: Settings, lease: Lease, run: RunRow) -> None:
        if run.shards == 1 or settings.broker_url is None:
            return
        self._settings, self._threads = settings, self.enter_context(Threads(run.options["threads"]))
        self._server = self.enter_context(closing(connect(settings)))
        self._broker = self.enter_context(closing(Broker(settings)))
        for places, job in jobs_of(database, lease, run):
            shard = Shard(job, self._offer if self.shards else None, partial(self._keep, places, job.points))
            self.shards.append(self.enter_context(closing(shard)))
            self._places.append(places)

    def take_bids(self, case: Case, warm_start: Result | None) -> Case:
        """Returns the case without the bids that the shards answer for."""
        self._case, self._warm_start = case, warm_start
        return case.model_copy(update={"bids": []}) if self.shards else case

    def in_case_order(self, result: Result) -> Result:
        if not self.shards:
            return result
        bids: list[Any] = [None] * len(result.bids)
        for place, schedule in zip((at for places in self._places for at in places), result.bids, strict=True):
            bids[place] = schedule
        return result.model_copy(update={"bids": bids})

    def remarks(self) -> list[str]:
        if len(self.shards) < 2:
            return []
        workers = 1 + sum(isinstance(shard.host, RemoteFleet) for shard in self.shards)
        remarks = [f"Its {len(self.shards)} shards ended on {workers} worker{'s' * (workers > 1)}."]
        if losses := sum(shard.losses for shard in self.shards):
            remarks.append(f"{losses} lost shard{'s were' if losses > 1 else ' was'} replaced.")
        return remarks

    def _offer(self, job: Job) -> RemoteFleet:
        channel = Channel.new(self._server, self._settings)
        return RemoteFleet(channel, job, self._broker.offer_shard, self._settings.shard_wait_seconds)

    def _keep(self, places: Sequence[int], points: Sequence[Point]) -> Fleet:
        case = self._case
        with collector_paused():
            bids, timeline = [case.bids[at] for at in places], Timeline(case.horizon, case.profiles)
            fleet = Fleet(bids, timeline, self._threads, points, case.sites)
        if self._warm_start:
            fleet.warm_start(self._warm_start)
        return fleet


def jobs_of(database: Database, lease: Lease, run: RunRow) -> Iterator[tuple[list[int], Job]]:
    """Each shard's job, and the places of its bids in the run's case."""
    query = select(BidRow.bus, BidRow.phases, BidRow.account, BidRow.site).where(in_snapshot(run))
    rows = list(every_row(database, query, BidRow.id))
    sites = [qualified(row.account, row.site) if row.site else "" for row in rows]
    for places in cut([row.bus for row in rows], run.shards, sites):
        points = sorted({Point(*rows[at][:2]) for at in places}, key=in_order)
        yield places, Job(lease, [rows[at][-1] for at in places], points)


def cut(buses: Sequence[str], count: int, sites: Sequence[str] = ()) -> Iterator[list[int]]:
    """The places of each shard's bids: about equally many, and at as few buses as can be, since buses cost bytes.

    `sites` has each bid's, or "". A site's bids stay together.
    """
    sites = sites or [""] * len(buses)
    by_bus = sorted(range(len(buses)), key=lambda place: (buses[place], sites[place]))
    shards: list[list[int]] = [[] for _ in range(count)]
    shard_of: dict[str, list[int]] = {}
    for shard, places in zip(shards, np.array_split(np.array(by_bus, int), count), strict=True):
        for place in places.tolist():
            (shard_of.setdefault(sites[place], shard) if sites[place] else shard).append(place)
    return (sorted(shard) for shard in shards if shard)
