"""Quaternion algebra on arrays whose last axis holds the parts (1, i, j, k).

Start with `multiply`. All but `convolve` broadcast over the leading axes. The arguments are not
checked: each must be real, with a last axis of four. A wrong shape makes the products and the
matrices raise ValueError.
"""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

# The signs that turn q into itself, −iqi, −jqj and −kqk.
_INVOLUTIONS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], float)


def _floats(q: Any) -> Array:
    """The compiler's symbols pass through, so that it can follow these functions."""
    return q if hasattr(q, "traced") else np.asarray(q, dtype=np.float64)


def multiply(p: ArrayLike, q: ArrayLike) -> Array:
    """The product p q. The order matters: i j = k, but j i = −k.

    Parameters
    ----------
    p, q : array_like
        Quaternions, of shape (..., 4). Their leading axes broadcast.

    Returns
    -------
    numpy.ndarray
        The products, of shape (..., 4).

    Examples
    --------
    >>> from zaqlms.quaternion import multiply
    >>> multiply([0, 1, 0, 0], [0, 0, 1, 0])
    array([0., 0., 0., 1.])
    """
    a, b, c, d = np.moveaxis(_floats(p), -1, 0)
    e, f, g, h = np.moveaxis(_floats(q), -1, 0)
    return np.stack(
        [
            a * e - b * f - c * g - d * h,
            a * f + b * e + c * h - d * g,
            a * g - b * h + c * e + d * f,
            a * h + b * g - c * f + d * e,
        ],
        axis=-1,
    )


def conjugate(q: ArrayLike) -> Array:
    """The conjugate q*, which has the signs of i, j and k reversed.

    Parameters
    ----------
    q : array_like
        Quaternions, of shape (..., 4).

    Returns
    -------
    numpy.ndarray
        The conjugates, of the same shape.

    Examples
    --------
    >>> from zaqlms.quaternion import conjugate
    >>> conjugate([1, 2, 3, 4])
    array([ 1., -2., -3., -4.])
    """
    return _floats(q) * (1.0, -1.0, -1.0, -1.0)


def magnitude(q: ArrayLike) -> Array:
    """The magnitude |q|.

    Parameters
    ----------
    q : array_like
        Quaternions, of shape (..., 4).

    Returns
    -------
    numpy.ndarray
        The magnitudes, without the last axis.

    Examples
    --------
    >>> from zaqlms.quaternion import magnitude
    >>> magnitude([[1, 1, 1, 1], [0, 3, 0, 4]])
    array([2., 5.])
    """
    return np.linalg.norm(_floats(q), axis=-1)


def sgn(q: ArrayLike) -> Array:
    """The sign q / |q| of each quaternion as a whole, with sgn(0) = 0.

    Parameters
    ----------
    q : array_like
        Quaternions, of shape (..., 4).

    Returns
    -------
    numpy.ndarray
        The signs, of the same shape.

    Examples
    --------
    >>> from zaqlms.quaternion import sgn
    >>> sgn([[0, 3, 0, 4], [0, 0, 0, 0]])
    array([[0. , 0.6, 0. , 0.8],
           [0. , 0. , 0. , 0. ]])
    """
    if hasattr(q, "traced"):
        return q.sgn()  # type: ignore[union-attr]
    size = magnitude(q)[..., None]
    return _floats(q) / np.where(size == 0, 1.0, size)


def involutions(q: ArrayLike) -> Array:
    """q, −iqi, −jqj and −kqk: the four inputs of a widely linear filter.

    Parameters
    ----------
    q : array_like
        Quaternions, of shape (..., 4).

    Returns
    -------
    numpy.ndarray
        Shape (..., 4, 4), with the four along the new axis before the last.

    Examples
    --------
    >>> from zaqlms.quaternion import involutions
    >>> involutions([1, 2, 3, 4])[1]
    array([ 1.,  2., -3., -4.])
    """
    return _floats(q)[..., None, :] * _INVOLUTIONS


def left_matrix(p: ArrayLike) -> Array:
    """The real 4 × 4 matrix that multiplies by p on the left.

    Parameters
    ----------
    p : array_like
        Quaternions, of shape (..., 4).

    Returns
    -------
    numpy.ndarray
        M, of shape (..., 4, 4), for which ``M @ q`` is p q.

    Examples
    --------
    >>> from zaqlms.quaternion import left_matrix
    >>> left_matrix([0, 1, 0, 0]) @ [0, 0, 1, 0]  # i j
    array([0., 0., 0., 1.])
    """
    return multiply(_floats(p)[..., None, :], np.eye(4)).swapaxes(-1, -2)


def right_matrix(q: ArrayLike) -> Array:
    """The real 4 × 4 matrix that multiplies by q on the right.

    Parameters
    ----------
    q : array_like
        Quaternions, of shape (..., 4).

    Returns
    -------
    numpy.ndarray
        M, of shape (..., 4, 4), for which ``M @ p`` is p q.

    Examples
    --------
    >>> from zaqlms.quaternion import right_matrix
    >>> right_matrix([0, 1, 0, 0]) @ [0, 0, 1, 0]  # j i
    array([ 0.,  0.,  0., -1.])
    """
    return multiply(np.eye(4), _floats(q)[..., None, :]).swapaxes(-1, -2)


def convolve(p: Array, q: Array) -> Array:
    """The full convolution Σ_k p[k] q[n − k]: the signal q through the FIR filter p.

    Parameters
    ----------
    p, q : array_like
        Sequences of quaternions, each of shape (length, 4).

    Returns
    -------
    numpy.ndarray
        Shape (len(p) + len(q) − 1, 4).

    Examples
    --------
    >>> from zaqlms.quaternion import convolve
    >>> convolve([[1, 0, 0, 0], [0, 1, 0, 0]], [[0, 0, 1, 0]])  # 1, i with j
    array([[0., 0., 1., 0.],
           [0., 0., 0., 1.]])
    """
    result = np.zeros((len(p) + len(q) - 1, 4))
    for k, tap in enumerate(p):
        result[k : k + len(q)] += multiply(tap, q)
    return result
