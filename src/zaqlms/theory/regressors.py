"""How the input's correlation, within a regressor and between successive ones, enters the model.

Each update changes the next few errors. So the filter's error is the *frozen error*, which weights
held fixed would make, passed through 1 / (1 + F(z)). For white input F is zero, and this is
independence theory.

The matrices here are block Toeplitz, with a complex 2 × 2 block for each pair of taps. They are
worked on as flat lists of their 2L − 1 diagonals, with eight real numbers for each.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from zaqlms.quaternion import Array, right_matrix
from zaqlms.theory.hermitian import Matrix, packed

MEMORY = 2  # filter lengths over which the errors' correlation is followed
SLOWEST_MODE = 1e-14  # of the fastest; rounding can leave a slower one zero or negative

_BLOCK = 8  # real numbers
# A quaternion times this is the block that multiplies by it on the right.
_TO_BLOCK = np.array([packed(unit).ravel() for unit in right_matrix(np.eye(4))]).view(float)


class Regressors:
    """The regressors `age` samples into a trial. `lags` is μ times the input's autocorrelation."""

    def __init__(self, lags: Array, length: int, age: float = np.inf) -> None:
        self.length, self.places = length, _places(length)
        taps_reached = round(min(age, length))  # tap k has no input before iteration k
        row_reached = np.arange(2 * length) < 2 * taps_reached
        self.seen = np.outer(row_reached, row_reached)  # masks a matrix to the taps reached

        # The taper on the errors' correlation, from lag 0. A triangle is exact while the delay
        # line fills, and keeps every spectrum positive.
        width = round(min(age, MEMORY * length))
        self.window = 1 - np.arange(width) / width

        # The frequency response of 1 / (1 + F). F has no term at lag 0.
        feedback = taps_reached * self.window * lags[:width, 0]
        response = 1 / (1 - feedback[0] + np.fft.rfft(feedback, len(lags)))
        gain = np.abs(response) ** 2
        spectrum = np.fft.rfft(lags, axis=0)
        decay_lags, noise_lags = np.fft.irfft(
            np.array([response, gain])[:, :, None] * spectrum, axis=1
        )
        # At each frequency, the larger eigenvalue of the quaternion spectrum.
        highest = spectrum[:, 0].real + np.linalg.norm(spectrum[:, 1:], axis=1)
        self.peak = float(np.max(highest)) / lags[0, 0]  # of the spectrum, over its mean

        times_counted = np.where(np.arange(width) == 0, 1, 2)  # lag k stands for −k too
        self._input_shifts = self._shifts(lags, width)
        self._noise_shifts = self._shifts(noise_lags, width) * times_counted[:, None]
        self._gain = np.fft.irfft(gain)[:width] * times_counted

        self.r = self._toeplitz(self._input_shifts[0])  # the correlation R within one regressor
        # The matrix by which the bias decays, and its Hermitian and skew-Hermitian parts.
        decay = self._toeplitz(decay_lags[np.arange(1 - length, length)] @ _TO_BLOCK)
        self.drift = (decay + decay.conj().T) / 2
        self.skew = (decay - decay.conj().T) / 2
        modes, self.basis = np.linalg.eigh(self.drift)  # rising, and each twice
        self.modes = np.maximum(modes, SLOWEST_MODE * modes[-1])
        self.drift += (self.modes[0] - modes[0]) * np.eye(2 * length)

    def frozen_error(self, moment: Matrix) -> Array:
        """Its autocorrelation from lag 0, given the second moment of the weight error."""
        diagonal_sums = np.bincount(self.places.ravel(), moment.view(float).ravel())
        return 2 * self.window * (self._input_shifts @ diagonal_sums)

    def mse(self, frozen_error: Array) -> float:
        """The power of the filter's own error."""
        return float(self._gain @ frozen_error)

    def weight_noise(self, frozen_error: Array) -> Matrix:
        """What such an error adds to the weights' covariance in each iteration."""
        return self._toeplitz(frozen_error @ self._noise_shifts / 4)

    def _toeplitz(self, diagonals: Array) -> Matrix:
        return diagonals.ravel()[self.places].view(complex) * self.seen

    def _shifts(self, lags: Array, count: int) -> Array:
        """Row k holds the diagonals of the correlation between regressors ±k samples apart."""
        reach = self.length + count - 2
        blocks = lags[np.arange(-reach, reach + 1)] @ _TO_BLOCK
        one_matrix = _BLOCK * (2 * self.length - 1)
        by_shift = sliding_window_view(blocks.ravel(), one_matrix)[::_BLOCK]
        unshifted = count - 1
        return (by_shift[unshifted:] + by_shift[unshifted::-1]) / 2


@cache
def _places(length: int) -> NDArray[np.intp]:
    """Where each real number of a block-Toeplitz matrix stands in the list of its diagonals."""
    diagonal = np.subtract.outer(range(length), range(length)) + length - 1
    within_block = np.arange(_BLOCK).reshape(2, 1, 4)
    places = _BLOCK * diagonal[:, None, :, None] + within_block
    return places.reshape(2 * length, 4 * length)
