"""A live agent: it answers a market's prices with demand curves, and its bids never leave this process."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from dlmp.agents import portfolio
from dlmp.agents.allocation import allocate
from dlmp.agents.connection import Connection, Refused
from dlmp.agents.portfolio import ENDS, Portfolio, Source, blurred
from dlmp.arrays import Floats
from dlmp.clearing import compile_kernels, compile_site_kernels
from dlmp.compiled import Threads
from dlmp.connections import Point, points_at
from dlmp.fields import LARGEST
from dlmp.participants.exchange import Curves, Posting
from dlmp.participants.fleet import Fleet
from dlmp.schema.result import BidResult

EXCHANGES_KEPT = 4
POLL_SECONDS = 5
ROUNDS_TO_CATCH_UP = 30

log = logging.getLogger("dlmp.agent")


class Agent:
    """Takes part in one market's rounds for one account.

        with dlmp.Agent("bids.json", url="https://dso.example", market="mkt_...") as agent:
            schedules = agent.run()

    `bids` is a JSON file with `bids` and perhaps `sites` and `profiles`, or the same as a dict, or a list of bids.
    `key` is by default DLMP_KEY. Bad bids and refusals raise `InputError`. An outage that outlasts `patience` seconds
    raises `ConnectionError`. Progress goes to the logger `dlmp.agent`.
    """

    def __init__(
        self,
        bids: Source,
        *,
        url: str,
        market: str,
        key: str | None = None,
        threads: int | None = None,
        patience: float = 900,
    ) -> None:
        self._document = portfolio.load(bids)
        self._connection = Connection(url, market, key, patience)
        self._threads = Threads(threads)
        self._portfolio: Portfolio | None = None
        self._exchanges: dict[str, _Exchange] = {}

    def join(self) -> None:
        """Checks the bids, and registers their buses and ranges. From then on the market's runs wait for `run`."""
        market = self._connection.call("GET")
        own = self._portfolio_for(market)
        # Later it is only starting again, and the limits may have changed since it joined.
        if market["state"] == "open":
            own.check(market["bid_limits"])
        compile_kernels()  # Before any round can be waiting.
        if own.sites:
            compile_site_kernels()
        needed, most = own.ranges(), market["bid_limits"]["max_kw"]
        buses = [
            point.as_fields() | {name: blurred(end, most) for name, end in zip(ENDS, ends, strict=True)}
            for point, ends in needed.items()
        ]
        try:
            self._connection.call("PUT", "/agent", {"buses": buses})
        except Refused as refusal:
            if refusal.code not in ("gate_closed", "market_published") or not self._is_registered_for(needed):
                raise
        self._portfolio = own
        log.info("Joined %s with %s bids at %s buses.", market["id"], f"{len(own.bids):,}", f"{len(buses):,}")

    def run(self) -> list[BidResult]:
        """Joins if need be, and answers every run until the market is published. Returns each bid's schedule."""
        if self._portfolio is None:
            self.join()
        while True:
            try:
                if posted := self._connection.call("GET", "/round", wait=POLL_SECONDS):
                    self._answer(posted)
            except Refused as refusal:
                if refusal.code == "market_published":
                    return self._schedules(self._connection.call("GET", "/agent")["curves"])
                if refusal.code != "stale_round":
                    raise
                log.warning("An answer came too late, or its run has ended.")

    def leave(self) -> None:
        """Withdraws from the market, which is allowed until gate closure. Merely stopping does not."""
        self._connection.call("DELETE", "/agent")
        self._portfolio = None

    def close(self) -> None:
        self._connection.close()
        self._threads.__exit__()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _portfolio_for(self, market: Mapping[str, Any]) -> Portfolio:
        return Portfolio(self._document, market, dict(self._market_buses()))

    def _market_buses(self) -> Iterator[tuple[str, list[str]]]:
        query: dict[str, Any] = {"limit": 100_000}
        while query.get("cursor", "") is not None:
            page = self._connection.call("GET", "/buses", **query)
            yield from ((bus["id"], bus.get("connections", [])) for bus in page["items"])
            query["cursor"] = page["next"]

    def _is_registered_for(self, needed: Mapping[Point, Sequence[float]]) -> bool:
        """After the gate, bids may still change within the ranges that were registered."""
        try:
            entries = self._connection.call("GET", "/agent")["buses"]
        except Refused:
            return False
        granted = dict(zip(points_at(entries), entries, strict=True))
        return all(
            point in granted
            and all(abs(end) <= np.sign(end) * granted[point][name] for name, end in zip(ENDS, ends, strict=True))
            for point, ends in needed.items()
        )

    def _new_fleet(self, rows: Sequence[Mapping[str, Any]]) -> Fleet:
        own = self._portfolio
        assert own
        fleet = Fleet(own.bids, own.timeline, self._threads, points_at(rows), own.sites)
        if len(fleet.points) > len(rows):
            raise Refused("replaced", "Another agent of this account has registered other buses. Run only one.")
        return fleet

    def _answer(self, posted: Mapping[str, Any]) -> None:
        name = posted["exchange"]
        if name not in self._exchanges:
            log.info("Answering a run, from its round %s.", posted["round"])
        exchange = self._exchanges.pop(name, None) or _Exchange(self._new_fleet(posted["buses"]))
        self._exchanges = dict([*self._exchanges.items(), (name, exchange)][-EXCHANGES_KEPT:])
        self._connection.call("PUT", f"/rounds/{posted['round']}", {"exchange": name, **exchange.answer(posted)})

    def _schedules(self, curves: Sequence[Mapping[str, Any]]) -> list[BidResult]:
        """From the fleet whose answer was published; or else worked out from the totals."""
        kw, kvar, price, reactive_price = _tables(curves, "kw", "kvar", "price", "reactive_price")

        def mismatch(fleet: Fleet) -> float:
            own_kw, own_kvar = fleet.totals()
            return float(np.hypot(own_kw - kw, own_kvar - kvar).max())

        size, points = 1 + float(np.hypot(kw, kvar).max()), points_at(curves)
        kept = (exchange.fleet for exchange in reversed(self._exchanges.values()) if exchange.fleet.points == points)
        fleet = next((fleet for fleet in kept if mismatch(fleet) <= 1e-9 * size), None)
        if fleet is None:
            log.info("Sharing the published totals out among the bids.")
            allocate(fleet := self._new_fleet(curves), kw, kvar, price, reactive_price)
            if (gap := mismatch(fleet)) > 1e-4 * size:
                log.warning("The bids cannot quite meet the totals that are settled: they miss one by %.3g kVA.", gap)
        return fleet.finish(price, reactive_price).bids


class _Exchange:
    """A fleet's state in one series of rounds."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self._answers = fleet, 0

    def answer(self, posted: Mapping[str, Any]) -> dict[str, Any]:
        # A fleet that joins late has yet to find its slopes, however far the others have come.
        is_catching_up = self._answers < min(posted["round"] - 1, ROUNDS_TO_CATCH_UP) and posted["proximal"]
        adaptation = 1.0 if is_catching_up else posted["adaptation"]
        price, reactive_price = _tables(posted["buses"], "price", "reactive_price")
        terms = posted["price_scale"], adaptation, np.array(posted["slope_factor"], float), posted["proximal"]
        self.fleet.post(Posting(posted["round"], price, reactive_price, *terms))
        self._answers += 1
        return message_of(self.fleet.points, self.fleet.answer())


def _tables(rows: Sequence[Mapping[str, Any]], *names: str) -> list[Floats]:
    return [np.array([row[name] for row in rows], float) for name in names]


def message_of(points: Sequence[Point], curves: Curves) -> dict[str, Any]:
    """Zeros are left out. Rounding must not make a slope point the wrong way."""
    series = {name: np.clip(values, -LARGEST, LARGEST) for name, values in curves._asdict().items()}
    residual = float(series.pop("residual"))
    pp, qq = (series[name].clip(min=0, out=series[name]) for name in ("slope_pp", "slope_qq"))
    series["slope_pq"] = series["slope_pq"].clip(-np.sqrt(pp * qq), np.sqrt(pp * qq))
    rows = [
        point.as_fields() | {name: values[row] for name, values in series.items() if name == "kw" or values[row].any()}
        for row, point in enumerate(points)
    ]
    return {"residual": residual, "buses": rows}
