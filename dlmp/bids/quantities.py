"""What a field measures. Fields are named for their units, so tables and limits need no list of them."""

from typing import Literal, NamedTuple

from dlmp.arrays import Floats

Quantity = Literal["price", "power", "energy"]

_BY_UNIT: dict[str, Quantity] = {"kw": "power", "kvar": "power", "kva": "power", "kwh": "energy"}


def quantity_of(field: str) -> Quantity | None:
    words = field.split("_")
    if "per" in words:
        return None
    return "price" if "cost" in words or "value" in words else _BY_UNIT.get(words[-1])


class Implied(NamedTuple):
    """A price or a power that no field states, but that follows from one."""

    field: str
    quantity: Quantity
    sizes: Floats
    """One for each bid."""
    wording: str
    """Follows the field's name in a message, with `{}` where the size goes."""


class Envelope(NamedTuple):
    """Bounds on what each bid draws in any period. They include zero."""

    min_kw: Floats
    max_kw: Floats
    min_kvar: Floats
    max_kvar: Floats
