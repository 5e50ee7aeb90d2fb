"""Check a recording's samples for a clock, jumps in time, gaps, and flips between q and −q."""

import math
import re
import warnings
from contextlib import suppress

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.table import CLOCK_NAME, COUNT_NAME, TIME_NAME, Column, Table, bare, counted

STAMP = "S40"  # how a date or a time of day is held

# A step is a jump if it exceeds either of these multiples. The first allows for jitter.
TIMES_HIGH_STEP = 1.5  # of the 90th-percentile step
TIMES_USUAL_STEP = 4  # of the median step

AXIS_NAME = re.compile(r"(^.?|[\W_])[uvwxyz]$")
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


def refuse_ticking(table: Table, places: list[int], values: list[Array]) -> None:
    """Ask if a column that was not asked for rises as a time or a count does."""
    steps = len(values[0]) - 1
    ups = np.array([np.count_nonzero(each[1:] > each[:-1]) for each in values])
    downs = np.array([np.count_nonzero(each[1:] < each[:-1]) for each in values])
    if len(places) < 3:  # too few to compare with each other, and x may be a plot's time axis
        are_ticking = ups > 20 * downs  # a clock is sometimes reset
    else:  # it must rise while some other does not, without being named as an axis
        rising = (downs == 0) & (ups > steps // 20)  # a coarse clock often stands still
        # Rising says little if all of them do, or if there are few samples. It must then be even.
        suspects = np.array([*map(rises_evenly, values)]) if rising.all() or steps < 7 else rising
        names = table.names_of(places)
        are_ticking = suspects & ~suspects.all() & [not AXIS_NAME.search(name) for name in names]
        are_ticking |= rising & [name == "t" for name in names]
    if are_ticking.any():
        raise table.ask(f"column {places[are_ticking.argmax()] + 1} looks like a time or a count")


def rises_evenly(values: Array) -> bool:
    steps = np.diff(values)
    return bool(len(steps) > 1 and steps.min() > 0 and np.ptp(steps) < steps.max() / 100)


def find_clock(columns: list[Column], channels: list[int]) -> int | None:
    """The column most likely to be a time or a count. Failing all else, an unnamed first one."""

    def signs(place: int) -> tuple[bool, ...]:
        """The strongest comes first. A capital T after the first column is a temperature."""
        column = columns[place]
        names = [bare(name) for name in column.names if place == 0 or name != "T"]
        is_time = any(re.search(TIME_NAME, name) for name in names)
        is_count = any(re.search(COUNT_NAME + "|counter$", name) for name in names)
        is_first = place == 0 and not column.spare
        return ":" in column.stamp, is_time, bool(column.stamp), is_count, is_first

    others = [n for n, column in enumerate(columns) if n not in channels and not column.is_text]
    return max((place for place in others if any(signs(place))), key=signs, default=None)


def note_jumps(table: Table, place: int, times: Array, samples: int) -> None:
    """Warn of steps in the time column that go back, or well beyond the usual one's jitter."""
    column, is_known = table.columns[place], np.isfinite(times)
    if len(times) != samples:
        return
    rows = range(samples) if is_known.all() else np.flatnonzero(is_known)
    times = times if len(rows) == samples else times[is_known]
    with np.errstate(over="ignore"):
        changes = np.diff(times)
    steps = changes if len(rows) == samples else changes / np.diff(rows)  # a gap is no jump
    forward = steps[steps > 0]
    if len(forward) < max(2, 3 * int((steps < 0).sum())):  # it does not behave as a clock
        return
    low, usual, high = np.quantile(forward, [0.1, 0.5, 0.9], method="lower", overwrite_input=True)
    is_named = column.stamp or any(CLOCK_NAME.search(bare(name)) for name in column.names)
    is_uneven = high > 1.2 * low or len(forward) < 0.9 * len(steps)
    if is_uneven and not is_named:  # it may be any other quantity
        return
    limit = min(TIMES_HIGH_STEP * high, TIMES_USUAL_STEP * usual)
    jumps = np.flatnonzero((steps > limit) | (steps < 0))
    for period in _PERIODS:
        unwrapped = steps[jumps] + period
        restarts = (times[jumps] < period) & (unwrapped > 0) & (unwrapped < limit)
        jumps = jumps[~restarts]
    if len(jumps):
        unit = " s" if column.stamp else ""
        first, largest = jumps[0], jumps[np.argmax(np.abs(changes[jumps]))]
        more = (
            f" It jumps {len(jumps):,} times in all, and the largest jump is "
            f"{changes[largest]:.6g}{unit}, at {table.where(rows[largest + 1])}."
        )
        table.notes.append(
            f"at {table.where(rows[first + 1])}, the time in column {place + 1} jumps by "
            f"{changes[first]:.6g}{unit}, where its usual step is {usual:.6g}{unit}."
            f"{more if len(jumps) > 1 else ''} The samples are taken as evenly spaced, so cut the "
            "file there or resample it."
        )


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


def find_gaps(
    table: Table, places: list[int], channels: list[Array], fills: list[float] | None, longest: int
) -> None:
    """Put NaN at each gap. Refuse the first of over `longest` samples, or of a whole column."""
    refused, needed = [], 0
    for place, channel in zip(places, channels, strict=True):
        channel[np.isinf(channel)] = np.nan
        with np.errstate(over="ignore"):
            for value in _fills_in(channel) if fills is None else fills:
                channel[(channel == value) | (channel == np.float32(value))] = np.nan
        starts, lengths = _runs(np.isnan(channel))
        needed = max(needed, lengths.max(initial=0))
        too_long = np.flatnonzero(lengths > min(longest, len(channel) - 1))
        refused += [(starts[gap], place, lengths[gap]) for gap in too_long[:1]]
    if not refused:
        return
    row, place, length = min(refused)
    cell = table.describe(row, place)
    remedy = f"Cut the file there, or pass interpolate={needed} (--interpolate {needed})."
    if length == len(channels[0]):
        remedy = "That is the whole column, so check that it is the right one."
    if cell.rstrip("'")[-1].isdigit():
        remedy += " If that number is no fill value, pass fill_values=[] (--fill-values none)."
    raise ValueError(f"{cell}, which starts a gap of {counted(length, 'sample')}. {remedy}")


def _fills_in(channel: Array) -> list[float]:
    """The usual fill values that a channel holds, and that none of its samples is near."""
    low, high = np.fmin.reduce(channel), np.fmax.reduce(channel)
    possible = [*FILL_VALUES, *(end for end in (low, high) if abs(end) >= HUGE)]
    present = [value for value in possible if low <= value <= high and value in channel]
    samples = channel[~np.isnan(channel) & ~np.isin(channel, present)] if present else channel[:0]
    if not len(samples):
        return present
    spread = np.ptp(np.quantile(samples, [0.01, 0.99], overwrite_input=True))
    return [fill for fill in present if abs(samples - fill).min() > max(spread, NEAR * abs(fill))]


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
    """The rows whose sign is opposite to the row before, in a smooth track of unit quaternions."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->i", signal, signal)
    is_unit = (squares > 1 - NORM_TOLERANCE) & (squares < 1 + NORM_TOLERANCE)
    if is_unit.sum() < max(LEAST_ROWS, LEAST_SHARE * np.count_nonzero(squares > 0)):
        return np.empty(0, int)
    del squares  # to keep the peak memory down
    # A few rows of another size, as when a tracker loses its target, are stepped over.
    track = signal if is_unit.all() else signal[is_unit]
    products = np.einsum("ij,ij->i", track[1:], track[:-1])
    is_smooth = np.count_nonzero(np.abs(products) > SMOOTH) > len(products) / 2
    return np.flatnonzero(is_unit)[1:][is_smooth & (products < 0)]


def switch_signs(signal: Array, flips: np.ndarray) -> None:
    """Undo the flips, or put them back."""
    if len(flips):
        signs = np.ones(len(signal), np.int8)
        signs[flips] = -1
        signal *= np.cumprod(signs, dtype=np.int8)[:, None]
