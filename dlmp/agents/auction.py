"""A live agent that follows an auction from market to market."""

import threading
import time
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from os import PathLike
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

from dlmp.agents import portfolio
from dlmp.agents.agent import Agent, log
from dlmp.agents.connection import Connection, Refused
from dlmp.agents.portfolio import Portfolio, Source
from dlmp.agents.records import Records
from dlmp.agents.standing import Standing
from dlmp.errors import InputError
from dlmp.horizon import Horizon
from dlmp.participants.fleet import Fleet
from dlmp.schema.result import BidResult
from dlmp.schema.validation import validate

POLL_SECONDS, REJOIN_SECONDS = 1.0, 60.0
"""How often it looks for the next market, and reads its series again while that market's gate is open."""
RECORDING_SECONDS = 10.0
"""How long a market's first answer waits for the schedules of the one before."""

Published = tuple[str, list[BidResult]]


def follow_auction(
    bids: Source,
    *,
    url: str,
    auction: str,
    folder: str | PathLike[str] | None = None,
    key: str | None = None,
    threads: int | None = None,
    patience: float = 900,
) -> Generator[Published, None, None]:
    """Takes part in market after market, as `Agent` does in one. Yields each market's id and schedules, for ever.

    `bids` are standing bids, and each device starts from the state of its last schedule. Those are kept in `folder`,
    so that they outlast a restart. It joins only the market whose gate is next, and leaves that one when it is closed.
    """
    standing = validate(Standing, portfolio.load(bids))
    with ExitStack() as stack:
        connection = stack.enter_context(closing(Connection(url, auction, key, patience, "auction")))
        records = Records(Path(folder or stack.enter_context(TemporaryDirectory(prefix="dlmp-agent-"))))
        id, ended = connection.call("GET")["id"], SimpleQueue[Published]()
        agents: dict[str, _Follower] = {}

        @stack.callback
        def retire() -> None:
            for agent in agents.values():
                agent.retire()

        def markets(state: str, **query: Any) -> list[dict[str, Any]]:
            return connection.call("GET", "/v1/markets", auction_id=id, state=state, **query)["items"]

        def follower(market_id: str) -> _Follower:
            for over in [name for name, agent in agents.items() if agent.is_over]:
                agents.pop(over).close()
            options = {"url": url, "market": market_id, "key": key, "threads": threads, "patience": patience}
            return agents.setdefault(market_id, _Follower(standing, records, list(agents.values()), ended, options))

        for market in reversed(markets("closed", order="newest", limit=10)):  # It may have joined before a restart.
            with suppress(Refused):
                connection.call("GET", f"/v1/markets/{market['id']}/agent")
                follower(market["id"]).take_part()
        is_first = True  # Bids that the first market refuses are more likely wrong than unlucky.
        while True:
            for market in markets("open", limit=1):
                (agents.get(market["id"]) or follower(market["id"])).take_part(must=is_first)
                is_first = False
            with suppress(Empty):
                yield ended.get(timeout=POLL_SECONDS)


class _Follower(Agent):
    """The agent of one market, which answers its rounds in a thread of its own."""

    def __init__(
        self,
        standing: Standing,
        records: Records,
        earlier: list["_Follower"],
        ended: SimpleQueue[Published],
        options: Mapping[str, Any],
    ) -> None:
        super().__init__({}, **options)
        self._standing, self._records, self._earlier, self._ended = standing, records, earlier, ended
        self._id, self._next_try, self._shapes = options["market"], 0.0, dict[str, list[float]]()
        self._thread = threading.Thread(target=self._serve, name=self._id, daemon=True)
        self._is_retired = False

    @property
    def is_over(self) -> bool:
        return not self._thread.is_alive()

    def take_part(self, must: bool = False) -> None:
        """A refusal costs only this market, unless it `must` join."""
        if time.monotonic() < self._next_try:
            return
        self._next_try, joined = time.monotonic() + REJOIN_SECONDS, self._shapes
        try:
            self._shapes = self._standing.shapes(self._horizon(), self._series)
            if self._portfolio is None or self._shapes != joined:
                self.join()
        except InputError as error:
            self._shapes = joined
            if must and self._portfolio is None and getattr(error, "code", "") != "gate_closed":
                raise
            log.warning("Cannot join %s with the latest series: %s", self._id, error)
        if self._portfolio and self._thread.ident is None:
            self._thread.start()

    def retire(self) -> None:
        """An open market would otherwise wait for it."""
        self._is_retired = True
        if self._thread.is_alive():
            with suppress(InputError, ConnectionError):
                self._connection.call("DELETE", "/agent")
        self.close()

    def _serve(self) -> None:
        try:
            schedules = self.run()
            dumped = [schedule.model_dump() for schedule in schedules]
            self._records.add(self._connection.call("GET"), self._document["bids"], dumped)
            self._ended.put((self._id, schedules))
        except Exception as error:
            if not self._is_retired:
                log.warning(
                    "Left %s: %s", self._id, error, exc_info=not isinstance(error, InputError | ConnectionError)
                )
        self._earlier = []
        self.close()

    def _portfolio_for(self, market: Mapping[str, Any]) -> Portfolio:
        horizon = Horizon.model_validate(market["horizon"])
        self._document = self._standing.for_market(horizon, self._shapes, self._records.tracks(horizon.start))
        return super()._portfolio_for({**market, "profiles": {}})

    def _new_fleet(self, rows: Sequence[Mapping[str, Any]]) -> Fleet:
        """States are taken only now, since the market before may have been published a moment ago."""
        for agent in self._earlier:
            if not agent.is_over and self._connection.call("GET", f"/v1/markets/{agent._id}")["state"] == "published":
                agent._thread.join(RECORDING_SECONDS)
        self._portfolio = self._portfolio_for(self._connection.call("GET"))
        return super()._new_fleet(rows)

    def _horizon(self) -> Horizon:
        return Horizon.model_validate(self._connection.call("GET")["horizon"])

    def _series(self, name: str, **span: str) -> dict[str, Any]:
        return self._connection.call("GET", f"/v1/series/{quote(name, safe='')}", **span)
