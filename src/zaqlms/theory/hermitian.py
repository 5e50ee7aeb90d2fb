"""Real 4L × 4L matrices that commute with i, j and k, held as complex 2L × 2L ones.

A quaternion is a pair of complex numbers, (a + bi) + (c + di) j, so a sequence of taps is a complex
vector. The real matrix has twice the trace of the complex one, and each eigenvalue twice as often.
"""

import numpy as np
from numpy.typing import NDArray

from zaqlms.quaternion import Array, left_matrix

Matrix = NDArray[np.complex128]
# Taps times these two matrices are taps / 2 and j taps / 2.
_HALF_OF_1_AND_J = left_matrix(np.eye(4)[::2]).swapaxes(1, 2) / 2


def packed(real: Array) -> Matrix:
    """The complex form of a real matrix."""
    return real[::2, ::2] + 1j * real[1::2, ::2]


def unpacked(matrix: Matrix) -> Array:
    """The real form of a complex matrix. Each column gives two: itself, and i times itself."""
    columns = np.stack([matrix.T, 1j * matrix.T], axis=1)
    return np.ascontiguousarray(columns).view(float).reshape(2 * len(matrix), -1).T


def applied(matrix: Matrix, taps: Array) -> Array:
    """matrix · taps."""
    return (matrix @ taps.ravel().view(complex)).view(float).reshape(-1, 4)


def solved(matrix: Matrix, taps: Array) -> Array:
    """matrix⁻¹ · taps."""
    return np.linalg.solve(matrix, taps.ravel().view(complex)).view(float).reshape(-1, 4)


def outer(taps: Array) -> Matrix:
    """The mean of v vᵀ over v = taps, i taps, j taps and k taps."""
    pair = (taps @ _HALF_OF_1_AND_J).view(complex).reshape(2, -1)
    return pair.T @ pair.conj()
