"""Read learning curves as points: clicked off a plot with WebPlotDigitizer, or worked out."""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.formats import open_table
from zaqlms.recordings.table import Table, counted, plain
from zaqlms.recordings.text import TextTable
from zaqlms.storage import PathLike

Points = tuple[Array, Array]  # iterations, and decibels

# A number with its sign, or else a letter. The hyphen in QLMS-2 is no sign.
_NAME_PART = re.compile(r"(?:(?<![^\W_])-)?\d*\.?\d+(?:e-?\d+)?|[^\W_]")


def read_curves(path: PathLike) -> dict[str, Points]:
    """Each curve's points, in order of iteration. A lone curve with no name is called ""."""
    with open_table(path) as table:
        names = _names(table)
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


def is_named(curve: str, algorithm: str) -> bool:
    """Whether two names differ only in case and punctuation, as ZA-QLMS and za_qlms do."""
    first, second = ("".join(filter(str.isalnum, name.casefold())) for name in (curve, algorithm))
    return first == second


def _names(table: Table) -> list[str]:
    """One for each pair of columns. WebPlotDigitizer puts them above a row of X, Y, X, Y."""
    width = len(table.columns)
    rows = []
    if isinstance(table, TextTable):
        lines = filter(table.layout.is_content, table.header.above.values())
        rows = [table.layout.split(line) + [""] * width for line in lines]
    for above, row in pairwise(rows):
        is_heading = [plain(cell) for cell in row[:width]] == ["x", "y"] * (width // 2)
        if is_heading and all(above[:width:2]) and not any(above[1:width:2]):
            return above[:width:2]
    if width != 2:
        raise ValueError(
            f"it has {counted(width, 'column')}, but a curve needs two: the iteration, and the "
            "level in dB. Save each curve in a file of its own. Or give each a pair of columns, "
            "under a row of names such as QLMS,,ZA-QLMS, and then a row of X,Y,X,Y."
        )
    return [""]


def _points(table: Table, columns: list[Array], place: int) -> Points:
    """Those in the columns at `place` and the next. A shorter curve leaves both cells empty."""
    pair = np.stack(columns[place : place + 2], axis=1)
    is_point = np.isnan(pair).sum(axis=1) < 2
    if faults := np.argwhere(is_point[:, None] & ~np.isfinite(pair)).tolist():
        row, part = faults[0]
        raise ValueError(
            f"{table.where(row)}, column {place + part + 1} {table.content(row, place + part)}. "
            "Give the point both its iteration and its level, or delete it."
        )
    iterations, db = pair[is_point].T
    if 2 * np.sum(iterations < 0) > len(iterations):  # a click may fall just left of the axis
        raise ValueError(
            f"column {place + 1} is mostly negative, so it cannot hold iterations. Put the "
            "iteration first, and the level in dB second."
        )
    order = np.lexsort((db, iterations))
    return iterations[order], db[order]
