"""Checks that a result owns up to its prices beyond the scarcity price."""

from collections.abc import Iterator

import numpy as np

from dlmp.errors import Fault
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp.schema.result import Result, by_point


def shortage_faults(case: Case, result: Result) -> Iterator[Fault]:
    """The results of the first release have no scarcity price, and so claim nothing."""
    if result.scarcity_price is None:
        return
    wholesale = Timeline(case.horizon, case.profiles).values(case.wholesale.price)
    ceiling = case.scarcity_price or max(5000.0, 10 * float(np.abs(wholesale).max()))
    if not np.isclose(result.scarcity_price, ceiling):
        yield Fault("/scarcity_price", f"is {result.scarcity_price:g}, but the case gives {ceiling:g}.")
    beyond = {
        (*point, period): price if abs(price) > ceiling else reactive
        for point, own in by_point(result).items()
        if not getattr(own, "phases", None)
        for period, (price, reactive) in enumerate(zip(own.price, own.reactive_price, strict=True))
        if max(abs(price), abs(reactive)) > ceiling
    }
    listed = {(each.bus, each.phases, each.period): each.price for each in result.scarce}
    worst = sorted(map(abs, beyond.values()), reverse=True)[:1000]
    if not listed.items() <= beyond.items() or sorted(map(abs, listed.values()), reverse=True) != worst:
        yield Fault("/scarce", f"should list the worst {len(worst):,} of its prices beyond ±{ceiling:g}, and does not.")
