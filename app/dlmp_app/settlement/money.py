"""Money is counted in whole ten-thousandths of the currency, so that every sum is exact."""

from typing import NamedTuple

PLACES = 4
_UNIT = 10**PLACES


class Charge(NamedTuple):
    """What one party pays for real and for reactive power, in ten-thousandths. Negative when it is paid."""

    real: int = 0
    reactive: int = 0

    @classmethod
    def rounded(cls, real: float, reactive: float) -> "Charge":
        return cls(units(real), units(reactive))

    @property
    def total(self) -> int:
        return self.real + self.reactive

    def texts(self) -> tuple[str, str, str]:
        return decimal(self.real), decimal(self.reactive), decimal(self.total)


def units(amount: float) -> int:
    """The one place where money is rounded: to the nearest ten-thousandth, and a tie to the even one."""
    return round(amount * _UNIT)


def units_in(text: str) -> int:
    """Undoes `decimal`."""
    return int(text.replace(".", ""))


def decimal(amount: int) -> str:
    digits = str(amount).zfill(PLACES + 1 + (amount < 0))
    return f"{digits[:-PLACES]}.{digits[-PLACES:]}"
