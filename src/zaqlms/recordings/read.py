"""Open a file of any format, and read one to four of its channels as quaternions."""

import gzip
import logging
import shutil
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Integral
from pathlib import Path
from typing import IO, Literal, NamedTuple

import numpy as np

from zaqlms.embedding import from_channels
from zaqlms.quaternion import Array
from zaqlms.recordings.binary import read_binary
from zaqlms.recordings.checks import (
    blank_fills,
    find_clock,
    find_flips,
    interpolate_gaps,
    note_jumps,
    refuse_gaps,
    switch_signs,
)
from zaqlms.recordings.lines import Lines
from zaqlms.recordings.table import (
    Choice,
    Column,
    RecordingWarning,
    Table,
    choose,
    counted,
    listed,
    missing_axis,
    named_order,
    refuse_ticking,
)
from zaqlms.recordings.text import TextTable
from zaqlms.storage import PathLike

Flips = Literal["warn", "undo", "keep"]


class Recording(NamedTuple):
    """A signal, and where in its file it was found."""

    signal: Array
    places: list[int]  # of the columns that were read, from 0, in the order of the signal's parts
    start: str  # of the first sample, as in "line 5"
    columns: list[Column]  # all of the file's
    rate: int | None  # in Hz, of audio


def read_signal(
    path: PathLike,
    columns: Sequence[Choice] | str | None = None,
    scalar_last: bool = False,
    *,
    interpolate: int = 0,
    fill_values: Sequence[float] | None = None,
    flips: Flips = "warn",
    names_line: int | None = None,
) -> Array:
    """Read one to four channels of a recording as a signal of quaternions.

    One channel is the scalar part, two are the scalar part and i, three are i, j and k, and four
    are a whole quaternion. A complex column counts as two channels.

    Parameters
    ----------
    path : str or path-like
        Delimited text, or a .npy, .npz, .mat, WAV, FLAC or Ogg file. Any may be gzipped.
    columns : sequence of str or int, or str, optional
        The channels' names, or their positions counted from 1, in the order wanted. One string
        may list them, as in "u,v,w". They can be left out if the file has at most four columns
        and none of them is a time or a count.
    scalar_last : bool, default False
        Of four columns, take the last for the scalar part. Otherwise it is the first, or the one
        named w if `columns` is left out and the file names them x, y, z and w.
    interpolate : int, default 0
        The longest gap, in samples, to bridge with a straight line. A longer one is refused.
    fill_values : sequence of float, optional
        The numbers that mark a missing sample. By default these are the usual ones, such as −9999,
        where they are far from the column's other values. With ``[]``, every number is a sample.
    flips : {"warn", "undo", "keep"}, default "warn"
        What to do where unit quaternions jump between q and −q, which are the same orientation:
        leave the jumps and warn, undo them and warn, or leave them silently.
    names_line : int, optional
        The line of a text file that holds the columns' names, counted from 1, or 0 if none does.
        The samples are sought below it. By default it is found from the file's layout.

    Returns
    -------
    numpy.ndarray
        Finite float64 numbers, of shape (samples, 4), with the scalar part first.

    Raises
    ------
    ValueError
        If the file is damaged, has a gap, or can be read in two ways, or if an argument is
        invalid. The message names the place in the file, and what to pass or correct.
    OSError
        If the file cannot be opened.

    Warns
    -----
    RecordingWarning
        If the recording was repaired or may not be what it seems, as when its time column jumps.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from zaqlms import read_signal
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "wind.csv")
    >>> _ = path.write_text("time,u,v,w\\n0.0,3.1,0.4,0.1\\n0.1,2.9,0.6,0.2\\n")
    >>> read_signal(path, ["u", "v", "w"])
    array([[0. , 3.1, 0.4, 0.1],
           [0. , 2.9, 0.6, 0.2]])
    >>> read_signal(path, [2, 3])
    array([[3.1, 0.4, 0. , 0. ],
           [2.9, 0.6, 0. , 0. ]])
    >>> folder.cleanup()
    """
    found = read_recording(path, columns, scalar_last, interpolate, fill_values, flips, names_line)
    return found.signal


def read_recording(
    path: PathLike,
    columns: Sequence[Choice] | str | None,
    scalar_last: bool,
    interpolate: int,
    fill_values: Sequence[float] | None,
    flips: Flips,
    names_line: int | None,
) -> Recording:
    """As `read_signal`, but it also tells what was read."""
    _check_arguments(interpolate, flips, names_line)
    fills = None if fill_values is None else np.ravel(fill_values).astype(float).tolist()

    with open_table(path, lambda lines: TextTable(lines, names_line)) as table:
        places = _places(table, columns, scalar_last)
        try:
            channels = _channels(table, places, fills)
            refuse_gaps(table, places, channels, interpolate)
        except ValueError as error:
            if columns is not None or len(table.columns) == 1:
                raise
            others = f"Or choose other columns from: {listed(table.columns)}."
            raise ValueError(f"{error} {others}") from None
        if columns is None:
            refuse_ticking(table.columns, places, channels)
        stacked = np.stack(channels, axis=1)
        del channels  # to keep the peak memory down
        signal = from_channels(stacked)
        del stacked

        flipped = find_flips(signal) if len(places) == 4 else np.empty(0, int)
        switch_signs(signal, flipped)  # first, or a gap between q and −q would pass through zero
        if interpolate:
            interpolate_gaps(table, signal)
        if flips != "undo":
            switch_signs(signal, flipped)
        if len(flipped) and flips != "keep":
            table.notes.append(_flip_note(len(flipped), table.where(flipped[0]), flips))
        return Recording(signal, places, table.where(0), table.columns, table.rate)


@contextmanager
def open_table(path: PathLike, as_text: Callable[[Lines], Table] = TextTable) -> Iterator[Table]:
    """The table's notes become warnings at the end. They and any ValueError name the file."""
    with ExitStack() as stack:

        def copy(stream: IO[bytes] | gzip.GzipFile) -> IO[bytes]:
            kept = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, kept)
            kept.seek(0)
            return kept

        try:
            file: IO[bytes] = stack.enter_context(Path(path).open("rb"))
            if not file.seekable():  # a pipe
                file = copy(file)
            is_gzipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            if is_gzipped:
                file = copy(gzip.GzipFile(fileobj=file, mode="rb"))
            suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix
            table = read_binary(file, suffix) or as_text(Lines(file))
            yield table
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path}: it cannot be unpacked ({error}). Copy it again.") from None
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    for note in table.notes:
        # The levels are this function, contextlib, read_recording, read_signal and its caller.
        warnings.warn(f"{path}: {note}", RecordingWarning, stacklevel=5)


def _check_arguments(interpolate: object, flips: object, names_line: object) -> None:
    def is_count(value: object) -> bool:
        return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0

    if not is_count(interpolate):
        raise ValueError(
            f"interpolate must be the longest gap to bridge, in samples, not {interpolate!r}."
        )
    if flips not in ("warn", "undo", "keep"):
        raise ValueError(f"flips must be 'warn', 'undo' or 'keep', not {flips!r}.")
    if names_line is not None and not is_count(names_line):
        raise ValueError(
            "names_line must be a line's number, counted from 1, or 0 if no line holds names, "
            f"not {names_line!r}."
        )


def _places(table: Table, columns: Sequence[Choice] | str | None, scalar_last: bool) -> list[int]:
    """The channels' places, in the order of a quaternion's parts."""
    try:
        places = choose(table, columns)
    except ValueError as error:
        if not table.unread:
            raise
        raise ValueError(f"{error} Note that {table.unread[0]}") from None
    if any(table.columns[place].is_complex for place in places):
        if len(places) > 2:
            raise ValueError(
                f"a quaternion takes one or two complex columns, not {len(places)}. Choose them, "
                f"by name or number, from: {listed(table.columns)}."
            )
        return [place for place in places for _ in ("real", "imaginary")]
    if len(places) == 4:
        return _scalar_first(table, places, columns is None, scalar_last)
    if columns is None and len(places) < 3:
        table.notes.extend(table.unread[:1])  # it may be the recording, and these only its times
    if columns is None and (axis := missing_axis(table.columns, places)):
        table.notes.append(
            f"the columns are named as a quaternion's parts, but {axis} is missing, so all three, "
            "even w, are read as i, j and k. If that is meant, pass them as columns (--columns)."
        )
    return places


def _channels(table: Table, places: list[int], fills: list[float] | None) -> list[Array]:
    """NaN at each gap. The time column is looked at on the way."""
    clock = find_clock(table.columns, places)
    channels = table.read(places, clock)
    if clock is not None and len(times := channels.pop()) == len(channels[0]):
        note_jumps(table, clock, times)
    if len({len(channel) for channel in channels}) > 1:
        lengths = ", ".join(str(len(channel)) for channel in channels)
        raise ValueError(f"the columns have unequal lengths ({lengths}). Choose others.")
    if not len(channels[0]):
        raise ValueError("it holds no samples. Check that it is the right file.")
    for channel in channels:
        blank_fills(channel, fills)
    return channels


def _scalar_first(table: Table, places: list[int], unasked: bool, scalar_last: bool) -> list[int]:
    """Four places, in order. What the user says comes before the columns' names."""
    told = [places[3], *places[:3]] if scalar_last else places
    named = named_order(table.columns, places) or told
    if unasked and not scalar_last and named != told:
        numbers = ", ".join(str(place + 1) for place in named)
        logging.getLogger("zaqlms").info(f"By their names, w, x, y, z are columns {numbers}.")
        return named
    if named[0] != told[0]:
        remedies = {
            places[0]: "leave out scalar_last (--scalar-last)",
            places[3]: "pass scalar_last=True (--scalar-last)",
        }
        remedy = remedies.get(named[0], "list it first")
        table.notes.append(
            f"column {told[0] + 1} is taken for the scalar part, but column {named[0] + 1} is "
            f"named as w. To make that the scalar part, {remedy}."
        )
    return told


def _flip_note(count: int, where: str, flips: Flips) -> str:
    found = f"{counted(count, 'flip')} between q and −q, from {where} on"
    if flips == "undo":
        return (
            f"undid {found}, since both are the same orientation. To leave them, pass "
            "flips='keep' (--keep-flips)."
        )
    return (
        f"these unit quaternions have {found}. Both are the same orientation, but a filter sees a "
        "jump. Pass flips='undo', or flips='keep' if they are meant."
    )
