"""Each bid's side of the proximal update, which is Douglas–Rachford splitting with slopes that adapt.

In each period a bid holds its schedule x, its marginal value m there, and a slope S. It offers the line
x − S·(π − m). When prices π come back, its next target is x − S·m − RELAXATION·S·(π − m).
Numbers in brackets are equations of docs/theory.md, where this slope is K.
"""

from math import sqrt
from typing import NamedTuple

from dlmp.arrays import TINY, Bools, Floats, Ints
from dlmp.bids.batch import marginals
from dlmp.compiled import Record, Records, clip, kernel, part, record

ITERATE = record("width_p width_q marginal_p marginal_q last_p last_q")
"""One bid in one period: how far it can move, its marginal values, and its schedule in the round before."""

KW, KVAR, KW_SHIFT, KVAR_SHIFT, SLOPE_PP, SLOPE_PQ, SLOPE_QQ = range(7)

RELAXATION = 1.4
"""Douglas–Rachford splitting is 1 and Peaceman–Rachford 2, which is faster but no longer damps flat-priced bids."""
FIRST_SLOPE, FIRST_WARM_SLOPE = 0.25, 1.0
"""In widths per scale of prices. Cold prices can be several scales off, and warm ones are not."""
LEAST_SLOPE, MOST_SLOPE = 2e-4, 350.0
"""Likewise. A bid at a bound must be able to come back within some rounds, and a flat one must leave the DSO's step
well conditioned."""
GROWTH, MOST_GROWTH, AMPLE_SLOPE = 1.5, 8.0, 10.0
"""A slope may grow by GROWTH in a round, since a secant is noisy. It may grow by more the further it is below
AMPLE_SLOPE, so that a bid that leaves its bound does not creep."""
SHRINKAGE, SHRINKAGE_AT_BOUND = 1.2, 2.3
"""A bid that moves little may only be shifting energy between periods, so its slope falls slowly."""
URGENT_GAP = 1e-3
"""Where the DSO has cut slopes, only bids about this far from the prices, the usual tolerance, win theirs back."""
ROUNDING, CLEAR_MOVE = 1e-12, 1e-9
"""A change below the first share of a width or a price is rounding, and a move above the second is surely not."""
ON_CIRCLE = 1 - 1e-7
"""The share of an inverter's squared size from which it counts as full: its response is no more exact."""


class Bids(NamedTuple):
    slots: Records
    iterates: Records
    row: Ints
    """Each bid's row in the prices."""
    kvar_per_kw: Floats
    is_inverter: Bools


class Prices(NamedTuple):
    real: Floats
    reactive: Floats
    scale: float


class Terms(NamedTuple):
    """What limits one slot's adaptation."""

    scale: float
    level: float
    """The size of its marginal values, and at least `scale`."""
    adaptation: float
    was_cut: bool


@kernel
def start(bids: Bids, prices: Prices, slope: float) -> None:
    """Gives every bid the same slope for its width, and the prices as its marginal values."""
    for i in range(bids.slots.shape[0]):
        for t in range(bids.slots.shape[1]):
            slot, iterate = bids.slots[i, t], bids.iterates[i, t]
            slot.slope_pp, slot.slope_qq = (
                slope * iterate.width_p / prices.scale,
                slope * iterate.width_q / prices.scale,
            )
            slot.slope_pq = 0.0
            iterate.marginal_p, iterate.marginal_q = _own_prices(bids, prices, i, t)


@kernel
def set_targets(bids: Bids, prices: Prices, slope_factor: Floats) -> None:
    """(33): sets the targets of the next response."""
    for i in range(bids.slots.shape[0]):
        for t in range(bids.slots.shape[1]):
            slot, iterate = bids.slots[i, t], bids.iterates[i, t]
            slot.slope_pp *= slope_factor[t]
            slot.slope_pq *= slope_factor[t]
            slot.slope_qq *= slope_factor[t]
            real, reactive = _own_prices(bids, prices, i, t)
            real = iterate.marginal_p + RELAXATION * (real - iterate.marginal_p)
            reactive = iterate.marginal_q + RELAXATION * (reactive - iterate.marginal_q)
            slot.target_p = slot.p - slot.slope_pp * real - slot.slope_pq * reactive
            slot.target_q = slot.q - slot.slope_pq * real - slot.slope_qq * reactive
            iterate.last_p, iterate.last_q = slot.p, slot.q


@kernel
def adapt(bids: Bids, scale: float, adaptation: float, slope_factor: Floats) -> None:
    """After a response, finds the marginal values (31) and moves each slope towards the one just seen (34)."""
    for i in range(bids.slots.shape[0]):
        for t in range(bids.slots.shape[1]):
            slot, iterate = bids.slots[i, t], bids.iterates[i, t]
            real, reactive = marginals(slot)
            rise_p, rise_q = real - iterate.marginal_p, reactive - iterate.marginal_q
            iterate.marginal_p, iterate.marginal_q = real, reactive
            if adaptation > 0:
                terms = Terms(scale, max(scale, abs(real), abs(reactive)), adaptation, slope_factor[t] < 1)
                _adapt_slot(slot, iterate, rise_p, rise_q, bids.is_inverter[i], terms)


@kernel
def add_curves(bids: Bids, prices: Prices, own_row: Ints, totals: Floats) -> float:
    """Adds each bid's line (32) to its `own_row` of the totals. Returns the largest relative gap of m from π."""
    residual = 0.0
    for i in range(bids.slots.shape[0]):
        tan, row = bids.kvar_per_kw[i], own_row[i]
        for t in range(bids.slots.shape[1]):
            slot, iterate, total = bids.slots[i, t], bids.iterates[i, t], totals[row, t]
            real, reactive = _own_prices(bids, prices, i, t)
            gap_p = iterate.marginal_p - real if slot.slope_pp > 0 else 0.0
            gap_q = iterate.marginal_q - reactive if slot.slope_qq > 0 else 0.0
            shift = slot.slope_pp * gap_p + slot.slope_pq * gap_q
            total[KW] += slot.p
            total[KVAR] += slot.q + tan * slot.p
            total[KW_SHIFT] += shift
            total[KVAR_SHIFT] += slot.slope_pq * gap_p + slot.slope_qq * gap_q + tan * shift
            total[SLOPE_PP] += slot.slope_pp
            total[SLOPE_PQ] += slot.slope_pq + tan * slot.slope_pp
            total[SLOPE_QQ] += slot.slope_qq + tan * tan * slot.slope_pp
            residual = max(residual, abs(gap_p) / max(abs(real), prices.scale))
            residual = max(residual, abs(gap_q) / max(abs(reactive), prices.scale))
    return residual


@kernel
def add_rows(part_totals: Floats, rows: Ints, totals: Floats) -> None:
    """Adds a group's totals, which are by bus, period and field, to its fleet's, which are by field first."""
    for own in range(len(rows)):
        for field in range(len(totals)):
            for t in range(part_totals.shape[1]):
                totals[field, rows[own], t] += part_totals[own, t, field]


@part
def _own_prices(bids: Bids, prices: Prices, i: int, t: int) -> tuple[float, float]:
    """The prices of a bid's own p and q. With a fixed power factor, p pays for its kvar too."""
    reactive = prices.reactive[bids.row[i], t]
    return prices.real[bids.row[i], t] + bids.kvar_per_kw[i] * reactive, reactive


@part
def _adapt_slot(slot: Record, iterate: Record, rise_p: float, rise_q: float, is_inverter: bool, terms: Terms) -> None:
    """Adapts two slopes at right angles: along p and q, or across and along an inverter's circle."""
    move_p, move_q = slot.p - iterate.last_p, slot.q - iterate.last_q
    if not (is_inverter and _slides_on_circle(slot, iterate)):
        slot.slope_pp = _secant(slot.slope_pp, move_p, rise_p, iterate.width_p, terms)
        slot.slope_qq = _secant(slot.slope_qq, move_q, rise_q, iterate.width_q, terms)
        slot.slope_pq = 0.0
        return
    radius = iterate.width_q
    cos, sin = _direction(slot.p + iterate.last_p, slot.q + iterate.last_q)
    slide = move_q * cos - move_p * sin
    across = slot.slope_pp * cos * cos + 2 * slot.slope_pq * cos * sin + slot.slope_qq * sin * sin
    along = _secant(slot.slope_pp + slot.slope_qq - across, slide, rise_q * cos - rise_p * sin, radius, terms)
    across = _secant(across, 0.0, rise_p * cos + rise_q * sin, radius, terms)
    # The circle bends away from its tangent, so a slope too small across it would brake the slide.
    across = max(across, along * abs(slide) / (2 * radius))
    cos, sin = _direction(slot.p, slot.q)
    slot.slope_pp = across * cos * cos + along * sin * sin
    slot.slope_pq = (across - along) * cos * sin
    slot.slope_qq = across * sin * sin + along * cos * cos


@part
def _direction(p: float, q: float) -> tuple[float, float]:
    per_length = 1 / sqrt(p * p + q * q)
    return p * per_length, q * per_length


@part
def _slides_on_circle(slot: Record, iterate: Record) -> bool:
    edge = iterate.width_q**2 * ON_CIRCLE
    is_on_edge = min(slot.p**2 + slot.q**2, iterate.last_p**2 + iterate.last_q**2) > edge > 0
    is_near = slot.p * iterate.last_p + slot.q * iterate.last_q > 0
    return is_on_edge and is_near and slot.p != iterate.last_p


@part
def _secant(slope: float, move: float, rise: float, width: float, terms: Terms) -> float:
    """(34): a bid at a bound turns inelastic, and a marginal one elastic."""
    if slope == 0:
        return 0.0
    move, rise, factor = abs(move), abs(rise), 1.0
    if move <= ROUNDING * width:
        factor = 1 / SHRINKAGE_AT_BOUND if rise > ROUNDING * terms.level else 1.0
    elif move > CLEAR_MOVE * width or rise > ROUNDING * terms.level:
        factor = max(move / (slope * rise + TINY), 1 / SHRINKAGE)
        if factor > GROWTH:
            room = sqrt(sqrt(max(AMPLE_SLOPE * width / (slope * terms.level), 1.0)))
            factor = min(factor, GROWTH * room * sqrt(room), MOST_GROWTH)
        if terms.was_cut:
            factor = min(factor, 1 + move / (slope * terms.level * URGENT_GAP))
    if terms.adaptation < 1:
        factor **= terms.adaptation
    return clip(slope * factor, LEAST_SLOPE * width / terms.level, MOST_SLOPE * width / terms.scale)
