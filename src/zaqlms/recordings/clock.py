"""Find a recording's time column, and the jumps in it."""

import math
import re
import warnings
from contextlib import suppress

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.table import Column, Table, bare

STAMP = "S40"  # how a date or a time of day is held
_TIME = r"time|^t$|(?<![a-z])sec(ond)?s?$"
_COUNT = r"(?<![a-z])(date|index|counter|record|frame|sample)$"
CLOCK_NAME = re.compile(f"{_TIME}|{_COUNT}")

# A step is a jump if it exceeds either of these multiples. The first allows for jitter.
TIMES_HIGH_STEP = 1.5  # of the 90th-percentile step
TIMES_USUAL_STEP = 4  # of the median step

_PERIODS = (60, 86400, 2**8, 2**16, 2**32)  # after which a clock or a counter starts again
_ISO_DATE = re.compile(rb"\d{4}-\d\d-\d\d")
_TIME_OF_DAY = re.compile(rb"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *([ap]m)?", re.I)


def find_clock(columns: list[Column], channels: list[int]) -> int | None:
    """The column most likely to be a time or a count. Failing all else, an unnamed first one."""
    others = [n for n, column in enumerate(columns) if n not in channels and not column.is_text]
    signs = {place: _signs_of_a_clock(columns[place], is_first=place == 0) for place in others}
    candidates = [place for place in others if any(signs[place])]
    return max(candidates, key=lambda place: signs[place], default=None)


def _signs_of_a_clock(column: Column, is_first: bool) -> tuple[bool, ...]:
    """The strongest comes first, so that of two columns the greater is the likelier clock."""
    # A capital T after the first column is a temperature.
    names = [bare(name) for name in column.names if is_first or name != "T"]
    return (
        ":" in column.stamp,  # times of day
        any(re.search(_TIME, name) for name in names),
        bool(column.stamp),  # dates
        any(re.search(_COUNT + "|counter$", name) for name in names),
        is_first and not column.spare,
    )


def note_jumps(table: Table, place: int, times: Array) -> None:
    """Warn of the first jump in the time column at `place`, and of the largest."""
    is_known = np.isfinite(times)
    rows = None if is_known.all() else np.flatnonzero(is_known)
    known = times if rows is None else times[rows]
    with np.errstate(over="ignore"):
        changes = np.diff(known)
    steps = changes if rows is None else changes / np.diff(rows)  # a missing time is no jump
    jumps, usual = _jumps(known, steps, table.columns[place])
    if not len(jumps):
        return

    def where(jump: int) -> str:
        return table.where(jump + 1 if rows is None else rows[jump + 1])

    unit = " s" if table.columns[place].stamp else ""
    first, largest = jumps[0], jumps[np.argmax(np.abs(changes[jumps]))]
    note = (
        f"at {where(first)}, the time in column {place + 1} jumps by {changes[first]:.6g}{unit}, "
        f"where its usual step is {usual:.6g}{unit}."
    )
    if len(jumps) > 1:
        note += (
            f" It jumps {len(jumps):,} times in all, and the largest jump is "
            f"{changes[largest]:.6g}{unit}, at {where(largest)}."
        )
    table.notes.append(
        f"{note} The samples are taken as evenly spaced, so cut the file there or resample it."
    )


def _jumps(times: Array, steps: Array, column: Column) -> tuple[np.ndarray, float]:
    """Which steps go back, or well beyond the usual step and its jitter; and that usual step.

    There are none if the column does not behave as a clock.
    """
    no_jumps = np.empty(0, int), math.nan
    forward = steps[steps > 0]
    mostly_advances = len(forward) >= max(2, 3 * int((steps < 0).sum()))
    if not mostly_advances:
        return no_jumps
    low, usual, high = np.quantile(forward, [0.1, 0.5, 0.9], method="lower", overwrite_input=True)
    is_named = column.stamp or any(CLOCK_NAME.search(bare(name)) for name in column.names)
    steps_vary = high > 1.2 * low
    often_stalls = len(forward) < 0.9 * len(steps)
    if not is_named and (steps_vary or often_stalls):  # it may be any other quantity
        return no_jumps
    limit = min(TIMES_HIGH_STEP * high, TIMES_USUAL_STEP * usual)
    jumps = np.flatnonzero((steps > limit) | (steps < 0))
    for period in _PERIODS:
        unwrapped = steps[jumps] + period
        restarts = (times[jumps] < period) & (unwrapped > 0) & (unwrapped < limit)
        jumps = jumps[~restarts]
    return jumps, usual


def seconds(stamps: np.ndarray) -> Array:
    """Since 1970 for an ISO date, and else since midnight. NaN for a cell that is neither."""
    stamps = np.strings.strip(stamps, b" Z")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy applies a time zone, and warns that it keeps none
        with suppress(ValueError):
            if len(stamps) and not _ISO_DATE.match(stamps[0]):
                times = np.char.rpartition(stamps, b" ")[:, 2] if b" " in stamps[0] else stamps
                return _since_1970(np.strings.add(b"1970-01-01T", times))
            return _since_1970(stamps)
        return np.array([_seconds_of_one(stamp) for stamp in stamps.tolist()], float)


def _since_1970(stamps: np.ndarray) -> Array:
    # Through a list: astype crashes NumPy 2.4 if a long array of bytes holds a bad date.
    return (np.array(stamps.tolist(), "M8[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def _seconds_of_one(stamp: bytes) -> float:
    stamp = re.sub(rb"[,?]", b".", stamp)  # see cells.respell
    if _ISO_DATE.match(stamp):
        with suppress(ValueError):
            return float(_since_1970(np.array(stamp)))
    if not (match := _TIME_OF_DAY.search(stamp)):
        return math.nan
    hour, minute, second, half = match.groups(b"")
    hours = int(hour) % 12 if half else int(hour)
    if half.lower() == b"pm":
        hours += 12
    return 3600 * hours + 60 * int(minute) + float(second or 0)
