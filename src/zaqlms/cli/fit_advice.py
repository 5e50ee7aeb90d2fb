"""Advice after `zaqlms identify`. A change is suggested only if it was tried, and it helped."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zaqlms.cli.fit_options import identify_command
from zaqlms.errors import DivergenceError
from zaqlms.fitting import CANDIDATES, LEAST_SQUARES, QUIET_DB, Family, Fit, Pair
from zaqlms.quaternion import Array
from zaqlms.recordings.delay import aligned, find_delay, find_drift, is_periodic
from zaqlms.recordings.table import counted

GOOD_DB = 40.0  # a fit that needs no advice
FAIR_DB = 20.0  # a fit that is not worth the time of trying a longer filter
WORTH_DB = 3.0  # the gain that is worth a change
LEAST_DB = 1.0  # and that is worth one while the score is under WORTH_DB
LONGER = 4  # times the length


class Attempt(NamedTuple):
    gain_db: float
    delay: int
    family: Family
    by: str = "least squares"

    def beats(self, other: "Attempt") -> bool:
        margin = LEAST_DB if other.gain_db < WORTH_DB else WORTH_DB
        return self.gain_db >= max(other.gain_db, 0) + margin


def advice(
    options: argparse.Namespace, x: Array, d: Array, pair: Pair, fits: list[Fit]
) -> Iterator[str]:
    """What limits the score, and what to run instead. `x` and `d` are as they were read."""
    family = pair.family
    given = Attempt(max(fit.gain_db for fit in fits), options.delay, family)
    adaptive_db = max(fit.gain_db for fit in fits if fit.algorithm in CANDIDATES)
    is_ahead = adaptive_db < GOOD_DB and given.beats(given._replace(gain_db=adaptive_db))
    if is_ahead and options.algorithm != LEAST_SQUARES:
        command = identify_command(options, algorithm=LEAST_SQUARES)
        yield f"Least squares does better than the adaptive filters. To save its weights:{command}"
    if given.gain_db >= GOOD_DB:
        return

    lag = None if (repeats := is_periodic(x)) else find_delay(x, d)
    best = _best_attempt(x, d, given, lag, options.keep_means)
    drift = None if repeats or best.gain_db >= FAIR_DB else find_drift(*aligned(x, d, lag or 0))
    if drift:
        early, late = (each + (lag or 0) for each in drift)
        yield (
            f"The output {_lag(early)} at first, and the lag drifts to {late:,}. So the system "
            "changes with time, as between two clocks. Resample to one clock, or use a short part."
        )
    elif lag is not None and (best.delay != given.delay or best.gain_db < WORTH_DB):
        last = given.delay + family.length - 1
        yield f"The output {_lag(lag)}, and the filter covers lags of {given.delay:,} to {last:,}."
    if best is not given:
        yield _suggestion(options, given, best)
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
        elif fits[-1].algorithm == LEAST_SQUARES:
            yield "No lag was found. The recordings may be unrelated, or the output mostly noise."
        else:
            yield "No lag was found. Try a shorter --length, at which least squares can be run."


def _best_attempt(x: Array, d: Array, given: Attempt, lag: int | None, keep_means: bool) -> Attempt:
    """`given` itself, unless a delay, a widely linear filter or a longer one does better."""

    def attempt(delay: int, family: Family) -> Attempt:
        try:
            pair = Pair(*aligned(x, d, delay), family, keep_means)
            if pair.obstacle:
                return Attempt(next(pair.fits()).gain_db, delay, family, "QLMS")
            return Attempt(pair.best_fixed().gain_db, delay, family)
        except (ValueError, DivergenceError):  # such as too few samples for that length
            return Attempt(-np.inf, delay, family)

    def enlarged(best: Attempt) -> Attempt:
        can_mix = np.count_nonzero(x.any(axis=0)) > 1 and not family.widely_linear
        if can_mix and best.gain_db < GOOD_DB:
            wider = attempt(best.delay, replace(family, widely_linear=True))
            best = wider if wider.beats(best) else best
        if best.gain_db < FAIR_DB:
            longer = attempt(best.delay, replace(best.family, length=LONGER * family.length))
            best = longer if longer.beats(best) else best
        return best

    family = given.family
    unshifted = enlarged(given)
    if lag is None or 0 <= lag - given.delay < family.length:
        return unshifted
    # A response often begins before its peak.
    starts = {lag - family.length * quarters // 4 for quarters in (1, 2, 3)}
    tried = (attempt(start, family) for start in sorted(starts))
    exact, early = attempt(lag, family), max(tried, key=lambda each: each.gain_db)
    shifted = enlarged(early if early.beats(exact) else exact)
    helps = shifted.beats(given) or max(given.gain_db, 0) < min(shifted.gain_db, WORTH_DB)
    return shifted if helps and not unshifted.beats(shifted) else unshifted


def _lag(lag: int) -> str:
    return f"{'leads' if lag < 0 else 'lags'} the input by {counted(abs(lag), 'sample')}"


def _suggestion(options: argparse.Namespace, given: Attempt, best: Attempt) -> str:
    delay, length, widely_linear = best.delay, best.family.length, best.family.widely_linear
    changes = {
        f"--delay {delay}": delay != given.delay,
        f"--length {length}": length != given.family.length,
        "--widely-linear": widely_linear != given.family.widely_linear,
    }
    flags = " ".join(flag for flag, is_changed in changes.items() if is_changed)
    command = identify_command(options, delay=delay, length=length, widely_linear=widely_linear)
    return f"With {flags}, {best.by} scores {best.gain_db:.2f} dB:{command}"
