"""The manual's two example cases: one balanced, and one with phases, a loop and a regulator."""

from functools import cache

import dlmp
from tests.support import ROOT

VILLAGE, VALLEY = (dlmp.read_case(ROOT / f"examples/{name}.json") for name in ("village", "valley"))


@cache
def cleared(name):
    return dlmp.clear({"village": VILLAGE, "valley": VALLEY}[name])
