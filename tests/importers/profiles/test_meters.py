"""Meters' files, which all hold the same day."""

from datetime import UTC, timedelta
from itertools import accumulate

import pytest

import dlmp
from tests.importers.files import lines, small_case, zipped

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASE = small_case()
MIDNIGHT = CASE.horizon.start
KW = [1 + hour * 7 % 24 for hour in range(24)]


def intervals(minutes):
    """Each start and end, and the kWh between them."""
    step = timedelta(minutes=minutes)
    return [
        (MIDNIGHT + at * step, MIDNIGHT + (at + 1) * step, KW[at * minutes // 60] * minutes / 60)
        for at in range(1440 // minutes)
    ]


def table(header, row, minutes=15, *titles):
    def fields(start, end, kwh):
        return {"start": start, "end": end, "last": end - timedelta(seconds=1), "kwh": kwh, "wh": round(kwh * 1000)}

    return lines(*titles, header, *(row.format(**fields(*it)) for it in intervals(minutes)))


def totals(header, first=48211.5, scale=1):
    readings = accumulate((kwh for _, _, kwh in intervals(30)), initial=first)
    return lines(
        f"time,{header}", *(f"{MIDNIGHT + timedelta(minutes=30 * at)},{it * scale}" for at, it in enumerate(readings))
    )


def read(path, case=CASE, **options):
    [shape] = dlmp.import_profiles(path, case, **options).profiles.values()
    return shape


@pytest.mark.parametrize(
    ("text", "column"),
    [
        *(
            (table(f"time,{it}", "{start},{kwh}"), it)
            for it in ("kWh", "energy_kwh", "Verbrauch [kWh]", "KWH/hh (per half hour)")
        ),
        *(
            (table(f"time,{it}", "{start},{kwh}"), it)
            for it in ("importKwh", "Total (kWh)", "Meter kWh", "Max House kWh")
        ),
        *(
            (table(f"time,{it}", "{start},{wh}", 30), it)
            for it in ("Energy (Wh)", "energy_wh", "Usage Wh", "Wh", "energyWh")
        ),
        *((table(f"time,{it}", "{start},{wh}", 60), it) for it in ("Power (W)", "load_w", "watts", "P [W]", "PV W")),
        (table("interval end,kWh", "{end},{kwh}"), "kWh"),
        (table("time,value,unit", "{start},{kwh},kWh"), "value"),
        (table("time,home", "{start},{kwh}", 15, "Unit: kWh"), "home"),
        (table("time,home", "{start},{kwh}", 15, "Energy in kWh per quarter hour"), "home"),
        (table("time,home", "{start},{kwh}").replace("home\n", "home\n,kWh\n"), "home"),
        (table("Datum;Von;Bis;Wert (kWh)", "{start:%d.%m.%Y};{start:%H:%M};{end:%H:%M};{kwh}"), "Wert"),
        (table("from,to,kWh", "{start:%F %T},{last:%F %T},{kwh}"), "kWh"),
        (
            table(
                "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
                "Electric usage,{start:%F},{start:%H:%M},{last:%H:%M},{kwh},kWh,$0.10,",
                60,
                "Name,A",
            ),
            "USAGE",
        ),
        (
            table(
                "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh)",
                "Electric usage,{start:%m/%d/%Y},{start:%H:%M},{last:%H:%M},{kwh},0",
            ),
            "IMPORT",
        ),
        (
            table(
                "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net",
                '"05","{start:%m/%d/%Y}","{start:%I:%M %p}","15","{kwh}","0","1"',
                15,
                "Meter Number,05",
                "Interval UOM,Minute(s)",
                "Reading Start,7/15/2026 00:00",
                "UOM,kWh",
            ),
            "Consumption",
        ),
        (
            table(
                "Date,Energy Consumption time Period Start,Energy Consumption time Period End,Delivered,Received",
                '"{start:%m/%d/%Y} ","{start:%m/%d/%Y %I:%M%p} ","{end:%m/%d/%Y %I:%M%p} ","{kwh}","0"',
                15,
                "Energy Usage Information",
            ),
            "Delivered",
        ),
        (
            table(
                "Energy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality",
                '"{start:%F %T}\xa0to\xa0{end:%F %T}","{kwh}",""',
                15,
                "Energy Usage Information",
            ),
            "Usage",
        ),
        (
            lines(
                "Date," + ",".join(f"{it[0]:%H:%M}" for it in intervals(30)) + ",Unit",
                "2026-07-15," + ",".join(str(it[2]) for it in intervals(30)) + ",kWh",
            ),
            None,
        ),
        *((totals(it), it) for it in ("Zählerstand (kWh)", "kwh", "Import (kWh)", "1.8.0 [kWh]")),
        (totals("Energy today (kWh)", first=0), None),
        (totals("register_wh", scale=1000), None),
    ],
    ids=lambda value: (value or "")[:40].replace("\n", " "),
)
def test_energy_becomes_mean_power(saved, text, column):
    assert read(saved(text), columns=column and {"home": column}) == pytest.approx(KW)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (table("time,consumption", "{start},{kwh}"), "kWh"),
        (totals("meter reading"), "kWh total"),
        (totals("home"), "kWh total"),
        (totals("home (kWh)", first=0), "kWh total"),
    ],
    ids=range(4),
)
def test_what_may_be_energy_or_a_total_is_refused_until_its_unit_is_given(saved, text, unit):
    with pytest.raises(dlmp.InputError, match="--unit"):
        read(saved(text))
    assert read(saved(text), unit=unit) == pytest.approx(KW)


def test_a_total_that_is_reset_each_midnight(saved):
    rows = (f"{MIDNIGHT + timedelta(hours=at)},{sum(KW[: (at - 1) % 24 + 1])}" for at in range(49))
    assert read(saved(lines("time,Energy today (kWh)", *rows)), small_case(periods=48)) == pytest.approx(KW * 2)


def test_the_repeated_hour_of_a_green_button_table(saved):
    rows = (
        f"Electric usage,2026-11-01,{hour:02}:00,{hour:02}:59,{at % 5}" for at, hour in enumerate([0, 1, *range(1, 24)])
    )
    path = saved(lines("TYPE,DATE,START TIME,END TIME,USAGE (kWh)", *rows))
    assert read(path, small_case("2026-11-01T00:00-07:00", 25)) == [0, 1, 2, 3, 4] * 5


def green_button(*channels, minutes=15):
    """Each channel is a direction of flow, a unit's code, a power of ten and a factor on the energy."""
    entries = []
    for number, (flow, uom, power, factor) in enumerate(channels):
        readings = "".join(
            f"<e:IntervalReading><e:timePeriod><e:duration>{minutes * 60}</e:duration>"
            f"<e:start>{start.astimezone(UTC).timestamp():.0f}</e:start></e:timePeriod>"
            f"<e:value>{factor * kwh * 10 ** (3 - power):.0f}</e:value></e:IntervalReading>"
            for start, _, kwh in intervals(minutes)
        )
        own = f"https://example.com/espi/1_1/resource/UsagePoint/1/MeterReading/{number}"
        multiplier = f"<e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>" if power else ""
        entries += [
            f'<link rel="self" href="{own}"/><link rel="related" href="ReadingType/{number}"/>'
            "<content><e:MeterReading/>",
            f'<link rel="self" href="ReadingType/{number}"/><content><e:ReadingType>'
            f"<e:flowDirection>{flow}</e:flowDirection>{multiplier}<e:uom>{uom}</e:uom></e:ReadingType>",
            f'<link rel="self" href="{own}/IntervalBlock/1"/><content><e:IntervalBlock>{readings}</e:IntervalBlock>',
        ]
    body = "".join(f"<entry>{entry}</content></entry>" for entry in entries)
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{body}</feed>'


def test_green_buttons_channels_each_have_their_own_unit_and_gas_is_left_out(saved):
    path = saved(zipped(green_button((1, 72, -3, 1), (19, 72, 0, 2), (1, 169, 0, 1))))
    assert dlmp.import_profiles(path, CASE).profiles == {"usage": KW, "export": [2 * it for it in KW]}


def nem12(*channels, quality="A", more=()):
    """Each channel is a meter, a suffix, a unit, a length of interval and a factor on the kWh."""
    rows = [
        row
        for meter, suffix, unit, minutes, factor in channels
        for row in (
            f"200,{meter},E1B1,1,{suffix},N1,M1,{unit},{minutes},",
            f"300,20260115,{','.join(f'{kwh * factor:.6f}' for *_, kwh in intervals(minutes))},"
            f"{quality},,,20260116040000,",
            *more,
        )
    ]
    return lines("100,NEM12,202601160400,MDP,RETAILER", *rows, "900")


BRISBANE = small_case("2026-01-15T00:00+10:00", zone="Australia/Brisbane")


@pytest.mark.parametrize(
    ("unit", "minutes", "factor"), [("kWh", 5, 1), ("WH", 15, 1000), ("MWH", 30, 0.001), ("KVARH", 30, 1)]
)
def test_nem12_in_each_unit_and_length(saved, unit, minutes, factor):
    path = saved(nem12(("6001", "E1", unit, minutes, factor), ("6001", "B1", "kWh", 30, 0)))
    assert read(path, BRISBANE, columns="E1") == pytest.approx(KW, rel=1e-4)


def test_nem12_keeps_market_time_in_a_summer_with_daylight_saving(saved):
    sydney = small_case("2026-01-15T01:00+11:00", zone="Australia/Sydney")
    assert read(saved(nem12(("6001", "E1", "kWh", 30, 1))), sydney) == KW


def test_nem12_below_a_title(saved):
    assert read(saved("Meter data\nSent,2026-07-16\n\n" + nem12(("6001", "E1", "kWh", 30, 1))), BRISBANE) == KW


def test_nem12_of_several_meters(saved):
    path = saved(nem12(("6001", "E1", "kWh", 30, 2), ("6002", "E1", "kWh", 30, 1), ("6002", "B1", "kWh", 30, 0)))
    assert read(path, BRISBANE, node="6002", columns="E1") == KW
    assert list(dlmp.import_profiles(path, BRISBANE).profiles) == ["6001 E1", "6002 E1", "6002 B1"]
    with pytest.raises(dlmp.InputError, match=r"6001 E1.*6002 E1"):
        read(path, BRISBANE, columns="E1")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            nem12(("6001", "E1", "kWh", 30, 1), quality="V", more=["400,1,46,A,,", "400,47,48,N,,"]),
            "no value for.*23:00",
        ),
        (nem12(("6001", "E1", "kWh", 30, 1)).replace("kWh,30", "kWh,15"), "row 3.*a number for each interval"),
        (nem12(("6001", "E1", "kWh", 15, 1)).replace("kWh,15", "kWh,30"), "row 3.*a number for each interval"),
        (nem12(("6001", "E1", "kWh", 30, 1)).replace("kWh,30", "kWh,0"), "row 3"),
        (green_button((1, 169, 0, 1)), "electricity"),
    ],
    ids=["null", "short", "long", "zero", "gas"],
)
def test_a_meters_file_with_something_missing_is_refused(saved, text, cause):
    with pytest.raises(dlmp.InputError, match=cause):
        read(saved(text), BRISBANE)
