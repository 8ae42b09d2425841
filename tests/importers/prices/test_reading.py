"""Reading wholesale prices."""

import csv
import io
import random
import zipfile
from xml.etree import ElementTree

import pytest

import dlmp
from tests.importers.files import a44, lines
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BERLIN = {"time_zone": "Europe/Berlin"}
AUTUMN_HOURS = [0, 1, 2, 2, *range(3, 24)]
SPRING_HOURS = [0, 1, *range(3, 24)]


def table(header, cells):
    """Its prices count the rows from 0."""
    return lines(header, *(f"{cell},{price}" for price, cell in enumerate(cells)))


def test_the_operators_files_match_their_check_values():
    folder = shared("data/prices")
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        found = dlmp.read_prices(folder / row["file"], node=row["node"])
        assert (found.horizon.start.isoformat(), found.horizon.periods) == (row["start"], int(row["periods"]))
        assert [found.price[at] for at in (0, 2, -1)] == [float(row[name]) for name in ("first", "third", "last")]
        assert sum(found.price) == pytest.approx(float(row["sum"]), abs=1e-4)
        assert found.currency == ("EUR" if "entsoe" in row["file"] else "USD")


@pytest.mark.parametrize(
    ("name", "choice", "listed"),
    [
        ("nyiso_20170719damlbmp_zone.csv", {}, r'15 nodes.*"N\.Y\.C\."'),
        ("pjm_da_hrl_lmps_hubs_20250624.csv", {"node": "Westrn Hub"}, 'Did you mean "WESTERN HUB"'),
        ("entsoe_A44_DE_60M_15M_overlap.xml", {}, "2024-10-06, 2024-10-07"),
        ("entsoe_DE-LU_20240512.csv", {"day": "2024-05-13"}, "It has 2024-05-12"),
        ("entsoe_DE-LU_20241027_unpublished.csv", {}, r"2024-10-27 \(not yet published\)"),
        ("../profiles/load_pjm_rto_20250715.csv", {}, "no column of prices"),
    ],
)
def test_a_refusal_lists_what_is_there(name, choice, listed):
    with pytest.raises(dlmp.InputError, match=listed):
        dlmp.read_prices(shared(f"data/prices/{name}"), **choice)


def test_the_two_german_auctions_are_kept_apart():
    path = shared("data/prices/entsoe_A44_DE_60M_15M_overlap.xml")
    periods = ElementTree.parse(path).findall(".//{*}Period")
    with pytest.warns(UserWarning, match="Sequence 1 is used"):
        first = dlmp.read_prices(path, day="2024-10-07")
    second = dlmp.read_prices(path, day="2024-10-07", sequence=2)
    for found, period, count in ((first, periods[1], 24), (second, periods[3], 96)):
        assert len(found.price) == count
        for point in period.findall("{*}Point"):
            assert found.price[int(point[0].text) - 1] == float(point[1].text)


def test_a_zip_of_days_and_a_node_by_its_number(saved):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for path in shared("data/prices").glob("nyiso_*"):
            archive.write(path, path.name)
    found = dlmp.read_prices(saved(data.getvalue()), node="61761", day="2017-11-05")
    assert (len(found.price), round(sum(found.price), 2)) == (25, 550.9)


def test_omitted_repeats_are_filled_only_where_the_curve_type_says_so(saved):
    day = ("2026-07-14T22:00Z", "2026-07-15T22:00Z", "PT15M")
    assert dlmp.read_prices(saved(a44((*day, "A03", {4: -2.5, 1: 7})))).price == [7] * 3 + [-2.5] * 93
    with pytest.raises(dlmp.InputError, match=r"position 2.*has no price"):
        dlmp.read_prices(saved(a44((*day, "A01", {1: 7, 4: -2.5}))))


def test_of_two_unnumbered_auctions_the_hourly_one_is_first(saved):
    day = ("2026-07-14T22:00Z", "2026-07-15T22:00Z")
    path = saved(a44((*day, "PT15M", "A03", {1: 9}), (*day, "PT60M", "A03", {1: 7})))
    assert dlmp.read_prices(path).price == [7] * 24
    assert dlmp.read_prices(path, sequence=2).price == [9] * 96


def test_entsoes_newer_export_on_the_day_the_clocks_go_back(saved):
    clocks = [f"{hour:02}:{minute:02}:00" for hour in AUTUMN_HOURS for minute in (0, 15, 30, 45)]
    zones = [" (CEST)" if 8 <= at < 12 else " (CET)" if 12 <= at < 16 else "" for at in range(100)]
    times = [*(f"26/10/2025 {clock}{zone}" for clock, zone in zip(clocks, zones, strict=True)), "27/10/2025 00:00:00"]
    header = (
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price (EUR/MWh)"
    )
    rows = (f"{times[at]} - {times[at + 1]},BZN|NL,Without Sequence,{at},," for at in range(100))
    found = dlmp.read_prices(saved(lines(header, *rows)), node="NL")
    assert (found.horizon.period_minutes, found.price) == (15, list(range(100)))


def test_nyisos_real_time_stamps_end_their_intervals(saved):
    stamps = ["00:05:00", "00:06:00", "00:10:00", "00:15:00"]
    text = table("Time Stamp,Name,PTID,LBMP ($/MWHr)", [f"07/15/2026 {stamp},WEST,61752" for stamp in stamps])
    found = dlmp.read_prices(saved(text))
    assert (found.horizon.start.isoformat(), found.price) == ("2026-07-15T00:00:00-04:00", [0, 1.8, 3])


def test_pjms_corrected_rows_are_left_out(saved):
    header = "datetime_beginning_utc,pnode_id,pnode_name,total_lmp_da,row_is_current"
    text = lines(header, "7/15/2026 4:00:00 AM,1,RTO,99,False", "7/15/2026 4:00:00 AM,1,RTO,31,True")
    assert dlmp.read_prices(saved(text)).price == [31]


@pytest.mark.parametrize(
    ("header", "cells", "options", "start"),
    [
        ("time,price", [f"2026-07-15T{hour:02}:00+02:00" for hour in range(24)], {}, "07-15"),
        ("", [f"2026-07-15T{hour:02}:00+02:00" for hour in range(24)], {}, "07-15"),
        ("when,€/MWh", [f"15.07.2026 {at // 4}:{at % 4 * 15:02}" for at in range(96)], BERLIN, "07-15"),
        ("Time (CET/CEST),price", [f"2026-10-25 {hour}:00" for hour in AUTUMN_HOURS], {}, "10-25"),
        ("timestamp,price", [1784066400 + 3600 * hour for hour in range(24)], BERLIN, "07-15"),
        ("interval_end,price", [f"2026-07-15 {hour}:00" for hour in range(1, 25)], BERLIN, "07-15"),
        ("time,price", [f"2026-07-15 {hour:02}:00" for hour in range(1, 25)], BERLIN, "07-15"),
        ("date,hour ending,price", [f"2026-07-15,{hour % 24:02}:00" for hour in range(1, 25)], BERLIN, "07-15"),
        ("date,from,to,price", [f"2026-07-15,{hour}:00,{(hour + 1) % 24}:00" for hour in range(24)], BERLIN, "07-15"),
        ("date,hour,price", [f"2026-10-25,{hour}" for hour in range(1, 26)], BERLIN, "10-25"),
        ("date,hour,price", [f"2026-10-25,{hour}" for hour in AUTUMN_HOURS], BERLIN, "10-25"),
        ("date,hour,price", [f"2026-03-29,{hour}" for hour in range(1, 24)], BERLIN, "03-29"),
        ("date,HE,price", [f"2026-03-29,{hour + 1}" for hour in SPRING_HOURS], BERLIN, "03-29"),
        ("time,price", [f"2026-03-29 {hour}:00" for hour in SPRING_HOURS], BERLIN, "03-29"),
        ("hour,price", range(24), BERLIN | {"day": "2026-07-15"}, "07-15"),
        (
            "time,price",
            [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)],
            BERLIN | {"day": "2026-07-15"},
            "07-15",
        ),
        ("time,price", [f"03/04/2026 {hour}:00" for hour in range(24)], BERLIN | {"day_first": True}, "04-03"),
    ],
)
def test_plain_tables(saved, header, cells, options, start):
    found = dlmp.read_prices(saved(table(header, cells)), **options)
    assert found.price == list(range(len(cells)))
    assert found.horizon.start.isoformat().startswith(f"2026-{start}T00:00:00+0")
    assert found.horizon.period_minutes == (15 if len(cells) == 96 else 60)


def test_rows_may_be_out_of_order_unless_only_their_order_tells_the_time(saved):
    def shuffled(day, hours):
        header, *rows = table("time,price", [f"{day} {hour}:00" for hour in hours]).splitlines()
        return saved(lines(header, *random.Random(1).sample(rows, len(rows))))

    assert dlmp.read_prices(shuffled("2026-07-15", range(24)), **BERLIN).price == list(range(24))
    with pytest.raises(dlmp.InputError, match="comes twice in Europe/Berlin"):
        dlmp.read_prices(shuffled("2026-10-25", AUTUMN_HOURS), **BERLIN)


@pytest.mark.parametrize(
    ("header", "price", "currency"),
    [("Price (GBP/MWh)", 0.25, "GBP"), ("price_eur_per_kwh", 250, "EUR"), ("Preis [ct/kWh]", 2.5, "USD")],
)
def test_the_headers_unit_is_heeded(saved, header, price, currency):
    found = dlmp.read_prices(saved(lines(f"time,{header}", "2026-07-15T00:00Z,0.25")))
    assert (found.price, found.currency) == ([price], currency)


def test_a_column_for_each_node(saved):
    path = saved(lines("time,North,South", "2026-07-15T00:00Z,1,2"))
    assert dlmp.read_prices(path, node="south").price == [2]
    with pytest.raises(dlmp.InputError, match='"North", "South"'):
        dlmp.read_prices(path)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (table("time,price", ["2026-07-15 00:00"]), {}, "--time-zone"),
        (
            table("time,price", [f"2026-07-15 {hour}:00" for hour in (0, 1, 3)]),
            BERLIN,
            "no price from 2026-07-15 02:00",
        ),
        (table("time,price", [f"2026-07-15 {hour}:00" for hour in (0, 1, 1)]), BERLIN, "row 4.*second price.*row 3"),
        (table("time,price", [f"2026-03-29 {hour}:00" for hour in range(24)]), BERLIN, "row 4.*clocks skip"),
        (table("hour,price", range(24)), BERLIN, "--day"),
        (table("date,hour,price", ["2026-07-15,5", "2026-07-15,6"]), BERLIN, "from 0 or from 1"),
        (table("time,price (EUR)", ["2026-07-15T00:00Z"]), {"currency": "USD"}, "not converted"),
        ("time,price\n", {}, "no prices"),
        ("<html><body>Sign in</body></html>", {}, "not an ENTSO-E price document"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', {}, "entities"),
        (
            "<Acknowledgement_MarketDocument><Reason><text>No data</text></Reason></Acknowledgement_MarketDocument>",
            {},
            "No data",
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_missing_or_doubtful_is_refused(saved, text, options, cause):
    with pytest.raises(dlmp.InputError, match=cause):
        dlmp.read_prices(saved(text), **options)


def test_part_of_a_day_comes_with_a_warning(saved):
    with pytest.warns(UserWarning, match="not for a whole day"):
        dlmp.read_prices(saved(table("time,price", [f"2026-07-15T{hour:02}:00Z" for hour in range(23)])))
