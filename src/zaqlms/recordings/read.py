"""Open a file of any format, and read one to four of its channels as quaternions."""

import gzip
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
from zaqlms.recordings import checks
from zaqlms.recordings.binary import read_binary
from zaqlms.recordings.lines import Lines
from zaqlms.recordings.table import Choice, Column, RecordingWarning, Table, choose, counted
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
    _require_count("interpolate", interpolate, "the longest gap to bridge, in samples")
    if names_line is not None:
        _require_count("names_line", names_line, "a line's number from 1, or 0 for no names")
    if flips not in ("warn", "undo", "keep"):
        raise ValueError(f"flips must be 'warn', 'undo' or 'keep', not {flips!r}.")
    fills = None if fill_values is None else np.ravel(fill_values).astype(float).tolist()

    with open_table(path, lambda lines: TextTable(lines, names_line)) as table:
        places = choose(table, columns, scalar_last)
        clock = checks.find_clock(table.columns, places)
        try:
            channels = table.read(places, clock)
            if clock is not None:
                checks.note_jumps(table, clock, channels.pop(), len(channels[0]))
            checks.find_gaps(table, places, channels, fills, interpolate)
        except ValueError as error:
            if columns is None and len(table.columns) > 1:
                raise table.ask(f"{error} Not every column need be read") from None
            raise
        if columns is None:
            checks.refuse_ticking(table, places, channels)
        stacked = np.stack(channels, axis=1)
        del channels  # to keep the peak memory down
        signal = from_channels(stacked)
        del stacked

        flipped = checks.find_flips(signal) if len(places) == 4 else np.empty(0, int)
        checks.switch_signs(signal, flipped)  # first, or a bridge from q to −q would cross zero
        if interpolate:
            checks.interpolate_gaps(table, signal)
        if flips != "undo":
            checks.switch_signs(signal, flipped)
        if len(flipped) and flips != "keep":
            table.notes.append(
                f"{'undid' if flips == 'undo' else 'it has'} {counted(len(flipped), 'flip')} "
                f"between q and −q, from {table.where(flipped[0])} on. Both are the same "
                "orientation, but a filter sees a jump. flips='undo' takes them out, and "
                "flips='keep' (--keep-flips) leaves them."
            )
        return Recording(signal, places, table.where(0), table.columns, table.rate)


def _require_count(name: str, value: object, meaning: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise ValueError(f"{name} must be {meaning}, not {value!r}.")


@contextmanager
def open_table(path: PathLike, as_text: Callable[[Lines], Table] = TextTable) -> Iterator[Table]:
    """The table's notes become warnings at the end. They and any ValueError name the file."""
    table = None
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
            unread = f" Note that {table.unread}" if table and table.unread else ""
            raise ValueError(f"{path}: {error}{unread}") from None
    for note in table.notes:
        # The levels are this function, contextlib, read_recording, read_signal and its caller.
        warnings.warn(f"{path}: {note}", RecordingWarning, stacklevel=5)
