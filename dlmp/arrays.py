"""Names for the array types, and two numbers that all array code shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Pairs = NDArray[np.complex128]
"""Real and reactive parts together: P + jQ, or their two prices."""

KW_PER_UNIT = 1000.0
"""The network works in per unit of 1 MVA, so that a price per MWh times a power is in currency per hour."""
TINY = 1e-300
"""Keeps a divisor from being zero, and changes no other."""
