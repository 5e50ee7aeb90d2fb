"""Read a system's taps from a file, exactly as they are given."""

import re

import numpy as np

from zaqlms.embedding import from_channels
from zaqlms.quaternion import Array
from zaqlms.recordings.checks import AXIS_NAME, rises_evenly
from zaqlms.recordings.read import open_table
from zaqlms.recordings.table import CLOCK_NAME, Table, missing_axis, named_order
from zaqlms.recordings.text import TextTable
from zaqlms.storage import PathLike

# pandas leaves its index unnamed, and calls it "Unnamed: 0" when it has read that back.
_INDEX_NAME = re.compile(r"|unnamed: \d+|tap([ _]?(no\.?|number))?|lag|delay|position|idx|no\.?")
LEAST_ROWS = 3  # to tell an index by its numbers


def read_taps(path: PathLike) -> Array:
    """Shape (taps, 4), from a row for each tap. docs/recordings.md gives the rules."""
    with open_table(path) as table:
        places = [place for place in table.offered() if not table.columns[place].is_notes]
        if not places:
            raise ValueError("it holds only notes. Check that it is the right file.")
        if any(table.columns[place].is_complex for place in places):
            return _complex_taps(table, places)
        values = _without_index(table, dict(zip(places, _finite(table, places), strict=True)))
        if axis := missing_axis(table, list(values)):
            raise ValueError(
                f"the columns are named as a quaternion's parts, but {axis} is missing. Add a "
                f"column {axis}, or name them x, y and z if the taps are pure quaternions."
            )
        if len(values) == 3 and _has_empty_fourth_column(table):
            raise ValueError(
                "it has a fourth column that is empty, so the taps may have lost a part. Fill it "
                "in, or name the columns x, y and z if the taps are pure quaternions."
            )
        ordered = named_order(table, list(values)) or list(values)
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
    faults = np.argwhere(~np.isfinite(np.stack(columns, axis=1)))
    if len(faults):
        row, place = faults[0, 0], places[faults[0, 1]]
        raise ValueError(f"{table.describe(row, place)}. Give every tap as a finite number.")
    return columns


def _without_index(table: Table, values: dict[int, Array]) -> dict[int, Array]:
    names = {place: table.columns[place].name for place in values}
    kept = {n: values[n] for n in values if not _is_plain_index(names[n], values[n])}
    if len(values) == 1 or not kept:
        return values
    for place in kept:
        if _could_be_index(names[place], place, values):
            raise ValueError(
                f"column {place + 1} looks like an index or a time, and not part of the taps. "
                "Delete it, and give every tap a row, even a tap that is zero. If it is part of "
                "the taps, name the columns w, x, y and z, or x, y and z."
            )
    return kept


def _is_plain_index(name: str, numbers: Array) -> bool:
    """Whether it says no more than the order of the rows. A first lag of 1 implies a tap at 0."""
    if name in ("n", "t"):
        return len(numbers) >= LEAST_ROWS and _numbers_the_rows(numbers)
    implies_a_tap = name in ("lag", "delay") and numbers[0] != 0
    return _names_an_index(name) and _numbers_the_rows(numbers) and not implies_a_tap


def _could_be_index(name: str, place: int, values: dict[int, Array]) -> bool:
    """The test is stricter than for a recording, since a few sparse taps often rise by chance."""
    numbers, others = values[place], [values[other] for other in values if other != place]
    are_distinct = numbers.min() >= 0 and len(set(numbers)) == len(numbers)
    if are_distinct and _are_whole(numbers) and _INDEX_NAME.fullmatch(name):
        return True
    if len(numbers) < 2 or not are_distinct or np.diff(numbers).min() < 0:
        return False
    if _names_an_index(name):
        return True
    if AXIS_NAME.search(name) or len(numbers) < LEAST_ROWS:
        return False
    traits = (_are_whole, rises_evenly)
    stands_out = any(has(numbers) and not all(map(has, others)) for has in traits)
    return _numbers_the_rows(numbers) or (place == 0 and stands_out)


def _names_an_index(name: str) -> bool:
    """A lone t may also name a part of the taps, as in t, x, y, z."""
    return name != "t" and bool(_INDEX_NAME.fullmatch(name) or CLOCK_NAME.search(name))


def _numbers_the_rows(numbers: Array) -> bool:
    """As 0, 1, 2, … or 1, 2, 3, … does."""
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _are_whole(numbers: Array) -> bool:
    return bool((numbers == numbers.round()).all())
