"""A connection as people write it in a table."""

import re
from collections.abc import Collection

_ALL = re.compile(r"all|balanced|(3|three)(p|ph|phase|phases|φ|ϕ|ø|~)n?|123")
_WORDS = re.compile(r"\b(?:phases?|ph|legs?|to|and)\b|[\s,;/+&_.\-–—]")
_IN_ORDER = {"ba": "ab", "cb": "bc", "ac": "ca", "21": "12"}
_WAYS = "Write a, b or c, two of them such as ab, or abc; on a split-phase service, 1, 2 or 12"


def read_phases(cell: str) -> str:
    """L1 and L2 stay as they are, since only the bus can tell whether they are phases or legs."""
    text = re.sub(r"^([0-9]+)[.,]0+$", r"\1", cell.casefold())  # A column of numbers with gaps becomes floats.
    if _ALL.fullmatch(re.sub(r"[\s,.\-]", "", text)):
        return "abc"
    if re.fullmatch(r"(1|2|one|two|single|split)[\s-]*(p|ph|phases?|φ|ϕ|ø|~)", text):
        raise ValueError(f"says how many phases, but not which. {_WAYS}")
    found = re.fullmatch(r"([abc]{1,3}|(?:l[123]){1,3}|[123]{1,2})(n|neutral)?", _WORDS.sub("", text))
    wires = re.findall("l?.", found[1]) if found else []
    if not found or len(set(wires)) < len(wires):
        raise ValueError(f"is not a connection. {_WAYS}")
    if len(wires) == 3:
        return "abc"
    if len(wires) == 2 and found[2]:
        raise ValueError("may be across the two, or from each to neutral. Leave out the N, or give each its own row")
    if "3" in wires:
        raise ValueError(f"may be a count of phases or name phase c. {_WAYS}")
    return _IN_ORDER.get(found[1], found[1])


def connection_at(phases: str, connections: Collection[str]) -> str:
    """Settles L1, L2 and L3, given those that a bus has."""
    if not phases.startswith("l"):
        return phases
    is_split = "l3" not in phases and any(connection.isdigit() for connection in connections)
    named = phases.replace("l", "").translate({} if is_split else str.maketrans("123", "abc"))
    return _IN_ORDER.get(named, named)
