"""What `test_new_type.py` runs once the fountain is in the union."""

import csv
from collections import Counter

import pytest

import dlmp
from dlmp.agents.portfolio import Portfolio
from dlmp.auditing.capabilities import RULES
from tests.auditing.markets import edited
from tests.service.deployment import Deployment
from tests.service.trading import ok, open_market, publish, refused, small_case, submit

JET = {"id": "jet", "type": "fountain", "bus": "c", "pump_kw": 30, "water_value": 0.01}
JET |= {"opens": "2026-07-15T11:00:00-07:00", "closes": "2026-07-15T20:00:00-07:00"}
KW = [0, 30, 30, 0]
"""It is closed in the first hour, and its water is worth 50 per MWh against prices of 30, 45, −5 and 80."""


@pytest.fixture(autouse=True)
def its_check_in_the_audit(monkeypatch):
    def rule(s):
        yield from s.within("kw", 0.0, s.series("pump_kw"))
        yield from s.rows.compare("pumped_m3", s.kw * s.number("m3_per_kwh") * s.timeline.hours, 1e-4, "it pumps")

    monkeypatch.setitem(RULES, "fountain", rule)


def test_it_is_validated():
    bids = [JET | {"pump_kw": -1}, JET | {"id": "other", "water_valeu": 1}]
    with pytest.raises(dlmp.InputError) as error:
        dlmp.parse_case(small_case(bids=bids))
    assert {fault.pointer for fault in error.value.faults} == {"/bids/0/pump_kw", "/bids/1/water_valeu"}


@pytest.mark.parametrize("method", ["pda-svc", "c-opt"])
def test_it_clears_and_is_audited(method):
    case = dlmp.parse_case(small_case(bids=[JET]))
    result = dlmp.clear(case, method)
    assert result.bids[0].kw == pytest.approx(KW, abs=1e-3)
    assert result.bids[0].pumped_m3 == pytest.approx([5 * kw for kw in KW], abs=1e-2)
    assert dlmp.audit(case, result).findings == []
    for change in (lambda bid: bid.pop("pumped_m3"), lambda bid: bid.update(pumped_m3=[0] * 4)):
        findings = dlmp.audit(case, edited(result, lambda result, change=change: change(result["bids"][0]))).findings
        assert findings[0].pointer.startswith("/bids/0/pumped_m3")


def test_it_is_read_from_a_table(tmp_path):
    header = "id,type,bus,opens,closes,pump_kw,profile,water_value (USD/m3)"
    (tmp_path / "bids.csv").write_text(f"{header}\njet,Water features,c,11:00,20:00,30,sun,0.01\n")
    case = small_case()
    case["horizon"]["time_zone"] = "America/Los_Angeles"
    expected = dlmp.parse_case(case | {"bids": [JET | {"pump_kw": {"profile": "sun", "scale": 30}}]})
    assert dlmp.import_bids(tmp_path / "bids.csv", dlmp.parse_case(case)).bids == expected.bids


def test_it_is_generated():
    case = dlmp.generate(buses=10, bids=118, periods=4)
    assert len(case.bids) == 118 and Counter(bid.type for bid in case.bids)["fountain"] in (10, 11)
    assert dlmp.audit(case, dlmp.clear(case)).findings == []


def test_a_live_agent_knows_its_range():
    assert Portfolio({"bids": [JET]}, small_case(), dict.fromkeys("abc", ())).ranges() == {("c", None): [0, 30, 0, 0]}


def test_the_service_limits_exports_and_shows_it(tmp_path):
    with Deployment("embedded", tmp_path) as site:
        site.start()
        operator, acme = site.client("dso", "operator"), site.client("acme")
        market = open_market(operator, bid_limits={"price_cap": 3000, "max_kw": 50_000})
        for change, limit in (
            ({"pump_kw": 60_000}, "max_kw"),
            ({"water_value": 1}, "price_cap"),
            ({"pump_kw": 40_000}, "size_share"),
            ({"pump_kw": 5000, "water_value": 0.5}, "must_run_share"),
        ):
            assert limit in refused(acme.put(f"{market}/bids", json={"bids": [JET | change]}), 422)["detail"]
        submit(acme, market, JET)
        publish(operator, market)
        rows = csv.DictReader(acme.get(f"{market}/schedules?format=csv").text.splitlines())
        assert [float(row["pumped_m3"]) for row in rows] == pytest.approx([5 * kw for kw in KW], abs=1e-2)
        overview = ok(acme.get(market.replace("/v1", "/dashboard")))
        assert [total["label"] for total in overview["schedules"]] == ["Water features"]
