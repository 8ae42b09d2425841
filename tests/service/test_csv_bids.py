"""Bids sent as CSV."""

import gzip

import pytest

from tests.service.trading import PUMP, ROOF, every_item, ok, open_market, pointers, refused, submit

TABLE = (
    "id,type,bus,max_kw,value,value_at_max,available_kw,kva\n"
    "pump,flexible_load,b,80,300,20,,\n"
    "roof,pv,c,,,,sun * 50,60\n"
)


def put(client, market, table, content_type="text/csv"):
    return client.put(f"{market}/bids", content=table, headers={"Content-Type": content_type})


@pytest.mark.parametrize(
    ("table", "content_type"),
    [
        (TABLE, "text/csv"),
        (TABLE, "application/x-www-form-urlencoded"),
        (TABLE.replace(",", ";").replace("80", "80,0").encode("utf-16"), "text/csv"),
    ],
)
def test_a_table_gives_the_same_bids_as_json(operator, acme, table, content_type):
    market = open_market(operator)
    assert ok(put(acme, market, table, content_type))["added"] == 2
    assert every_item(acme, f"{market}/bids") == [PUMP, ROOF]
    assert submit(acme, market, PUMP)["replaced"] == 1


def test_the_stated_charset_is_used(operator, acme):
    market = open_market(operator)
    ok(put(acme, market, TABLE.replace("pump", "насос").encode("cp1251"), "text/csv; charset=windows-1251"))
    assert every_item(acme, f"{market}/bids")[0]["id"] == "насос"


def test_local_times_are_read_in_the_markets_offset_with_a_warning(operator, acme):
    market = open_market(operator)
    receipt = ok(put(acme, market, "id,type,bus,arrive,depart,energy_kwh,max_kw,kva\nvan,ev,b,10:30,13:00,9,7,7\n"))
    assert "UTC-07:00" in receipt["warnings"][0]
    assert every_item(acme, f"{market}/bids")[0]["arrive"] == "2026-07-15T10:30:00-07:00"


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("pv,c", "pv,z", 'row 3, column "bus"'),
        ("80,300", "lots,300", 'row 2, column "max_kw"'),
        ("300,20", "1e11,20", 'row 2, column "value"'),
        ("80,300", "90000,300", "row 2"),
        ("roof", "pump", 'row 3, column "id"'),
    ],
)
def test_a_fault_names_its_row_and_column_and_nothing_is_stored(operator, acme, old, new, place):
    market = open_market(operator)
    assert pointers(put(acme, market, TABLE.replace(old, new))) == [place]
    assert every_item(acme, f"{market}/bids") == []


def test_a_packed_table_is_read_apart_to_the_same_bids(operator, acme):
    plain, packed = open_market(operator), open_market(operator)
    assert ok(put(acme, plain, TABLE)) == ok(acme.put(f"{packed}/bids", content=gzip.compress(TABLE.encode())))
    assert every_item(acme, f"{packed}/bids") == every_item(acme, f"{plain}/bids")


def test_an_empty_body_and_an_unknown_market_are_refused(operator, acme):
    assert "empty" in refused(put(acme, open_market(operator), ""), 422)["detail"]
    refused(put(acme, "/v1/markets/none", TABLE), 404)
