"""Check a recording's samples for jumps in time, for gaps, and for flips between q and −q."""

import math
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.table import CLOCK_NAME, COUNT_NAME, TIME_NAME, Column, Table, bare, counted

STAMP = "S40"  # how a date or a time of day is held

# A step is a jump if it exceeds either of these multiples. The first allows for jitter.
TIMES_HIGH_STEP = 1.5  # of the 90th-percentile step
TIMES_USUAL_STEP = 4  # of the median step

_PERIODS = (60, 86400, 2**8, 2**16, 2**32)  # after which a clock or a counter starts again
_ISO_DATE = re.compile(rb"\d{4}-\d\d-\d\d")
_TIME_OF_DAY = re.compile(rb"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *([ap]m)?", re.I)

# 999, 999.9, and so on up to 9999999999.9999
_NINES = [float("9" * whole + "." + "9" * part) for whole in range(3, 11) for part in range(5)]
_USUAL = [*_NINES, *np.negative(_NINES), -99, -99.9, -99.99, -999.25, -6999, -7999, 88888, -8888]
FILL_VALUES = np.union1d(_USUAL, np.array(_USUAL, np.float32))
NEAR = 0.2  # a sample within this share of a fill value shows that it may be a sample too
HUGE = 1e20  # formats such as netCDF and CDF fill with this or more

NORM_TOLERANCE = 0.05  # how far a squared norm may be from 1
LEAST_ROWS, LEAST_SHARE = 3, 0.9  # of unit quaternions, among the rows that are not zero
SMOOTH = 0.8  # the least median of |q[n] · q[n − 1]|; unrelated orientations give 0.4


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
        any(re.search(TIME_NAME, name) for name in names),
        bool(column.stamp),  # dates
        any(re.search(COUNT_NAME + "|counter$", name) for name in names),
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
    stamp = re.sub(rb"[,?]", b".", stamp)  # see respell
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


def blank_fills(channel: Array, fill_values: Sequence[float] | None) -> None:
    """Put NaN for each of `fill_values`, or else for a usual one that is far from the samples."""
    channel[np.isinf(channel)] = np.nan
    if fill_values is None:
        fill_values = _fills_in(channel)
    with np.errstate(over="ignore"):
        for value in fill_values:
            channel[(channel == value) | (channel == np.float32(value))] = np.nan


def _fills_in(channel: Array) -> list[float]:
    """The usual fill values that a channel holds, and that none of its samples is near."""
    low, high = np.fmin.reduce(channel), np.fmax.reduce(channel)
    possible = [*FILL_VALUES, *(end for end in (low, high) if abs(end) >= HUGE)]
    present = [value for value in possible if low <= value <= high and value in channel]
    if not present:
        return []
    samples = channel[~np.isnan(channel) & ~np.isin(channel, present)]
    if not len(samples):
        return present
    spread = np.ptp(np.quantile(samples, [0.01, 0.99], overwrite_input=True))

    def is_far(value: float) -> bool:
        reach = max(spread, NEAR * abs(value))
        return not ((samples >= value - reach) & (samples <= value + reach)).any()

    with np.errstate(over="ignore"):
        return list(filter(is_far, present))


def refuse_gaps(table: Table, places: list[int], channels: list[Array], longest: int) -> None:
    """Refuse the first gap that is more than `longest` samples long, or is a whole column."""
    samples = len(channels[0])
    refused = []  # each column's first such gap: its row, the column's place, and its length
    longest_found = 0
    for place, channel in zip(places, channels, strict=True):
        starts, lengths = _runs(np.isnan(channel))
        longest_found = max(longest_found, lengths.max(initial=0))
        too_long = np.flatnonzero((lengths > longest) | (lengths == samples))
        if len(too_long):
            refused.append((starts[too_long[0]], place, lengths[too_long[0]]))
    if not refused:
        return
    row, place, length = min(refused)
    cell = table.describe(row, place)
    if length == samples:
        message = f"{cell}, and the column has no sample at all. Check that it is the right one."
    else:
        message = (
            f"{cell}, which starts a gap of {counted(length, 'sample')}. Cut the file there, or "
            f"pass interpolate={longest_found} (--interpolate {longest_found}) to bridge all of "
            "the file's gaps."
        )
    holds_number = cell.rstrip("'")[-1].isdigit()
    if holds_number:
        message += (
            " That number is taken for a fill value, which marks a missing sample. If it is a real "
            "sample, pass fill_values=[] (--fill-values none)."
        )
    raise ValueError(message)


def interpolate_gaps(table: Table, signal: Array) -> None:
    """Along straight lines. A gap at either end takes the nearest sample."""
    starts, lengths = _runs(np.isnan(signal.max(axis=1)))
    if not len(starts):
        return
    for channel in signal.T:
        missing = np.isnan(channel)
        known = np.flatnonzero(~missing)
        channel[missing] = np.interp(np.flatnonzero(missing), known, channel[known])
    table.notes.append(
        f"interpolated {counted(lengths.sum(), 'sample')} of {len(signal):,}, in "
        f"{counted(len(starts), 'gap')}, from {table.where(starts[0])} on."
    )


def _runs(missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of True starts, and its length."""
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def find_flips(signal: Array) -> np.ndarray:
    """The rows whose sign is opposite to the row before. No rows, unless it is such a track.

    A few rows of another size, as when a tracker loses its target, are stepped over.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->i", signal, signal)
    is_unit = (squares > 1 - NORM_TOLERANCE) & (squares < 1 + NORM_TOLERANCE)
    if is_unit.sum() < max(LEAST_ROWS, LEAST_SHARE * np.count_nonzero(squares > 0)):
        return np.empty(0, int)
    del squares  # to keep the peak memory down
    track = signal if is_unit.all() else signal[is_unit]
    products = np.einsum("ij,ij->i", track[1:], track[:-1])
    is_smooth = np.count_nonzero(np.abs(products) > SMOOTH) > len(products) / 2
    if not is_smooth:
        return np.empty(0, int)
    return np.flatnonzero(is_unit)[1:][products < 0]


def switch_signs(signal: Array, flips: np.ndarray) -> None:
    """Undo the flips, or put them back."""
    if len(flips):
        signs = np.ones(len(signal), np.int8)
        signs[flips] = -1
        signal *= np.cumprod(signs, dtype=np.int8)[:, None]
