"""Refuse one channel that runs along the rows, as in seismologists' and Fortran programs' files."""

import re
from collections.abc import Callable

import numpy as np

from zaqlms.recordings import cells
from zaqlms.recordings.header import Header, Rows
from zaqlms.recordings.layout import Layout

LEAST_ROWS = 30  # to judge by the numbers alone

_UNIT = r"(?:n?pts|n?points|n?samples|values)"
_COUNT = re.compile(rf"\b{_UNIT}\W*(\d+)|\b(\d+) +(?:[a-z-]+ +)?{_UNIT}", re.I)


def refuse_wrapped(header: Header, rows: Rows, layout: Layout, total: Callable[[], int]) -> None:
    """`rows` are the file's first, and `total` counts them all."""
    width = layout.least
    has_names_just_above = max(header.above, default=0) in [row.line for row in header.names]
    if width < 2 or layout.values < width or has_names_just_above:
        return
    advice = (
        f"so the file seems to hold one channel, wrapped over {width} columns. Save it with one "
        "sample on each line. If the columns are channels, put a row of names just above them."
    )
    stated = _stated_counts(header)
    count = total() if stated else 0
    for samples, number in stated.items():
        fills_the_rows = (count - 1) * width < samples <= count * width
        if fills_the_rows and samples > count + 1:
            raise ValueError(f"line {number} counts {samples} samples in {count} rows, {advice}")
    whole = [row[:width] for row in rows.values() if len(row) >= width]
    table = np.array([[cells.number(cell, layout.mark) for cell in row] for row in whole], float)
    if len(table) >= LEAST_ROWS and _runs_along_rows(table):
        raise ValueError(f"from line {header.start}, each row carries on from the last, {advice}")


def _stated_counts(header: Header) -> dict[int, int]:
    """Each count of samples in the header, such as `NPTS= 4000`, with its line."""
    return {
        int(after_unit or before_unit): number
        for number, line in header.above.items()
        for after_unit, before_unit in _COUNT.findall(line)
    }


def _runs_along_rows(table: np.ndarray) -> bool:
    """Whether the step from a row's end to the next row is like those within a row, and small."""
    with np.errstate(all="ignore"):
        # From each cell to the next in reading order. The last row has no step from its end.
        steps = np.diff(np.column_stack([table[:-1], table[1:, 0]]), axis=1)
        along = steps.std(axis=0)
        down = np.diff(table, axis=0).std(axis=0)
        is_ramp = along.max() <= 1e-3 * np.abs(steps).max()  # columns that count do that too
        are_alike = along.max() < 2 * along.min()
        are_small = along.max() < 0.6 * down.min()
        return bool(are_alike and are_small and not is_ramp)
