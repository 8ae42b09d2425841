"""Tables of profiles."""

import csv

import pytest

import dlmp
from tests.importers.files import lines, small_case
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TWO_HOURS = small_case(periods=2)


@pytest.mark.parametrize(
    "rows",
    [
        ["T,peak_hour_kw", "20,30000", "21,40000"],
        ["period;T;peak_hour_kw", "1;21;40000", "0;20;30000"],
        ["time,T,peak_hour_kw", "0:00,19,30000", "0:30,21,30000", "1:00,21,35000", "1:30,21,45000"],
        ["profile,hour_ending,value", "T,1,20", "peak_hour_kw,1,30000", "T,2,21", "peak_hour_kw,2,40000"],
    ],
)
def test_layouts(saved, rows):
    profiles = dlmp.import_profiles(saved(lines(*rows)), TWO_HOURS).profiles
    assert profiles == {"T": [20, 21], "peak_hour_kw": [30000, 40000]}


def test_a_chosen_column_is_renamed_clipped_and_scaled_to_its_peak(saved):
    rows = "7/15/2025 7:00:00 AM,RTO,-5", "7/15/2025 8:00:00 AM,RTO,20", "7/15/2025 9:00:00 AM,RTO,80"
    path = saved(lines("datetime_beginning_utc,area,mw", *rows))
    options = {"columns": {"sun": "mw"}, "normalize": True, "clip_negative": True}
    assert dlmp.import_profiles(path, small_case("2025-07-15T07:00Z", 3), **options).profiles == {"sun": [0, 0.25, 1]}
    with pytest.raises(dlmp.InputError, match="--ignore-date"):
        dlmp.import_profiles(path, small_case(periods=3))


def test_pjms_solar_output_becomes_a_shape():
    path = shared("data/profiles/solar_pjm_rto_20250715.csv")
    mw = [float(row["solar_generation_mw"]) for row in csv.DictReader(path.read_text().splitlines())]
    options = {"columns": {"sun": "solar_generation_mw"}, "normalize": True, "clip_negative": True}
    expected = {"sun": pytest.approx([max(value, 0) / max(mw) for value in mw])}
    assert dlmp.import_profiles(path, small_case("2025-07-15T04:00Z", zone=None), **options).profiles == expected
    assert dlmp.import_profiles(path, small_case(), ignore_date=True, **options).profiles == expected
    with pytest.raises(dlmp.InputError, match="--ignore-date"):
        dlmp.import_profiles(path, small_case())


@pytest.mark.parametrize(
    ("start", "hours"),
    [
        ("2026-03-08T00:00-08:00", [0, 1, *range(3, 24)]),
        ("2026-11-01T00:00-07:00", [0, 1, *range(1, 24)]),
        ("2026-07-15T22:00-07:00", [22, 23, 0, 1]),
    ],
)
def test_another_days_profile_is_taken_by_the_time_of_day(saved, start, hours):
    path = saved(lines("date,hour_ending,x", *(f"1981-07-09,{hour + 1},{hour}" for hour in range(24))))
    assert dlmp.import_profiles(path, small_case(start, len(hours)), ignore_date=True).profiles == {"x": hours}


def test_a_column_of_text_is_left_out_with_a_warning(saved):
    with pytest.warns(UserWarning, match='Left out.*"area"'):
        assert list(dlmp.import_profiles(saved(lines("area,x", "a,1", "a,2")), TWO_HOURS).profiles) == ["x"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["x", "1", "2", "3"], "3 rows and no times, but the case has 2 periods"),
        (["hour,x", "0,1", "1,"], 'row 3, column "x": has no value'),
        (["hour,x", "0,1", "1,two"], 'row 3, column "x": "two" is not a number'),
        (["hour,x,x", "0,1,2", "1,1,2"], "same name"),
        (["1", "2"], "needs a header"),
    ],
)
def test_faults(saved, rows, cause):
    with pytest.raises(dlmp.InputError, match=cause):
        dlmp.import_profiles(saved(lines(*rows)), TWO_HOURS)
