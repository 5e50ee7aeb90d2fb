"""Read a system's taps from a file, exactly as they are given."""

import re

import numpy as np

from zaqlms.embedding import from_channels
from zaqlms.quaternion import Array
from zaqlms.recordings.read import open_table
from zaqlms.recordings.table import (
    AXIS_NAME,
    CLOCK_NAME,
    Column,
    Table,
    bare,
    missing_axis,
    named_order,
    rises_evenly,
)
from zaqlms.recordings.text import TextTable
from zaqlms.storage import PathLike

# pandas leaves its index unnamed, and calls it "Unnamed: 0" when it has read that back.
_INDEX_NAME = re.compile(r"|unnamed: \d+|tap([ _]?(no\.?|number))?|lag|delay|position|idx|no\.?")
_INDEX_LETTERS = ("n", "t")  # these may also name a part of the taps, as in t, x, y, z
LEAST_ROWS = 3  # to tell an index by its numbers


def read_taps(path: PathLike) -> Array:
    """Shape (taps, 4), from a row for each tap. docs/recordings.md gives the rules."""
    with open_table(path) as table:
        places = [n for n, column in enumerate(table.columns) if not column.spare]
        places = [place for place in places if not table.columns[place].is_notes]
        if not places:
            raise ValueError("it holds no column of numbers. Check that it is the right file.")
        if any(table.columns[place].is_complex for place in places):
            return _complex_taps(table, places)
        values = _without_index(table, dict(zip(places, _finite(table, places), strict=True)))
        if axis := missing_axis(table.columns, list(values)):
            raise ValueError(
                f"the columns are named as a quaternion's parts, but {axis} is missing. Add a "
                f"column {axis}, or name them x, y and z if the taps are pure quaternions."
            )
        if len(values) == 3 and _has_empty_fourth_column(table):
            raise ValueError(
                "it has a fourth column that is empty, so the taps may have lost a part. Fill it "
                "in, or name the columns x, y and z if the taps are pure quaternions."
            )
        ordered = named_order(table.columns, list(values)) or list(values)
        rows = np.stack([values[place] for place in ordered], axis=1)
        if len(rows) == 1 and rows.shape[1] not in (3, 4):
            rows = rows.T  # real taps, written along a line
        if rows.shape[1] not in (1, 3, 4):
            raise ValueError(
                f"a tap needs 1, 3 or 4 numbers, but the rows have {rows.shape[1]}. Give each tap "
                "a row, with no other columns."
            )
    return from_channels(rows)


def _has_empty_fourth_column(table: Table) -> bool:
    """Rows end in a separator, or stand under w x y z, and no names show that three are meant."""
    if not isinstance(table, TextTable) or table.columns[0].names:
        return False
    endings = [sorted(cell[-1:].lower() for cell in row) for row in table.header_cells.values()]
    return table.layout.most > len(table.columns) == 3 or list("wxyz") in endings


def _complex_taps(table: Table, places: list[int]) -> Array:
    parts = np.stack(_finite(table, np.repeat(places, 2).tolist()), axis=1)
    if len(places) > 1 and (len(parts) > 1 or len({table.columns[n].group for n in places}) > 1):
        raise ValueError(
            f"complex taps need one row or one column, but it has {len(places)} columns. Save "
            "the taps alone, as a vector."
        )
    return from_channels(parts.reshape(-1, 2))


def _finite(table: Table, places: list[int]) -> list[Array]:
    columns = table.read(places)
    lengths = [len(column) for column in columns]
    if len(set(lengths)) > 1 or not lengths[0]:
        raise ValueError(
            f"its columns have {', '.join(map(str, lengths))} rows. Save the taps alone, with a "
            "row for each."
        )
    faults = np.argwhere(~np.isfinite(np.stack(columns, axis=1)))
    if len(faults):
        row, place = faults[0, 0], places[faults[0, 1]]
        raise ValueError(f"{table.describe(row, place)}. Give every tap as a finite number.")
    return columns


def _without_index(table: Table, values: dict[int, Array]) -> dict[int, Array]:
    if len(values) == 1:
        return values
    kept = {
        place: numbers
        for place, numbers in values.items()
        if not _is_plain_index(table.columns[place], numbers)
    }
    if not kept:
        return values
    for place in kept:
        if _could_be_index(table.columns[place], place, values):
            raise ValueError(
                f"column {place + 1} looks like an index or a time, and not part of the taps. "
                "Delete it, and give every tap a row, even a tap that is zero. If it is part of "
                "the taps, name the columns w, x, y and z, or x, y and z."
            )
    return kept


def _could_be_index(column: Column, place: int, values: dict[int, Array]) -> bool:
    """The test is stricter than for a recording, since a few sparse taps often rise by chance."""
    numbers = values[place]
    others = [values[other] for other in values if other != place]
    are_positions = _are_whole(numbers) and numbers.min() >= 0 and len(set(numbers)) == len(numbers)
    if are_positions and _INDEX_NAME.fullmatch(_name(column)):
        return True
    if len(numbers) < 2 or numbers[0] < 0 or np.diff(numbers).min() <= 0:
        return False
    if _is_named_as_index(column):
        return True
    if AXIS_NAME.search(_name(column)) or len(numbers) < LEAST_ROWS:
        return False
    if place > 0:
        return _numbers_the_rows(numbers)
    is_whole_beside_decimals = _are_whole(numbers) and not all(map(_are_whole, others))
    is_even_unlike_others = rises_evenly(numbers) and not all(map(rises_evenly, others))
    return _numbers_the_rows(numbers) or is_whole_beside_decimals or is_even_unlike_others


def _is_named_as_index(column: Column) -> bool:
    name = _name(column)
    is_word = name not in _INDEX_LETTERS
    return is_word and bool(_INDEX_NAME.fullmatch(name) or CLOCK_NAME.search(name))


def _is_plain_index(column: Column, numbers: Array) -> bool:
    """Whether it says no more than the order of the rows. A first lag of 1 implies a tap at 0."""
    if not _numbers_the_rows(numbers):
        return False
    if _name(column) in ("lag", "delay"):
        return numbers[0] == 0
    if _name(column) in _INDEX_LETTERS:
        return len(numbers) >= LEAST_ROWS
    return _is_named_as_index(column)


def _name(column: Column) -> str:
    """Its bare name, or "?" if the file has no names."""
    return bare(column.names[0]) if column.names else "?"


def _numbers_the_rows(numbers: Array) -> bool:
    """As 0, 1, 2, … or 1, 2, 3, … does."""
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _are_whole(numbers: Array) -> bool:
    return bool((numbers == numbers.round()).all())
