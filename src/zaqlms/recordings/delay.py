"""Find and take out the delay between a system's input and its output."""

import numpy as np

from zaqlms.quaternion import Array

CLEAR = 7  # a peak of correlation is this many times the RMS, which chance does not reach
STRONG = 0.5  # a further peak counts from this share of the highest
WIDTH = 32  # lags that count as one peak
REPEATS = 0.9  # the autocorrelation of a periodic signal, a period on
PARTS = (8, 32, 128)  # in which to seek a drift; a fast one smears the peak of a long part
SHORTEST = 128  # samples in a part
STEADY = 0.7  # the share of a drifting lag's movement that is in one direction
SEARCHED = 2**21  # samples, to bound the memory


def aligned(x: Array, d: Array, delay: int) -> tuple[Array, Array]:
    """Input sample n beside output sample n + `delay`, as far as both go."""
    x, d = x[max(-delay, 0) :], d[max(delay, 0) :]
    if not (shared := min(len(x), len(d))):
        raise ValueError(f"a delay of {delay} is longer than the recordings. Use a shorter one.")
    return x[:shared], d[:shared]


def find_delay(x: Array, d: Array) -> int | None:
    """The lag of the output's first strong peak of correlation, or None if no peak is clear."""
    lags, squares = _correlation(x[:SEARCHED], d[:SEARCHED])
    if squares.max() <= CLEAR**2 * squares.mean():
        return None
    first = np.argmax(squares >= STRONG**2 * squares.max())
    return int(lags[first + squares[first : first + WIDTH].argmax()])


def find_drift(x: Array, d: Array) -> tuple[int, int] | None:
    """The lag in an early part and in a late one, if it moves steadily between the two."""
    x, d = x[:SEARCHED], d[:SEARCHED]
    for count in (count for count in PARTS if len(x) >= SHORTEST * count):
        parts = zip(np.array_split(x, count), np.array_split(d, count), strict=True)
        found = [(lag, part) for part in parts if (lag := find_delay(*part)) is not None]
        if 2 * len(found) > count:
            (early, _), *_, (late, last_part) = found
            steps = np.abs(np.diff([lag for lag, _ in found]))
            is_steady = np.median(steps) < WIDTH and abs(late - early) > STEADY * steps.sum()
            lags, squares = _correlation(*last_part)
            # Two fixed paths of like strength also take turns, but neither peak goes away.
            has_gone = squares[lags == early].sum() < STRONG**2 * squares.max()
            return (early, late) if is_steady and has_gone else None
    return None


def is_periodic(signal: Array) -> bool:
    """Whether its autocorrelation falls and then comes back, so that a lead is also a lag."""
    signal = signal[:SEARCHED] - signal[:SEARCHED].mean(axis=0)
    size, lags = 1 << (2 * len(signal)).bit_length(), np.arange(len(signal) // 2 + 1)
    spectrum = sum(abs(np.fft.rfft(channel, size)) ** 2 for channel in signal.T)
    correlation = np.fft.irfft(spectrum)[lags] / (len(signal) - lags)
    has_fallen = np.minimum.accumulate(correlation) < correlation[0] / 2
    return bool((correlation[has_fallen] > REPEATS * correlation[0]).any())


def _correlation(x: Array, d: Array) -> tuple[np.ndarray, Array]:
    """Lags, and the squared whitened correlation at each, summed over the pairs of channels."""
    size = 1 << (len(x) + len(d)).bit_length()
    lags = np.arange(-(len(x) // 2), len(d) // 2)
    squares = np.zeros(len(lags))
    outputs = _phases(d, size)
    for x_phases in _phases(x, size):
        for d_phases in outputs:
            squares += np.fft.irfft(d_phases * x_phases.conj())[lags] ** 2
    return lags, squares


def _phases(signal: Array, size: int) -> list[np.ndarray]:
    """Each channel's spectrum at unit magnitude, so that coloured signals give sharp peaks too."""
    # The ends are faded, or the two recordings' edges would correlate.
    fade = np.sin(np.pi / 2 * np.minimum(20 - abs(np.linspace(-20, 20, len(signal))), 1)) ** 2
    channels = [channel - channel.mean() for channel in signal.T if np.ptp(channel)]
    return [np.sign(np.fft.rfft(fade * channel, size)) for channel in channels]
