"""Weather files, and tables from other years. Each value tells its hour's start in UTC, as MMDDHH."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

import dlmp
from tests.importers.files import lines, small_case

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOUR = timedelta(hours=1)
DENVER, MOUNTAIN = ZoneInfo("America/Denver"), timezone(-7 * HOUR)
DAYS = "01-01", "03-07", "03-08", "07-14", "07-15", "07-16", "10-31", "11-01", "12-31"


def code(moment):
    return int(f"{moment.astimezone(UTC):%m%d%H}")


def rows(form, zone=MOUNTAIN, minutes=60, typical=False):
    """Some days of a year, or of a typical year whose months come from different years."""
    for day in DAYS:
        midnight = datetime.fromisoformat(f"{2015 - typical * (int(day[:2]) % 4 * 4 + 1)}-{day}").replace(tzinfo=zone)
        for start in (midnight + timedelta(minutes=at) for at in range(0, 1440, minutes)):
            yield form.format(start=start, end=start + HOUR, ending=start.hour + 1, value=code(start))


def utc_rows(form, **more):
    return [
        *rows(form, UTC, **more),
        *(form.format(start=it, value=code(it)) for it in hours("2015-03-09", "2015-11-02")),
    ]


def hours(*days):
    return [datetime.fromisoformat(f"{day}T00:00Z") + hour * HOUR for day in days for hour in range(24)]


NSRDB = (
    "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
    "NSRDB,1,-,39.5,-104.9,{},1750,-7",
)
FILES = {
    "pvwatts": lines(
        "PVWatts: Hourly PV Performance Data",
        "Lat (deg N):,39.7",
        "Month,Day,Hour,x,AC System Output (W)",
        *rows("{start.month},{start.day},{start.hour},{value},0"),
        "Totals, , ,5,5",
    ),
    "nsrdb": lines(
        NSRDB[0],
        NSRDB[1].format(-7),
        "Year,Month,Day,Hour,Minute,x",
        *rows("{start:%Y,%m,%d,%H},30,{value}", typical=True),
    ),
    "nsrdb by half hour": lines(
        NSRDB[0],
        NSRDB[1].format(-7),
        "Year,Month,Day,Hour,Minute,x",
        *rows("{start:%Y,%m,%d,%H,%M},{value}", minutes=30),
    ),
    "nsrdb in utc": lines(
        NSRDB[0], NSRDB[1].format(0), "Year,Month,Day,Hour,Minute,x", *utc_rows("{start:%Y,%m,%d,%H},30,{value}")
    ),
    "tmy3": lines(
        '724690,"DENVER",CO,-7.0,39.833,-104.650,1650',
        "Date (MM/DD/YYYY),Time (HH:MM),x",
        *rows("{start:%m/%d/%Y},{ending:02}:00,{value}", typical=True),
    ),
    "pvgis": lines(
        "Latitude (decimal degrees):\t39.5",
        "",
        "time,x,G(i)",
        *utc_rows("{start:%Y%m%d:%H}11,{value},0"),
        "",
        "G(i): Global irradiance (W/m2)",
        "PVGIS (c) European Union, 2001-2026",
    ),
    "pvgis typical year": lines(
        "Latitude (decimal degrees): 39.5",
        "Irradiance Time Offset (h): 0.17",
        "month,year",
        *(f"{month},2012" for month in range(1, 13)),
        "time(UTC),x,RH,G(h),Gb(n)",
        *utc_rows("{start:%Y%m%d:%H}00,{value},0,0,0", typical=True),
        "",
        "RH: relative humidity (%)",
    ),
    "open-meteo": lines(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        "39.5,-104.9,1750,-25200,America/Denver,GMT-7",
        "",
        "time,x",
        *rows("{start:%FT%H:%M},{value}"),
    ),
    "plain in utc": lines("time (UTC),x", *utc_rows("{start:%F %R},{value}")),
    "plain with an offset": lines("time,x", *rows("{start},{value}")),
    "plain in standard time": lines(
        "Times are local standard time", "month,day,hour,x", *rows("{start:%m,%d},{ending},{value}")
    ),
}


@pytest.mark.parametrize(("start", "periods"), [("07-15", 24), ("03-08", 23), ("11-01", 25)])
@pytest.mark.parametrize("name", FILES)
def test_the_cases_own_hours_are_taken_from_another_year(saved, name, start, periods):
    case = small_case(
        datetime.fromisoformat(f"2026-{start}").replace(tzinfo=DENVER).isoformat(), periods, zone=DENVER.key
    )
    found = dlmp.import_profiles(saved(FILES[name]), case, columns="x", ignore_date=True).profiles["x"]
    assert found == [code(case.horizon.start_of(period)) for period in range(periods)]


def test_a_date_that_a_long_table_lacks_is_refused_until_a_day_is_chosen(saved):
    path, case = saved(lines("time,x", *rows("{start:%FT%R}-07:00,{start.day}"))), small_case("2026-05-05T00:00-07:00")
    with pytest.raises(dlmp.InputError, match="--day"):
        dlmp.import_profiles(path, case, ignore_date=True)
    assert dlmp.import_profiles(path, case, ignore_date=True, day="2015-07-14").profiles["x"] == [14] * 24


@pytest.mark.parametrize("start", ["2026-01-01T00:00+11:00", "2028-02-29T00:00+11:00", "2026-12-31T12:00+11:00"])
def test_a_whole_year_in_utc_wraps_round_and_lends_a_leap_day(saved, start):
    first = datetime(2023, 1, 1, tzinfo=UTC)
    path = saved(lines("time,x", *(f"{first + at * HOUR},{at % 24}" for at in range(8760) if at < 1500 or at > 8700)))
    case = small_case(start, zone="Australia/Sydney")
    expected = [case.horizon.start_of(period).astimezone(UTC).hour for period in range(24)]
    assert dlmp.import_profiles(path, case, ignore_date=True).profiles["x"] == expected


@pytest.mark.parametrize("first", ["2025-06-20T00:00Z", "2025-06-19T15:00Z"])
def test_one_day_in_utc_is_put_on_the_cases_clock(saved, first):
    moments = [datetime.fromisoformat(first) + at * HOUR for at in range(24)]
    path = saved(lines("time,x", *(f"{it},{(it.hour + 9) % 24}" for it in moments)))
    case = small_case("2026-07-15T00:00+09:00", zone="Asia/Tokyo")
    assert dlmp.import_profiles(path, case, ignore_date=True).profiles["x"] == list(range(24))


def test_open_meteos_radiation_is_for_the_hour_before_and_its_fahrenheit_are_converted(saved):
    titles = (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        "1,2,3,-14400,America/New_York,EDT",
    )
    body = (f"2026-07-15T{hour:02}:00,{50 + 9 * hour},{hour}" for hour in range(24))
    daily = "", "time,temperature_2m_max (°F)", "2026-07-15,90"
    path = saved(lines(*titles, "", "time,temperature_2m (°F),shortwave_radiation (W/m²)", *body, *daily))
    columns = {"outdoor": "temperature_2m", "sun": "shortwave_radiation"}
    assert dlmp.import_profiles(path, small_case(periods=2), columns=columns).profiles == {
        "outdoor": [25, 30],
        "sun": [4, 5],
    }
