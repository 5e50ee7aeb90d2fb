"""Read learning curves as points: clicked off a plot with WebPlotDigitizer, or worked out."""

import csv
import re
from collections.abc import Iterable, Mapping
from itertools import groupby, pairwise

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.lines import (
    BLANK,
    COMMENT,
    SEPARATORS,
    Lines,
    count_values,
    count_written,
    split_cells,
)
from zaqlms.recordings.read import open_table
from zaqlms.recordings.table import Table, counted
from zaqlms.recordings.text import TextTable
from zaqlms.storage import PathLike

Points = tuple[Array, Array]  # iterations, and decibels

# A number with its sign, or else a letter. The hyphen in QLMS-2 is no sign.
_NAME_PART = re.compile(r"(?:(?<![^\W_])-)?\d*\.?\d+(?:e-?\d+)?|[^\W_]")
_AXES = re.compile(r'[ "]*x([ "]*[,;|\t ][ "]*)y(\W+x\W+y)*\W*', re.I)
_HOW_TO_SAVE = (
    "Save each curve in a file of its own. Or give each a pair of columns, under a row of names "
    "such as QLMS,,ZA-QLMS, and then a row of X,Y,X,Y."
)


def read_curves(path: PathLike) -> dict[str, Points]:
    """Each curve's points, in order of iteration. A lone curve with no name is called ""."""
    with open_table(path, _CurveTable) as table:
        names = table.names if isinstance(table, _CurveTable) else [""]
        if len(table.columns) != 2 * len(names):
            raise ValueError(
                f"it has {counted(len(table.columns), 'column')}, but a curve needs two: the "
                f"iteration, and the level in dB. {_HOW_TO_SAVE}"
            )
        columns = table.read(list(range(2 * len(names))))
        curves: dict[str, Points] = {}
        for number, name in enumerate(names):
            iterations, db = _points(table, columns, 2 * number)
            if not len(db):  # WebPlotDigitizer also exports a dataset that has no points
                continue
            if name in curves:
                raise ValueError(f"two curves are named {name!r}. Give each a name of its own.")
            curves[name] = iterations, db
        if not curves:
            raise ValueError("it holds no points. Check that it is the right file.")
    return curves


def pick_name(
    name: str, candidates: Iterable[str], labels: Mapping[str, str] | None = None
) -> str | None:
    """The candidate that `name` stands for, if any. A name that fits two is refused.

    An exact name wins, and then an exact label. Failing those, case and punctuation may differ, as
    between ZA-QLMS and za_qlms, but not a number or its sign.
    """
    labelled = {each: (labels or {}).get(each, each) for each in candidates}
    if name in labelled:
        return name
    exact = [each for each, label in labelled.items() if label == name]
    loose = [each for each, label in labelled.items() if _parts(name) in map(_parts, (each, label))]
    found = exact or loose
    if len(found) > 1:
        raise ValueError(
            f"the curve's name {name!r} could mean {' or '.join(map(repr, found))}. "
            "Use one of those names exactly."
        )
    return found[0] if found else None


def _parts(name: str) -> list[str]:
    return _NAME_PART.findall(name.casefold().replace("−", "-"))


class _CurveTable(TextTable):
    """Text with a name for each pair of columns. WebPlotDigitizer puts them above X,Y,X,Y."""

    def __init__(self, lines: Lines) -> None:
        written = {number: line for number, line in lines if not BLANK.fullmatch(line)}
        last = next((n for n in reversed(written) if _is_point(written[n])), 0)
        above_last = {number: line for number, line in written.items() if number < last}
        self.names, axes_line = _names(above_last)
        has_begun = False
        for number, line in above_last.items():
            if has_begun and number - 1 not in written and not _is_point(line):  # a heading
                raise _in_blocks(number)
            has_begun = has_begun or (number > (axes_line or 0) and _is_point(line))
        super().__init__(lines, axes_line)


def _is_point(line: str) -> bool:
    rows = (split_cells(line, separator) for separator in SEPARATORS)
    return any(2 <= count_values(row) == count_written(row) for row in rows)


def _names(lines: dict[int, str]) -> tuple[list[str], int | None]:
    """The curves' names, and the line of X,Y,X,Y below them, if there is one."""
    axes_lines = ((n, axes) for n, line in lines.items() if (axes := _AXES.fullmatch(line)))
    number, axes = next(axes_lines, (0, None))
    above = [n for n, line in lines.items() if n < number and not COMMENT.match(line)]
    if not (axes and above):
        return [""], number or None
    if any(_is_point(lines[n]) for n in above[:-1]):
        raise _in_blocks(number)
    # An empty cell ends a name, since WebPlotDigitizer does not quote one that has a comma.
    separator = axes[1].strip('" ') or " "
    cells = next(csv.reader([lines[above[-1]]], delimiter=separator))
    runs = groupby(cells, lambda cell: bool(cell.strip()))
    names = [separator.join(run).strip() for is_name, run in runs if is_name]
    if len(names) != (count := lines[number].lower().count("x")):
        raise ValueError(
            f"line {above[-1]} has {counted(len(names), 'name')} for {counted(count, 'curve')}. "
            "Put a name above each X, and none above a Y."
        )
    return names, number


def _in_blocks(line: int) -> ValueError:
    return ValueError(
        f"line {line} starts a new block, so the file seems to hold several curves, one under "
        f"another. {_HOW_TO_SAVE} If it is one curve, delete the lines between its points."
    )


def _points(table: Table, columns: list[Array], place: int) -> Points:
    """Those in the columns at `place` and the next. A shorter curve leaves both cells empty."""
    pair = np.stack(columns[place : place + 2], axis=1)
    is_point = np.isnan(pair).sum(axis=1) < 2
    if faults := np.argwhere(is_point[:, None] & ~np.isfinite(pair)).tolist():
        row, part = faults[0]
        raise ValueError(
            f"{table.describe(row, place + part)}. Give the point both its iteration and its "
            "level, or delete it."
        )
    iterations, db = pair[is_point].T
    if 2 * np.sum(iterations < 0) > len(iterations):  # a click may fall just left of the axis
        raise ValueError(
            f"column {place + 1} is mostly negative, so it cannot hold iterations. Put the "
            "iteration first, and the level in dB second."
        )
    if isinstance(table, TextTable) and len(table.columns) == 2:
        _refuse_overlapping_blocks(iterations, np.concatenate(table.line_numbers)[is_point])
    order = np.lexsort((db, iterations))
    return iterations[order], db[order]


def _refuse_overlapping_blocks(iterations: Array, lines: np.ndarray) -> None:
    """A blank line or a comment may interrupt one curve, but that does not then start again."""
    starts = np.flatnonzero(np.diff(lines) > 1) + 1
    spans = sorted((part.min(), part.max()) for part in np.split(iterations, starts) if len(part))
    if any(start < end for (_, end), (start, _) in pairwise(spans)):
        raise _in_blocks(lines[starts[0]])
