"""What a file of any format offers: named columns, which are read when they are wanted."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from zaqlms.quaternion import Array


class RecordingWarning(UserWarning):
    """A recording was read, but it was repaired on the way, or may not be what it seems.

    `read_signal` issues one when it interpolates a gap, when the time column jumps, when
    orientations flip between q and −q, and when it doubts a line or the choice of the scalar part.
    The message names the file, the place in it, and what to do.

    Examples
    --------
    Make the warnings errors, so that no doubtful recording is used unnoticed:

    >>> import pathlib, tempfile, warnings
    >>> from zaqlms import RecordingWarning, read_signal
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
    ...     path = pathlib.Path(folder, "wind.csv")
    ...     _ = path.write_text("time,u\\n0,3.1\\n1,2.9\\n2,3.0\\n3,3.2\\n60,2.8\\n")
    ...     warnings.simplefilter("error", RecordingWarning)
    ...     read_signal(path, ["u"])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    zaqlms.recordings.table.RecordingWarning: ...at line 6, the time in column 1 jumps by 57, ...
    """


class Column(NamedTuple):
    """What is known of a column before its numbers are read."""

    names: Sequence[str]  # from each header row, if there are any
    group: str = ""  # the variable that holds it, in a file with several
    spare: bool = False  # not taken for a channel unless it is asked for
    stamp: str = ""  # one of its cells, if they are dates or times of day
    is_text: bool = False  # it holds neither those nor numbers
    is_notes: bool = False  # it holds remarks, and so is no damaged column of numbers
    is_complex: bool = False


class Table(Protocol):
    """An open file. A column's `place` is its index in `columns`, and rows count from 0."""

    columns: list[Column]
    notes: list[str]  # what the user is to be warned of
    unread: list[str]  # for each part of the file that cannot be read, why, and what to do
    header_cells: dict[int, list[str]]  # of each line that could hold names, by its number
    rate: int | None  # in Hz, of audio

    def read(self, places: list[int], clock: int | None = None) -> list[Array]:
        """The columns at `places`, not finite at a gap. Then `clock`'s, which is never refused.

        A place that stands twice in a row gives its real part, and then its imaginary part.
        """

    def where(self, row: int) -> str:
        """A row that has been read, as the user would find it: "line 7"."""

    def content(self, row: int, place: int) -> str:
        """What a cell holds, as the user would see it: "is empty"."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def plain(name: str) -> str:
    """In lower case, with single spaces."""
    return " ".join(name.casefold().split())


def bare(name: str) -> str:
    """Plain, and without a unit in brackets."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", plain(name))
