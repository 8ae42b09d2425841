"""Straight curves from one triple to another, for kernels."""

from typing import NamedTuple

from dlmp.arrays import Floats
from dlmp.compiled import part

Triple = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


class Curve(NamedTuple):
    """Its value at zero, and how that moves with each of its three arguments. Stored as a 4×3 array."""

    base: Triple
    by_real: Triple
    by_reactive: Triple
    by_voltage: Triple


@part
def read(stored: Floats) -> Curve:
    return Curve(_row(stored, 0), _row(stored, 1), _row(stored, 2), _row(stored, 3))


@part
def write(stored: Floats, curve: Curve) -> None:
    for row in range(4):
        stored[row, 0], stored[row, 1], stored[row, 2] = curve[row]


@part
def triple(pair: complex, third: float) -> Triple:
    return pair.real, pair.imag, third


@part
def pair(values: Triple) -> complex:
    return complex(values[0], values[1])


@part
def flat(value: Triple) -> Curve:
    return Curve(value, ZERO, ZERO, ZERO)


@part
def curve_through(point: Triple, value: Triple, pp: float, pq: float, qq: float, cross: complex, vv: float) -> Curve:
    """The curve with a given value at a point. Its slope is symmetric, as the curvature of a cost is."""
    slope = Curve(ZERO, (pp, pq, cross.real), (pq, qq, cross.imag), triple(cross, vv))
    return Curve(summed(value, rise(slope, point), -1.0), slope.by_real, slope.by_reactive, slope.by_voltage)


@part
def at(curve: Curve, point: Triple) -> Triple:
    return summed(curve.base, rise(curve, point), 1.0)


@part
def plus(a: Curve, b: Curve, factor: float = 1.0) -> Curve:
    """a + factor·b"""
    return Curve(
        summed(a[0], b[0], factor), summed(a[1], b[1], factor), summed(a[2], b[2], factor), summed(a[3], b[3], factor)
    )


@part
def through_tap(curve: Curve, tap: float) -> Curve:
    """The curve on the other side of an ideal transformer."""
    real, reactive, voltage = curve.by_real, curve.by_reactive, curve.by_voltage
    return Curve(
        (curve.base[0], curve.base[1], curve.base[2] * tap),
        (real[0], real[1], real[2] * tap),
        (reactive[0], reactive[1], reactive[2] * tap),
        (voltage[0] * tap, voltage[1] * tap, voltage[2] * tap * tap),
    )


@part
def closed_loop(curve: Curve, other: Curve) -> Curve:
    """Solves y = curve(other(y) + x) for y, as a curve in x. Its base is where the two meet.

    For a supply curve and a demand curve, that is the supply left for any further demand.
    """
    a = summed((1.0, 0.0, 0.0), rise(curve, other.by_real), -1.0)
    b = summed((0.0, 1.0, 0.0), rise(curve, other.by_reactive), -1.0)
    c = summed((0.0, 0.0, 1.0), rise(curve, other.by_voltage), -1.0)
    first, second, third = _cross(b, c), _cross(c, a), _cross(a, b)
    scale = 1 / inner(a, first)
    inverse = Curve(
        ZERO,
        (first[0] * scale, second[0] * scale, third[0] * scale),
        (first[1] * scale, second[1] * scale, third[1] * scale),
        (first[2] * scale, second[2] * scale, third[2] * scale),
    )
    base = rise(inverse, at(curve, other.base))
    return Curve(base, rise(inverse, curve[1]), rise(inverse, curve[2]), rise(inverse, curve[3]))


@part
def outer(direction: Triple, base: float, slope: float) -> Curve:
    """x → direction·(base + slope·(direction·x))"""
    a, b, c = direction
    return Curve(
        summed(ZERO, direction, base),
        summed(ZERO, direction, slope * a),
        summed(ZERO, direction, slope * b),
        summed(ZERO, direction, slope * c),
    )


@part
def inner(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@part
def rise(curve: Curve, step: Triple) -> Triple:
    a, b, c = curve.by_real, curve.by_reactive, curve.by_voltage
    x, y, z = step
    return a[0] * x + b[0] * y + c[0] * z, a[1] * x + b[1] * y + c[1] * z, a[2] * x + b[2] * y + c[2] * z


@part
def summed(a: Triple, b: Triple, factor: float = 1.0) -> Triple:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@part
def _row(stored: Floats, row: int) -> Triple:
    return stored[row, 0], stored[row, 1], stored[row, 2]


@part
def _cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
