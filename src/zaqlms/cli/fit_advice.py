"""What limits the score of `zaqlms identify`, and the options that were tried and did better."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from zaqlms.errors import DivergenceError
from zaqlms.fitting import CANDIDATES, LEAST_SQUARES, QUIET_DB, Family, Fit, Pair, aligned
from zaqlms.quaternion import Array
from zaqlms.recordings.table import counted

GOOD_DB = 40.0  # a fit that needs no advice
FAIR_DB = 20.0  # a fit that is not worth the time of trying a longer filter
WORTH_DB = 3.0  # the gain that is worth a change
LEAST_DB = 1.0  # and that is worth one while the score is under WORTH_DB
LONGER = 4  # times the length

CLEAR = 7  # a peak of correlation is this many times the RMS, which chance does not reach
STRONG = 0.5  # a further peak counts from this share of the highest
WIDTH = 32  # lags that count as one peak
REPEATS = 0.9  # the autocorrelation of a periodic signal, a period on
PARTS = (8, 32, 128)  # in which to seek a drift; a fast one smears the peak of a long part
SHORTEST = 128  # samples in a part
STEADY = 0.7  # the share of a drifting lag's movement that is in one direction
SEARCHED = 2**21  # samples, to bound the memory


class Attempt(NamedTuple):
    """The score with some of the user's options changed."""

    gain_db: float
    changes: dict[str, Any]
    by: str = "least squares"

    def beats(self, other: "Attempt") -> bool:
        margin = LEAST_DB if other.gain_db < WORTH_DB else WORTH_DB
        return self.gain_db >= max(other.gain_db, 0) + margin


def advice(
    options: Namespace, x: Array, d: Array, pair: Pair, fits: list[Fit], command: Callable[..., str]
) -> Iterator[str]:
    """`x` and `d` are as read. `command` gives the user's command with some options changed."""
    given = Attempt(max(fit.gain_db for fit in fits), {})
    adaptive = Attempt(max(fit.gain_db for fit in fits if fit.algorithm in CANDIDATES), {})
    if adaptive.gain_db < GOOD_DB and given.beats(adaptive) and options.algorithm != LEAST_SQUARES:
        saving = command(algorithm=LEAST_SQUARES)
        yield f"Least squares does better than the adaptive filters. To save its weights:{saving}"
    if given.gain_db >= GOOD_DB:
        return

    repeats = _is_periodic(x)
    lag = None if repeats else _find_delay(x, d)
    best = _best_attempt(options, x, d, pair.family, given, lag)
    drift = None if repeats or best.gain_db >= FAIR_DB else _find_drift(*aligned(x, d, lag or 0))
    if drift:
        early, late = (each + (lag or 0) for each in drift)
        yield (
            f"The output {_lag(early)} at first, and the lag drifts to {late:,}. So the system "
            "changes with time, as between two clocks. Resample to one clock, or use a short part."
        )
    elif lag is not None and ("delay" in best.changes or best.gain_db < WORTH_DB):
        first, last = options.delay, options.delay + options.length - 1
        yield f"The output {_lag(lag)}, and the filter covers lags of {first:,} to {last:,}."
    if best.changes:
        named = (f"--{key} {value}" for key, value in sorted(best.changes.items()))
        flags = " ".join(named).replace("widely_linear True", "widely-linear")
        yield f"With {flags}, {best.by} scores {best.gain_db:.2f} dB:{command(**best.changes)}"
    elif pair.fall_db < -QUIET_DB:
        yield (
            f"The filters learn on the first half of the input, which is {-pair.fall_db:.0f} dB "
            "quieter than the second. Cut the quiet stretch off both recordings."
        )
    elif given.gain_db < WORTH_DB and not drift:
        if repeats:
            yield "The input is periodic, so no delay was sought. If you know one, pass --delay."
        elif lag is not None or given.gain_db >= LEAST_DB:
            yield "The output may be mostly noise, or the system may change with time."
        elif pair.obstacle:
            yield "No lag was found. Try a shorter --length, at which least squares can be run."
        else:
            yield "No lag was found. The recordings may be unrelated, or the output mostly noise."


def _lag(lag: int) -> str:
    return f"{'leads' if lag < 0 else 'lags'} the input by {counted(abs(lag), 'sample')}"


def _best_attempt(
    options: Namespace, x: Array, d: Array, family: Family, given: Attempt, lag: int | None
) -> Attempt:
    """`given` itself, unless a delay, a widely linear filter or a longer one does better."""

    def attempt(**changes: Any) -> Attempt:
        form = dict(changes)
        delay = form.pop("delay", options.delay)
        try:
            pair = Pair(*aligned(x, d, delay), replace(family, **form), options.keep_means)
            if pair.obstacle:
                return Attempt(next(pair.fits()).gain_db, changes, "QLMS")
            return Attempt(pair.best_fixed().gain_db, changes)
        except (ValueError, DivergenceError):  # such as too few samples for that length
            return Attempt(-np.inf, changes)

    def enlarged(best: Attempt) -> Attempt:
        can_mix = np.count_nonzero(x.any(axis=0)) > 1 and not options.widely_linear
        if can_mix and best.gain_db < GOOD_DB:
            wider = attempt(**best.changes, widely_linear=True)
            best = wider if wider.beats(best) else best
        if best.gain_db < FAIR_DB:
            longer = attempt(**best.changes, length=LONGER * options.length)
            best = longer if longer.beats(best) else best
        return best

    unshifted = enlarged(given)
    if lag is None or 0 <= lag - options.delay < options.length:
        return unshifted
    # A response often begins before its peak.
    starts = {lag - options.length * quarters // 4 for quarters in (1, 2, 3)}
    early = max((attempt(delay=start) for start in sorted(starts)), key=lambda each: each.gain_db)
    exact = attempt(delay=lag)
    shifted = enlarged(early if early.beats(exact) else exact)
    helps = shifted.beats(given) or max(given.gain_db, 0) < min(shifted.gain_db, WORTH_DB)
    return shifted if helps and not unshifted.beats(shifted) else unshifted


def _find_delay(x: Array, d: Array) -> int | None:
    """The lag of the output's first strong peak of correlation, or None if no peak is clear."""
    lags, squares = _correlation(x[:SEARCHED], d[:SEARCHED])
    if squares.max() <= CLEAR**2 * squares.mean():
        return None
    first = np.argmax(squares >= STRONG**2 * squares.max())
    return int(lags[first + squares[first : first + WIDTH].argmax()])


def _find_drift(x: Array, d: Array) -> tuple[int, int] | None:
    """The lag in an early part and in a late one, if it moves steadily between the two."""
    x, d = x[:SEARCHED], d[:SEARCHED]
    for count in (count for count in PARTS if len(x) >= SHORTEST * count):
        parts = zip(np.array_split(x, count), np.array_split(d, count), strict=True)
        found = [(lag, part) for part in parts if (lag := _find_delay(*part)) is not None]
        if 2 * len(found) > count:
            (early, _), *_, (late, last_part) = found
            steps = np.abs(np.diff([lag for lag, _ in found]))
            is_steady = np.median(steps) < WIDTH and abs(late - early) > STEADY * steps.sum()
            lags, squares = _correlation(*last_part)
            # Two fixed paths of like strength also take turns, but neither peak goes away.
            has_gone = squares[lags == early].sum() < STRONG**2 * squares.max()
            return (early, late) if is_steady and has_gone else None
    return None


def _is_periodic(signal: Array) -> bool:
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
