"""Learn from a sample of a text file's lines what its usual row is like."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from statistics import median_high
from typing import TypeVar

from zaqlms.recordings.lines import (
    COMPLEX,
    MISSING,
    SEPARATORS,
    SPACES,
    cell_fault,
    count_values,
    decimal_mark,
    filled,
    has_decimals,
    is_data,
    is_value,
    split_cells,
)

T = TypeVar("T")

PROBES = 200  # lines that are split in every way
LEAST_TO_OUTVOTE = 4  # rows of numbers, among which a lone wide one is taken to be damaged

COMMENT = re.compile(r'\s*"?(#+|//|%+)')
BLANK = re.compile(r'[\s,;|"]*')
END_OF_HEADER = re.compile(r"\W*end[ _]?(of[ _])?header\W*", re.I)
SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|median|min|max|std):?", re.I)
KEY = re.compile(r"\b(\w+) *=")
_PAIR = re.compile(r"\w *=\s*[-+−.]*\d")
_NUMBER_WITH_COMMA = re.compile(
    r"""[+\-−]?
    (   \d+ , \d+ ([eE][+\-−]?\d+)?             # 1,5
      | [1-9]\d{0,2} , \d{3} \.\d+              # 1,234.5
      | [1-9]\d{0,2} (\.\d{3})+ , \d+           # 1.234,5
    )""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Layout:
    """What the rows of samples in a text file have in common."""

    separator: str
    keys: list[str]  # of rows that are written as name = value
    least: int  # cells in a usual row, without the empty ones at its end
    most: int  # and with them
    values: int  # numbers in a usual row
    usual: list[str]  # a cell of each column, of the kind that most rows have there
    mark: str | None  # decimal; None if commas could mark thousands
    commas_may_be_decimal: bool  # every comma among the samples could be part of a number

    def split(self, line: str) -> list[str]:
        return _split(line, self.separator, bool(self.keys))

    def is_content(self, line: str) -> bool:
        """Neither blank nor a comment. A spreadsheet writes #### where a column is too narrow."""
        if _is_content(line):
            return True
        row = self.split(line)
        if not (row and re.fullmatch("#{3,}", row[0])):
            return False
        if self.separator == SPACES and self.strays(row):
            return False  # a heading
        return self.least > 1 and len(row) >= self.least

    def is_sample(self, row: list[str]) -> bool:
        """It is wide enough, and has over half the usual numbers. It may still be damaged."""
        if ("=" in row) != ("=" in self.usual):
            return False
        return len(row) >= self.least and 2 * count_values(row) > self.values

    def strays(self, row: list[str]) -> list[int]:
        """The places where a row has a word, though the usual row has a number or a date."""
        pairs = enumerate(zip(row, self.usual, strict=False))
        return [n for n, (cell, usual) in pairs if cell and is_data(usual) and not is_data(cell)]

    def has_label(self, row: list[str]) -> bool:
        """Whether a row starts with a word, though the usual row does not."""
        return 0 in self.strays(row)


def find_layout(sample: list[str]) -> Layout:
    """`sample` holds lines from all over the file."""
    content = _below_header([line for line in sample if _is_content(line)])
    keys = _keys(_thin(content))
    keyed = bool(keys)
    # Unless the samples are written as name = value, a line with = is a setting.
    lines = [line for line in content if ("=" in line) == keyed] or content
    separator = _separator(_thin(lines), keyed)
    _refuse_complex(_later_half(_thin(lines)), separator)

    rows = _fuller_rows([_split(line, separator, keyed) for line in _thin(lines, 10 * PROBES)])
    last_rows_first = rows[::-1][:PROBES]
    return Layout(
        separator,
        keys,
        least=median_high(map(filled, rows)),
        most=median_high(map(len, rows)),
        values=median_high(map(count_values, rows)),
        usual=[_usual(column) for column in zip_longest(*last_rows_first, fillvalue="")],
        mark=decimal_mark([cell for row in rows for cell in row], separator),
        commas_may_be_decimal=_commas_may_be_decimal(lines),
    )


def _refuse_complex(lines: list[str], separator: str) -> None:
    """Unless they are whole cells beside real ones, which a user may still choose."""
    found = [match[0] for line in lines if (match := COMPLEX.search(line))]
    if 2 * len(found) > len(lines):
        row = split_cells(lines[-1], separator)
        if not count_values(row) or not any(found[-1] in cell for cell in row):
            raise ValueError(f"it {cell_fault(found[-1])}")


def _below_header(lines: list[str]) -> list[str]:
    """Those under the last line that says "end of header", if there is one."""
    ends = [n for n, line in enumerate(lines[:-1], 1) if END_OF_HEADER.fullmatch(line)]
    return lines[max(ends, default=0) :]


def _fuller_rows(rows: list[list[str]]) -> list[list[str]]:
    """Those with over half as many numbers as the fullest, which leaves out most of a header."""
    counts = [count_values(row) for row in rows]
    later = _later_half(counts)
    start_alike = len({is_data(row[0]) for row in _later_half(rows) if row}) == 1
    if len(later) >= LEAST_TO_OUTVOTE and all(later) and start_alike:
        later.remove(max(later))  # one damaged line must not set the width for all the others
    fullest = max(later, default=0) or max(counts, default=0)
    if not fullest:
        raise ValueError("it holds no rows of numbers. Check that it is the right file.")
    return [row for row, count in zip(rows, counts, strict=True) if 2 * count > fullest]


def _is_content(line: str) -> bool:
    """As far as can be told without the layout. A spreadsheet's #N/A is a gap, and no comment."""
    if not COMMENT.match(line):
        return not BLANK.fullmatch(line)
    first, *rest = re.split(r'[\s,;|"]+', line.strip('" '))
    if first.startswith("###"):  # a heading, or a cell too narrow for its number
        return bool(rest) and all(map(is_value, filter(None, [first, *rest])))
    return bool(MISSING.fullmatch(first))


def _later_half(of_each_line: list[T]) -> list[T]:
    """Samples are surest there. A title higher up may hold more numbers than a sample does."""
    return of_each_line[len(of_each_line) // 2 :]


def _thin(lines: list[str], count: int = PROBES) -> list[str]:
    """At most `count` lines, evenly spread, and always the last."""
    stride = 1 + len(lines) // count
    return lines[(len(lines) - 1) % stride :: stride]


def _split(line: str, separator: str, keyed: bool) -> list[str]:
    return split_cells(line.replace("=", "=" + separator) if keyed else line, separator)


def _separator(lines: list[str], keyed: bool) -> str:
    """The one that finds most numbers. Spaces come last, since a cell may hold them."""
    later = _later_half(lines)
    counts = {
        separator: [count_values(_split(line, separator, keyed)) for line in later] or [0]
        for separator in SEPARATORS
    }
    clear = [s for s in SEPARATORS if s != SPACES and median_high(counts[s]) >= 3]
    best = max(clear or SEPARATORS, key=lambda separator: sum(counts[separator]))
    # A line such as `1,5 2,5` has two numbers whether it is split at the commas or the space.
    is_tied = counts[SPACES][-1] == counts[","][-1] == 2
    return SPACES if best == "," and is_tied and _commas_may_be_decimal(lines) else best


def _commas_may_be_decimal(lines: list[str]) -> bool:
    """Whether most commas in the later lines are like that in `1,5`, and none like `1,-5`."""
    words = [
        word for line in _later_half(lines) for word in split_cells(line, SPACES) if "," in word
    ]
    others = [word for word in words if not _NUMBER_WITH_COMMA.fullmatch(word)]
    separates_numbers = any(all(map(is_value, word.split(","))) for word in others)
    return bool(words) and 2 * len(others) <= len(words) and not separates_numbers


def _keys(lines: list[str]) -> list[str]:
    """The names in rows like `x = 1  y = 2  z = 3`, if the file ends in those."""
    late = _later_half(lines)
    keyed = [line for line in late if len(_PAIR.findall(line)) >= 3]
    if 2 * len(keyed) <= len(late):
        return []
    if any(count_values(split_cells(late[-1], s)) >= 3 for s in SEPARATORS if s != SPACES):
        return []  # they are remarks or settings, beside a table
    return list(Counter(tuple(KEY.findall(line)) for line in keyed).most_common(1)[0][0])


def _usual(column: tuple[str, ...]) -> str:
    """A cell of the commoner kind, data or words. Of numbers, one with decimals if there is any.

    `column` runs from the bottom up. Its first cell settles a tie, being furthest from the header.
    """
    data = [cell for cell in column if is_data(cell)]
    is_tied = 2 * len(data) == len(column)
    if 2 * len(data) > len(column) or (is_tied and is_data(column[0])):
        return max(data, key=lambda cell: (not MISSING.fullmatch(cell), has_decimals(cell)))
    return next(cell for cell in column if not is_data(cell))
