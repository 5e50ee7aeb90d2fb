"""The named columns that a file of any format offers, and the choice of channels among them."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product, zip_longest
from numbers import Integral
from typing import NamedTuple, TypeGuard

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.lines import NUMBER, count_values, filled

TIME_NAME = r"time|^t$|(?<![a-z])sec(ond)?s?$"
COUNT_NAME = r"(?<![a-z])(date|index|counter|record|frame|sample)$"
CLOCK_NAME = re.compile(f"{TIME_NAME}|{COUNT_NAME}")

MOST_LISTED = 40
AXIS_NAME = re.compile(r"(^.?|[\W_])[uvwxyz]$")
_WHOLE = re.compile(r"-?[0-9]+")

Choice = str | int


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


class Table(ABC):
    """An open file. A column's `place` is its index in `columns`, and rows count from 0."""

    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.notes: list[str] = []  # what the user is to be warned of
        self.unread: list[str] = []  # for each part that cannot be read, why, and what to do
        self.header_cells: dict[int, list[str]] = {}  # of each line that could hold names
        self.rate: int | None = None  # in Hz, of audio

    @abstractmethod
    def read(self, places: list[int], clock: int | None = None) -> list[Array]:
        """The columns at `places`, not finite at a gap. Then `clock`'s, which is never refused.

        A place that stands twice in a row gives its real part, and then its imaginary part.
        """

    @abstractmethod
    def where(self, row: int) -> str:
        """A row that has been read, as the user would find it: "line 7"."""

    @abstractmethod
    def describe(self, row: int, place: int) -> str:
        """A cell, as the user would see it: "line 7, column 2 is empty"."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def plain(name: str) -> str:
    """In lower case, with single spaces."""
    return " ".join(name.casefold().split())


def bare(name: str) -> str:
    """Plain, and without a unit in brackets."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", plain(name))


def choose(table: Table, wanted: Sequence[Choice] | str | None) -> list[int]:
    """The channels' places, counted from 0."""
    columns = table.columns
    if wanted is None:
        return _unasked(columns)
    choices = _as_list(wanted, columns)
    # Digits name columns only if all of them do, so that names and numbers are never mixed up.
    digits = [choice.strip() for choice in choices if _is_digits(choice)]
    all_names = {name for column in columns for name in column.names}
    digits_are_names = all_names.issuperset(digits)
    if not digits_are_names:
        _refuse_digits_in_header(digits, table.header_cells, len(columns))
        choices = [int(choice) if _is_digits(choice) else choice for choice in choices]

    places = [place for choice in choices for place in _find(columns, choice)]
    if not 1 <= len(places) <= 4:
        raise _ask(columns, f"a quaternion takes one to four columns, not {len(places)}")
    if len(set(places)) < len(places):
        raise _ask(columns, f"column {max(places, key=places.count) + 1} is chosen twice")
    if digits and digits_are_names:
        logging.getLogger("zaqlms").info(
            f"The columns named {', '.join(digits)} are read, and not those in these positions."
        )
    return places


def refuse_ticking(columns: list[Column], places: list[int], values: list[Array]) -> None:
    """Ask if a column that was not asked for rises as a time or a count does."""
    names = _names(columns, places)
    if len(places) < 3:  # too few to compare with each other, and x may be a plot's time axis
        are_ticking = [_mostly_rises(channel) for channel in values]
    else:
        are_ticking = _tick_among_others(names, values)
    for place, is_ticking in zip(places, are_ticking, strict=True):
        if is_ticking:
            raise _ask(columns, f"column {place + 1} looks like a time or a count")


def named_order(columns: list[Column], places: list[int]) -> list[int] | None:
    """The places in the order w, x, y, z, if their names differ in just those letters."""
    for letters in _axis_letters(columns, places):
        if sorted(letters) == list("wxyz"):
            return [places[letters.index(axis)] for axis in "wxyz"]
    return None


def missing_axis(columns: list[Column], places: list[int]) -> str:
    """For three columns that are named as w and two of x, y and z, the letter that they lack."""
    for letters in _axis_letters(columns, places):
        if len(set(letters)) == 3 and "w" in letters and set(letters) < set("wxyz"):
            return (set("xyz") - set(letters)).pop()
    return ""


def rises_evenly(values: Array) -> bool:
    steps = np.diff(values)
    return bool(len(steps) > 1 and steps.min() > 0 and np.ptp(steps) < steps.max() / 100)


def listed(columns: list[Column]) -> str:
    """Their numbers and names, for a message."""
    entries = [
        f"{number} {column.names[0]!r}" if column.names and column.names[0] else str(number)
        for number, column in enumerate(columns[:MOST_LISTED], 1)
    ]
    return ", ".join(entries) + (f", … {len(columns)}" if len(columns) > MOST_LISTED else "")


def _as_list(wanted: Sequence[Choice] | Choice, columns: list[Column]) -> list[Choice]:
    """Text such as "x,y,z" is split at its commas, unless it is one column's name."""
    if isinstance(wanted, str):
        is_one_name = any(wanted in column.names for column in columns)
        return [wanted] if is_one_name else list(wanted.split(","))
    return list(wanted) if isinstance(wanted, Iterable) else [wanted]


def _is_digits(choice: Choice) -> TypeGuard[str]:
    return isinstance(choice, str) and bool(_WHOLE.fullmatch(choice.strip()))


def _refuse_digits_in_header(
    digits: list[str], header_cells: Mapping[int, list[str]], width: int
) -> None:
    """Refuse to take digits for positions if a line above the samples has them in other places."""
    for number, row in reversed(list(header_cells.items())):
        if not set(digits) <= set(row):
            continue
        agrees = all(row.index(name) + 1 == int(name) for name in digits)
        is_one_setting = count_values(row) == 1 and filled(row) < width  # such as Channels,3
        if not (agrees or is_one_setting):
            raise ValueError(
                f"{', '.join(digits)} could be the columns' positions, or their names on line "
                f"{number}. For names, pass names_line={number} (--names-line {number}). For "
                "positions, pass the line that does hold the names, or 0 if none does."
            )


def _unasked(columns: list[Column]) -> list[int]:
    places = [place for place, column in enumerate(columns) if not column.spare]
    if not places:
        raise ValueError("it holds no column of numbers. Check that it is the right file.")
    if len(places) > 4:
        raise _ask(columns, f"it has {len(places)} columns")
    for place, name in zip(places, _names(columns, places), strict=True):
        if not name or (name != "t" and CLOCK_NAME.search(name)):  # t may be a temperature
            raise _ask(columns, f"column {place + 1} looks like a time or a count")
    return places


def _names(columns: list[Column], places: list[int]) -> list[str]:
    """Their bare names, or "?" where the name tells nothing.

    A row with numbers in it tells nothing: it may be a title, such as `Sample rate 50 Hz`.
    """
    names = [bare(columns[place].names[0]) if columns[place].names else "?" for place in places]
    return ["?"] * len(names) if any(map(NUMBER.fullmatch, names)) else names


def _axis_letters(columns: list[Column], places: list[int]) -> Iterator[tuple[str, ...]]:
    """For each row of names that differ in one letter only, as qx and qy do, those letters."""
    for row in zip(*(columns[place].names for place in places), strict=False):
        by_position = zip_longest(*map(bare, row), fillvalue="")
        differing = [letters for letters in by_position if len(set(letters)) > 1]
        if len(differing) == 1:
            yield differing[0]


def _tick_among_others(names: list[str], values: list[Array]) -> list[bool]:
    """Which columns rise, without being named as an axis, while some other does not."""
    rising = [_rises(channel) for channel in values]
    # Rising says little if all of them do, or if there are few samples. It must then be even.
    if all(rising) or len(values[0]) < 8:
        suspects = [rises_evenly(channel) for channel in values]
    else:
        suspects = rising
    return [
        (name == "t" and rises) or (suspect and not all(suspects) and not AXIS_NAME.search(name))
        for name, rises, suspect in zip(names, rising, suspects, strict=True)
    ]


def _rises(values: Array) -> bool:
    """They never fall, and rise at over one step in 20, as a coarse clock does."""
    steps = np.diff(values)
    return bool(len(steps) and steps.min() >= 0 and np.count_nonzero(steps) > len(steps) // 20)


def _mostly_rises(values: Array) -> bool:
    """They rise over 20 times as often as they fall, as does a clock that is sometimes reset."""
    steps = np.diff(values)
    return bool(np.count_nonzero(steps > 0) > 20 * np.count_nonzero(steps < 0))


def _find(columns: list[Column], choice: Choice) -> list[int]:
    """The place of a column, or the places of a variable's columns."""
    if isinstance(choice, Integral):
        if not 1 <= int(choice) <= len(columns):
            raise _ask(columns, f"there is no column {choice}; they count from 1 to {len(columns)}")
        return [int(choice) - 1]
    text = str(choice).strip()
    if grouped := [n for n, column in enumerate(columns) if text and column.group == text]:
        return grouped
    rows = range(max((len(column.names) for column in columns), default=0))
    forms: list[Callable[[str], str]] = [str, plain, bare]  # the most exact match comes first
    for row, form in product(rows, forms):
        found = [
            place
            for place, column in enumerate(columns)
            if row < len(column.names) and form(column.names[row]) == form(text)
        ]
        if len(found) > 1:
            numbers = " and ".join(str(n + 1) for n in found)
            raise _ask(columns, f"{text!r} names columns {numbers}, so give it by number")
        if found:
            return found
    raise _ask(columns, f"no column is named {text!r}")


def _ask(columns: list[Column], problem: str) -> ValueError:
    return ValueError(
        f"{problem}. Choose one to four columns, by name or number, from: {listed(columns)}."
    )
