"""The inverter that PV, EVs and batteries share: p² + q² ≤ kva².

For a given p the best q has a closed form, so a slot's proximal term is a convex function of p alone. Devices work
with that function's derivative, `marginal`, and with its inverse, `power_at`.
"""

from collections.abc import Sequence
from math import copysign, sqrt
from typing import Any

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.base import Bid, numbers
from dlmp.bids.batch import AT_LIMIT
from dlmp.bids.quantities import Envelope
from dlmp.compiled import Record, clip, part
from dlmp.fields import Flag, NonNegative
from dlmp.horizon import Timeline

LEAST_ROOM_SQUARED = 1e-18
"""As a share of kva². At p = kva no q is left, and `marginal` divides by q."""
ON_CIRCLE = 1e-14
"""As a share of `kva`: the rounding of √(p² + q²)."""
MOST_STEPS = 60
"""Only a guard: Newton's method reaches the circle in a few."""


class InverterBid(Bid):
    """A device behind an inverter."""

    kva: NonNegative
    """The inverter's size, in kVA."""
    reactive: Flag = True
    """Whether the inverter offers reactive power."""

    @classmethod
    def size_kva(cls, bids: Sequence[Any], timeline: Timeline) -> Floats:
        return np.minimum(super().size_kva(bids, timeline), numbers(bids, "kva"))

    def _add_inverter(self, block: Any, kw: Sequence[Any], share: Sequence[float]) -> None:
        """Gives a Pyomo block its kW and kvar. The caller keeps |kW| within `kva` times each period's `share`."""
        from pyomo.environ import Var

        periods = [t for t in range(len(kw)) if self.reactive and self.kva * share[t] > 0]
        block.reactive_share = Var(periods, bounds=(-1, 1), initialize=0)
        block.kw, block.kvar = list(kw), [0.0] * len(kw)
        for t in periods:
            block.kvar[t] = self.kva * share[t] * block.reactive_share[t]

        @block.Constraint([t for t in periods if not isinstance(kw[t], float)])
        def apparent_power(block: Any, t: int) -> Any:
            return (kw[t] / (self.kva * share[t])) ** 2 + block.reactive_share[t] ** 2 <= 1


def reactive_kva(bids: Sequence[InverterBid]) -> Floats:
    """Each inverter's size, or 0 if it offers no reactive power."""
    return numbers(bids, "kva") * np.array([bid.reactive for bid in bids])


def inverter_envelope(
    bids: Sequence[InverterBid], gives_kw: Floats | float = 0.0, draws_kw: Floats | float = 0.0
) -> Envelope:
    kva, kvar = numbers(bids, "kva"), reactive_kva(bids)
    return Envelope(min_kw=-np.minimum(gives_kw, kva), max_kw=np.minimum(draws_kw, kva), min_kvar=-kvar, max_kvar=kvar)


@part
def reactive_at(slot: Record, kva: float, p: float) -> float:
    """The best q for a given p."""
    if slot.slope_qq == 0:
        return 0.0
    room = sqrt(max(kva * kva - p * p, 0.0))
    q_per_p = slot.slope_pq / slot.slope_pp if slot.slope_pp > 0 else 0.0
    return clip(slot.target_q + q_per_p * (p - slot.target_p), -room, room)


@part
def marginal(slot: Record, kva: float, p: float) -> float:
    """The derivative of the proximal term with respect to p, with q at its best."""
    gradient = (p - slot.target_p) / slot.slope_pp
    if slot.slope_qq == 0:
        return gradient
    free_q = slot.target_q + slot.slope_pq * gradient
    room_squared = kva * kva - p * p
    if free_q * free_q <= room_squared:
        return gradient
    q = copysign(sqrt(max(room_squared, LEAST_ROOM_SQUARED * kva * kva)), free_q)
    if abs(q) >= abs(free_q):
        return gradient
    q_per_p = slot.slope_pq / slot.slope_pp
    return gradient + (free_q - q) * (p / q + q_per_p) / (slot.slope_qq - q_per_p * slot.slope_pq)


@part
def fall_at(slot: Record, kva: float) -> float:
    """One over the derivative of `marginal`, at the slot's own p and q."""
    p, q = slot.p, slot.q
    if slot.slope_qq == 0 or p * p + q * q < kva * kva * (1 - AT_LIMIT):
        return slot.slope_pp
    pp, pq, qq = slot.slope_pp, slot.slope_pq, slot.slope_qq
    outwards = max((pp * (slot.target_q - q) - pq * (slot.target_p - p)) / q, 0.0) if q != 0 else 0.0
    return (pp * qq - pq * pq) * q * q / (pp * p * p + 2 * pq * p * q + qq * q * q + outwards * kva * kva)


@part
def power_at(slot: Record, kva: float, value: float) -> tuple[float, float]:
    """The p at which `marginal` equals `value`, and its derivative with respect to `value`."""
    pp, pq, qq = slot.slope_pp, slot.slope_pq, slot.slope_qq
    free_p, free_q = slot.target_p + pp * value, slot.target_q + pq * value
    if qq == 0 or free_p * free_p + free_q * free_q <= kva * kva:
        return free_p, pp
    # On the circle x = (I + ν·S)⁻¹·free. Newton on 1/|x| rises to the multiplier ν without overshooting.
    slope_determinant = pp * qq - pq * pq
    multiplier = p = q = size = curvature = determinant = 0.0
    for _ in range(MOST_STEPS):
        determinant = 1 + multiplier * (pp + qq + multiplier * slope_determinant)
        p = (free_p + multiplier * (qq * free_p - pq * free_q)) / determinant
        q = (free_q + multiplier * (pp * free_q - pq * free_p)) / determinant
        size = sqrt(p * p + q * q)
        curvature = pp * p * p + 2 * pq * p * q + qq * q * q + multiplier * slope_determinant * size * size
        if size <= kva * (1 + ON_CIRCLE):
            break
        multiplier += (size / kva - 1) * size * size * determinant / curvature
    return p * kva / size, slope_determinant * q * q / curvature
