"""Advice after `zaqlms identify`. A change is suggested only if it was tried, and it helped."""

import argparse
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zaqlms.cli.fit_options import identify_command
from zaqlms.errors import DivergenceError
from zaqlms.fitting import Family, Pair
from zaqlms.quaternion import Array
from zaqlms.recordings.delay import aligned, find_delay, is_periodic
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

    def beats(self, other: "Attempt") -> bool:
        margin = LEAST_DB if other.gain_db < WORTH_DB else WORTH_DB
        return self.gain_db >= max(other.gain_db, 0) + margin


def advice(options: argparse.Namespace, x: Array, d: Array, family: Family, gain_db: float) -> str:
    """Whole lines, or nothing. `x` and `d` are as they were read; `gain_db` is the best score."""

    def attempt(delay: int, family: Family) -> Attempt:
        try:
            qlms = next(Pair(*aligned(x, d, delay), family, options.keep_means).fits())
        except (ValueError, DivergenceError):  # such as too few samples for that length
            return Attempt(-np.inf, delay, family)
        return Attempt(qlms.gain_db, delay, family)

    def enlarged(best: Attempt) -> Attempt:
        can_mix = np.count_nonzero(x.any(axis=0)) > 1 and not family.widely_linear
        if can_mix and best.gain_db < GOOD_DB:
            wider = attempt(best.delay, replace(family, widely_linear=True))
            best = wider if wider.beats(best) else best
        if best.gain_db < FAIR_DB:
            longer = attempt(best.delay, replace(best.family, length=LONGER * family.length))
            best = longer if longer.beats(best) else best
        return best

    given = Attempt(gain_db, options.delay, family)
    unshifted = enlarged(given)
    lag = None if (repeats := is_periodic(x)) else find_delay(x, d)
    if lag is not None and not 0 <= lag - given.delay < family.length:
        # A response often begins before its peak.
        starts = {lag - family.length * quarters // 4 for quarters in (1, 2, 3)}
        tried = (attempt(start, family) for start in sorted(starts))
        exact, early = attempt(lag, family), max(tried, key=lambda each: each.gain_db)
        shifted = enlarged(early if early.beats(exact) else exact)
        if shifted.beats(given) or max(gain_db, 0) < min(shifted.gain_db, WORTH_DB):
            best = unshifted if unshifted.beats(shifted) else shifted
            return _delay_found(lag, given) + _suggestion(options, given, best)
    if unshifted is not given:
        return _suggestion(options, given, unshifted)
    if gain_db >= WORTH_DB:
        return ""
    if repeats:
        return "The input is periodic, so no delay was sought. If you know one, pass --delay.\n"
    return "No remedy was found. The recordings may be unrelated, or the output mostly noise.\n"


def _delay_found(lag: int, given: Attempt) -> str:
    found = (
        f"The output {'leads' if lag < 0 else 'lags'} the input by {counted(abs(lag), 'sample')}"
    )
    last = given.delay + given.family.length - 1
    return f"{found}, but the filter covers only lags of {given.delay:,} to {last:,}.\n"


def _suggestion(options: argparse.Namespace, given: Attempt, best: Attempt) -> str:
    delay, length, widely_linear = best.delay, best.family.length, best.family.widely_linear
    changes = {
        f"--delay {delay}": delay != given.delay,
        f"--length {length}": length != given.family.length,
        "--widely-linear": widely_linear != given.family.widely_linear,
    }
    flags = " ".join(flag for flag, is_changed in changes.items() if is_changed)
    command = identify_command(options, delay=delay, length=length, widely_linear=widely_linear)
    return f"With {flags}, QLMS scores {best.gain_db:.2f} dB:{command}\n"
