"""Decide which of a file's columns are the channels, or else ask."""

import re
from collections.abc import Callable, Sequence
from itertools import product
from numbers import Integral
from typing import NamedTuple

import numpy as np

from zaqlms.quaternion import Array

MOST_LISTED = 40
_CLOCK = re.compile(r"time|(?<![a-z])(date|index|counter|record|frame|sample|sec(ond)?s?)$|^$")
_AXIS = re.compile(r"(^.?|[\W_])[uvwxyz]$")

Choice = str | int


class Column(NamedTuple):
    names: Sequence[str]  # from each header row, if there are any
    read: Callable[[], Array]  # put off, since a gap matters only in a column that is wanted
    group: str = ""  # the variable that holds it, in a file with several


def choose(columns: list[Column], wanted: Sequence[Choice] | str | None) -> list[Array]:
    if wanted is None:
        return _unasked(columns)
    if isinstance(wanted, str) or not np.iterable(wanted):
        wanted = str(wanted).split(",")
    places = [place for choice in wanted for place in _find(columns, choice)]
    if len(places) not in (3, 4):
        raise _ask(columns, f"a quaternion needs three or four columns, not {len(places)}")
    if len(set(places)) < len(places):
        raise _ask(columns, f"column {max(places, key=places.count) + 1} is chosen twice")
    return [columns[place].read() for place in places]


def _unasked(columns: list[Column]) -> list[Array]:
    if len(columns) < 3:
        raise ValueError(f"a quaternion needs three or four columns, but it has {len(columns)}")
    if len(columns) > 4:
        raise _ask(columns, f"it has {len(columns)} columns")
    names = [_bare(column.names[0]) if column.names else "?" for column in columns]
    clocks = [bool(_CLOCK.search(name)) for name in names]
    if not any(clocks):
        try:
            values = [column.read() for column in columns]
        except ValueError as error:
            raise ValueError(f"{error} Or choose other columns from: {_list(columns)}.") from None
        clocks = _ticking(names, values)
    if any(clocks):
        raise _ask(columns, f"column {clocks.index(True) + 1} looks like a time or a count")
    return values


def _ticking(names: list[str], values: list[Array]) -> list[bool]:
    """Which columns only ever rise, unless they are named as axes or all columns do the same."""
    steps = [np.diff(column) for column in values]
    rising = [bool(len(s) and s.min() >= 0 and np.count_nonzero(s) > len(s) // 20) for s in steps]
    even = [
        up and len(s) > 1 and np.ptp(s) < s.max() / 100 for up, s in zip(rising, steps, strict=True)
    ]
    suspects = even if all(rising) or len(steps[0]) < 7 else rising
    return [
        (name == "t" and up) or (suspect and not all(suspects) and not _AXIS.search(name))
        for name, up, suspect in zip(names, rising, suspects, strict=True)
    ]


def _find(columns: list[Column], choice: Choice) -> list[int]:
    text = str(choice).strip()
    if not isinstance(choice, Integral):
        if grouped := [n for n, column in enumerate(columns) if text and column.group == text]:
            return grouped
        rows = range(max((len(column.names) for column in columns), default=0))
        forms: list[Callable[[str], str]] = [str, _plain, _bare]
        for row, form in product(rows, forms):
            names = (column.names[row : row + 1] for column in columns)
            found = [n for n, name in enumerate(names) if form(text) in map(form, name)]
            if len(found) > 1:
                numbers = " and ".join(str(n + 1) for n in found)
                raise _ask(columns, f"{text!r} names columns {numbers}, so give it by number")
            if found:
                return found
    if not re.fullmatch(r"-?[0-9]+", text):
        raise _ask(columns, f"no column is named {text!r}")
    if not 1 <= int(text) <= len(columns):
        raise _ask(columns, f"there is no column {text}; they count from 1 to {len(columns)}")
    return [int(text) - 1]


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def _bare(name: str) -> str:
    """Without a unit in brackets."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", _plain(name))


def _list(columns: list[Column]) -> str:
    entries = [
        f"{number} {column.names[0]!r}" if column.names and column.names[0] else str(number)
        for number, column in enumerate(columns[:MOST_LISTED], 1)
    ]
    return ", ".join(entries) + (f", … {len(columns)}" if len(columns) > MOST_LISTED else "")


def _ask(columns: list[Column], problem: str) -> ValueError:
    return ValueError(
        f"{problem}. Choose three or four columns, by name or number, from: {_list(columns)}."
    )
