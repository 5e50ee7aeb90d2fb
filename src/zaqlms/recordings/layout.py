"""Find the table in a text file: what its usual row is like, where it starts, and its names.

The top of a file may hold any of these, and only the first two name columns:

    word row       time,x,y,z     or     s,m/s,m/s,m/s
    numbered row   time,1,2,3
    setting        origin = 1 2 3
    comment        # made today
    title          Run 3, by the mast

The difficulty is that numbered rows and settings resemble samples, and a damaged sample resembles
them. So a row with numbers counts as a sample, unless it is shown to be one of the two.
"""

import re
from collections import Counter
from itertools import islice, zip_longest
from statistics import median_high
from typing import TypeVar

from zaqlms.recordings.lines import (
    BLANK,
    COMMENT,
    COMPLEX,
    MISSING,
    SEPARATORS,
    SPACES,
    Lines,
    cell_fault,
    count_values,
    count_written,
    decimal_mark,
    filled,
    has_decimals,
    is_data,
    is_number,
    is_value,
    split_cells,
)
from zaqlms.recordings.table import CLOCK_NAME, bare, counted

T = TypeVar("T")
Rows = dict[int, list[str]]  # cells, by their line's number

PROBES = 200  # lines that are split in every way
LEAST_TO_OUTVOTE = 4  # rows of numbers, among which a lone wide one is taken to be damaged
LONGEST_HEADER = 1000  # in rows that resemble samples

KEY = re.compile(r"\b(\w+) *=")
_PAIR = re.compile(r"\w *=\s*[-+−.]*\d")
_END_OF_HEADER = re.compile(r"\W*end[ _]?(of[ _])?header\W*", re.I)
# 1,5 or 1,234.5 or 1.234,5
_WITH_COMMA = re.compile(r"[+\-−]?(\d+,\d+([eE][+\-−]?\d+)?|[1-9]\d{0,2}(,\d{3}\.|(\.\d{3})+,)\d+)")
# `rate = 50` or `rate:,50` or `rate: 50`
_SETTING = re.compile(r'[\s"]*(?P<name>[^\W\d][^=:,;|\t]*)([,;|\t]?=|:"?[,;|\t]|: +[-+.]?\d)')
_ASSIGNS = re.compile(r"(:|= *[-+.\d]*)$")  # a cell such as `rate:` or `rate=50`
_OPEN_QUOTE = re.compile(r'(^|[,;|\t])"[^\W\d][^"]*$')  # a line that ends within a quoted name
_NAME_AND_UNIT = re.compile(r"\S+(?:\s+[(\[][^)\]]*[)\]])?")  # such as `u (m/s)`


class Layout:
    """What the rows of samples have in common. `sample` holds lines from all over the file."""

    def __init__(self, sample: list[str]) -> None:
        lines = [line for line in sample if _is_content(line)]
        ends = [n for n, line in enumerate(lines[:-1], 1) if _END_OF_HEADER.fullmatch(line)]
        lines = lines[max(ends, default=0) :]
        self.keys = _keys(_later_half(_thin(lines)))  # of rows that are written as name = value
        # Unless the samples are written so, a line with = is a setting.
        lines = [line for line in lines if ("=" in line) == bool(self.keys)] or lines
        probes = _later_half(_thin(lines))
        self.separator = self._best_separator(probes)
        self.commas_may_be_decimal = _commas_may_be_decimal(_later_half(lines))
        _refuse_complex(probes, self.separator)

        rows = _fuller_rows([self.split(line) for line in _thin(lines, 10 * PROBES)])
        self.least = median_high(map(filled, rows))  # cells, without the empty ones at the end
        self.most = median_high(map(len, rows))  # and with them
        self.values = median_high(map(count_values, rows))
        self.usual = [_usual(column) for column in zip_longest(*rows[::-1][:PROBES], fillvalue="")]
        self.mark = decimal_mark([cell for row in rows for cell in row], self.separator)

    def _best_separator(self, lines: list[str]) -> str:
        """The one that finds most numbers. Spaces come last, since a cell may hold them."""
        counts = {
            separator: [count_values(self.split(line, separator)) for line in lines] or [0]
            for separator in SEPARATORS
        }
        clear = [s for s in counts if s != SPACES and median_high(counts[s]) >= 3]
        best = max(clear or counts, key=lambda separator: sum(counts[separator]))
        # A line such as `1,5 2,5` has two numbers whether it is split at the commas or the space.
        is_tied = counts[SPACES][-1] == counts[","][-1] == 2
        return SPACES if best == "," and is_tied and _commas_may_be_decimal(lines) else best

    def split(self, line: str, separator: str = "") -> list[str]:
        separator = separator or self.separator
        return split_cells(line.replace("=", "=" + separator) if self.keys else line, separator)

    def is_content(self, line: str) -> bool:
        """Neither blank nor a comment. A spreadsheet writes #### where a column is too narrow."""
        if _is_content(line):
            return True
        row = self.split(line)
        is_hashed_row = len(row) >= self.least > 1 and bool(re.fullmatch("#{3,}", row[0]))
        return is_hashed_row and not (self.separator == SPACES and self.strays(row))  # a heading

    def is_sample(self, row: list[str]) -> bool:
        """It is wide enough, and has over half the usual numbers. It may still be damaged."""
        is_keyed_alike = ("=" in row) == ("=" in self.usual)
        return is_keyed_alike and len(row) >= self.least and 2 * count_values(row) > self.values

    def strays(self, row: list[str]) -> list[int]:
        """The places where a row has a word, though the usual row has a number or a date."""
        pairs = enumerate(zip(row, self.usual, strict=False))
        return [n for n, (cell, usual) in pairs if cell and is_data(usual) and not is_data(cell)]

    def is_whole_above_decimals(self, row: list[str]) -> bool:
        """Whether each of a row's numbers is whole, though its column's samples have decimals."""
        pairs = [pair for pair in zip(row, self.usual, strict=False) if is_number(pair[0])]
        return all(cell.isdecimal() and has_decimals(usual) for cell, usual in pairs)

    def fitting(self, line: str, separator: str) -> list[str]:
        """A line's cells, if there is one for each column and most are filled. Otherwise none."""
        row = split_cells(line, separator)
        if separator == SPACES:
            row = row if len(row) == self.least else _NAME_AND_UNIT.findall(line)
            return row if len(row) == self.least and "=" not in row else []
        names_all_but_index = len(row) > 1 and all(row[1:])  # as pandas writes them
        is_well_filled = 2 * count_written(row) > self.least or names_all_but_index
        return row if len(row) >= self.least and is_well_filled else []

    def readings(self, line: str) -> list[list[str]]:
        """Each way in which a line fits the columns, once any comment's mark is taken off."""
        line = line if self.is_content(line) else COMMENT.sub("", line, count=1)
        return [row for each in (self.separator, ",", SPACES) if (row := self.fitting(line, each))]

    def cells_of(self, line: str) -> list[str]:
        """The cells of a line above the samples, split so as to fit the columns if it can be."""
        fitting = self.readings(line)
        return fitting[0] if fitting else split_cells(line.lstrip("#/% "), self.separator)


class Header:
    """What stands above the samples. `names_line` is as for `read_signal`."""

    def __init__(self, lines: Lines, layout: Layout, names_line: int | None) -> None:
        self.layout, self.is_guessed = layout, names_line is None
        end = names_line or self._declared_end(lines)  # nothing down to this line is a sample
        top = self._top_lines(lines, end)
        content = {n: line for n, line in top.items() if layout.is_content(line)}
        fitting = {n: layout.fitting(line, layout.separator) for n, line in content.items()}
        words = {n: row for n, row in fitting.items() if row and not count_values(row)}
        # The names usually follow a declared end of the header, but may stand within it.
        later = {n: row for n, row in words.items() if n > end}
        words = self._given_names(top, names_line) | later if names_line else later or words

        below_end = {n: line for n, line in content.items() if n > end}
        self.start, numbered = self._first_sample(below_end, words)
        self.above = {n: line for n, line in top.items() if n < self.start}
        words = {n: row for n, row in words.items() if n < self.start}
        self.names = words if names_line else {}  # the row that best names the columns is first
        if self.is_guessed:
            self.names = self._best_first(words, numbered)

    def _declared_end(self, lines: Lines) -> int:
        """The last line that says "end of header", as in LabVIEW's files, or else 0."""
        end, labels = 0, set()
        for number, line in islice(lines, LONGEST_HEADER):
            if _END_OF_HEADER.fullmatch(line):
                end = number
            elif row := self._as_sample(line):
                if not row[0] or is_data(row[0]) or row[0] in labels:
                    break  # in such a header, each row of numbers has a label of its own
                labels.add(row[0])
        return end

    def _top_lines(self, lines: Lines, end: int) -> dict[int, str]:
        """The lines that are not blank, down to the first that is a sample beyond doubt."""
        top: dict[int, str] = {}
        resembling = 0
        for number, line in lines:
            if _OPEN_QUOTE.search(top.get(number - 1, "")) and line.count('"') % 2:
                line = f"{top.pop(number - 1)} {line}"  # a name with a line break in it
            if not BLANK.fullmatch(line):
                top[number] = line
            if number > end and (row := self._as_sample(line)):
                resembling += 1
                is_odd = self.layout.strays(row) or self._is_pandas(row) or self._is_setting(line)
                if not is_odd or resembling > LONGEST_HEADER:
                    break
        return top

    def _as_sample(self, line: str) -> list[str]:
        """Its cells, if it resembles a sample."""
        row = self.layout.split(line)
        return row if self.layout.is_content(line) and self.layout.is_sample(row) else []

    def _given_names(self, top: dict[int, str], names_line: int) -> Rows:
        number = min(n for n in top if n >= names_line)  # a broken row is held under its last line
        row, layout = self.layout.cells_of(top[number]), self.layout
        if len(row) < layout.least or (layout.separator == SPACES and len(row) > layout.most):
            raise ValueError(
                f"line {names_line} has {counted(len(row), 'name')} for "
                f"{counted(layout.least, 'column')}. Check names_line (--names-line), which counts "
                "from 1, or give each column one name."
            )
        return {number: row}

    def _first_sample(self, content: dict[int, str], words: Rows) -> tuple[int, Rows]:
        """Its line, and the numbered rows above it. Damaged samples at the top must not be lost."""
        layout, start = self.layout, 0
        numbered: Rows = {}
        for number, line in content.items():
            row, names = layout.split(line), layout.fitting(line, layout.separator)
            # Samples are expected under a word row, so more evidence is needed there.
            is_under = any(n <= number for n in words)
            is_over = any(n > number for n in words)
            if self._is_setting(line) and ("=" in line or not is_under):  # origin = 1 2 3
                start = 0
            elif self._is_numbered(names, is_under, is_over):  # time,1,2,3
                start, numbered[number] = 0, names
            elif is_over and not is_under and 0 in layout.strays(row):  # Gain,1,1,1
                start = 0
            elif layout.is_sample(row):
                return start or number, numbered
            else:
                is_damaged = self._is_damaged(row, any(n < number for n in words))
                start = (start or number) if is_damaged else 0
        raise ValueError("it holds no table of numbers. Check that it is the right file.")

    def _is_setting(self, line: str) -> bool:
        """Such as `origin = 1 2 3`, `Offset: 1 2 3` or a long title, and no possible sample."""
        layout, row = self.layout, self.layout.split(line)
        if layout.keys:  # the samples are written as name = value too, but under other names
            return "=" in line and set(KEY.findall(line)).isdisjoint(layout.keys)
        has_label = 0 in layout.strays(row)
        setting = _SETTING.match(line)
        if not setting or count_values(setting["name"].split()) > 1:  # samples before a remark
            return has_label and filled(row) > layout.most + 1
        # It looks like `name: value`. So does a sample with a remark, which has the usual shape.
        assigns = bool(_ASSIGNS.search(row[0])) and not _ASSIGNS.search(layout.usual[0])
        return assigns or has_label or not layout.least <= len(row) <= layout.most

    def _is_numbered(self, row: list[str], is_under_words: bool, is_over_words: bool) -> bool:
        """Whether a row is like `time,1,2,3`, and no damaged sample."""
        numbers, strays = list(filter(is_value, row)), self.layout.strays(row)
        if is_under_words:  # only between the titles of groups and the units
            return bool(is_over_words and strays and numbers and all(map(str.isdecimal, numbers)))
        if not (strays and all(map(is_number, numbers)) and are_distinct(numbers)):
            return self._is_pandas(row)
        if 0 in strays and (is_over_words or CLOCK_NAME.search(bare(row[0]))):
            return True
        return len(strays) > len(numbers) or self.layout.is_whole_above_decimals(row)

    def _is_pandas(self, row: list[str]) -> bool:
        """`,0,1,2`: no name above an index, and the other columns numbered from 0."""
        has_index = self.layout.usual[0].isdecimal()
        return has_index and len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]

    def _is_damaged(self, row: list[str], is_under_words: bool) -> bool:
        """Whether a row with too few numbers for a sample is what is left of one, and no title."""
        layout, keys = self.layout, KEY.findall(" ".join(row))
        if keys and set(keys) <= set(layout.keys):  # some of the samples' name = value pairs
            return True
        if is_under_words and not keys and any(map(is_data, row)):  # titles come before the names
            return True
        values, written = count_values(row), count_written(row)
        if len(row) >= layout.least:  # as wide as a sample: half its cells must be numbers
            return 2 * values >= written
        # Narrower than a sample: `12:00,1,2` of four columns, or only numbers, such as `1,2`.
        lacks_one_cell = len(row) == layout.least - 1 and values > 1 and not layout.strays(row)
        return lacks_one_cell or values == written

    def _best_first(self, words: Rows, numbered: Rows) -> Rows:
        """Words name columns better than numbers do, unless they repeat, as units do."""
        if self.layout.separator == SPACES:  # a title may have as many words as names and units
            words = dict(list(words.items())[-2:])
        commented = self._in_comments()
        best = words or commented
        if any(are_distinct(row[: filled(row)]) for row in best.values()):
            return best | numbered
        return numbered | words | commented

    def _in_comments(self) -> Rows:
        """The last two comments that could name the columns. Numbers count only in the last."""
        words, numbered = [], []
        for number, line in self.above.items():
            readings = [] if self.layout.is_content(line) else self.layout.readings(line)
            rows = [row for row in readings if filled(row) <= self.layout.most]
            words += [(number, row) for row in rows if not count_values(row)][:1]
            numbered = [(number, row) for row in rows if 1 < count_values(row) < filled(row)]
        return dict(words[-2:] or numbered[:1])


def are_distinct(row: list[str]) -> bool:
    return len(set(row)) == len(row)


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


def _keys(lines: list[str]) -> list[str]:
    """The names in rows like `x = 1  y = 2  z = 3`, if most lines are such."""
    keyed = [line for line in lines if len(_PAIR.findall(line)) >= 3]
    if 2 * len(keyed) <= len(lines):
        return []
    if any(count_values(split_cells(lines[-1], s)) >= 3 for s in SEPARATORS if s != SPACES):
        return []  # they are remarks or settings, beside a table
    return list(Counter(tuple(KEY.findall(line)) for line in keyed).most_common(1)[0][0])


def _commas_may_be_decimal(lines: list[str]) -> bool:
    """Whether most commas are like that in `1,5`, and none like `1,-5`."""
    words = [word for line in lines for word in split_cells(line, SPACES) if "," in word]
    others = [word for word in words if not _WITH_COMMA.fullmatch(word)]
    separates_numbers = any(all(map(is_value, word.split(","))) for word in others)
    return bool(words) and 2 * len(others) <= len(words) and not separates_numbers


def _refuse_complex(lines: list[str], separator: str) -> None:
    """Unless they are whole cells beside real ones, which a user may still choose."""
    found = [match[0] for line in lines if (match := COMPLEX.search(line))]
    if 2 * len(found) > len(lines):
        row = split_cells(lines[-1], separator)
        if not count_values(row) or not any(found[-1] in cell for cell in row):
            raise ValueError(f"it {cell_fault(found[-1])}")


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


def _usual(bottom_up: tuple[str, ...]) -> str:
    """A column's cell of the commoner kind, data or words. Of numbers, one with decimals."""
    data = [cell for cell in bottom_up if is_data(cell)]
    if 2 * len(data) + is_data(bottom_up[0]) > len(bottom_up):  # the last row settles a tie
        return max(data, key=lambda c: (not MISSING.fullmatch(c), has_decimals(c)))
    return next(cell for cell in bottom_up if not is_data(cell))
