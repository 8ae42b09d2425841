"""An auction's days in one process, on a clock that the test moves."""

from datetime import UTC, datetime, timedelta

from dlmp_app.runs import leases
from dlmp_app.store import clock
from dlmp_app.store.tables import EventRow
from dlmp_worker.clearing import clear_run
from tests.service.trading import every_item, ok, small_case

BERLIN = "Europe/Berlin"
DAY_AHEAD = {"every": "P1D", "length": "P1D", "period_minutes": 60, "opens_before": "P1D", "gate_before": "PT12H"}
ROLLING = {"every": "PT15M", "length": "PT2H", "period_minutes": 15, "opens_before": "PT30M", "gate_before": "PT5M"}
SHED = {"id": "shed", "type": "battery", "bus": "c", "capacity_kwh": 80, "initial_kwh": 20, "kva": 22}
SHED |= {"charge_kw": 20, "discharge_kw": 20}


def at(text):
    return datetime.fromisoformat(text)


class Stage:
    def __init__(self, site, monkeypatch):
        self.site, self._file = site, site.folder / "clock"
        clock.set_shift(self._file, timedelta())
        monkeypatch.setenv(clock.VARIABLE, str(self._file))
        site.environment[clock.VARIABLE] = str(self._file)
        self.dso, self.acme, self.zenith = site.client("dso", "operator"), site.client("acme"), site.client("zenith")
        self.network = ok(self.dso.post("/v1/networks", json=small_case()["network"]), 201)["id"]

    def jump(self, moment):
        """As if the service had been down until then."""
        clock.set_shift(self._file, (at(moment) if isinstance(moment, str) else moment) - datetime.now(UTC))

    def work(self):
        """Sweeps and clears until nothing is left to do."""
        self.site.sweep()
        while lease := leases.claim(self.site.database, self.site.settings):
            clear_run(self.site.database, self.site.settings, lease, lambda _: None)
            self.site.sweep()
        assert not self.site.app.state.sweeper._failing

    def go(self, *moments):
        for moment in moments:
            self.jump(moment)
            self.work()

    def body(self, first_start, calendar=DAY_AHEAD, **fields):
        common = {"network_id": self.network, "time_zone": BERLIN, "first_start": first_start, "registered_only": False}
        return common | calendar | {"wholesale": {"price": 50}, "loads": small_case()["loads"]} | fields

    def auction(self, *arguments, **fields):
        """Returns its path."""
        response = self.dso.post("/v1/auctions", json=self.body(*arguments, **fields))
        ok(response, 201)
        return response.headers["Location"]

    def markets(self, auction, **filters):
        return every_item(self.dso, "/v1/markets", auction_id=auction.rpartition("/")[2], **filters)

    def paths(self, auction, **filters):
        return [f"/v1/markets/{market['id']}" for market in self.markets(auction, **filters)]

    def events(self, type, client=None):
        account = ok((client or self.dso).get("/v1/me"))["name"]
        with self.site.database.read() as session:
            rows = session.query(EventRow).filter_by(type=type).order_by(EventRow.serial).all()
        return [row.data for row in rows if row.is_public or account in ("dso", row.account)]

    def case(self, market):
        return ok(self.dso.get(f"/v1/runs/{ok(self.dso.get(market))['published_run_id']}/case"))


def distant_auction(operator):
    """The path of one that opens no market while the tests run."""
    case = small_case()
    network = ok(operator.post("/v1/networks", json=case["network"]), 201)["id"]
    fields = {"network_id": network, "first_start": "2900-01-01T00:00:00Z", "registered_only": False}
    terms = {"wholesale": {"price": 50}, "loads": case["loads"]}
    return operator.post("/v1/auctions", json=DAY_AHEAD | fields | terms).headers["Location"]


def send(client, name, start, values, period_minutes=60, **more):
    body = {"start": start, "period_minutes": period_minutes, "values": values, **more}
    return ok(client.put(f"/v1/series/{name}", json=body))


def by_id(client, path):
    return {item["id"]: item for item in every_item(client, path)}
