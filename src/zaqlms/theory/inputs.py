"""The FIR filters that a caller gives the theory, and the input's power and correlation."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from zaqlms.colouring import correlation as unchecked_correlation
from zaqlms.colouring import power as unchecked_power
from zaqlms.filters import arguments
from zaqlms.quaternion import Array


def sequence(name: str, values: ArrayLike) -> Array:
    """The taps of one FIR filter, checked, with shape (taps, 4)."""
    if np.iterable(values) and all(isinstance(value, Real) for value in values):
        values = np.outer(np.asarray(values), [1, 0, 0, 0])  # real taps, even if there are four
    array = arguments.quaternions(name, values, "taps")
    if array.ndim != 2 or not len(array):
        raise ValueError(f"{name} has shape {array.shape}, but must be (taps, 4)")
    arguments.require_finite(name, array, "tap")
    return array


def power(colouring: ArrayLike) -> float:
    """The input power P = E|x|², for a white source with unit variance in each of its four parts.

    Parameters
    ----------
    colouring : array_like
        The FIR filter that makes the input from that source, as for `predict`.

    Returns
    -------
    float
        Four times the filter's energy.

    Raises
    ------
    ValueError
        If the filter holds anything but finite numbers.

    Examples
    --------
    >>> from zaqlms import theory
    >>> theory.power([1, 0.5])
    5.0
    """
    try:
        total = unchecked_power(colouring)
    except TypeError:
        raise ValueError("colouring must hold numbers, such as [1, 0.5]") from None
    if not np.isfinite(total):
        raise ValueError("colouring holds NaN or infinity: remove or fill it")
    return total


def correlation(colouring: ArrayLike, length: int) -> Array:
    """The input's correlation matrix R, with a row for each part of each tap.

    Parameters
    ----------
    colouring : array_like
        The FIR filter that makes the input from a white source, as for `predict`.
    length : int
        The number of taps, L.

    Returns
    -------
    numpy.ndarray
        The real 4L × 4L matrix for which a filter v of shape (L, 4) has the output power
        ``v.ravel() @ R @ v.ravel()``.

    Examples
    --------
    >>> from zaqlms import theory
    >>> theory.correlation([1, 0.5], length=2)[::4, ::4].round(6)
    array([[5., 2.],
           [2., 5.]])
    """
    checked = sequence("colouring", colouring)
    return unchecked_correlation(checked, arguments.count("length", length))
