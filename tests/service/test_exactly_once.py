"""Over any sequence of markets, corrections and cancellations, each hour's last schedule is paid for exactly once.

The reckoning here goes minute by minute through what the API publishes, and shares no code with the settlement.
"""

import os
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random

import numpy as np
import pytest

from tests.service.deployment import Deployment
from tests.service.history import clear_here, work_once
from tests.service.trading import PUMP, every_item, id_of, ok, open_market, small_case, submit

SEEDS = int(os.environ.get("DLMP_TEST_SEQUENCES", "4"))
STEPS = 14
MIDNIGHT, MINUTES = datetime(2026, 10, 25, tzinfo=UTC), 8 * 60
ACCOUNTS = ("acme", "zenith")


@pytest.fixture(scope="module")
def site(mode, tmp_path_factory):
    with Deployment(mode, tmp_path_factory.mktemp("once")) as deployment:
        deployment.dso = deployment.client("dso", "operator")
        deployment.accounts = {name: deployment.client(name) for name in ACCOUNTS}
        yield deployment


class Trading:
    """One network's markets. Runs wait a while before they are published, so that others overtake them."""

    def __init__(self, site, seed):
        self.site, self.dso, self.random = site, site.dso, Random(seed)
        self.network = ok(self.dso.post("/v1/networks", json=small_case()["network"]), 201)["id"]
        self.standing, self.waiting, self.cancelled, self.seen = [], [], [], {}
        self.links_by_name = seed % 2

    def step(self):
        choices = [self.open, self.open, self.publish, self.publish, self.publish, self.correct, self.cancel]
        self.random.choice(choices if self.standing else [self.publish])()

    def open(self):
        random = self.random
        minutes = random.choice([10, 15, 20, 30, 60])
        periods = random.randint(1, 240 // minutes)
        start = MIDNIGHT + timedelta(minutes=5 * random.randint(0, 48))
        horizon = {"start": start.isoformat(), "period_minutes": minutes, "periods": periods}
        case = small_case(horizon=horizon, profiles={}, wholesale=self.wholesale(periods))
        case["loads"][0]["kw"] = random.randint(100, 400)
        against = id_of(random.choice(self.standing)) if self.standing and self.links_by_name else "latest"
        terms = {"settles_against": against, "unbid": random.choice(["sell_back", "hold"])}
        market = open_market(self.dso, case, network_id=self.network, scarcity_price=random.choice([90, 5000]), **terms)
        for client in self.site.accounts.values():
            submit(client, market, *(self.bid(id, periods) for id in "xyz" if random.random() < 0.6))
        self.waiting.append((market, clear_here(self.site, market)))

    def wholesale(self, periods):
        return {"price": [self.random.randint(-10, 120) for _ in range(periods)], "reactive_price": 3}

    def bid(self, id, periods):
        kw = [self.random.randint(0, 60) for _ in range(periods)]
        place = {"id": id, "bus": self.random.choice("bbbc"), "max_kw": kw}
        generator = {"type": "generator", "cost": 20, "cost_at_max": 100}
        return self.random.choice([PUMP | {"power_factor": 0.9}, generator]) | place

    def publish(self):
        if not self.waiting:
            self.open()
        market, run = self.waiting.pop(self.random.randrange(len(self.waiting)))
        preview, response = self.dso.get(f"{run}/settlement"), self.dso.post(f"{run}/publish")
        if response.status_code == 409:
            assert response.json()["code"] in ("stale_run", "market_cancelled")
            if market not in self.standing + self.cancelled:
                self.waiting.append((market, clear_here(self.site, market)))
            return
        assert ok(self.dso.get(f"{market}/settlement"))["items"] == ok(preview)["items"], ok(response)
        if market not in self.standing:
            self.standing.append(market)

    def correct(self):
        market = self.random.choice(self.standing)
        bids = [bid["id"] for bid in every_item(self.dso, f"{market}/bids") if self.random.random() < 0.3]
        body = {"reason": "Why not?", "withdraw": bids}
        body["wholesale"] = self.wholesale(ok(self.dso.get(market))["horizon"]["periods"])
        run = ok(self.dso.post(f"{market}/corrections", json=body), 202)
        work_once(self.site)
        self.waiting.append((market, f"/v1/runs/{run['id']}"))
        self.publish()

    def cancel(self):
        self.cancelled.append(self.standing.pop(self.random.randrange(len(self.standing))))
        ok(self.dso.post(f"{self.cancelled[-1]}/cancel", json={"reason": "Why not?"}))

    def check(self):
        """Replays the standing markets in their order of publication. Returns how many differences were charged."""
        last = defaultdict(lambda: np.zeros((2, MINUTES)))
        bought, billed_kwh, differences = np.zeros((2, MINUTES)), defaultdict(float), 0
        for path in self.standing:
            market, books = ok(self.dso.get(path)), ok(self.dso.get(f"{path}/settlement"))
            minutes = market["horizon"]["period_minutes"]
            first = (datetime.fromisoformat(market["horizon"]["start"]) - MIDNIGHT) // timedelta(minutes=1)
            span = slice(first, first + minutes * market["horizon"]["periods"])
            rows = every_item(self.dso, f"{path}/prices")
            schedules = {(it["id"], it["bus"]): it for it in every_item(self.dso, f"{path}/schedules")}
            bid_ids, due = {id for id, _ in schedules}, {}
            for id, bus in schedules.keys() | last.keys():
                if id not in bid_ids and market["unbid"] == "hold":
                    continue
                new = schedules.get((id, bus))
                power = np.repeat([new["kw"], new["kvar"]], minutes, axis=1) if new else 0
                prices = [[row[name] for row in rows if row["bus"] == bus] for name in ("price", "reactive_price")]
                due[id, bus] = (np.repeat(prices, minutes, axis=1) * (power - last[id, bus][:, span])).sum() / 60_000
                differences += bool(last[id, bus][:, span].any())
                last[id, bus][:, span] = power
            paid = {(item["id"], item["bus"]): float(item["payment"]) for item in books["items"]}
            assert dict.fromkeys(due, 0.0) | paid == pytest.approx(due, abs=1.01e-4)
            for item in books["items"]:
                billed_kwh[item["id"], item["bus"]] += item["kwh"]

            supply = ok(self.dso.get(f"/v1/runs/{market['published_run_id']}/result"))["substation"]
            supply = np.repeat([supply["kw"], supply["kvar"]], minutes, axis=1)
            change, bought[:, span] = supply - bought[:, span], supply
            bill = (np.repeat(market["wholesale"]["price"], minutes) @ change[0] + 3 * change[1].sum()) / 60_000
            assert float(books["wholesale"]["total"]) == pytest.approx(bill, abs=1.01e-4)
            self.check_balance(path, books)
        scheduled_kwh = {holder: power[0].sum() / 60 for holder, power in last.items()}
        assert dict.fromkeys(last, 0.0) | billed_kwh == pytest.approx(scheduled_kwh, abs=1e-6)
        for path in self.cancelled:
            assert ok(self.dso.get(f"{path}/settlement"))["total"] == "0.0000"
        return differences

    def check_balance(self, path, books):
        own = [Decimal(ok(client.get(f"{path}/settlement"))["total"]) for client in self.site.accounts.values()]
        assert sum(own) == Decimal(books["total"]) == sum(Decimal(item["payment"]) for item in books["items"])
        assert sum(own) + Decimal(books["loads"]["total"]) == Decimal(books["wholesale"]["total"]) + Decimal(
            books["surplus"]
        )
        assert self.seen.setdefault((path, books["version"]), books) == books

    def check_that_nothing_was_overwritten(self):
        for (path, version), books in self.seen.items():
            assert ok(self.dso.get(f"{path}/settlement", params={"version": version})) == books


@pytest.mark.parametrize("seed", range(SEEDS))
def test_each_account_pays_for_each_hours_last_schedule_once_and_the_books_balance(site, seed):
    trading = Trading(site, seed + 1000 * (site.mode == "production"))
    steps = differences = 0
    while steps < STEPS or differences < 10:
        trading.step()
        if trading.links_by_name and not trading.standing:
            trading = Trading(site, trading.random.randrange(1, 10**6, 2))  # There is no market left to name.
        steps, differences = steps + 1, differences + trading.check()
    trading.check_that_nothing_was_overwritten()


def test_markets_that_are_published_at_once_still_charge_each_hour_once(site):
    trading = Trading(site, 0)
    for _ in range(6):
        market = open_market(
            site.dso,
            small_case(horizon=small_case()["horizon"] | {"start": MIDNIGHT.isoformat()}),
            network_id=trading.network,
            settles_against="latest",
            wholesale=trading.wholesale(4),
        )
        submit(site.accounts["acme"], market, trading.bid("x", 4))
        trading.waiting.append((market, clear_here(site, market)))
    with ThreadPoolExecutor(6) as pool:
        runs = list(pool.map(lambda each: ok(site.client("dso").post(f"{each[1]}/publish")), trading.waiting))
    trading.standing = [f"/v1/markets/{run['market_id']}" for run in sorted(runs, key=lambda run: run["published_at"])]
    assert trading.check() >= 5


def test_markets_that_are_not_linked_keep_their_own_positions(site):
    dso, acme = site.dso, site.accounts["acme"]
    network = ok(dso.post("/v1/networks", json=small_case()["network"]), 201)["id"]

    def trade(kw, against=None):
        market = open_market(dso, network_id=network, settles_against=against)
        submit(acme, market, PUMP | {"min_kw": kw, "max_kw": kw})
        ok(dso.post(f"{clear_here(site, market)}/publish"))
        return id_of(market), ok(acme.get(f"{market}/settlement"))["items"][0]["kwh"] / 4

    (first, _), (apart, _) = trade(1), trade(10)
    charged = [trade(3, first), trade(7, first), trade(30, apart), trade(50, "latest"), trade(51, first)]
    assert [kw for _, kw in charged] == [2, 4, 20, 20, 1]
