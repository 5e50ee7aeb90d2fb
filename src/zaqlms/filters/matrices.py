"""Stacks of quaternion matrices, of shape (trials, rows, columns, 4).

Every operation is written as one on real matrices, so that BLAS and LAPACK do the work.
"""

import numpy as np

from zaqlms.quaternion import Array, conjugate, multiply

_UNITS = np.eye(4)  # 1, i, j and k
_TIMES_EACH_UNIT = multiply(_UNITS, _UNITS[:, None]).reshape(4, 16)  # q @ this: q, iq, jq and kq
_CONJUGATE_PRODUCTS = multiply(conjugate(_UNITS)[:, None], _UNITS).reshape(16, 4)  # of two units


def adjoint(a: Array) -> Array:
    """Aᴴ, the conjugate transpose."""
    return conjugate(a.swapaxes(1, 2))


def squared_norm(a: Array) -> Array:
    """The sum of |entry|², for each trial."""
    parts = a.reshape(len(a), -1)
    return np.vecdot(parts, parts)


def product(a: Array, b: Array) -> Array:
    """A B. It is quickest when B is the smaller."""
    return _from_rows(_rows(a) @ _real_form(b))


def adjoint_product(a: Array, b: Array) -> Array:
    """Aᴴ B, with no copy of either. It is quickest when the result is small."""
    trials, rows, columns = len(a), a.shape[2], b.shape[2]
    part_by_part = (_rows(a).mT @ _rows(b)).reshape(trials, rows, 4, columns, 4)
    pairs_of_parts = part_by_part.swapaxes(2, 3).reshape(trials, rows * columns, 16)
    return (pairs_of_parts @ _CONJUGATE_PRODUCTS).reshape(trials, rows, columns, 4)


def divide(a: Array, b: Array) -> Array:
    """A B⁻¹."""
    transposed = np.linalg.solve(_real_form(b).mT, _rows(a).mT)
    return _from_rows(np.asarray(transposed.mT, np.float64))


def with_singular_values_at_most(a: Array, ceiling: Array) -> Array:
    """Square matrices, with each singular value above the trial's ceiling lowered to it.

    Real ones, which may hold only their first part, stay exactly real.
    """
    is_real = not a[..., 1:].any()
    left, values, right = np.linalg.svd(a[..., 0] if is_real else _real_form(a))
    lowered = np.minimum(values, ceiling[:, None])
    if is_real:
        return ((left * lowered[:, None]) @ right)[..., None] * _UNITS[0, : a.shape[-1]]
    return _from_rows((left[:, ::4] * lowered[:, None]) @ right)


def _rows(a: Array) -> Array:
    """Real matrices, with the four parts of each entry side by side."""
    return a.reshape(*a.shape[:2], -1)


def _from_rows(rows: Array) -> Array:
    return rows.reshape(*rows.shape[:2], -1, 4)


def _real_form(b: Array) -> Array:
    """The real M for which `_rows(a) @ M` is `_rows` of A B. Every fourth row of it is B's own."""
    trials, rows, columns, _ = b.shape
    blocks = b.reshape(trials, rows * columns, 4) @ _TIMES_EACH_UNIT
    blocks = blocks.reshape(trials, rows, columns, 4, 4)
    return blocks.swapaxes(2, 3).reshape(trials, 4 * rows, 4 * columns)
