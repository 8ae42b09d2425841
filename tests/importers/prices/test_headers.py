"""What a plain table of prices says of itself, in its header and in the lines around it."""

import pytest

import dlmp
from tests.importers.files import lines, small_case

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASE = small_case("2026-07-15T12:00Z", periods=1, zone="Europe/Berlin")


def hourly(header, *titles, row="2026-07-15 {hour:02}:00,{hour}"):
    """Each price is the hour that its row shows."""
    return lines(*titles, header, *(row.format(hour=hour) for hour in range(24)))


@pytest.mark.parametrize(
    ("header", "price", "currency"),
    [
        *((header, 140, "EUR") for header in ("price (€ct/kWh)", "Preis in Cent/kWh (EUR)", "prix (c€/kWh)")),
        *((header, 140, "EUR") for header in ("price_eurcent_per_kwh", "price [EUR-ct/kWh]", "Precio (cEUR/kWh)")),
        *((header, 140, "EUR") for header in ("price (Eurocents/kWh)", "priceEurCtPerKwh", "prijs (€ cent per kWh)")),
        *((header, 140, "EUR") for header in ("Hinta (snt/kWh)", "price (ct€/kWh)", "price_eurct_kwh")),
        *((header, 140, "GBP") for header in ("price (p/kWh)", "price (GBp/kWh)", "Unit rate (pence per kWh)")),
        *((header, 140, "USD") for header in ("price (¢/kWh)", "price (USc/kWh)", "price_cents_kwh", "US¢/kWh")),
        *((header, 140, "USD") for header in ("price (ct./kWh)", "priceCtKwh", "price_c_per_kwh", "PRICE (CT/KWH)")),
        *((header, 140, "USD") for header in ("centsPerKwh", "price (Cent pro Kilowattstunde)", "PRICE_CENTSPERKWH")),
        ("pris (öre/kWh)", 140, "SEK"),
        ("pris (NOK øre/kWh)", 140, "NOK"),
        ("Preis (Rp./kWh)", 140, "CHF"),
        ("price (AUc/kWh)", 140, "AUD"),
        ("cena (gr/kWh)", 140, "PLN"),
        ("price (EUR/kWh)", 14000, "EUR"),
        ("price (C$/kWh)", 14000, "CAD"),
        ("price ($/kWh)", 14000, "USD"),
        *((header, 14, "EUR") for header in ("SpotPriceEUR", "price_eur_mwh", "EURperMWh", "Preis [Euro/MWh]")),
        *((header, 14, "EUR") for header in ("priceeurmwh", "Price (€ per megawatt-hour)")),
        *((header, 14, "AUD") for header in ("price (AU$/MWh)", "price ($AUD/MWh)", "price ($A/MWh)", "RRP (A$/MWh)")),
        *((header, 14, "CAD") for header in ("price (C$/MWh)", "Pool Price (CA$/MWh)", "HOEP (CDN$/MWh)")),
        ("price (NZ$/MWh)", 14, "NZD"),
        ("USEP (S$/MWh)", 14, "SGD"),
        ("PLD (R$/MWh)", 14, "BRL"),
        ("price (Mex$/MWh)", 14, "MXN"),
        ("price (zł/MWh)", 14, "PLN"),
        ("price (VND/MWh)", 14, "VND"),
        ("DayAheadPriceDKK", 14, "DKK"),
    ],
)
def test_the_unit_and_currency_in_a_header(saved, header, price, currency):
    case = dlmp.import_prices(saved(hourly(f"time,{header}")), CASE)
    assert (case.wholesale.price, case.currency) == ([price], currency)


@pytest.mark.parametrize(
    ("text", "price", "currency"),
    [
        (hourly("time,price", "# All values in GBP"), 14, "GBP"),
        (hourly("time,price", "Currency,CHF"), 14, "CHF"),
        (hourly("time,price", "Strompreise in ct/kWh (EUR)"), 140, "EUR"),
        (hourly("time,price ($/MWh)", "Prices in AUD"), 14, "AUD"),
        (hourly("time,price ($/MWh)", "Prices in New Zealand dollars"), 14, "NZD"),
        (hourly("time,price") + "All prices in EUR/kWh\n", 14000, "EUR"),
        (hourly("time,price") + "Source: the exchange (2026),Prices in SEK/MWh\n", 14, "SEK"),
        (hourly("time,price,unit", row="2026-07-15 {hour}:00,{hour},EUR/kWh"), 14000, "EUR"),
        (hourly("time,price,ccy", row="2026-07-15 {hour}:00,{hour},NOK"), 14, "NOK"),
        (hourly("Zeit;Preis;Währung", row="2026-07-15 {hour}:00;{hour};EUR"), 14, "EUR"),
        (hourly("time,price", row="2026-07-15 {hour}:00,£{hour}"), 14, "GBP"),
        (hourly("time,price").replace("price\n", "price\n,EUR/kWh\n"), 14000, "EUR"),
    ],
    ids=range(12),
)
def test_the_unit_and_currency_elsewhere(saved, text, price, currency):
    case = dlmp.import_prices(saved(text), CASE)
    assert (case.wholesale.price, case.currency) == ([price], currency)


def test_a_bare_dollar_is_the_cases_own(saved):
    case = CASE.model_copy(update={"currency": "CAD"})
    assert dlmp.import_prices(saved(hourly("time,price ($/MWh)")), case).currency == "CAD"


@pytest.mark.parametrize(
    ("header", "title", "hour"),
    [
        *((header, "", 12) for header in ("time_utc", "UTCTime", "HourUTC", "Zeit (GMT)", "timeUtc", "DATETIMEUTC")),
        *((header, "", 8) for header in ("time [US/Eastern]", "Time (ET)", "Time (EDT)", "time America/Toronto")),
        *((header, "", 7) for header in ("Time (EST)", "time (UTC-05:00)", "Time (Central Time)", "time_cpt")),
        *((header, "", 13) for header in ("time (Europe/London)", "time (UTC+1)", "Time (BST)", "time_Europe/London")),
        ("time (America/Argentina/Buenos_Aires)", "", 9),
        ("time (Australia/Perth)", "", 20),
        ("Time (AEST)", "", 22),
        ("time (+03:00)", "", 15),
        ("Time (EET)", "", 15),
        ("GMTIntervalEnd", "", 13),
        ("IntervalEndUTC", "", 13),
        ("PeriodEnding", "", 15),
        ("Zeit bis", "", 15),
        *(("time", title, 12) for title in ("All times are in UTC", "# tz=UTC", "Timezone,GMT", "Zeitzone: UTC")),
        *(("time", title, 12) for title in ("Exported 2026-07-16 09:00:00; times in UTC", "Prices (UTC)")),
        *(("time", title, 8) for title in ("Time zone: America/New_York", "All times Eastern Prevailing Time")),
        *(("time", title, 8) for title in ("Prices for America/New_York", "Times are local (America/New_York)")),
        *(
            ("time", title, 14)
            for title in ("Generated 2026-07-14 10:00:00 UTC", "Time zone: local", "Le prix est bas")
        ),
        ("time", "UTC offset: -5", 7),
        ("time", "Time zone: UTC+05:00", 17),
        ("time", "Times are interval ending", 15),
    ],
)
def test_the_zone_and_the_end_of_an_interval(saved, header, title, hour):
    """The case's one hour begins at noon in UTC, which is 14:00 by its own clock."""
    case = CASE if "BST" not in header else small_case("2026-07-15T12:00Z", periods=1, zone="Europe/London")
    assert dlmp.import_prices(saved(hourly(f"{header},price", title)), case).wholesale.price == [hour]


@pytest.mark.parametrize(
    "header",
    [",time,node,SPP", "Unnamed: 0,time,node,value", "index,time,node,Cost", "#,time,node,DA", "X,time,node,y"],
)
def test_a_row_index_is_never_the_price(saved, header):
    rows = (f"{hour + 1},2026-07-15 {hour}:00,WEST,{30 + hour % 5}" for hour in range(24))
    assert dlmp.import_prices(saved(lines(header, *rows)), CASE, node="WEST").wholesale.price == [34]


@pytest.mark.parametrize(
    ("text", "flag", "options", "price"),
    [
        (hourly("time,price (cents)"), "--unit", {"unit": "ct/kWh"}, 140),
        (hourly("time,price (kr/MWh)"), "--currency", {"currency": "dkk"}, 14),
        (hourly("time (IST),price"), "--time-zone", {"time_zone": "Europe/Dublin"}, 13),
        (hourly("time,price", "Time zone: Narnia"), "--time-zone", {"time_zone": "UTC"}, 12),
        (hourly("time,a,a", row="2026-07-15 {hour}:00,{hour},{hour}"), "--column", {"columns": "a"}, 14),
    ],
    ids=range(5),
)
def test_a_refusal_names_the_flag_that_settles_it(saved, text, flag, options, price):
    with pytest.raises(dlmp.InputError, match=flag):
        dlmp.import_prices(saved(text), CASE)
    assert dlmp.import_prices(saved(text), CASE, **options).wholesale.price == [price]


@pytest.mark.parametrize(
    ("options", "price", "part", "said"),
    [
        ({}, 12, "times", "start"),
        ({"times": "end"}, 13, "times", "end"),
        ({"file_zone": "UTC+3"}, 15, "time_zone", "UTC+03:00"),
        ({"time_columns": "other"}, 14, "time_columns", ["other"]),
        ({"unit": "GBP/kWh"}, 12000, "currency", "GBP"),
        ({"columns": "offer"}, 5, "unused", ["other", "price (EUR/MWh)"]),
    ],
)
def test_each_part_of_the_reading_can_be_overridden(saved, options, price, part, said):
    row = "2026-07-15 {hour}:00,2026-07-15 {hour}:00,{hour},5"
    case, reading = dlmp.import_table(
        "prices", saved(hourly("time (UTC),other,price (EUR/MWh),offer", row=row)), CASE, **options
    )
    assert (case.wholesale.price, getattr(reading, part)) == ([price], said)
