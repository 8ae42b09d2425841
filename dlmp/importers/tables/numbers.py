"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset({"", "-", "–", "—", "n/a", "n/e", "na", "#n/a", "nan", "null", "none"})
"""Ways to say that there is no number."""

PLAIN = re.compile(r"-?(?:[0-9]{1,15}|[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,30})|0\.[0-9]{3})")
"""Numbers that mean the same in every country, and that `float` reads."""

_TWO_READINGS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]+|[1-9][0-9]{{0,2}}([{group} '’])[0-9]{{3}}(?:\1[0-9]{{3}})*|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}


class StoredNumber(str):
    """The text of a number that a workbook holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


def parse_number(cell: str, mark: str | None) -> float:
    """`mark` is the decimal mark, where the rest of the table settles it. Raises ValueError with the cause."""
    text = _bare(cell)
    if type(cell) is StoredNumber:
        mark = "."
    elif not _TWO_READINGS.fullmatch(text):
        mark = next((mark for mark, form in _WITH_MARK.items() if form.fullmatch(text)), None)
        if mark is None:
            raise ValueError("is not a number. Give the number alone, in the column's unit")
    elif mark is None:
        whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
        raise ValueError(
            f"may be {whole} or {decimal}: nothing in the table shows which is the decimal mark. "
            f"Write {whole} or {text}0"
        )
    number = float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
    if not math.isfinite(number):
        raise ValueError("is too large")
    return number


def is_number(cell: str) -> bool:
    text = _bare(cell)
    return any(form.fullmatch(text) for form in _WITH_MARK.values())


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and type(cell) is not StoredNumber:
            text = _bare(cell)
            fitting = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(text)]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def _bare(cell: str) -> str:
    """Without a currency sign, and with any minus in front."""
    if len(cell) > 60:
        return ""
    if not cell.isascii() and not re.search("[²³¹¼½¾⁰-₉]", cell):
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    text = re.sub(r"^([-(]?)[$€£¥] ?| ?[$€£¥](?=\)?$)", r"\1", cell.removeprefix("'"))
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text
