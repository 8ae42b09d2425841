"""What the elimination leaves (45): the controls within their ranges, and the substation's prices."""

from math import asinh, sinh, tanh

import numpy as np

from dlmp.compiled import Record, Records, part
from dlmp.network.algebra import largest, scaled
from dlmp.network.multiphase.blocks import Vector, inner, place, times
from dlmp.network.multiphase.circuit import Circuit, Scratch, State
from dlmp.network.multiphase.equations import tap_place, unit
from dlmp.network.substation import LEAST_OPPORTUNITY

BISECTIONS = 56
"""They narrow the markup's range to about the last digit of a float."""
INDIFFERENT = 1e-8
"""A gain of this share of the feeder's bill does not move a control, which would wander at a price of zero."""
LEAST_CURVATURE = 1e-7
"""Of the bill. Where the cost is straight in a control, this sends the step downhill to the end of its range."""
LEAST_BILL = 1e-6
"""In MW: what an idle feeder is taken to draw."""
ROUNDING = 1e-13
"""A pivot of this share of its diagonal is all that rounding leaves of one."""


@part
def _span(circuit: Circuit, controls: int, k: int) -> tuple[int, int]:
    """The nodes that the k-th unknown moves. The controls come first, and then the real and the reactive price."""
    if 0 < k < controls:
        node = tap_place(circuit, k)[0]
        return node, node + 1
    return circuit.pattern.eliminated, circuit.pattern.eliminated + len(circuit.phasors)


@part
def _direction(circuit: Circuit, state: State, k: int, node: int) -> Vector:
    controls = len(state.levels)
    if 0 < k < controls:
        return unit(tap_place(circuit, k)[1])
    phasor = circuit.phasors[node - circuit.pattern.eliminated]
    if k == 0:
        return phasor, state.supply[0].price.conjugate() * phasor
    return 0j, scaled(phasor if k == controls else -1j * phasor, state.levels[0])


@part
def reduce(circuit: Circuit, state: State, scratch: Scratch) -> None:
    """From the last rows to the gradient and the Hessian. The gradient by the prices is the supply."""
    controls, hessian, gradient = len(state.levels), scratch.hessian, scratch.gradient
    for k in range(controls + 2):
        first, end = _span(circuit, controls, k)
        gradient[k] = 0.0
        for a in range(first, end):
            gradient[k] += inner(_direction(circuit, state, k, a), (scratch.steps[a].u, scratch.steps[a].w))
        for other in range(k + 1):
            total, (other_first, other_end) = 0.0, _span(circuit, controls, other)
            for a in range(first, end):
                for b in range(other_first, other_end):
                    x, y = _direction(circuit, state, k, a), _direction(circuit, state, other, b)
                    block = scratch.matrix.blocks[place(circuit.pattern, min(a, b), max(a, b))]
                    total += inner(x, times(block, y)) if a <= b else inner(y, times(block, x))
            if other == 0 and k >= controls:
                total += gradient[k] / state.levels[0]
            hessian[k, other] = hessian[other, k] = total


@part
def supply_after(scratch: Scratch, price_step: complex) -> complex:
    """With the controls' present steps."""
    p, hessian = len(scratch.controls), scratch.hessian
    total = complex(scratch.gradient[p], scratch.gradient[p + 1])
    for k in range(p + 2):
        step = scratch.controls[k].step if k < p else price_step.real if k == p else price_step.imag
        total += scaled(complex(hessian[p, k], hessian[p + 1, k]), step)
    return total


@part
def spread(circuit: Circuit, state: State, scratch: Scratch, price_step: complex) -> None:
    """From the unknowns' steps to those of the last rows, and of the earth."""
    controls, steps = len(state.levels), scratch.steps
    for node in range(circuit.pattern.eliminated, len(steps)):
        steps[node].u = steps[node].w = 0j
    for k in range(controls + 2):
        step = scratch.controls[k].step if k < controls else price_step.real if k == controls else price_step.imag
        first, end = _span(circuit, controls, k)
        for node in range(first, end):
            u, w = _direction(circuit, state, k, node)
            steps[node].u += scaled(u, step)
            steps[node].w += scaled(w, step)


@part
def settle(scratch: Scratch, supply: Record, price: complex, price_scale: float) -> complex:
    """Leaves each control's step, and returns that of the prices. The compensator is treated as in (23)."""
    price_step, p = supply.price - price, len(scratch.controls)
    bill = price_scale * max(largest(complex(scratch.gradient[p], scratch.gradient[p + 1])), LEAST_BILL)
    if supply.capacity < np.inf:
        opportunity = max(supply.opportunity_price, LEAST_OPPORTUNITY * price_scale)
        high = asinh(supply.highest_markup * price_scale / opportunity)
        low = -high
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            step = price_step + 1j * opportunity * sinh(middle)
            _choose_controls(scratch, step, bill)
            is_short = supply_after(scratch, step).imag > supply.capacity * tanh(middle)
            low, high = (middle, high) if is_short else (low, middle)
        price_step += 1j * opportunity * sinh((low + high) / 2)
    _choose_controls(scratch, price_step, bill)
    return price_step


@part
def _choose_controls(scratch: Scratch, price_step: complex, bill: float) -> None:
    """Minimises the quadratic model over each control's `low` to `high`, by an active set."""
    controls, hessian, p = scratch.controls, scratch.hessian, len(scratch.controls)
    for k in range(p):
        control = controls[k]
        control.slope = scratch.gradient[k] + hessian[k, p] * price_step.real + hessian[k, p + 1] * price_step.imag
        control.step, control.is_free = 0.0, control.low < 0 < control.high
    for _ in range(4 * p + 4):
        _find_direction(scratch, bill)
        share, blocking = 1.0, -1
        for k in range(p):
            control = controls[k]
            room = (control.high if control.direction > 0 else control.low) - control.step
            if abs(room) < share * abs(control.direction):
                share, blocking = abs(room / control.direction), k
        for k in range(p):
            controls[k].step += share * controls[k].direction
            for other in range(p):
                controls[other].slope += share * controls[k].direction * hessian[other, k]
        if blocking >= 0:
            control = controls[blocking]
            control.step, control.is_free = control.high if control.direction > 0 else control.low, False
        elif not _release(controls, bill):
            return


@part
def _release(controls: Records, bill: float) -> bool:
    """Frees the control that gains most by leaving the end of its range, if any does."""
    best, most = -1, INDIFFERENT * bill
    for k in range(len(controls)):
        control = controls[k]
        can_move = control.step > control.low if control.slope > 0 else control.step < control.high
        if not control.is_free and can_move and abs(control.slope) > most:
            best, most = k, abs(control.slope)
    if best >= 0:
        controls[best].is_free = True
    return best >= 0


@part
def _find_direction(scratch: Scratch, bill: float) -> None:
    """Newton's, for the free controls. Every pivot of L·D·Lᵀ is made positive, so that it leads downhill."""
    controls, hessian, factor = scratch.controls, scratch.hessian, scratch.factor
    for k in range(len(controls)):
        controls[k].direction = 0.0
        if not controls[k].is_free:
            continue
        pivot, downhill = hessian[k, k], -controls[k].slope
        for j in range(k):
            if controls[j].is_free:
                entry = hessian[k, j]
                for i in range(j):
                    if controls[i].is_free:
                        entry -= factor[k, i] * factor[j, i] * factor[i, i]
                factor[k, j] = entry / factor[j, j]
                pivot -= factor[k, j] * entry
                downhill -= factor[k, j] * controls[j].direction
        factor[k, k] = max(abs(pivot), LEAST_CURVATURE * bill, ROUNDING * abs(hessian[k, k]))
        controls[k].direction = downhill
    for k in range(len(controls) - 1, -1, -1):
        if controls[k].is_free:
            downhill = controls[k].direction
            direction = downhill / factor[k, k] if abs(downhill) > INDIFFERENT * bill else 0.0
            for j in range(k + 1, len(controls)):
                if controls[j].is_free:
                    direction -= factor[j, k] * controls[j].direction
            controls[k].direction = direction
