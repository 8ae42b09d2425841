"""What every format of prices is read into."""

import re
from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple

from dlmp.importers.intervals import Interval

_CODES = "USD EUR GBP CHF NOK SEK DKK PLN CZK HUF RON BGN UAH TRY CAD AUD NZD JPY CNY INR KRW BRL MXN ZAR SGD"
_HUNDREDTHS = {"c", "ct", "cts", "cent", "cents", "eurocent", "¢", "p", "pence", "ore", "øre", "öre", "rp"}
_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD"}


class Quotes(NamedTuple):
    """Prices per MWh. `zone` and `currency` are None where the file does not tell."""

    intervals: list[Interval]
    zone: tzinfo | None
    currency: str | None


class Listing(NamedTuple):
    """One node's prices in one table or document, read only if they are chosen.

    `node` is empty where the file names none. `sequence` tells apart several auctions for the same periods.
    """

    node: str
    read: Callable[[], Quotes]
    node_id: str = ""
    sequence: int = 1


def currency_in(text: str) -> str | None:
    codes = (word for word in re.findall("[A-Z]+", text.upper().replace("EURO", "EUR")) if word in _CODES.split())
    return next(codes, None) or next((code for sign, code in _SIGNS.items() if sign in text), None)


def to_per_mwh(unit: str) -> float:
    """The factor for prices in the unit that a header names, such as ct/kWh."""
    if "kwh" not in unit.casefold():
        return 1.0
    return 10.0 if _HUNDREDTHS.intersection(re.findall(r"[^\W\d_]+|¢", unit.casefold())) else 1000.0
