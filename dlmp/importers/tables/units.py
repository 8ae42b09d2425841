"""Units and currencies, as headers and titles name them."""

import re
import unicodedata
from typing import NamedTuple

from dlmp.importers.intervals import tidy

_DOLLARS = {"us": "USD", "a": "AUD", "au": "AUD", "c": "CAD", "ca": "CAD", "can": "CAD", "nz": "NZD", "s": "SGD"}
_DOLLARS |= {"sg": "SGD", "hk": "HKD", "nt": "TWD", "r": "BRL", "mx": "MXN", "mex": "MXN", "cdn": "CAD"}
ANY_DOLLAR = list(dict.fromkeys([*_DOLLARS.values(), "CLP", "COP"]))
_CODES = "EUR GBP CHF NOK SEK DKK ISK PLN CZK HUF RON BGN RSD UAH TRY RUB JPY CNY INR KRW ZAR PHP CLP COP ILS THB MYR"
_CODES += " VND IDR KZT NGN EGP PKR AED MKD MDL"
_CODE = "|".join(sorted({*_CODES.split(), *_DOLLARS.values()})).lower()
_SIGNS = {
    **{rf"(?<![a-z]){prefix} ?\$|\$ ?{prefix}(?![a-z])": code for prefix, code in _DOLLARS.items()},
    **{r"€|\beuro(?!p)|\bsnt\b": "EUR", r"£|\bpence|\bp ?(/|per) ?kwh": "GBP", r"\b(rp|rappen)\b": "CHF", "öre": "SEK"},
    **{r"zł|\bgr ?/": "PLN", "kč": "CZK", r"\bft ?/": "HUF", "₹": "INR", "₩": "KRW", r"円|\byen\b": "JPY"},
    **{r"\b[oø]re\b": "NOK DKK SEK", r"\bkr\b": "NOK SEK DKK ISK", "¥": "JPY CNY"},
    **{r"\bau ?c\b|australian dollar": "AUD", r"\bnz ?c\b|zealand dollar": "NZD", "canadian dollar": "CAD"},
    r"\$": " ".join(ANY_DOLLAR),
}
_MONEY = rf"(?:{_CODE}|euro|us|au|nz)"
_HUNDREDTHS = re.compile(
    rf"(?<![a-z]){_MONEY}?-?(?:cents?|centimes?|c[eé]ntimos?|centavos?|pence|[oøö]re|rappen|cts?|snt)"
    r"(?=(?:per)?[km]wh|[^a-z]|$)|¢"
    rf"|(?<![a-z]){_MONEY}?(?:c|p|rp|gr)\.?(?:[€$]| ?eur)? ?(?:/|per|pro|je)? ?[km]?wh|\bc ?[€$](?<!\$)|€ ?c\b"
)
_SIZES = {"": 1e-3, "k": 1.0, "kilo": 1.0, "m": 1e3, "mega": 1e3, "g": 1e6}
_BASES = {"w": "W", "watt": "W", "wh": "Wh", "watthour": "Wh", "var": "var", "varh": "varh", "va": "VA", "vah": "VAh"}
_BASE = r"(watt[ -]?hour|watt|wh|w|varh|var|vah|va)s?(?![a-z0-9]| ?(?:/|per) ?(?:m\b|m2|sq|k|c\b))"
# A bare W or VA may be West or Virginia, so it needs a bracket, "in", a word for power, or an underscore before it.
_ELECTRIC = re.compile(
    rf"(?:(kilo|mega|k|(?<![a-z])[mg])|(?:^(?=\w+$)|[(\[] ?(?:[ad]c )?|\bin |_(?=[a-z]+$)|(?<![a-z])(?=wat|wh$)"
    rf"|(?:power|leistung|load|demand|solar|output|\bpv?|\bq)[ ,/]*)){_BASE}"
)


class Unit(NamedTuple):
    """A number in `name`, times `factor` and plus `offset`, is in `to`."""

    name: str
    to: str
    factor: float = 1.0
    offset: float = 0.0

    def convert(self, number: float) -> float:
        return number if self.factor == 1 and not self.offset else tidy(number * self.factor + self.offset)

    def conversion(self) -> str | None:
        if self.offset:
            return f"converted to {self.to}"
        return f"times {self.factor:g} for {self.to}" if self.factor != 1 else None


def unit_in(text: str) -> Unit | None:
    """A price, a power, an energy or a temperature. Of two, the last counts, as in "kw (W)"."""
    plain = _plain(text)
    if re.search(r"(/|per|pro|je)[ _]?[km]?wh", plain) or (currencies_in(text) and "wh" in plain):
        return None if re.search(r"co2|\bk?g\b", plain) else price_unit(text)
    if found := [*_ELECTRIC.finditer(re.sub(r"wh ?/ ?h\b", "w", plain))]:
        prefix, base = found[-1][1] or "", _BASES[re.sub("[ -]", "", found[-1][2])]
        return Unit(prefix[:1].upper().replace("K", "k") + base, f"k{base}", _SIZES[prefix])
    if re.search(r"(°|º|deg(rees?)?[ _.]?)f\b|fahrenheit|^f$|[(\[]f[)\]]|temp\w*[ _]f$", plain):
        return Unit("°F", "°C", 5 / 9, -160 / 9)
    if re.search(r"kelvin|^k$|[(\[]k[)\]]", plain):
        return Unit("K", "°C", 1.0, -273.15)
    return Unit("°C", "°C") if re.search(r"(°|deg(rees?)?[ _.]?)c\b|celsius|^c$|[(\[]c[)\]]", plain) else None


def price_unit(text: str) -> Unit | None:
    """None where the text does not say what energy the price is for."""
    plain = _plain(text).replace("_", " ")
    energies = re.findall(r"(kilo|mega|k|m|(?<![a-z]))(?:wh|watt[ -]?hour)(?![a-qs-z])", plain)
    if not energies:
        return None
    share, money = (0.01, "cents") if is_in_hundredths(text) else (0.001, "mills") if "mill" in plain else (1, "")
    per = {"": "Wh", "k": "kWh", "m": "MWh"}[energies[-1][:1]]
    return Unit(f"{money or 'whole units'} per {per}", "per MWh", tidy(share * 1e3 / _SIZES[energies[-1]]))


def is_in_hundredths(text: str) -> bool:
    return bool(_HUNDREDTHS.search(_plain(text).replace("_", " ")))


def currencies_in(text: str) -> list[str]:
    """Those that it may mean: several for a bare $ or kr."""
    plain = _plain(text).replace("_", " ")
    codes = re.findall(rf"(?:\b|price|preis)({_CODE})(?:c|ct|cents?)?(?:per)?(?:[km]wh)?\b", plain)
    # These are words too, unless they are in capitals or stand before a unit.
    words = ("try", "ron", "cop", "rub", "php")
    codes = [it for it in codes if it not in words or it.upper() in text or re.search(f"{it}.{{0,5}}wh", plain)]
    signs = (meanings.split() for sign, meanings in _SIGNS.items() if re.search(sign, plain))
    return list(dict.fromkeys(code.upper() for code in codes)) or next(signs, [])


def _plain(text: str) -> str:
    text = re.sub(r"GBp|\bGBX\b", "pence", unicodedata.normalize("NFKC", text[:300]))
    text = re.sub("(?i)wattstunde", "watt-hour", re.sub(r"\bC\$", "CA$", text))
    text = re.sub(r"(?i)k(wh?|varh?|vah?)", lambda unit: unit[0].lower(), text)
    return re.sub("(?<=[a-z])(?=[A-Z])", "_", text).casefold().strip()
