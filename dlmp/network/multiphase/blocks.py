"""Sparse symmetric matrices of 4×4 blocks, and their elimination (44) in a fixed order.

A node has four real unknowns, which are the parts of its voltage `u` and of its multiplier `w`. A row that no
load, limit or tap reaches is *plain*: each of its blocks is an admittance, and is held as that one complex number.
Other rows are *full*.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from dlmp.arrays import Bools, Ints, Pairs
from dlmp.compiled import Record, Records, part, record
from dlmp.network.algebra import dot, scaled

Vector = tuple[complex, complex]
VECTOR = record("", pairs="u w")
BLOCK = record("", pairs="u0 w0 u1 w1 u2 w2 u3 w3")
"""Four rows, each a vector."""
ENTRY = record("", "node", "u w")
"""Of a sparse vector."""

SPARE_BLOCKS = 1
"""The elimination works in the last block."""


class Pattern(NamedTuple):
    """The upper triangle by rows, with its fill. Each row begins at its diagonal, and the last rows are dense."""

    starts: Ints
    columns: Ints
    eliminated: int
    """How many rows are."""


class Matrix(NamedTuple):
    is_full: Bools
    """For each row."""
    blocks: Records
    """Of the full rows."""
    admittances: Pairs
    """What `eliminate_plain` leaves."""


def _product(subtracts: bool) -> Any:
    """target = leftᵀ·right, or target −= that. Numba leaves so short a loop scalar, which is several times slower."""

    @intrinsic
    def product(_: Any, target: Any, left: Any, right: Any) -> Any:
        def generate(_: Any, builder: Any, __: Any, blocks: Any) -> None:
            row, index = ir.VectorType(ir.DoubleType(), 4), ir.IntType(32)
            multiply_add = get_or_insert_function(builder.module, ir.FunctionType(row, [row] * 3), "llvm.fmuladd.v4f64")
            targets, lefts, rights = (
                [builder.gep(builder.bitcast(block, row.as_pointer()), [index(k)]) for k in range(4)]
                for block in blocks
            )
            lefts, rights = ([builder.load(at, align=8, typ=row) for at in rows] for rows in (lefts, rights))
            rights = [builder.fneg(each) for each in rights] if subtracts else rights
            for i, at in enumerate(targets):
                total = builder.load(at, align=8, typ=row) if subtracts else row([0.0] * 4)
                for weights, each in zip(lefts, rights, strict=True):
                    weight = builder.shuffle_vector(weights, weights, ir.VectorType(index, 4)([i] * 4))
                    total = builder.call(multiply_add, [weight, each, total])
                builder.store(total, at, align=8)

        return types.void(target, left, right), generate

    return product


_set_product, _subtract_product = _product(subtracts=False), _product(subtracts=True)


@part
def reciprocal(u: complex) -> complex:
    """Numba's own division raises at zero."""
    return scaled(u.conjugate(), 1 / dot(u, u))


@part
def inner(a: Vector, b: Vector) -> float:
    return dot(a[0], b[0]) + dot(a[1], b[1])


@part
def times(block: Record, x: Vector) -> Vector:
    return (
        complex(inner((block.u0, block.w0), x), inner((block.u1, block.w1), x)),
        complex(inner((block.u2, block.w2), x), inner((block.u3, block.w3), x)),
    )


@part
def _transposed_times(block: Record, x: Vector) -> Vector:
    a, b, c, d = x[0].real, x[0].imag, x[1].real, x[1].imag
    return (
        scaled(block.u0, a) + scaled(block.u1, b) + scaled(block.u2, c) + scaled(block.u3, d),
        scaled(block.w0, a) + scaled(block.w1, b) + scaled(block.w2, c) + scaled(block.w3, d),
    )


@part
def set_admittance(block: Record, y: complex) -> None:
    """The current is y·u, and its adjoint conj(y)·w."""
    block.u0 = block.u1 = block.w2 = block.w3 = 0j
    block.w0, block.w1 = y, complex(-y.imag, y.real)
    block.u2, block.u3 = y.conjugate(), complex(y.imag, y.real)


@part
def add_rows(block: Record, rows: tuple[Vector, Vector, Vector, Vector], factor: float) -> None:
    block.u0 += scaled(rows[0][0], factor)
    block.w0 += scaled(rows[0][1], factor)
    block.u1 += scaled(rows[1][0], factor)
    block.w1 += scaled(rows[1][1], factor)
    block.u2 += scaled(rows[2][0], factor)
    block.w2 += scaled(rows[2][1], factor)
    block.u3 += scaled(rows[3][0], factor)
    block.w3 += scaled(rows[3][1], factor)


@part
def place(pattern: Pattern, row: int, column: int) -> int:
    at = pattern.starts[row]
    while pattern.columns[at] != column:
        at += 1
    return at


@part
def add_symmetric(pattern: Pattern, blocks: Records, left: Records, right: Records, factor: float) -> None:
    """Adds factor·(left·rightᵀ + right·leftᵀ), of two sparse vectors."""
    for i in range(len(left)):
        for j in range(len(right)):
            a, b = left[i], right[j]
            block = blocks[place(pattern, min(a.node, b.node), max(a.node, b.node))]
            if a.node <= b.node:
                _add_outer(block, a, b, factor)
            if b.node <= a.node:
                _add_outer(block, b, a, factor)


@part
def _add_outer(block: Record, a: Record, b: Record, factor: float) -> None:
    rows = _multiple(b, a.u.real), _multiple(b, a.u.imag), _multiple(b, a.w.real), _multiple(b, a.w.imag)
    add_rows(block, rows, factor)


@part
def _multiple(a: Record, factor: float) -> Vector:
    return scaled(a.u, factor), scaled(a.w, factor)


@part
def eliminate_plain(pattern: Pattern, matrix: Matrix, admittances: Pairs) -> None:
    """(44) for the plain rows, which is Kron's reduction. No full row may come before a plain one that it meets."""
    starts, columns, y = pattern.starts, pattern.columns, matrix.admittances
    for at in range(len(y)):
        y[at] = admittances[at]
    for row in range(pattern.eliminated):
        if matrix.is_full[row]:
            continue
        per_pivot = y[starts[row]] = reciprocal(y[starts[row]])
        for i in range(starts[row] + 1, starts[row + 1]):
            solved, at = y[i] * per_pivot, starts[columns[i]]
            for j in range(i, starts[row + 1]):
                while columns[at] != columns[j]:
                    at += 1
                y[at] -= solved * y[j]
            y[i] = solved


@part
def eliminate(pattern: Pattern, matrix: Matrix, gradient: Records) -> tuple[bool, bool]:
    """(44). Leaves the last rows with the system that remains, and the others ready for `substitute`.

    Tells whether every pivot has the sign that it has at a minimum, and that it has short of voltage collapse.
    """
    starts, columns, blocks, y = pattern.starts, pattern.columns, matrix.blocks, matrix.admittances
    solved = blocks[len(blocks) - 1]
    is_convex = is_stable = True
    for row in range(pattern.eliminated):
        if not matrix.is_full[row]:
            u, w = gradient[row].u, gradient[row].w
            gradient[row].u, gradient[row].w = y[starts[row]] * w, y[starts[row]].conjugate() * u
            for i in range(starts[row] + 1, starts[row + 1]):
                other = gradient[columns[i]]
                other.u -= y[i].conjugate() * u
                other.w -= y[i] * w
            continue
        pivot, end, own = blocks[starts[row]], starts[row + 1], (gradient[row].u, gradient[row].w)
        is_stable &= pivot.u2.real * pivot.u3.imag > pivot.u2.imag * pivot.u3.real
        is_convex &= _invert(pivot) > 0
        own = times(pivot, own)
        gradient[row].u, gradient[row].w = own
        for i in range(starts[row] + 1, end):
            passed, other = _transposed_times(blocks[i], own), gradient[columns[i]]
            other.u -= passed[0]
            other.w -= passed[1]
            _set_product(solved, pivot, blocks[i])
            at = starts[columns[i]]
            for j in range(i, end):
                while columns[at] != columns[j]:
                    at += 1
                _subtract_product(blocks[at], solved, blocks[j])
            blocks[i] = solved
    return is_convex, is_stable


@part
def substitute(pattern: Pattern, matrix: Matrix, steps: Records) -> None:
    """Turns what `eliminate` left of the gradient into Newton's step, given the steps of the last rows."""
    for row in range(pattern.eliminated - 1, -1, -1):
        u, w, is_full = steps[row].u, steps[row].w, matrix.is_full[row]
        for i in range(pattern.starts[row] + 1, pattern.starts[row + 1]):
            other = steps[pattern.columns[i]]
            if is_full:
                passed = times(matrix.blocks[i], (other.u, other.w))
            else:
                passed = matrix.admittances[i] * other.u, matrix.admittances[i].conjugate() * other.w
            u, w = u + passed[0], w + passed[1]
        steps[row].u, steps[row].w = -u, -w


@part
def _invert(block: Record) -> float:
    """In place, by the 2×2 minors of its upper and lower halves, which no scaling upsets. Returns the determinant."""
    a, b, c, d = block.u0.real, block.u0.imag, block.w0.real, block.w0.imag
    e, f, g = block.u1.imag, block.w1.real, block.w1.imag
    h, i, j = block.w2.real, block.w2.imag, block.w3.imag
    s0, s1, s2, s3, s4, s5 = a * e - b * b, a * f - b * c, a * g - b * d, b * f - e * c, b * g - e * d, c * g - f * d
    c1, c2, c3, c4, c5 = c * i - d * h, c * j - d * i, f * i - g * h, f * j - g * i, h * j - i * i
    determinant = s0 * c5 - s1 * c4 + s2 * c3 + s3 * c2 - s4 * c1 + s5 * s5
    per = 1 / determinant
    m00, m01 = (e * c5 - f * c4 + g * c3) * per, (c * c4 - b * c5 - d * c3) * per
    m02, m03 = (g * s5 - i * s4 + j * s3) * per, (h * s4 - f * s5 - i * s3) * per
    m11, m12 = (a * c5 - c * c2 + d * c1) * per, (i * s2 - d * s5 - j * s1) * per
    m13, m22 = (c * s5 - h * s2 + i * s1) * per, (d * s4 - g * s2 + j * s0) * per
    m23, m33 = (f * s2 - c * s4 - i * s0) * per, (c * s3 - f * s1 + h * s0) * per
    block.u0, block.w0 = complex(m00, m01), complex(m02, m03)
    block.u1, block.w1 = complex(m01, m11), complex(m12, m13)
    block.u2, block.w2 = complex(m02, m12), complex(m22, m23)
    block.u3, block.w3 = complex(m03, m13), complex(m23, m33)
    return determinant
