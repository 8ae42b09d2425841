"""The register, meters and statements."""

from decimal import Decimal

import pytest

from tests.service.auctions import by_id
from tests.service.history import clear_here
from tests.service.metering import END, SMALL_DAY, approve, issue, preview, read, reading, register, resource
from tests.service.trading import PUMP, ROOF, every_item, ok, open_market, pointers, refused, submit

CSV = {"Content-Type": "text/csv"}
HOURS = [f"2026-07-15T{hour}:00-07:00" for hour in range(10, 14)]


class Day:
    def __init__(self, site):
        self.site, self.dso, self.acme = site, site.client("dso", "operator"), site.client("acme")
        self.market = open_market(self.dso, registered_only=True)
        self.network = ok(self.dso.get(self.market))["network_id"]
        register(
            self.acme, resource("pump", self.network, meter="1001"), resource("roof", self.network, "c", meter="M-2")
        )

    def trade(self):
        approve(self.dso, "acme/pump", "acme/roof")
        submit(self.acme, self.market, PUMP, ROOF)
        ok(self.dso.post(f"{clear_here(self.site, self.market)}/publish"))
        return by_id(self.acme, f"{self.market}/schedules")

    def table(self, text, **query):
        return self.dso.put("/v1/readings", content=text, headers=CSV, params=query)

    def readings(self):
        return {it["resource"]: it["kwh"] for it in every_item(self.acme, "/v1/readings")}


@pytest.fixture
def day(deploy):
    return Day(deploy())


def test_only_an_approved_resource_trades_at_its_place_and_within_its_size(day):
    def faults(*bids):
        return pointers(day.acme.put(f"{day.market}/bids", json={"bids": bids}))

    assert faults(PUMP) == ["/bids/0/id"]
    approve(day.dso, "acme/pump", "acme/roof")
    assert faults(ROOF, PUMP | {"bus": "c"}) == ["/bids/1/bus"]
    assert faults(PUMP | {"max_kw": 101})[0].startswith("/bids/0")
    assert pointers(day.acme.put(f"{day.market}/agent", json={"buses": [{"bus": "b", "min_kw": 0, "max_kw": 150}]}))
    assert every_item(day.acme, f"{day.market}/bids") == []

    submit(day.acme, day.market, PUMP, ROOF)
    moved = register(day.acme, resource("pump", day.network, "c", meter="1001"))
    assert moved["items"][0]["state"] == "pending"
    assert list(by_id(day.acme, f"{day.market}/bids")) == ["roof"]
    ok(day.dso.post("/v1/resources/suspend", json={"ids": ["acme/roof"]}))
    assert every_item(day.acme, f"{day.market}/bids") == []
    assert len(every_item(day.acme, "/v1/events", type="bid.withdrawn")) == 2


def test_a_bad_register_names_its_row_and_stores_nothing(day):
    table = f"id,network_id,bus,max_import_kw\nnew,{day.network},b,5\nodd,{day.network},nowhere,5\n"
    assert pointers(day.acme.put("/v1/resources", content=table, headers=CSV)) == ['row 3, column "bus"']
    assert pointers(day.dso.post("/v1/resources/approve", json={"ids": ["acme/pump", "acme/new"]})) == ["/ids/1"]
    assert {it["id"]: it["state"] for it in every_item(day.acme, "/v1/resources")} == {
        "pump": "pending",
        "roof": "pending",
    }


def test_a_device_that_delivers_nothing_earns_nothing_and_late_readings_adjust_the_next_statement(day):
    schedules = day.trade()
    read(day.dso, reading("acme/roof", [0] * 16, period_minutes=15, kvarh=[0] * 16))
    [first] = issue(day.dso)
    pump, roof = first["items"]
    assert Decimal(roof["market_payment"]) < -1
    assert abs(Decimal(roof["payment"])) <= Decimal("0.0001")
    assert (pump["unmetered_periods"], pump["deviation_payment"]) == (4, "0.0000")
    assert pump["metered_kwh"] == pytest.approx(sum(schedules["pump"]["kw"]))
    refused(day.dso.post("/v1/statements", json=SMALL_DAY), 409, "already_billed")

    read(day.dso, reading("acme/pump", [kw + 10 for kw in schedules["pump"]["kw"]]))
    [second] = issue(day.dso, {"from": END, "to": "2026-07-16T00:00:00-07:00"})
    prices = [row["price"] for row in every_item(day.acme, f"{day.market}/prices", bus="b")]
    assert (second["number"], second["items"], len(second["adjustments"])) == (2, [], 1)
    assert float(second["total"]) == pytest.approx(10 * sum(prices) / 1000, abs=1e-4)
    assert ok(day.dso.get(f"/v1/statements/{first['id']}")) == first
    assert Decimal(preview(day.acme)["total"]) == Decimal(first["total"]) + Decimal(second["total"])
    refused(day.site.client("zenith").get(f"/v1/statements/{first['id']}"), 404)

    ok(day.dso.post(f"{day.market}/cancel", json={"reason": "It never ran."}))
    [third] = issue(day.dso, {"adjustments_only": True})
    assert sum(Decimal(it["total"]) for it in (first, second, third)) == 0


def long(header, *cells):
    return "\n".join(
        [
            header,
            *(f"{meter},{time},{cell}" for meter, cell in zip(("1001", "M-2"), cells, strict=True) for time in HOURS),
        ]
    )


def test_tables_of_readings_go_by_meter(day):
    day.trade()
    tables = [
        (long("meter,start,kwh", 3, -2), {}),
        (long("Meter ID,time,Power (W),voltage", "3000,230", "-2000,231"), {}),
        (long("meter,start,import_kwh,export_kwh,kvarh", "4,1,9", "0,2,9"), {}),
        (long("meter,start,period_minutes,kwh", "60,3", "60,-2"), {}),
        (
            "\n".join(["time,1001,M-2", *(f"{time},3,-2" for time in HOURS)]).replace("1001", "acme/pump"),
            {"unit": "kWh"},
        ),
    ]
    for text, query in tables:
        receipt = ok(day.table(text, **query))
        assert (receipt["resources"], receipt["periods"]) == (2, 8), text
        assert day.readings() == {"pump": [3] * 4, "roof": [-2] * 4}, text

    alone = "\n".join(["end,usage (Wh)", *(f"{time},500" for time in HOURS)])
    assert "1001" not in refused(day.table(alone), 422)["detail"]
    assert ok(day.table(alone, meter="1001"))["reading"]["times"] == "end"
    before = every_item(day.acme, "/v1/readings")
    assert before[-1]["start"] == "2026-07-15T16:00:00Z"
    for text, words in [
        (tables[-1][0], "names no unit"),
        (long("meter,start,kwh", 1, 1).replace("M-2", "M-9"), "M-9"),
        (long("meter,start,kwh", 1, 1) + f"\nM-2,{HOURS[0]},2", "a second reading"),
        (long("meter,start,kwh", 1, "one"), "row 6"),
    ]:
        assert words in str(refused(day.table(text), 422)["errors"])
    assert every_item(day.acme, "/v1/readings") == before


def test_nem12_is_netted_by_meter(day):
    day.trade()
    lines = ["100,NEM12,202607160400,MDP,DSO"]
    for suffix, kwh in (("E1", 1.5), ("B1", 0.5)):
        lines += [f"200,1001,E1B1,1,{suffix},N1,M1,kWh,30,", f"300,20260716,{f'{kwh},' * 48}A,,,20260717040000,"]
    ok(day.table("\n".join([*lines, "900"])))
    [stored] = every_item(day.acme, "/v1/readings")
    assert (stored["start"], stored["period_minutes"], stored["kwh"]) == ("2026-07-15T14:00:00Z", 30, [1] * 48)


def test_a_series_takes_a_price_file_or_a_forecast(day):
    def put(name, text, **query):
        return day.dso.put(f"/v1/series/{name}", content=text, headers=CSV, params=query)

    def values(name):
        return ok(day.dso.get(f"/v1/series/{name}"))["values"]

    assert ok(put("price", "\n".join(["time,Preis (ct/kWh)", *(f"{time},4.5" for time in HOURS)])))["warnings"]
    assert values("price") == [45] * 4
    weather = "\n".join(["time,sun,outdoor (°F)", *(f"{time[:16]},0.5,50" for time in HOURS)])
    assert "--time-zone" in str(refused(put("sun", weather), 422))
    assert "`column`" in str(refused(put("other", weather, time_zone="UTC"), 422))
    assert ok(put("sun", weather, time_zone="UTC", shared=True))["reading"]["unused"] == ["outdoor (°F)"]
    ok(put("air", weather, time_zone="UTC", column="outdoor"))
    assert (values("sun"), values("air")) == ([0.5] * 4, [10] * 4)
    assert [it["name"] for it in every_item(day.acme, "/v1/series")] == ["sun"]
