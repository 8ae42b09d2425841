"""Made-up prices in each publisher's layout, on the days that the clocks change. Each price counts the day's rows."""

import io
import random
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest

import dlmp
from tests.importers.files import a44, lines, workbook, zipped

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOUR = timedelta(hours=1)
NODES = {"NORTH": 1000, "SOUTH": 0}
EASTERN, CENTRAL, PACIFIC = (ZoneInfo(f"America/{city}") for city in ("New_York", "Chicago", "Los_Angeles"))
BERLIN, EST, BRISBANE = map(ZoneInfo, ("Europe/Berlin", "Etc/GMT+5", "Australia/Brisbane"))


class Row(NamedTuple):
    start: datetime
    end: datetime
    node: str
    price: int

    @property
    def hour_ending(self):
        return self.start.hour + 1

    @property
    def repeated(self):
        return "NY"[self.start.fold]


def rows_of(day, zone, minutes=60):
    midnight, step = datetime.combine(date.fromisoformat(day), time(), zone), timedelta(minutes=minutes)
    start, end = (moment.astimezone(UTC) for moment in (midnight, midnight + timedelta(days=1)))
    times = [(start + count * step).astimezone(zone) for count in range((end - start) // step + 1)]
    return [Row(*times[at : at + 2], node, at + more) for at in range(len(times) - 1) for node, more in NODES.items()]


def south(rows):
    return [it for it in rows if it.node == "SOUTH"]


def nyiso(rows):
    """Local times alone, so an hour in autumn comes twice."""
    parts = "Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
    form = "{0.start:%m/%d/%Y %H:%M}" if rows[0].end.minute == 0 else "{0.end:%m/%d/%Y %H:%M:%S}"
    body = (f"{form.format(it)},{it.node},{61700 + NODES[it.node]},{it.price},1.5,-3" for it in rows)
    return lines(f"Time Stamp,Name,PTID,LBMP ($/MWHr),{parts}", *body)


def nyiso_report(rows):
    header = "Eastern Date Hour,Zone Name,Zone PTID,DAM Zonal LBMP,DAM Zonal Losses,DAM Zonal Price Version"
    return lines(header, *(f"{it.start:%Y/%m/%d %H:%M:%S},{it.node},{NODES[it.node]},{it.price},1,1" for it in rows))


def nyiso_dispatch_report(rows):
    header = "RTC End Time Stamp,Generator Name,Generator PTID,RTC Gen LBMP,RTC Gen Losses,RTC Gen Price Version"
    return lines(header, *(f"{it.end:%Y/%m/%d %H:%M:%S},{it.node},{NODES[it.node]},{it.price},1,1" for it in rows))


def caiso(rows):
    """Rows in no order, with the parts of each price among them, in a column called MW."""
    body = [
        f"{it.start.astimezone(UTC):%FT%T}-00:00,{it.end.astimezone(UTC):%FT%T}-00:00,{it.start:%F},{it.hour_ending},"
        f"{it.node},DAM,{kind},{value}"
        for it in rows
        for kind, value in (("MCE", 77), ("LMP", it.price), ("MCL", -1))
    ]
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,MW"
    return lines(header, *random.Random(0).sample(body, len(body)))


def pjm(rows):
    form = "%m/%d/%Y %I:%M:%S %p"
    body = (f"{it.start.astimezone(UTC):{form}},{it.start:{form}},{it.node},77,{it.price},True" for it in rows)
    times = "datetime_beginning_utc,datetime_beginning_ept"
    return lines(f"{times},pnode_name,system_energy_price_da,total_lmp_da,row_is_current", *body)


def ercot(rows):
    body = (f"{it.start:%m/%d/%Y},{it.hour_ending:02}:00,{it.node}, {it.price},{it.repeated}" for it in rows)
    return lines("DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag", *body)


def ercot_quarters(rows):
    """An archive that holds an archive for each interval."""
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,SettlementPointPrice"
    body = [
        f"{it.start:%m/%d/%Y},{it.hour_ending},{it.start.minute // 15 + 1},{it.node},{kind},{price},{it.repeated}"
        for it in rows
        for kind, price in (("LZ", it.price), ("LZEW", 77))
    ]
    return zipped(*(zipped(lines(f"{header},DSTFlag", *body[at : at + 4])) for at in range(0, len(body), 4)))


def ercot_history(rows):
    header = ["Delivery Date", "Hour Ending", "Repeated Hour Flag", "Settlement Point", "Settlement Point Price"]
    body = [[f"{it.start:%m/%d/%Y}", f"{it.hour_ending:02}:00", it.repeated, it.node, it.price] for it in rows]
    return workbook(Now=[header, *body], Later=[header])


def ercot_dispatch(rows):
    body = (f"{it.start:%m/%d/%Y %H:%M}:{it.price % 9 + 11},{it.repeated},{it.node},{it.price}" for it in rows)
    return lines("SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP", *body)


def iso_ne_report(day, header, body):
    titles = "LMP Report", f"Report for: {day:%m/%d/%Y} - {day:%m/%d/%Y}", "Report generated: 01/02/2027 09:15:02 EST"
    rows = (f'"D",{row}' for row in body)
    return lines(*(f'"C","{it}"' for it in titles), f'"H",{header}', '"H","String","String"', *rows, '"T","9 lines"')


def iso_ne(rows):
    header = "Date,Hour Ending,Location ID,Location Name,Location Type,Locational Marginal Price,Energy Component"
    body = (
        f"{it.start:%m/%d/%Y},{it.hour_ending:02}{'X' * it.start.fold},{NODES[it.node]},{it.node},HUB,{it.price},77"
        for it in rows
    )
    return iso_ne_report(rows[0].start, header, body)


def iso_ne_minutes(rows):
    header = "Location ID,Local Time,Energy Component,Congestion Component,Loss Component,LMP"
    return iso_ne_report(rows[0].start, header, (f"{it.node},{it.start:%T},77,0,1,{it.price}" for it in rows))


def miso(rows):
    titles = "Real Time Market LMPs", f"{rows[0].start:%m/%d/%Y}", "", ",,,All Hours-Ending are Eastern Standard Time"
    header = "Node,Type,Value," + ",".join(f"HE {hour}" for hour in range(1, 25))
    body = (
        f"{node},Hub,{kind}," + ",".join(str(it.price if kind == "LMP" else 77) for it in rows if it.node == node)
        for node in NODES
        for kind in ("LMP", "MCC", "MLC")
    )
    return lines(*titles, header, *body)


def miso_history(rows):
    header = "MARKET_DAY,NODE,TYPE,VALUE," + ",".join(f"HE{hour}" for hour in range(1, 25))
    return lines(header, f"{rows[0].start:%m/%d/%Y},SOUTH,Hub,LMP," + ",".join(str(it.price) for it in south(rows)))


def miso_minutes(rows):
    body = (f"{it.start:%m/%d/%Y %H:%M},{it.node},{it.price},0,1" for it in rows)
    header = "MKTHOUR_EST,PNODENAME,LMP,CON_LMP,LOSS_LMP"
    return lines("Weekly Real-Time 5-Min LMP", "Publish Date: 01/02/2027", "", header, *body, "", "As is, no warranty.")


def spp(rows, header="Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC"):
    form = "%m/%d/%Y %H:%M:%S"
    body = (f"{it.end:{form}},{it.end.astimezone(UTC):{form}},{it.node},SOUTH,{it.price},1,0,77" for it in rows)
    return lines(header, *body)


def spp_daily(rows):
    return spp(rows, "Interval,GMT Interval,Settlement Location Name,PNODE Name,LMP,MLC,MCC,MEC")


def aemo(rows):
    body = (f"{it.node},{it.end:%Y/%m/%d %T},5021.6,{it.price},TRADE" for it in rows)
    return lines("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *body)


def aemo_report(rows):
    """With another table, the same prices in two versions, and those of an intervention."""
    body = [
        line
        for version, more in ((2, ""), (3, ",ROP"))
        for line in (
            f"I,DREGION,,{version},SETTLEMENTDATE,RUNNO,REGIONID,INTERVENTION,RRP{more}",
            *(
                f'D,DREGION,,{version},"{it.end:%Y/%m/%d %T}",1,{it.node},{run},{77 if run else it.price}'
                + ",5" * bool(more)
                for it in rows
                for run in (0, 1)
            ),
        )
    ]
    other = "I,DISPATCH,CASE,1,SETTLEMENTDATE,RUNNO", 'D,DISPATCH,CASE,1,"2026/01/01 00:05:00",1'
    return lines("C,NEMP.WORLD,PRICES,AEMO,PUBLIC,2027/01/02,04:05:02", *other, *body, 'C,"END OF REPORT",9')


def entsoe(rows, price="{}"):
    clocks = ((it.start.replace(tzinfo=None), price.format(it.price)) for it in south(rows))
    body = (f'"{start:%d.%m.%Y %H:%M} - {start + HOUR:%d.%m.%Y %H:%M}","{cell}","EUR"' for start, cell in clocks)
    return lines('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|SOUTH"', *body)


def nord_pool(rows):
    body = (f"{it.start:%d.%m.%Y %T};{it.end:%d.%m.%Y %T};77;{it.price},00" for it in south(rows))
    return lines("Delivery Start (CET);Delivery End (CET);NORTH Price (EUR);SOUTH Price (EUR)", *body)


def elspot(rows):
    """It lists the hour that the clocks skip, with no prices."""
    body = [f"{it.start:%d/%m/%Y};{it.start:%H}\xa0-\xa0{it.hour_ending % 24:02};77,5;{it.price}" for it in south(rows)]
    body[2:2] = [f"{rows[0].start:%d/%m/%Y};02\xa0-\xa003;;"] * (len(body) == 23)
    return lines("Elspot Prices in EUR/MWh;;;", "Data was last updated 02-01-2027;;;", ";Hours;SYS;SOUTH", *body)


def omie(rows):
    return lines("MARGINALPDBC;", *(f"{it.start:%Y;%m;%d};{it.price + 1};77.5;{it.price};" for it in south(rows)), "*")


def omie_results(rows):
    title = "OMIE - Mercado de electricidad;Fecha Emisión :02/01/2027 - 13:10;;;Precios y volúmenes del mercado diario"
    header = "Fecha;Periodo;Precio marginal en el sistema español (EUR/MWh);Precio marginal en el sistema portugués"
    body = (f"{it.start:%d/%m/%Y};{it.price + 1};{it.price};77,5;19027,4;" for it in south(rows))
    return lines(title, "", f"{header} (EUR/MWh);Potencia total de compra (MW);", *body).encode("cp1252")


PUBLISHERS = {
    ("NYISO", EASTERN): {nyiso: (60, 5), nyiso_report: (60,), nyiso_dispatch_report: (15,)},
    ("CAISO", PACIFIC): {caiso: (60,)},
    ("PJM", EASTERN): {pjm: (60,)},
    ("ERCOT", CENTRAL): {ercot: (60,), ercot_quarters: (15,), ercot_history: (60,), ercot_dispatch: (5,)},
    ("ISO-NE", EASTERN): {iso_ne: (60,), iso_ne_minutes: (5,)},
    ("MISO", EST): {miso: (60,), miso_history: (60,), miso_minutes: (5,)},
    ("SPP", CENTRAL): {spp: (60, 5), spp_daily: (5,)},
    ("AEMO", BRISBANE): {aemo: (30, 5), aemo_report: (5,)},
    ("ENTSO-E", BERLIN): {entsoe: (60,)},
    ("Nord Pool", BERLIN): {nord_pool: (60, 15), elspot: (60,)},
    ("OMIE", BERLIN): {omie: (60, 15), omie_results: (15,)},
}
DAYS = {BERLIN: ("2026-03-29", "2026-07-05", "2026-10-25"), EST: ("2026-07-05",), BRISBANE: ("2026-01-05",)}


@pytest.mark.parametrize(
    ("name", "zone", "layout", "minutes", "day"),
    [
        pytest.param(name, zone, layout, minutes, day, id=f"{layout.__name__}-{minutes}-{day}")
        for (name, zone), layouts in PUBLISHERS.items()
        for layout, lengths in layouts.items()
        for minutes in lengths
        for day in DAYS.get(zone, ("2026-03-08", "2026-07-05", "2026-11-01"))
    ],
)
def test_a_day_is_read_in_order_from_its_local_midnight(saved, name, zone, layout, minutes, day):
    rows = rows_of(day, zone, minutes)
    found = dlmp.read_prices(saved(layout(rows)), node="ES" if name == "OMIE" else "SOUTH")
    assert found.price == [it.price for it in south(rows)]
    assert (found.horizon.start.isoformat(), found.horizon.period_minutes) == (rows[0].start.isoformat(), minutes)
    assert found.currency == {BERLIN: "EUR", BRISBANE: "AUD"}.get(zone, "USD")
    assert (found.reading.layout, found.reading.warnings) == (name, [])


def test_a_day_out_of_a_zip_and_a_node_by_its_number(saved):
    path = saved(zipped(*(nyiso(rows_of(day, EASTERN)) for day in ("2026-10-31", "2026-11-01"))))
    assert dlmp.read_prices(path, node="62700", day="2026-11-01").price == list(range(1000, 1025))


def test_a_day_of_quarter_hours_beside_one_of_hours(saved):
    path = saved(zipped(omie(rows_of("2025-09-30", BERLIN)), omie(rows_of("2025-10-01", BERLIN, 15))))
    assert [dlmp.read_prices(path, node="ES", day=day).horizon.periods for day in ("2025-09-30", "2025-10-01")] == [
        24,
        96,
    ]


def test_one_of_ercots_files_is_one_quarter_hour(saved):
    with zipfile.ZipFile(io.BytesIO(ercot_quarters(rows_of("2026-11-01", CENTRAL, 15)[18:20]))) as archive:
        found = dlmp.read_prices(saved(archive.read(archive.namelist()[0])), node="SOUTH")
    assert (found.horizon.start.isoformat(), found.horizon.period_minutes) == ("2026-11-01T01:15:00-06:00", 15)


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
        (nyiso(rows_of("2026-07-05", EASTERN)), {}, '2 nodes.*"NORTH"'),
        (pjm(rows_of("2026-07-05", EASTERN)), {"node": "Souht"}, 'Did you mean "SOUTH"'),
        (entsoe(rows_of("2026-07-05", BERLIN)), {"day": "2026-07-06"}, "It has 2026-07-05"),
        (entsoe(rows_of("2026-07-05", BERLIN), "-"), {}, r"2026-07-05 \(not yet published\)"),
        (a44(("2026-07-14T22:00Z", "2026-07-16T22:00Z", "PT60M", "A03", {1: 7})), {}, "2026-07-15, 2026-07-16"),
        (pjm(rows_of("2026-07-05", EASTERN)).replace("total_lmp_da", "mw"), {}, "no column of prices"),
    ],
    ids=["nodes", "misspelt", "day", "unpublished", "days", "report"],
)
def test_a_refusal_lists_what_is_there(saved, text, choice, listed):
    with pytest.raises(dlmp.InputError, match=listed):
        dlmp.read_prices(saved(text), **choice)
