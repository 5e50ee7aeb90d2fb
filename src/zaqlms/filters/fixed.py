"""A quaternion filter that does not adapt."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from zaqlms.quaternion import Array, left_matrix


class FixedFilter:
    """A quaternion FIR filter, taps on the left, that keeps its delay line between blocks.

    It makes GROUP outputs with each row of a matrix product. That is nearly as fast as compiled
    code, and spares each job the start-up of LLVM.
    """

    GROUP = 8

    def __init__(self, taps: Array, trials: int) -> None:
        """`taps` is (length, 4), or (trials, length, 4) if each trial has its own."""
        length, oldest_first = taps.shape[-2], left_matrix(taps[..., ::-1, :]).swapaxes(-1, -2)
        matrix = np.zeros((*taps.shape[:-2], length + self.GROUP - 1, 4, self.GROUP, 4))
        for output in range(self.GROUP):
            matrix[..., output : output + length, :, output, :] = oldest_first
        shape = (4 * (length + self.GROUP - 1), 4 * self.GROUP)
        self.matrices = np.broadcast_to(matrix.reshape(-1, *shape), (trials, *shape))
        self.past = np.zeros((trials, length - 1, 4))

    def __call__(self, x: Array) -> Array:
        """The output for the next block, of shape (trials, samples, 4) as `x` is."""
        trials, samples, _ = x.shape
        padding = np.zeros((trials, -samples % self.GROUP + self.GROUP, 4))
        line = np.concatenate([self.past, x, padding], axis=1)
        self.past = line[:, samples : samples + self.past.shape[1]]
        y = np.empty((trials, samples + padding.shape[1], 4))
        windows = sliding_window_view(line.reshape(trials, -1), self.matrices.shape[1], axis=1)
        # Trial by trial, so that rounding cannot depend on the batch.
        for rows, matrix, out in zip(windows[:, :: 4 * self.GROUP], self.matrices, y, strict=True):
            np.matmul(rows.copy(), matrix, out=out.reshape(len(rows), -1))
        return y[:, :samples]


class PoleFilter:
    """A `FixedFilter` whose taps are gain × pole^k, at a cost that does not grow with their number.

    It follows y[n] = pole y[n − 1] + x[n] − pole^length x[n − length].
    """

    def __init__(self, gain: float, pole: float, length: int, trials: int) -> None:
        self.gain, self.pole = gain, pole
        self.past, self.latest = np.zeros((trials, length, 4)), np.zeros((trials, 1, 4))

    def __call__(self, x: Array) -> Array:
        """The output for the next block, of shape (trials, samples, 4) as `x` is."""
        samples, length = x.shape[1], self.past.shape[1]
        line = np.concatenate([self.past, x], axis=1)
        y = np.concatenate([self.latest, x - self.pole**length * line[:, :samples]], axis=1)
        for lag in 2 ** np.arange(samples.bit_length()):  # each pass doubles the reach
            y[:, lag:] += self.pole**lag * y[:, :-lag]
        self.past, self.latest = line[:, samples:], y[:, -1:]
        return self.gain * y[:, 1:]
