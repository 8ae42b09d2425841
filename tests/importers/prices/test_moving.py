"""Setting wholesale prices in a case."""

import pytest

import dlmp
from tests.importers.files import lines, small_case

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOURLY = lines("time,price", *(f"2026-07-15T{hour:02}:00-07:00,{hour - 2}" for hour in range(24)))
AUTUMN = lines(
    "Time (CET/CEST),price (EUR/MWh)", *(f"2026-10-25 {hour}:00,{hour}" for hour in [0, 1, 2, *range(2, 24)])
)
VAN = {"id": "van", "type": "ev", "bus": "2", "energy_kwh": 9, "max_kw": 7, "kva": 7}


@pytest.mark.parametrize(
    ("start", "minutes", "prices"),
    [
        ("2026-07-15T05:00-07:00", 30, [3, 3, 4]),
        ("2026-07-15T05:00-07:00", 120, [3.5, 5.5, 7.5]),
        ("2026-07-15T05:45-07:00", 60, [3.75, 4.75, 5.75]),
        ("2026-07-15T12:00Z", 60, [3, 4, 5]),
    ],
)
def test_prices_are_averaged_over_the_cases_periods(saved, start, minutes, prices):
    case = small_case(start, 3, minutes)
    changed = dlmp.import_prices(saved(HOURLY), case)
    assert changed == case.model_copy(update={"wholesale": {"price": prices}})


def test_the_case_chooses_among_days_and_may_span_two(saved):
    path = saved(HOURLY + HOURLY.replace("07-15", "07-16"))
    assert dlmp.import_prices(path, small_case("2026-07-15T23:00-07:00", 2)).wholesale.price == [21, -2]


@pytest.mark.parametrize(
    "rows", [["price", "5", "6"], ["period,price", "2,6", "1,5"], ["time,price", "23:00,5", "0:00,6"]]
)
def test_a_table_with_no_dates_takes_the_cases(saved, rows):
    assert dlmp.import_prices(saved(lines(*rows)), small_case("2026-07-15T23:00-07:00", 2)).wholesale.price == [5, 6]


@pytest.mark.parametrize("start", ["2026-07-16T00:00-07:00", "2026-07-15T00:00-04:00"])
def test_prices_that_do_not_cover_the_case_are_refused(saved, start):
    with pytest.raises(dlmp.InputError, match=r"prices are for 2026-07-15.*--move"):
        dlmp.import_prices(saved(HOURLY), small_case(start))


def test_a_case_moved_to_a_longer_day_keeps_its_times_of_day(saved):
    van = VAN | {"arrive": "2026-07-15T01:00-07:00", "depart": "2026-07-15T07:30-07:00"}
    hours = list(range(24))
    case = small_case(profiles={"hour": hours}, loads=[{"id": "a", "bus": "2", "kw": hours}], bids=[van])
    with pytest.warns(UserWarning, match="from USD to EUR"):
        moved = dlmp.import_prices(saved(AUTUMN), case, move=True)
    assert moved.wholesale.price == moved.profiles["hour"] == moved.loads[0].kw == [0, 1, 2, *range(2, 24)]
    assert moved.horizon.start.isoformat() == "2026-10-25T00:00:00+02:00"
    assert moved.bids[0].arrive.isoformat() == "2026-10-25T01:00:00+02:00"
    assert moved.bids[0].depart.isoformat() == "2026-10-25T07:30:00+01:00"


def test_one_hour_moves_as_one_hour_or_grows_to_the_whole_day(saved):
    case = small_case("2026-07-15T17:00-07:00", 1, loads=[{"id": "a", "bus": "2", "kw": [40]}])
    assert dlmp.import_prices(saved(AUTUMN), case, move=True).wholesale.price == [17]
    assert dlmp.import_prices(saved(AUTUMN), case, whole_day=True).loads[0].kw == [40] * 25


def test_an_overnight_case_stretched_over_a_whole_day_keeps_its_times_of_day(saved):
    case = small_case("2026-07-14T12:00-07:00", profiles={"hour": [*range(12, 24), *range(12)]})
    assert dlmp.import_prices(saved(HOURLY), case, whole_day=True).profiles["hour"] == list(range(24))


@pytest.mark.parametrize(("before", "after"), [(50, [0, 0, 0, 1]), (30, 30)])
def test_an_opportunity_price_follows_only_if_it_was_the_price(saved, before, after):
    case = small_case(periods=4, wholesale={"price": 50, "compensator_kva": 900, "opportunity_price": before})
    wholesale = dlmp.import_prices(saved(HOURLY), case).wholesale
    assert (wholesale.opportunity_price, wholesale.compensator_kva) == (after, 900)
