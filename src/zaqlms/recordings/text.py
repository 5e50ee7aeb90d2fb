"""Parse delimited text, and refuse what can be read in two ways.

NumPy takes a block of lines at once, unless the block is unusual.
"""

import bisect
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise
from operator import itemgetter

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.checks import STAMP, seconds
from zaqlms.recordings.header import (
    Header,
    NamesRow,
    Rows,
    are_distinct,
    cells_of,
    find_header,
    is_whole_above_decimals,
)
from zaqlms.recordings.layout import BLANK, KEY, SUMMARY, Layout, find_layout
from zaqlms.recordings.lines import (
    DATE_OR_TIME,
    NUMBER,
    SEPARATORS,
    SPACES,
    Lines,
    are_notes,
    cell_fault,
    closers,
    count_values,
    filled,
    has_decimals,
    is_data,
    is_value,
    parse_number,
    respell,
    split_cells,
)
from zaqlms.recordings.table import Column, Table, counted

FIRST_ROWS = 500  # are looked at before any column is chosen
PIECE = 200  # lines
LEAST_ROWS = 30  # to tell a wrapped channel by its numbers alone

# A line that NumPy would take for a sample, if the first column is not wanted.
_NO_SAMPLE = re.compile(rf'\n(?!\d)[^\S\n]*+"?\s*+(?:[#%]|//|(?i:{SUMMARY.pattern})(?!\w))')
_DECIMALS = re.compile(r"\d[.,．]\d")
_HASHES = re.compile(r'[\s"]*#{3,}[ "]*($|[,;|\t])')
_OPENS_QUOTE = re.compile(r'(^|[,;|\s])"([^"]|"")*$')

_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_YEAR_FIRST = re.compile(r"(19|20)\d\d(\d{4})? ")  # 2020 01 31, or 20200131 120000
_THOUSANDS = re.compile(r"[+\-−]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?|[+\-−]?[1-9]\d{0,2}(\.\d{3})+,\d+")

_UNIT = r"(?:n?pts|n?points|n?samples|values)"
_COUNT = re.compile(rf"\b{_UNIT}\W*(\d+)|\b(\d+) +(?:[a-z-]+ +)?{_UNIT}", re.I)


class TextTable(Table):
    """Delimited text. `names_line` is as for `read_signal`."""

    def __init__(self, lines: Lines, names_line: int | None = None) -> None:
        super().__init__()
        self.open_quote = 0  # the last line that ended within a quoted cell
        self.noted: set[str] = set()
        self.numbers: list[tuple[int, Sequence[int]]] = []  # each block's first row, and its lines

        self.lines = lines
        if names_line:
            self._require_names_at(names_line)
        self.layout = layout = find_layout(self.lines.sample(below=names_line or 0))
        self.header = header = find_header(self.lines, layout, names_line)
        guessed_from = header.above if header.is_guessed else {}
        self.header_cells = {n: cells_of(line, layout) for n, line in guessed_from.items()}
        if names_line:
            self._note_sample_as_names(header.names[0])

        named = max((filled(row.cells) for row in header.names), default=0)
        self.most = max(layout.most, named)  # cells that a row may fill
        self.expected = max(layout.least, named) if named else self.most  # and without a warning

        first_lines = dict(islice(self._content(), FIRST_ROWS))
        rows = {number: layout.split(line) for number, line in first_lines.items()}
        _refuse_doubtful_commas(header, rows, layout)
        _refuse_wrapped(header, rows, layout, total=lambda: sum(1 for _ in self._content()))
        for number, line in first_lines.items():
            self._cells(number, line)  # refuses a line of the wrong width
        _refuse_doubtful_first_row(header, rows, layout)
        width = max(named, layout.least, *map(filled, rows.values()))
        self.columns = [self._column(place, rows) for place in range(width)]

    def read(self, places: list[int], clock: int | None = None) -> list[Array]:
        first_line = self.lines.line(self.header.start)
        _refuse_packed_cells(self.header, self.layout, first_line, max(places))
        wanted = places if clock is None else [*places, clock]
        kinds = {n: STAMP if n == clock and self.columns[n].stamp else "f8" for n in wanted}
        columns = [array("d") for _ in wanted]  # these grow in place
        self.numbers = []
        for numbers, block in self._parsed(kinds, clock):
            self.numbers.append((len(columns[0]), numbers))
            for column, values in zip(columns, block, strict=True):
                column.frombytes((seconds(values) if values.dtype == STAMP else values).tobytes())
        if len(self.columns) == 1:
            self._note_damaged_first_sample()
            self._note_blank_sample(rows=len(columns[0]))
        return [np.frombuffer(column) for column in columns]

    def where(self, row: int) -> str:
        return f"line {self.line_of(row)}"

    def describe(self, row: int, place: int) -> str:
        written = self.layout.split(self.lines.line(self.line_of(row)))
        cell = written[place] if place < len(written) else ""
        return f"{self.where(row)}, column {place + 1} {f'holds {cell!r}' if cell else 'is empty'}"

    def line_of(self, row: int) -> int:
        block = bisect.bisect(self.numbers, row, key=itemgetter(0)) - 1
        first_row, numbers = self.numbers[block]
        return int(numbers[row - first_row])

    def _column(self, place: int, rows: Rows) -> Column:
        usual = self.layout.usual
        cell = usual[place] if place < len(usual) else ""
        stamp = cell if DATE_OR_TIME.match(cell) and not NUMBER.fullmatch(cell) else ""
        if self.layout.keys:  # rows of name = value, in which the names are cells too
            before = " ".join(usual[:place])
            is_spare = not (before.endswith("=") and KEY.search(before) and place <= len(usual))
            column_names = [] if is_spare else KEY.findall(before)[-1:]
        else:
            is_spare = False
            column_names = [row.cells[place] for row in self.header.names if place < len(row.cells)]
        is_text = not is_data(cell)
        written = [row[place] for row in rows.values() if place < len(row)]
        is_notes = is_text and are_notes(written, column_names)
        return Column(column_names, spare=is_spare, stamp=stamp, is_text=is_text, is_notes=is_notes)

    def _require_names_at(self, number: int) -> None:
        if BLANK.fullmatch(self.lines.line(number)):
            problem = "is blank or past the end of the file"
        elif all(BLANK.fullmatch(line) for n, line in self.lines if n > number):
            problem = "is the last, so no samples follow it"
        else:
            return
        raise ValueError(
            f"line {number} {problem}. Check names_line (--names-line), which counts from 1."
        )

    def _note_sample_as_names(self, row: NamesRow) -> None:
        is_like_sample = self.layout.is_sample(row.cells) and not self.layout.strays(row.cells)
        if is_like_sample and any(map(has_decimals, row.cells)):
            self._note(
                row.line,
                "is taken for the names, but looks like a sample. Check names_line "
                "(--names-line), which counts from 1.",
            )

    def _note_damaged_first_sample(self) -> None:
        """In a file of one column, any cell that is not a number would pass for its unit."""
        above = self.header.start - 1
        line = self.header.above.get(above, "")
        is_under_name = any(row.line < above for row in self.header.names)
        if is_under_name and self.layout.is_content(line) and _DECIMALS.search(line):
            self._note(
                above,
                "is not a number, so it is taken for part of the header. If it is the first "
                "sample, correct it.",
            )

    def _note_blank_sample(self, rows: int) -> None:
        """In a file of one column, an empty cell and a blank line look the same."""
        first, last = self.line_of(0), self.line_of(rows - 1)
        if last - first + 1 == rows:
            return
        for number, line in islice(self.lines, first, last):
            if BLANK.fullmatch(line):
                self._note(
                    number,
                    "is blank, and is skipped like any other blank line. If it stands for a "
                    "missing value, write NaN there.",
                )
                return

    def _parsed(
        self, kinds: dict[int, str], clock: int | None
    ) -> Iterator[tuple[Sequence[int], list[np.ndarray]]]:
        """Runs of samples, with their lines' numbers. Only a piece with a flaw is read by cell."""
        for numbers, lines in self._blocks():
            if block := self._in_bulk(lines, kinds):
                yield numbers, block
                continue
            numbers, lines = self._without_comments(numbers, lines)
            for start in range(0, len(lines), PIECE):
                piece = slice(start, start + PIECE)
                block = self._in_bulk(lines[piece], kinds)
                if block is None:
                    block = self._by_cell(numbers[piece], lines[piece], kinds, clock)
                yield numbers[piece], block

    def _blocks(self) -> Iterator[tuple[Sequence[int], list[str]]]:
        """The lines from the first sample on, and their numbers."""
        for first, lines in self.lines.blocks():
            above = max(self.header.start - first, 0)
            if above < len(lines):
                yield range(first + above, first + len(lines)), lines[above:]

    def _content(self) -> Iterator[tuple[int, str]]:
        start, is_content = self.header.start, self.layout.is_content
        return ((n, line) for n, line in self.lines if n >= start and is_content(line))

    def _without_comments(
        self, numbers: Sequence[int], lines: list[str]
    ) -> tuple[Sequence[int], list[str]]:
        kept, content = array("q"), []
        for number, line in zip(numbers, lines, strict=True):
            if line[:1].isdigit() or (line and self.layout.is_content(line)):
                kept.append(number)
                content.append(line)
            elif _HASHES.match(line):
                self._note(
                    number,
                    "is taken for a comment, like any other line of # signs. If a spreadsheet "
                    "wrote them in place of a sample, widen its columns and save it again.",
                )
        return kept, content

    def _in_bulk(self, lines: list[str], kinds: dict[int, str]) -> list[np.ndarray] | None:
        """What `_by_cell` would give, or None unless all the lines are plainly samples."""
        layout, separator = self.layout, self.layout.separator
        text = "\n".join(["", *lines, ""])
        width = len(layout.split(lines[0])) if layout.is_content(lines[0]) else 0
        if not max(layout.least, max(kinds) + 1) <= width <= self.most or _NO_SAMPLE.search(text):
            return None
        if layout.keys and KEY.findall(text) != layout.keys * len(lines):
            return None
        spelt = respell(text, layout.mark)
        if layout.keys:
            spelt = spelt.replace("=", "=" + separator)
        for closer in closers(separator):
            if closer in spelt:
                spelt = spelt.replace(closer + "\n", "\n")
        # One character of an unnamed cell shows whether it is empty. Other cells need none.
        unnamed = [place for place in range(self.expected, width) if place not in kinds]
        fields = kinds | dict.fromkeys(unnamed, "U1")
        try:
            table = np.loadtxt(
                lines if spelt == text else spelt.split("\n"),
                dtype=[(str(place), fields.get(place, "U0")) for place in range(width)],
                delimiter=None if separator == SPACES else separator,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        has_unnamed_cell = any(np.strings.strip(table[str(place)]).any() for place in unnamed)
        if len(table) != len(lines) or has_unnamed_cell:
            return None
        return [table[str(place)] for place in kinds]

    def _by_cell(
        self, numbers: Sequence[int], lines: list[str], kinds: dict[int, str], clock: int | None
    ) -> list[np.ndarray]:
        columns: dict[int, list[object]] = {place: [] for place in kinds}
        for number, line in zip(numbers, lines, strict=True):
            row = self._cells(number, line)
            for place, column in columns.items():
                cell = row[place] if place < len(row) else ""
                if kinds[place] == STAMP:
                    column.append(cell.encode("ascii", "replace"))
                    continue
                value = parse_number(cell, self.layout.mark)
                if value is None and place != clock:
                    raise ValueError(f"line {number}, column {place + 1} {cell_fault(cell)}")
                column.append(value)
        return [np.array(column, kinds[place]) for place, column in columns.items()]

    def _cells(self, number: int, line: str) -> list[str]:
        """The cells of a line that has to be a sample."""
        row, least = self.layout.split(line), self.layout.least
        if row and SUMMARY.fullmatch(row[0]):
            raise ValueError(
                f"line {number}, column 1 holds {row[0]!r}, so the line looks like a summary "
                "rather than a sample. Delete it, or put # before it."
            )
        fits = least <= len(row) and filled(row) <= self.most
        self._refuse_line_break(number, line, fits)
        if not fits:
            fault = "missing" if len(row) < least else "extra"
            raise ValueError(
                f"line {number} has {counted(len(row), 'cell')} where others have {least}, so "
                f"column {min(len(row), self.most) + 1} is {fault}. Correct the line, or put # "
                "before it if it is not a sample."
            )
        if self.layout.keys and (keys := KEY.findall(line)) != self.layout.keys:
            raise ValueError(
                f"line {number} names {', '.join(keys) or 'nothing'} where others name "
                f"{', '.join(self.layout.keys)}. Correct the line, or put # before it."
            )
        if len(row) > self.expected and count_values(row[self.expected :]):
            self._note(number, "has more numbers than there are names. Check that none is shifted.")
        return row

    def _refuse_line_break(self, number: int, line: str, fits: bool) -> None:
        """A lone quote in a line that fits may be a ditto or inches, unless it closes another."""
        has_lone_quote, is_open = line.count('"') % 2, 0 < self.open_quote < number
        if has_lone_quote and fits and _OPENS_QUOTE.search(line):
            self.open_quote = number
        elif (has_lone_quote and is_open) or (not fits and (has_lone_quote or is_open)):
            raise ValueError(
                f"line {self.open_quote if is_open else number} has a quoted cell with a line "
                "break in it, or a stray quote. Remove that, or save the file without that column."
            )

    def _note(self, number: int, remark: str) -> None:
        """Only for the first line that it applies to."""
        if remark not in self.noted:
            self.noted.add(remark)
            self.notes.append(f"line {number} {remark}")


def _refuse_doubtful_first_row(header: Header, rows: Rows, layout: Layout) -> None:
    """Refuse a first row that could be a sample or the columns' names. `rows` are the first few."""
    (number, first), *following = list(rows.items())[:4]
    # A taps file has no options, so each message first gives a remedy within the file.
    as_names = f"For a recording, you can instead pass names_line={number} (--names-line {number})"
    if _could_be_labelled_names(first, header, layout) or _could_end_in_name(first, header, layout):
        place = layout.strays(first)[0]
        raise ValueError(
            f"line {number}, column {place + 1} holds {first[place][:40]!r}, so the line could "
            "name the columns or be a sample. Put # before the line, or correct that cell. "
            f"{as_names} if it names them."
        )
    lacks_first_cell = not first[0] and is_data(layout.usual[0])
    below = [
        cell
        for _, row in following
        for top, cell in zip(first[1:], row[1:], strict=False)  # the first column may be a count
        if top and NUMBER.fullmatch(cell)
    ]
    is_above_decimals = bool(below) and all(map(has_decimals, below))
    could_be_names = header.is_guessed and (lacks_first_cell or not header.names)
    if could_be_names and _steps(first) == {1} and is_above_decimals:
        raise ValueError(
            f"line {number} could number the columns or be a sample. Put # before it, or write "
            f"its numbers with decimals. {as_names} if it names them, or 0 if no line does."
        )


def _refuse_doubtful_commas(header: Header, rows: Rows, layout: Layout) -> None:
    """Refuse commas that were taken for separators, but could be decimal marks."""
    if layout.separator != ",":
        return
    if layout.commas_may_be_decimal and not _names_show_columns(header, layout):
        number, row = next(((n, row) for n, row in rows.items() if len(row) > 1), (0, []))
        example = f"line {number} holds {','.join(row)[:40]!r}" if row else "it has lines like 1,5"
        raise ValueError(
            f"{example}, which is ambiguous: the comma could be part of one number, or separate "
            "two. For one number, save the file with decimal points and no commas. For two, put a "
            "row of names such as x,y above the numbers."
        )

    line_above = header.above.get(header.start - 1, "")
    count = len(split_cells(line_above, ","))
    if header.names or not header.is_guessed or 2 * count != layout.least:
        return
    fractions = [cell for row in rows.values() for cell in row[1::2]]
    could_be_two_numbers = all(map(str.isdecimal, fractions)) and not _has_prose_comma(line_above)
    if count > 2 or (count == 2 and could_be_two_numbers):
        raise ValueError(
            f"line {header.start - 1} has {count} names for {layout.least} cells, so commas may "
            "be both separators and decimal marks. Save the file with decimal points. If that "
            "line is only a title, delete it, or for a recording pass names_line=0 "
            "(--names-line 0)."
        )


def _names_show_columns(header: Header, layout: Layout) -> bool:
    """`left,right` does. `Speed, m/s` may be one name, and `Mast,north` above `level` a title."""
    for row in header.names:
        line = header.above[row.line]
        below = [text for n, text in header.above.items() if n > row.line]
        is_title = any(layout.is_content(text) and "," not in text for text in below)
        if "," in line and not _has_prose_comma(line) and not is_title:
            return True
    return False


def _refuse_packed_cells(header: Header, layout: Layout, first_line: str, last_place: int) -> None:
    """Refuse to count columns, as far as `last_place`, across a cell that holds several numbers.

    The file then has two separators, and the one that was chosen may be the one within the cells.
    A row of names that fits, or quotes around the cells, show that it is not. Nor is a tab.
    """
    if header.names or '"' in first_line or layout.separator == "\t":
        return
    others = [_separator_within(cell, layout) for cell in layout.usual[: last_place + 1]]
    if _names_fit_commas(header, layout, first_line):
        others.append(",")
    if other := next(filter(None, others), None):
        both = f"{_SEPARATOR_NAMES[other]} and {_SEPARATOR_NAMES[layout.separator]}"
        raise ValueError(
            f"from line {header.start}, the numbers are separated by both {both}, so a cell "
            "holds several numbers and the columns cannot be counted. Save the file with one "
            "separator, and give each number a column of its own."
        )


def _names_fit_commas(header: Header, layout: Layout, first_line: str) -> bool:
    """As in `time,acc` above `7,1;2;3`, whose comma would otherwise pass for a decimal mark."""
    line_above = header.above.get(header.start - 1, "")
    if layout.separator == "," or not header.is_guessed or _has_prose_comma(line_above):
        return False
    count = len(split_cells(line_above, ","))
    is_split_alike = count == len(split_cells(first_line, ","))
    return is_split_alike and 1 < count < layout.least and layout.separator not in line_above


def _separator_within(cell: str, layout: Layout) -> str | None:
    """The separator between the numbers of a cell that holds several."""
    is_one_number = parse_number(cell, layout.mark) is not None or _THOUSANDS.fullmatch(cell)
    if is_one_number or _YEAR_FIRST.match(cell):
        return None
    for separator in SEPARATORS:
        parts = [part.strip("()[]{}") for part in split_cells(cell, separator)]
        # A space or a comma can also stand within a date or a time.
        is_part = is_value if separator in (SPACES, ",") else is_data
        if len(parts) > 1 and all(map(is_part, parts)):
            return separator
    return None


def _could_be_labelled_names(row: list[str], header: Header, layout: Layout) -> bool:
    """Such as `depth,10,20,30`."""
    numbers = [cell for cell in row if NUMBER.fullmatch(cell)]
    starts_with_word = layout.has_label(row) and not re.search(r"\d", row[0])
    if not (starts_with_word and numbers and are_distinct(numbers)):
        return False
    return not header.names or is_whole_above_decimals(row, layout) or _steps(row) == {1}


def _could_end_in_name(row: list[str], header: Header, layout: Layout) -> bool:
    """Such as `10,20,40,temperature`."""
    has_word = any(row[place][0].isalpha() for place in layout.strays(row))
    return header.is_guessed and not header.names and has_word and min(_steps(row), default=0) > 0


def _steps(row: list[str]) -> set[int]:
    """From each of its numbers to the next, if all are whole: {1} for 1, 2, 3."""
    numbers = [cell for cell in row if NUMBER.fullmatch(cell)]
    if not all(map(str.isdecimal, numbers)):
        return set()
    return {int(right) - int(left) for left, right in pairwise(numbers)}


def _has_prose_comma(line: str) -> bool:
    return ", " in line


def _refuse_wrapped(header: Header, rows: Rows, layout: Layout, total: Callable[[], int]) -> None:
    """Refuse one channel that runs along the first `rows`. `total` counts all of the rows."""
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
    table = np.array([[parse_number(cell, layout.mark) for cell in row] for row in whole], float)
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
