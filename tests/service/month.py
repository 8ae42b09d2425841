"""Day-ahead and rolling markets on three feeders, with real processes on a moved clock, and all that goes wrong.

benchmarks/month.py plays 30 days of it, and test_month.py three.
"""

import csv
import io
import signal
import time
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from sqlalchemy import func, select

from dlmp.examples import sce47_day
from dlmp_app.markets.calendar import Calendar
from dlmp_app.store import clock
from dlmp_app.store.tables import AuctionRow, MarketRow
from tests.cases import as_document
from tests.service.auctions import BERLIN, at, send
from tests.service.deployment import wait_for
from tests.service.metering import approve, issue, read, reading, register
from tests.service.trading import every_item, finished, ok, submit

DAY, SLOT = timedelta(days=1), timedelta(minutes=30)
FIRST = datetime(2031, 3, 29, tzinfo=ZoneInfo(BERLIN))
"""The clocks go forward in the second night."""
ACCOUNTS = ("north", "south", "east", "silent", "idle")
CASE = as_document(sce47_day())
STORE = {"type": "battery", "capacity_kwh": 200, "initial_kwh": 80, "charge_kw": 60, "discharge_kw": 60, "kva": 66}
DEVICES = {
    "store": STORE | {"wear_cost": 4},
    "roof": {"type": "pv", "available_kw": {"profile": "sun", "scale": 80}, "kva": 90, "reactive": True},
    "pump": {"type": "flexible_load", "max_kw": 70, "value": 120, "value_at_max": 20, "power_factor": 0.9},
    "vans": {"type": "ev", "arrive": "18:00", "depart": "06:00", "energy_kwh": 150, "max_kw": 44, "kva": 44},
}


class Month:
    """`broker` is the site's own Redis."""

    def __init__(self, site, broker, days, every_minutes):
        self.site, self.days, self._broker = site, days, broker
        self._clock = site.folder / "clock"
        site.environment[clock.VARIABLE] = str(self._clock)
        self._jump(FIRST - DAY)
        site.start()
        self._second_api = site.serve()
        self.dso, self.clients = site.client("dso", "operator"), {name: site.client(name) for name in ACCOUNTS}
        self.end, self.seconds, self.statements = FIRST + days * DAY, [], []
        self.auctions, self._metered = {}, defaultdict(dict)
        for number in range(3):
            self._set_up(number, every_minutes)

    def _set_up(self, feeder, every_minutes):
        network = ok(self.dso.post("/v1/networks", json=CASE["network"]), 201)["id"]
        outage = {"branch": "4-20", "rating_kva": 3000, "from": (FIRST + 2 * DAY).isoformat()}
        terms = {"network_id": network, "time_zone": BERLIN, "first_start": FIRST.isoformat(), "loads": CASE["loads"]}
        terms["switching"] = [outage | {"to": (FIRST + 2.5 * DAY).isoformat()}]
        ahead = {"every": "P1D", "length": "P1D", "period_minutes": 60, "opens_before": "P1D", "gate_before": "PT12H"}
        rolling = {
            "every": f"PT{every_minutes}M",
            "length": f"PT{max(2 * every_minutes, 120)}M",
            "gate_before": "PT10M",
        }
        rolling |= {"period_minutes": min(every_minutes, 30), "opens_before": f"PT{every_minutes + 10}M"}
        for kind, calendar in (("ahead", ahead), ("rolling", rolling)):
            body = terms | calendar | {"name": kind, "wholesale": {"price": {"profile": kind}}}
            self.auctions[feeder, kind] = ok(self.dso.post("/v1/auctions", json=body), 201)
        for name, client in self.clients.items():
            bids, sizes = self._bids(feeder, name), {"max_import_kw": 100, "max_export_kw": 100}
            register(client, *({"id": it["id"], "bus": it["bus"], "network_id": network, **sizes} for it in bids))
            approve(self.dso, *(f"{name}/{it['id']}" for it in bids))
            for kind in ("ahead", "rolling") if name != "silent" else ():
                submit(client, f"/v1/auctions/{self.auctions[feeder, kind]['id']}", *bids)

    def _bids(self, feeder, account):
        bus = str((12, 22, 30, 39, 45)[ACCOUNTS.index(account)])
        devices = {"store": STORE} if account == "silent" else DEVICES
        return [fields | {"id": f"{name}-{feeder}", "bus": bus} for name, fields in devices.items()]

    def play(self):
        self._forecast(0)
        calendars = [Calendar.of(self.auctions[0, kind]) for kind in ("ahead", "rolling")]
        gates = {it.gate(number) for it in calendars for number in range(it.first_after(self.end - SLOT))}
        story = self._story()
        for gate in sorted(gates):
            due = [story.pop(0)[1] for moment, _ in list(story) if moment <= gate]
            if self._is_down(gate):
                story[:0] = [(gate, act) for act in due]
                continue
            for act in due:
                act(lambda gate=gate: self._jump(gate))
            began = time.perf_counter()
            self._jump(gate)
            wait_for(lambda gate=gate: self._is_through(gate), what=f"the markets whose gate closed at {gate}")
            self.seconds.append(time.perf_counter() - began)
        self._jump(self.end + SLOT)
        self._read_meters(FIRST + DAY, self.end, ACCOUNTS)
        self._read_meters(FIRST, FIRST + DAY, ["south"])
        self.statements += issue(self.dso, {"from": (FIRST + DAY).isoformat(), "to": self.end.isoformat()})
        return self

    def _story(self):
        """Each act comes just before the first gate after its time, and may close that gate itself."""
        forecasts = [
            (FIRST + (day - 1) * DAY, lambda _, day=day: self._forecast(day)) for day in range(1, self.days + 1)
        ]
        forecasts[1] = FIRST + 1.6 * DAY, forecasts[1][1]  # After that day's gate.
        acts = [
            (FIRST - 0.6 * DAY, lambda _: self._bid_once()),
            (FIRST + 0.2 * DAY, self._kill_api),
            (FIRST + 0.6 * DAY, self._kill_worker),
            (FIRST + 1.1 * DAY, lambda _: self._bill_first_day()),
            (FIRST + 1.3 * DAY, lambda _: self._correct()),
            (FIRST + 1.7 * DAY, self._kill_broker),
        ]
        return sorted(forecasts + acts, key=lambda each: each[0])

    def _is_down(self, gate):
        """The clock passes these hours in one jump, as if no server had run."""
        return FIRST + 2.55 * DAY < gate < FIRST + 2.75 * DAY

    def _jump(self, moment):
        clock.set_shift(self._clock, moment - datetime.now(UTC))

    def _is_through(self, gate):
        is_pending = (
            (MarketRow.gate_closure <= gate) & MarketRow.published_at.is_(None) & MarketRow.cancelled_at.is_(None)
        )
        with self.site.database.read() as session:
            behind = session.scalar(select(func.count()).where(AuctionRow.due_at <= gate))
            return not behind and not session.scalar(
                select(func.count()).where(is_pending, MarketRow.starts_at > gate - DAY)
            )

    def _forecast(self, day):
        random, start = np.random.default_rng(day), (FIRST + day * DAY).isoformat()
        price = np.resize(CASE["wholesale"]["price"], 25) * random.uniform(0.8, 1.2)
        shapes = {name: np.resize(CASE["profiles"][name], 25) * random.uniform(0.6, 0.75) for name in ("demand", "sun")}
        for name, values in (shapes | {"ahead": price, "rolling": price * random.uniform(0.7, 1.4, 25)}).items():
            send(self.dso, name, start, values.round(3).tolist(), shared=name == "sun")

    def _bid_once(self):
        for feeder in range(3):
            [market] = wait_for(lambda feeder=feeder: self.markets(feeder, "ahead"))
            submit(self.clients["silent"], f"/v1/markets/{market['id']}", *self._bids(feeder, "silent"))

    def _kill_api(self, close_gate):
        close_gate()
        time.sleep(0.06)
        self._second_api.signal_all(signal.SIGKILL)
        self._second_api = self.site.serve()

    def _kill_worker(self, close_gate):
        close_gate()
        wait_for(lambda: ok(self.dso.get("/v1/runs", params={"status": "running"}))["items"])
        self.site.worker.signal_all(signal.SIGKILL)
        self.site.worker = self.site.spawn("worker")

    def _kill_broker(self, close_gate):
        self._broker.crash()
        close_gate()
        time.sleep(1)
        self._broker.start()

    def _bill_first_day(self):
        self._read_meters(FIRST, FIRST + DAY, [name for name in ACCOUNTS if name != "south"])
        self.statements += issue(self.dso, {"from": FIRST.isoformat(), "to": (FIRST + DAY).isoformat()})

    def _correct(self):
        body = {"reason": "The exchange has revised its prices.", "wholesale": {"price": 55}}
        started = self.dso.post(f"/v1/markets/{self.markets(0, 'ahead')[0]['id']}/corrections", json=body)
        assert finished(self.dso, started.headers["Location"])["status"] == "cleared"
        ok(self.dso.post(f"{started.headers['Location']}/publish"))

    def _read_meters(self, start, end, accounts):
        start, random = start.astimezone(UTC), np.random.default_rng(len(self._metered))
        slots = [start + number * SLOT for number in range((end.astimezone(UTC) - start) // SLOT)]
        for name in (
            f"{account}/{bid['id']}" for account in accounts for n in range(3) for bid in self._bids(n, account)
        ):
            kwh = (random.uniform(-20, 20, len(slots)).round(2) * (not name.startswith("idle/"))).tolist()
            self._metered[name] |= dict(zip(slots, kwh, strict=True))
            read(self.dso, reading(name, kwh, start.isoformat(), 30))

    def markets(self, feeder, kind):
        return every_item(self.dso, "/v1/markets", auction_id=self.auctions[feeder, kind]["id"])

    def check(self):
        """Returns how many markets were published and missed."""
        events = every_item(self.dso, "/v1/events")
        assert {"series.stale", "market.corrected", "market.missed", "statement.issued"} <= {
            it["type"] for it in events
        }
        missed, published = [it["data"] for it in events if it["type"] == "market.missed"], []
        for (feeder, kind), auction in self.auctions.items():
            own = [it for it in self.markets(feeder, kind) if it["state"] == "published"]
            starts = [at(it["horizon"]["start"]) for it in own]
            starts += [at(it["start"]) for it in missed if it["auction_id"] == auction["id"]]
            calendar = Calendar.of(auction)
            wanted = [calendar.start(number) for number in range(calendar.first_after(self.end - SLOT))]
            assert sorted(start for start in starts if start < self.end) == wanted
            self._check_continuity(own, f"north/store-{feeder}")
            published += own
        self._check_statements(sorted(published, key=lambda market: at(market["published_at"])))
        return len(published), len(missed)

    def _check_continuity(self, markets, battery):
        """A rolling window starts where the one before it has the battery at that moment."""
        compared = 0
        for earlier, later in pairwise(markets if markets[0]["horizon"]["periods"] < 23 else ()):
            step = timedelta(minutes=earlier["horizon"]["period_minutes"])
            period = (at(later["horizon"]["start"]) - at(earlier["horizon"]["start"])) // step
            if period <= earlier["horizon"]["periods"]:
                stored = self._item(f"/v1/markets/{earlier['id']}/schedules", battery)["stored_kwh"][period - 1]
                assert self._item(f"/v1/markets/{later['id']}/bids", battery)["initial_kwh"] == pytest.approx(stored)
                compared += 1
        assert compared or markets[0]["horizon"]["periods"] >= 23

    def _item(self, path, id):
        return next(item for item in every_item(self.dso, path) if item["id"] == id)

    def _check_statements(self, markets):
        """From the exports alone: each market charges for its change of a position, and a meter for the rest."""
        step = timedelta(minutes=min(market["horizon"]["period_minutes"] for market in markets))
        hours, buses = step / timedelta(hours=1), ("12", "22", "30", "39", "45")
        position, last_price, owed, place = defaultdict(complex), {}, defaultdict(float), {}

        def by_slot(market, export, **query):
            text = self.dso.get(f"/v1/markets/{market['id']}/{export}", params={"format": "csv", **query}).text
            for row in csv.DictReader(io.StringIO(text)):
                start, end = at(row["start"]), min(at(row["end"]), self.end)
                yield from ((start + number * step, row) for number in range((end - start) // step))

        for market in markets:
            feeder = market["network_id"]
            for slot, row in by_slot(market, "prices", bus=buses):
                last_price[feeder, row["bus"], slot] = complex(float(row["price"]), float(row["reactive_price"]))
            for slot, row in by_slot(market, "schedules"):
                power, place[row["id"]] = complex(float(row["kw"]), float(row["kvar"])), (feeder, row["bus"])
                change, position[row["id"], slot] = power - position[row["id"], slot], power
                owed[row["id"]] += (change * last_price[feeder, row["bus"], slot].conjugate()).real * hours / 1000
        for name, readings in self._metered.items():
            for start, kwh in readings.items():
                slots = [start + number * step for number in range(SLOT // step)]
                scheduled = np.array([position[name, slot].real * hours for slot in slots])
                following = np.clip(rest := kwh - scheduled.sum(), -abs(scheduled).sum(), abs(scheduled).sum())
                shares = following * abs(scheduled) / (abs(scheduled).sum() or 1) + (rest - following) / len(slots)
                owed[name] += shares @ [last_price[*place[name], slot].real for slot in slots] / 1000
        billed = defaultdict(float)
        for line in (line for it in self.statements for line in (*it["items"], *it["adjustments"])):
            billed[line["id"]] += float(line["payment"])
        assert any(it["adjustments"] for it in self.statements)
        assert billed == pytest.approx(owed, abs=1e-4 * len(markets) / 3)
