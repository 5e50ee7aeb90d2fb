"""One iteration of ZA-QLMS, as it moves the mean and the covariance of the weights.

`Model` joins the input's part, `Regressors`, with the attractor's, `Sign`. The units remove two
parameters: the system has unit energy, and μ is folded into R and the noise. Single letters are
those of the derivation in docs/theory.md.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from zaqlms.quaternion import Array, right_matrix
from zaqlms.theory.hermitian import Matrix, applied, outer, packed

LEAST_VARIANCE = 1e-120  # so that a spread can be divided by
TINY = 1e-100  # added to a divisor that is zero at a zero tap

MEMORY = 2  # filter lengths over which the errors' correlation is followed
SLOWEST_MODE = 1e-14  # of the fastest; rounding can leave a slower one zero or negative

_BLOCK = 8  # real numbers
# A quaternion times this is the block that multiplies by it on the right.
_TO_BLOCK = np.array([packed(unit).ravel() for unit in right_matrix(np.eye(4))]).view(float)


class Regressors:
    """The regressors `age` samples into a trial. `lags` is μ times the input's autocorrelation.

    Each update changes the next few errors. So the filter's error is the *frozen error*, which
    weights held fixed would make, passed through 1 / (1 + F(z)). For white input F is zero.

    The matrices are block Toeplitz, with a complex 2 × 2 block for each pair of taps. They are
    worked on as flat lists of their 2L − 1 diagonals, with eight real numbers for each.
    """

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


class Sign(NamedTuple):
    """The moments of sgn(w) for each tap w, taken as normal with one spread in its four parts."""

    mean: Array
    across: Array  # the slope of `mean` as E w moves at right angles to itself
    along: Array  # and as E w moves in its own direction

    @property
    def slope(self) -> Array:
        """The slope of `mean`, averaged over the four directions."""
        return (3 * self.across + self.along) / 4

    @property
    def variance(self) -> Array:
        """The variance of each part of sgn(w)."""
        return np.maximum(1 - np.square(self.mean).sum(axis=1), 0) / 4


def sign_moments(mean: Array, spread: Array) -> Sign:
    """For taps of this mean and spread. "The attractor" in docs/theory.md has the formulas."""
    from scipy.special import i0e, i1e  # SciPy is slow to import

    z = np.square(mean / (2 * spread[:, None])).sum(axis=1) + TINY
    bessel_0, bessel_1 = i0e(z), i1e(z)
    scale = np.sqrt(np.pi / 8) / spread
    across = scale * (bessel_0 + bessel_1 - bessel_1 / (2 * z))
    along = scale * 3 * bessel_1 / (2 * z)
    return Sign(across[:, None] * mean, across, along)


class WeightStatistics(NamedTuple):
    """The weights at one iteration, over all possible trials."""

    bias: Array  # m, (length, 4): the mean weights minus the system's taps
    covariance: Matrix  # C

    @classmethod
    def even(cls, bias: Array, spread: float) -> "WeightStatistics":
        """Uncorrelated weights, with the same spread in every part of every tap."""
        return cls(bias, np.diag(np.full(2 * len(bias), spread**2, dtype=complex)))

    @property
    def moment(self) -> Matrix:
        """K, the second moment of the weight error."""
        return self.covariance + outer(self.bias)

    @property
    def spread(self) -> Array:
        """For each tap, the standard deviation of each of its parts."""
        return np.sqrt(np.maximum(self.covariance.diagonal()[::2].real, LEAST_VARIANCE))


class Model(NamedTuple):
    """A system, its input and noise, and the filter that identifies it."""

    taps: Array  # h
    lags: Array  # μ times the input's autocorrelation
    regressors: Regressors
    noise: float  # μ times the noise power
    rho: float = 0.0

    @property
    def load(self) -> float:
        """μLP."""
        return float(len(self.taps) * self.lags[0, 0])

    @property
    def usual_spread(self) -> float:
        """The spread of a long QLMS filter's weights in the steady state."""
        return float(np.sqrt(self.noise / (8 - 4 * self.load)))

    @property
    def usual_rho(self) -> float:
        """ρ₀, which pulls a zero tap about as hard as the gradient does."""
        return self.usual_spread * self.load / len(self.taps)

    def aged(self, age: float) -> "Model":
        """The model `age` iterations into a trial, when the delay line may not yet be full."""
        return self._replace(regressors=Regressors(self.lags, len(self.taps), age))

    def frozen_error(self, moment: Matrix) -> Array:
        """The autocorrelation of the error that weights would make if held fixed, with noise."""
        error = self.regressors.frozen_error(moment)
        error[0] += self.noise
        return error

    def errors(self, state: WeightStatistics) -> Array:
        """The MSE and the MSD."""
        mse = self.regressors.mse(self.frozen_error(state.moment))
        msd = np.square(state.bias).sum() + 4 * np.square(state.spread).sum()
        return np.array([max(mse, self.noise), msd])

    def pull(self, bias: Array, spread: Array) -> Array:
        """What one iteration takes from the bias, apart from its decay by `Regressors.drift`."""
        attractor = sign_moments(self.taps + bias, spread)
        return applied(self.regressors.skew, bias) + self.rho * attractor.mean

    def growth(self, state: WeightStatistics, attractor: Sign) -> Matrix:
        """What one iteration adds to the covariance.

        All but the weight noise has the form H + Hᴴ, so we gather the terms of H.
        """
        c, drift = state.covariance, self.regressors.drift
        drift_c = drift @ c
        by_gradient = (
            drift_c @ self.regressors.r / 4 - drift_c - outer(applied(drift, state.bias)) / 4
        )

        # The attractor acts as a leak ρG on each tap, plus a white rest of variance ρ²r.
        tap_leak = self.rho * attractor.slope
        rest = self.rho**2 * attractor.variance - np.square(tap_leak * state.spread)
        leak = tap_leak.repeat(2)  # a tap has two rows in a complex matrix
        by_leak = (drift_c - c + leak[:, None] / 2 * c) * leak
        by_rest = np.diag(np.maximum(rest, 0).repeat(2) / 2)

        half = by_gradient + by_leak + by_rest
        error = self.frozen_error(state.moment * self.regressors.seen)
        return half + half.conj().T + self.regressors.weight_noise(error)
