"""2×2 algebra for kernels. A vector is a complex number, and a matrix is its two columns."""

from dlmp.compiled import part

Matrix = tuple[complex, complex]


@part
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@part
def scaled(a: complex, factor: float) -> complex:
    """Half the work of `a * factor`, which Numba does as a product of two complex numbers."""
    return complex(a.real * factor, a.imag * factor)


@part
def largest(a: complex) -> float:
    return max(abs(a.real), abs(a.imag))


@part
def symmetric(pp: float, pq: float, qq: float) -> Matrix:
    return complex(pp, pq), complex(pq, qq)


@part
def plus_outer(matrix: Matrix, a: complex, b: complex) -> Matrix:
    """matrix + a·bᵀ"""
    return matrix[0] + scaled(a, b.real), matrix[1] + scaled(a, b.imag)


@part
def apply(matrix: Matrix, a: complex) -> complex:
    return scaled(matrix[0], a.real) + scaled(matrix[1], a.imag)


@part
def product(left: Matrix, right: Matrix) -> Matrix:
    return apply(left, right[0]), apply(left, right[1])


@part
def transposed(matrix: Matrix) -> Matrix:
    return complex(matrix[0].real, matrix[1].real), complex(matrix[0].imag, matrix[1].imag)


@part
def determinant(matrix: Matrix) -> float:
    return matrix[0].real * matrix[1].imag - matrix[1].real * matrix[0].imag


@part
def inverse(matrix: Matrix) -> Matrix:
    (a, b), scale = matrix, 1 / determinant(matrix)
    return complex(b.imag * scale, -a.imag * scale), complex(-b.real * scale, a.real * scale)
