"""The named columns that a file of any format offers, and the choice of channels among them."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product, zip_longest
from numbers import Integral
from typing import NamedTuple

from zaqlms.quaternion import Array
from zaqlms.recordings.lines import count_values, filled, is_number

TIME_NAME = r"time|^t$|(?<![a-z])sec(ond)?s?$"
COUNT_NAME = r"(?<![a-z])(date|index|counter|record|frame|sample)$"
CLOCK_NAME = re.compile(f"{TIME_NAME}|{COUNT_NAME}")

MOST_LISTED = 40
_WHOLE = re.compile(r"-?[0-9]+")

Choice = str | int


class RecordingWarning(UserWarning):
    """A recording was read, but it was repaired on the way, or may not be what it seems.

    `read_signal` issues one for an interpolated gap, a jump in time, flips between q and −q, or a
    doubtful line or scalar part. The message names the place in the file, and what to do.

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

    @property
    def name(self) -> str:
        """Its best name, bare, or "?" if the file has no names."""
        return bare(self.names[0]) if self.names else "?"


class Table(ABC):
    """An open file. A column's `place` is its index in `columns`, and rows count from 0."""

    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.notes: list[str] = []  # what the user is to be warned of
        self.unread = ""  # why a part of the file cannot be read, and what to do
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
    def written(self, row: int, place: int) -> str:
        """A cell of a row that has been read, as the user would see it."""

    def describe(self, row: int, place: int) -> str:
        cell = self.written(row, place)
        return f"{self.where(row)}, column {place + 1} {f'holds {cell}' if cell else 'is empty'}"

    def offered(self) -> list[int]:
        """The places of the columns that are not spare."""
        if places := [place for place, column in enumerate(self.columns) if not column.spare]:
            return places
        raise ValueError("it holds no column of numbers. Check that it is the right file.")

    def names_of(self, places: list[int]) -> list[str]:
        """A row with numbers in it tells nothing: it may be a title, like `Sample rate 50 Hz`."""
        names = [self.columns[place].name for place in places]
        return ["?"] * len(names) if any(map(is_number, names)) else names

    def ask(self, problem: str) -> ValueError:
        entries = [
            f"{number} {column.names[0]!r}" if column.names and column.names[0] else str(number)
            for number, column in enumerate(self.columns, 1)
        ]
        entries[MOST_LISTED:-1] = ["…"] if entries[MOST_LISTED:-1] else []
        return ValueError(
            f"{problem}. Choose columns, by name or number, from: {', '.join(entries)}."
        )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def plain(name: str) -> str:
    """In lower case, with single spaces."""
    return " ".join(name.casefold().split())


def bare(name: str) -> str:
    """Plain, and without a unit in brackets."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", plain(name))


def choose(table: Table, wanted: Sequence[Choice] | str | None, scalar_last: bool) -> list[int]:
    """The channels' places, counted from 0, in the order of a quaternion's parts."""
    places = _unasked(table) if wanted is None else _asked(table, wanted)
    if any(table.columns[place].is_complex for place in places):
        if len(places) > 2:
            raise table.ask(f"a quaternion takes one or two complex columns, not {len(places)}")
        return [place for place in places for _ in ("real", "imaginary")]
    if wanted is None and len(places) < 3 and table.unread:
        table.notes.append(table.unread)  # it may be the recording, and these only its times
    if wanted is None and len(places) == 3 and (axis := missing_axis(table, places)):
        table.notes.append(
            f"the columns are named as a quaternion's parts, but {axis} is missing, so all three, "
            "even w, are read as i, j and k. If that is meant, pass them as columns (--columns)."
        )
    told = [places[3], *places[:3]] if scalar_last and len(places) == 4 else places
    named = named_order(table, places) or told
    if wanted is None and not scalar_last and named != told:  # what the user says comes first
        numbers = ", ".join(str(place + 1) for place in named)
        logging.getLogger("zaqlms").info(f"By their names, w, x, y, z are columns {numbers}.")
        return named
    if named[0] != told[0]:
        table.notes.append(
            f"column {told[0] + 1} is taken for the scalar part, but column {named[0] + 1} is "
            "named as w. List it last with scalar_last=True (--scalar-last), or first without."
        )
    return told


def _asked(table: Table, wanted: Sequence[Choice] | str) -> list[int]:
    all_names = {name for column in table.columns for name in column.names}
    if isinstance(wanted, str):  # such as "x,y,z", unless that is one column's name
        wanted = [wanted] if wanted in all_names else wanted.split(",")
    choices = list(wanted) if isinstance(wanted, Iterable) else [wanted]
    # Digits name columns only if all of them do, so that names and numbers are never mixed up.
    digits = {c: c.strip() for c in choices if isinstance(c, str) and _WHOLE.fullmatch(c.strip())}
    if not all_names.issuperset(digits.values()):
        _refuse_digits_in_header(table, list(digits.values()))
        choices = [int(c) if isinstance(c, str) and c in digits else c for c in choices]
    elif digits:
        logging.getLogger("zaqlms").info(
            f"The columns named {', '.join(digits)} are read, and not those in these positions."
        )
    places = [place for choice in choices for place in _find(table, choice)]
    if not 1 <= len(places) <= 4:
        raise table.ask(f"a quaternion takes one to four columns, not {len(places)}")
    if len(set(places)) < len(places):
        raise table.ask(f"column {max(places, key=places.count) + 1} is chosen twice")
    return places


def _find(table: Table, choice: Choice) -> list[int]:
    """The place of a column, or the places of a variable's columns."""
    columns, text = table.columns, str(choice).strip()
    if isinstance(choice, Integral):
        if not 1 <= int(choice) <= len(columns):
            raise table.ask(f"there is no column {choice}; they count from 1 to {len(columns)}")
        return [int(choice) - 1]
    if grouped := [n for n, column in enumerate(columns) if text and column.group == text]:
        return grouped
    rows = zip_longest(*(column.names for column in columns))
    forms: list[Callable[[str], str]] = [str, plain, bare]  # the most exact match comes first
    for row, form in product(rows, forms):
        found = [n for n, name in enumerate(row) if name is not None and form(name) == form(text)]
        if len(found) > 1:
            raise table.ask(f"{text!r} names columns {' and '.join(str(n + 1) for n in found)}")
        if found:
            return found
    raise table.ask(f"no column is named {text!r}")


def _refuse_digits_in_header(table: Table, digits: list[str]) -> None:
    """Refuse to take digits for positions if a line above the samples has them in other places."""
    for number, row in reversed(table.header_cells.items()):
        is_setting = count_values(row) == 1 and filled(row) < len(table.columns)  # Channels,3
        could_be_names = set(digits) <= set(row) and not is_setting
        if could_be_names and any(row.index(name) + 1 != int(name) for name in digits):
            raise ValueError(
                f"{', '.join(digits)} could be the columns' positions, or their names on line "
                f"{number}. For names, pass names_line={number} (--names-line {number}). For "
                "positions, pass the line that does hold the names, or 0 if none does."
            )


def _unasked(table: Table) -> list[int]:
    places = table.offered()
    if len(places) > 4:
        raise table.ask(f"it has {len(places)} columns, and a quaternion takes one to four")
    for place, name in zip(places, table.names_of(places), strict=True):
        if not name or (name != "t" and CLOCK_NAME.search(name)):  # t may be a temperature
            raise table.ask(f"column {place + 1} looks like a time or a count")
    return places


def named_order(table: Table, places: list[int]) -> list[int] | None:
    """The places in the order w, x, y, z, if their names differ in just those letters."""
    for letters in _axis_letters(table, places):
        if sorted(letters) == list("wxyz"):
            return [places[letters.index(axis)] for axis in "wxyz"]
    return None


def missing_axis(table: Table, places: list[int]) -> str:
    """For three columns that are named as w and two of x, y and z, the letter that they lack."""
    for letters in _axis_letters(table, places):
        if len(set(letters)) == 3 and "w" in letters and set(letters) < set("wxyz"):
            return (set("xyz") - set(letters)).pop()
    return ""


def _axis_letters(table: Table, places: list[int]) -> Iterator[tuple[str, ...]]:
    """For each row of names that differ in one letter only, as qx and qy do, those letters."""
    for row in zip(*(table.columns[place].names for place in places), strict=False):
        by_position = zip_longest(*map(bare, row), fillvalue="")
        differing = [letters for letters in by_position if len(set(letters)) > 1]
        if len(differing) == 1:
            yield differing[0]
