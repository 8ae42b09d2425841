"""Each bid's side of the proximal update, which is Douglas–Rachford splitting with slopes that adapt.

In each period a bid holds its schedule x, its marginal value m there, a slope S, and a lead ℓ by which it expects to
move on. It offers the line x + ℓ − S·(π − m). When prices π come back, its next target is
x + ℓ − S·m − RELAXATION·S·(π − m).
Numbers in brackets are equations of docs/theory.md, where this slope is K.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from dlmp.arrays import TINY, Bools, Floats, Ints
from dlmp.bids.batch import marginals
from dlmp.compiled import Record, Records, clip, kernel, part, record

_EXACT = record("p q state slope_pp slope_pq slope_qq marginal_p marginal_q width_p width_q").descr
ITERATE = np.dtype([*_EXACT, ("lead", "f4"), ("way_p", "i1"), ("way_q", "i1"), ("way_marginal", "i1")], align=True)
"""What a bid keeps of a period between rounds. A `width` is how far it can move, and a `way` the sign of a last move.

This is most of a large run's memory."""

KW, KVAR, KW_SHIFT, KVAR_SHIFT, SLOPE_PP, SLOPE_PQ, SLOPE_QQ = range(7)

RELAXATION = 1.4
"""Douglas–Rachford splitting is 1 and Peaceman–Rachford 2, which is faster but no longer damps flat-priced bids."""
FIRST_SLOPE = 0.35
"""In widths per scale of prices. First prices can be several scales off."""
LEAST_SLOPE, LEAST_CUT_SLOPE, MOST_SLOPE = 5e-3, 2e-4, 350.0
"""Likewise. A bid at a bound must be able to come back within some rounds, and a flat one must leave the DSO's step
well conditioned. Only the DSO's cuts take a slope below the first."""
GROWTH, GROWTH_ON_TURNING, GROWTH_FROM_REST = 1.33, 0.72, 0.7
"""The most that a slope is multiplied by in a round, since a secant is noisy: for a bid that goes on in the same way,
for one that has overshot, and for one that has only begun to move."""
MOST_GROWTH, AMPLE_SLOPE, AMPLE_MOVE = 7.0, 75.0, 0.3
"""A slope may grow by more the further it is below AMPLE_SLOPE, so that a bid that leaves its bound does not creep.
It stops growing once the bid moves by AMPLE_MOVE of its width in a round."""
SHRINKAGE, COUPLED_SHRINKAGE = 2.1, 1.09
"""The most that a slope is divided by in a round. A coupled bid that moves little may only be shifting energy between
periods, so its slope falls slowly."""
FLAT, MOMENTUM = 5.0, 0.45
"""A bid that goes on in the same way, so many times further than its slope explains, leads by this share of a move."""
MARGINAL_MOMENTUM = 0.08
"""The value of stored energy follows the level of prices only slowly. So a coupled bid leads by this share of the last
change in its marginal value, in the way of the change before."""
URGENT_GAP = 1e-3
"""Where the DSO has cut slopes, only bids about this far from the prices, the usual tolerance, win theirs back."""
ROUNDING, CLEAR_MOVE = 1e-12, 1e-9
"""A change below the first share of a width or a price is rounding, and a move above the second is surely not."""
ON_CIRCLE = 1 - 1e-7
"""The share of an inverter's squared size from which it counts as full: its response is no more exact."""


class Bids(NamedTuple):
    iterates: Records
    row: Ints
    """Each bid's row in the prices."""
    kvar_per_kw: Floats
    is_inverter: Bools
    is_coupled: Bools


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
    is_coupled: bool


@kernel
def start(bids: Bids, prices: Prices, slope: float) -> None:
    """Gives every bid the same slope for its width, and the prices as its marginal values."""
    for i in range(bids.iterates.shape[0]):
        for t in range(bids.iterates.shape[1]):
            iterate = bids.iterates[i, t]
            iterate.slope_pp, iterate.slope_pq = slope * iterate.width_p / prices.scale, 0.0
            iterate.slope_qq = slope * iterate.width_q / prices.scale
            iterate.marginal_p, iterate.marginal_q = _own_prices(bids, prices, i, t)
            iterate.lead, iterate.way_p, iterate.way_q, iterate.way_marginal = 0.0, 0, 0, 0


@kernel
def pose(bids: Bids, prices: Prices, slope_factor: Floats, slots: Records) -> None:
    """(33): the problems of the next response."""
    for i in range(slots.shape[0]):
        for t in range(slots.shape[1]):
            slot, iterate, factor = slots[i, t], bids.iterates[i, t], slope_factor[t]
            pp, pq, qq = iterate.slope_pp * factor, iterate.slope_pq * factor, iterate.slope_qq * factor
            real, reactive = _own_prices(bids, prices, i, t)
            real = iterate.marginal_p + RELAXATION * (real - iterate.marginal_p)
            reactive = iterate.marginal_q + RELAXATION * (reactive - iterate.marginal_q)
            slot.target_p = iterate.p + factor * iterate.lead - pp * real - pq * reactive
            slot.target_q = iterate.q - pq * real - qq * reactive
            slot.slope_pp, slot.slope_pq, slot.slope_qq = pp, pq, qq
            slot.p, slot.q, slot.state = iterate.p, iterate.q, iterate.state


@kernel
def take(bids: Bids, slots: Records, scale: float, adaptation: float, slope_factor: Floats) -> None:
    """Keeps a response and its marginal values (31), and moves each slope towards the one just seen (34)."""
    for i in range(slots.shape[0]):
        for t in range(slots.shape[1]):
            slot, iterate = slots[i, t], bids.iterates[i, t]
            real, reactive = marginals(slot)
            rise_p, rise_q = real - iterate.marginal_p, reactive - iterate.marginal_q
            iterate.lead = 0.0
            if adaptation > 0:
                level = max(scale, abs(real), abs(reactive))
                terms = Terms(scale, level, adaptation, slope_factor[t] < 1, bids.is_coupled[i])
                _adapt_slot(slot, iterate, rise_p, rise_q, bids.is_inverter[i], terms)
            iterate.p, iterate.q, iterate.state = slot.p, slot.q, slot.state
            iterate.slope_pp, iterate.slope_pq, iterate.slope_qq = slot.slope_pp, slot.slope_pq, slot.slope_qq
            iterate.marginal_p, iterate.marginal_q = real, reactive


@kernel
def add_curves(bids: Bids, prices: Prices, own_row: Ints, totals: Floats) -> float:
    """Adds each bid's line (32) to its `own_row` of the totals. Returns the largest relative gap of m from π."""
    residual = 0.0
    for i in range(bids.iterates.shape[0]):
        tan, total = bids.kvar_per_kw[i], totals[own_row[i]]
        for t in range(bids.iterates.shape[1]):
            iterate = bids.iterates[i, t]
            p, q, pp, pq, qq = iterate.p, iterate.q, iterate.slope_pp, iterate.slope_pq, iterate.slope_qq
            real, reactive = _own_prices(bids, prices, i, t)
            gap_p = iterate.marginal_p - real if pp > 0 else 0.0
            gap_q = iterate.marginal_q - reactive if qq > 0 else 0.0
            shift = pp * gap_p + pq * gap_q + iterate.lead
            total[KW, t] += p
            total[KVAR, t] += q + tan * p
            total[KW_SHIFT, t] += shift
            total[KVAR_SHIFT, t] += pq * gap_p + qq * gap_q + tan * shift
            total[SLOPE_PP, t] += pp
            total[SLOPE_PQ, t] += pq + tan * pp
            total[SLOPE_QQ, t] += qq + tan * tan * pp
            residual = max(residual, abs(gap_p) / max(abs(real), prices.scale))
            residual = max(residual, abs(gap_q) / max(abs(reactive), prices.scale))
    return residual


@kernel
def add_rows(part_totals: Floats, rows: Ints, totals: Floats) -> None:
    """Adds a group's totals, which are by bus, field and period, to its fleet's, which are by field first."""
    for own in range(len(rows)):
        for field in range(len(totals)):
            total, added = totals[field, rows[own]], part_totals[own, field]
            for t in range(len(total)):
                total[t] += added[t]


@part
def _own_prices(bids: Bids, prices: Prices, i: int, t: int) -> tuple[float, float]:
    """The prices of a bid's own p and q. With a fixed power factor, p pays for its kvar too."""
    reactive = prices.reactive[bids.row[i], t]
    return prices.real[bids.row[i], t] + bids.kvar_per_kw[i] * reactive, reactive


@part
def _adapt_slot(slot: Record, iterate: Record, rise_p: float, rise_q: float, is_inverter: bool, terms: Terms) -> None:
    """Adapts two slopes at right angles: along p and q, or across and along an inverter's circle."""
    move_p, move_q = slot.p - iterate.p, slot.q - iterate.q
    if not (is_inverter and _slides_on_circle(slot, iterate)):
        is_creeping = move_p * iterate.way_p > FLAT * slot.slope_pp * abs(rise_p)
        slot.slope_pp, iterate.way_p = _secant(slot.slope_pp, move_p, rise_p, iterate.width_p, iterate.way_p, terms)
        slot.slope_qq, iterate.way_q = _secant(slot.slope_qq, move_q, rise_q, iterate.width_q, iterate.way_q, terms)
        slot.slope_pq = 0.0
        if iterate.way_p and not terms.was_cut:
            trend = MARGINAL_MOMENTUM * slot.slope_pp * abs(rise_p) * iterate.way_marginal * terms.is_coupled
            iterate.lead = terms.adaptation * (trend + MOMENTUM * move_p * is_creeping)
        iterate.way_marginal = _sign(rise_p)
        return
    radius = iterate.width_q
    cos, sin = _direction(slot.p + iterate.p, slot.q + iterate.q)
    slide = move_q * cos - move_p * sin
    across = slot.slope_pp * cos * cos + 2 * slot.slope_pq * cos * sin + slot.slope_qq * sin * sin
    along, way = slot.slope_pp + slot.slope_qq - across, _sign(iterate.way_q * cos - iterate.way_p * sin)
    along = _secant(along, slide, rise_q * cos - rise_p * sin, radius, way, terms)[0]
    across = _secant(across, 0.0, rise_p * cos + rise_q * sin, radius, 0, terms)[0]
    iterate.way_p, iterate.way_q, iterate.way_marginal = _sign(move_p), _sign(move_q), _sign(rise_p)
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
    is_on_edge = min(slot.p**2 + slot.q**2, iterate.p**2 + iterate.q**2) > edge > 0
    is_near = slot.p * iterate.p + slot.q * iterate.q > 0
    return is_on_edge and is_near and slot.p != iterate.p


@part
def _sign(value: float) -> int:
    return int(value > 0) - int(value < 0)


@part
def _secant(slope: float, move: float, rise: float, width: float, last_way: int, terms: Terms) -> tuple[float, int]:
    """(34): a bid at a bound turns inelastic, and a marginal one elastic. Also returns the way of its move."""
    if slope == 0:
        return 0.0, 0
    way, move, rise, factor = _sign(move), abs(move), abs(rise), 1.0
    if move <= ROUNDING * width:
        way, factor = 0, 1 / SHRINKAGE if rise > ROUNDING * terms.level else 1.0
    elif move > CLEAR_MOVE * width or rise > ROUNDING * terms.level:
        factor = max(move / (slope * rise + TINY), 1 / (COUPLED_SHRINKAGE if terms.is_coupled else SHRINKAGE))
        growth = GROWTH if way == last_way else GROWTH_ON_TURNING if last_way else GROWTH_FROM_REST
        if factor > growth:
            room = sqrt(sqrt(max(AMPLE_SLOPE * width / (slope * terms.level), 1.0)))
            factor = min(factor, growth * room * sqrt(room), MOST_GROWTH, max(AMPLE_MOVE * width / move, 1.0))
        if terms.was_cut:
            factor = min(factor, 1 + move / (slope * terms.level * URGENT_GAP))
    if terms.adaptation < 1:
        factor **= terms.adaptation
    unit = width / terms.level
    least = clip(slope, LEAST_CUT_SLOPE * unit, LEAST_SLOPE * unit)
    return clip(slope * factor, least, MOST_SLOPE * width / terms.scale), way
