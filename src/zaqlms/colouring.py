"""The exact statistics of an input: a standard-normal source through a colouring filter.

The arguments are not checked. `zaqlms.theory` has the public form of `power`.
"""

import numpy as np
from numpy.typing import ArrayLike

from zaqlms.quaternion import Array, conjugate, multiply, right_matrix


def power(colouring: ArrayLike) -> float:
    """The input power P = E|x|², which is four times the filter's energy."""
    return 4 * float(np.square(np.abs(colouring)).sum())


def autocorrelation(colouring: Array, reach: int) -> Array:
    """E x[n] x*[n − lag], to beyond ±`reach`. Index it by the lag, from the end if negative."""
    size = 2 ** (2 * (len(colouring) + reach)).bit_length()  # long enough not to wrap round
    spectra = np.fft.rfft(colouring, size, axis=0)
    total = np.zeros((size, 4))
    for unit, spectrum in zip(np.eye(4), spectra.T, strict=True):
        # One real part of the filter, correlated with the whole filter.
        correlated = np.fft.irfft(spectrum[:, None] * spectra.conj(), axis=0)
        total += multiply(unit, conjugate(correlated))
    return 4 * total


def correlation(colouring: Array, length: int) -> Array:
    """The real 4L × 4L matrix R for which E|Σ v_k x[n − k]|² is vᵀ R v."""
    lags = autocorrelation(colouring, length)[np.subtract.outer(range(length), range(length))]
    return right_matrix(lags).swapaxes(1, 2).reshape(4 * length, 4 * length)
