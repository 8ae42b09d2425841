"""Inflexible demand (4)."""

from math import sqrt

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Ints
from dlmp.compiled import Record, Records, part, record
from dlmp.horizon import Timeline
from dlmp.network.algebra import scaled
from dlmp.schema.market import Load

LOAD = record("", pairs="constant current impedance")
"""At one point: constant + current·√v + impedance·v."""


def summed_loads(given: list[Load], columns: Ints, points: int, timeline: Timeline) -> Records:
    """For each period and point, from loads at the given columns."""
    table = timeline.table
    power = (table([load.kw for load in given]) + 1j * table([load.kvar for load in given])) / KW_PER_UNIT
    impedance = np.array([load.impedance_share for load in given])
    current = np.array([load.current_share for load in given])
    loads = np.zeros((timeline.periods, points), LOAD)
    for name, share in (("constant", 1 - impedance - current), ("current", current), ("impedance", impedance)):
        np.add.at(loads[name].T, columns, share[:, None] * power)
    return loads


@part
def drawn(load: Record, v: float) -> tuple[complex, complex]:
    """(4): what inflexible loads draw at v, and its derivative."""
    power, by_v = load.constant + scaled(load.impedance, v), load.impedance
    if load.current == 0:
        return power, by_v
    magnitude = sqrt(v)
    return power + scaled(load.current, magnitude), by_v + scaled(load.current, 0.5 / magnitude)
