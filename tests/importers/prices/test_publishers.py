"""Made-up prices in each publisher's layout, on the days that the clocks change. Each price counts the day's hours."""

import io
import random
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

import dlmp
from tests.importers.files import a44, lines

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOUR = timedelta(hours=1)
NODES = {"NORTH": 100, "SOUTH": 0}
EASTERN, PACIFIC, BERLIN = map(ZoneInfo, ("America/New_York", "America/Los_Angeles", "Europe/Berlin"))


def hours_of(day, zone):
    """Their starts, in UTC."""
    midnight = datetime.combine(date.fromisoformat(day), time(), zone)
    start, end = (moment.astimezone(UTC) for moment in (midnight, midnight + timedelta(days=1)))
    return [start + count * HOUR for count in range((end - start) // HOUR)]


def prices_of(day, zone):
    return [(start, node, at + more) for at, start in enumerate(hours_of(day, zone)) for node, more in NODES.items()]


def nyiso(day):
    """Local times alone, so an hour in autumn comes twice."""
    rows = (
        f"{start.astimezone(EASTERN):%m/%d/%Y %H:%M},{node},{61700 + NODES[node]},{price},1.5,-3"
        for start, node, price in prices_of(day, EASTERN)
    )
    parts = "Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
    return lines(f"Time Stamp,Name,PTID,LBMP ($/MWHr),{parts}", *rows)


def caiso(day):
    """Rows in no order, with the parts of each price among them, in a column called MW."""
    rows = [
        f"{start:%FT%T}-00:00,{start + HOUR:%FT%T}-00:00,{day},{price % 100 + 1},{node},DAM,{kind},{value}"
        for start, node, price in prices_of(day, PACIFIC)
        for kind, value in (("MCE", 77), ("LMP", price), ("MCL", -1))
    ]
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,MW"
    return lines(header, *random.Random(0).sample(rows, len(rows)))


def pjm(day):
    rows = (
        f"{start:%m/%d/%Y %I:%M:%S %p},{start.astimezone(EASTERN):%m/%d/%Y %I:%M:%S %p},{node},77,{price},True"
        for start, node, price in prices_of(day, EASTERN)
    )
    times = "datetime_beginning_utc,datetime_beginning_ept"
    return lines(f"{times},pnode_name,system_energy_price_da,total_lmp_da,row_is_current", *rows)


def entsoe(day, price="{}"):
    clocks = (start.astimezone(BERLIN).replace(tzinfo=None) for start in hours_of(day, BERLIN))
    rows = (
        f'"{start:%d.%m.%Y %H:%M} - {start + HOUR:%d.%m.%Y %H:%M}","{price.format(at)}","EUR"'
        for at, start in enumerate(clocks)
    )
    return lines('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|SOUTH"', *rows)


@pytest.mark.parametrize("hours", [23, 24, 25])
@pytest.mark.parametrize(("layout", "zone"), [(nyiso, EASTERN), (caiso, PACIFIC), (pjm, EASTERN), (entsoe, BERLIN)])
def test_a_day_is_read_in_order_from_its_local_midnight(saved, layout, zone, hours):
    days = ("2026-03-29", "2026-07-05", "2026-10-25") if zone is BERLIN else ("2026-03-08", "2026-07-05", "2026-11-01")
    day = days[hours - 23]
    found = dlmp.read_prices(saved(layout(day)), node="SOUTH")
    assert found.price == list(range(hours))
    assert found.horizon.start.isoformat() == hours_of(day, zone)[0].astimezone(zone).isoformat()
    assert found.currency == ("EUR" if zone is BERLIN else "USD")


def test_a_day_out_of_a_zip_and_a_node_by_its_number(saved):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for day in ("2026-10-31", "2026-11-01"):
            archive.writestr(f"{day}.csv", nyiso(day))
    assert dlmp.read_prices(saved(data.getvalue()), node="61800", day="2026-11-01").price == list(range(100, 125))


def test_numbered_auctions_are_kept_apart(saved):
    day = ("2026-07-14T22:00Z", "2026-07-15T22:00Z", "PT60M", "A03")
    document, tag = a44((*day, {1: 9}), (*day, {1: 7})), "classificationSequence_AttributeInstanceComponent.position"
    for number in (2, 1):
        document = document.replace("<TimeSeries><in_", f"<TimeSeries><{tag}>{number}</{tag}><in_", 1)
    with pytest.warns(UserWarning, match="Sequence 1 is used"):
        assert dlmp.read_prices(saved(document)).price == [7] * 24
    assert dlmp.read_prices(saved(document), sequence=2).price == [9] * 24


@pytest.mark.parametrize(
    ("text", "choice", "listed"),
    [
        (nyiso("2026-07-05"), {}, '2 nodes.*"NORTH"'),
        (pjm("2026-07-05"), {"node": "Souht"}, 'Did you mean "SOUTH"'),
        (entsoe("2026-07-05"), {"day": "2026-07-06"}, "It has 2026-07-05"),
        (entsoe("2026-07-05", "-"), {}, r"2026-07-05 \(not yet published\)"),
        (a44(("2026-07-14T22:00Z", "2026-07-16T22:00Z", "PT60M", "A03", {1: 7})), {}, "2026-07-15, 2026-07-16"),
        (pjm("2026-07-05").replace("total_lmp_da", "mw"), {}, "no column of prices"),
    ],
    ids=["nodes", "misspelt", "day", "unpublished", "days", "report"],
)
def test_a_refusal_lists_what_is_there(saved, text, choice, listed):
    with pytest.raises(dlmp.InputError, match=listed):
        dlmp.read_prices(saved(text), **choice)
