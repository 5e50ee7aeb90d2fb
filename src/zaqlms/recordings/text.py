"""Parse delimited text: NumPy takes a block of lines at once, unless the block is unusual."""

import bisect
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import itemgetter

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings import cells, doubts, names
from zaqlms.recordings.cells import DATE_OR_TIME, NUMBER, SPACES, filled, is_data
from zaqlms.recordings.clock import STAMP, seconds
from zaqlms.recordings.header import Rows, find_header
from zaqlms.recordings.layout import BLANK, KEY, SUMMARY, find_layout
from zaqlms.recordings.lines import Lines
from zaqlms.recordings.table import Column, counted
from zaqlms.recordings.wrapped import refuse_wrapped

FIRST_ROWS = 500  # are looked at before any column is chosen
PIECE = 200  # lines

# A line that NumPy would take for a sample, if the first column is not wanted.
_NO_SAMPLE = re.compile(rf'\n(?!\d)[^\S\n]*+"?\s*+(?:[#%]|//|(?i:{SUMMARY.pattern})(?!\w))')
_DECIMALS = re.compile(r"\d[.,．]\d")
_HASHES = re.compile(r'[\s"]*#{3,}[ "]*($|[,;|\t])')
_OPENS_QUOTE = re.compile(r'(^|[,;|\s])"([^"]|"")*$')


class TextTable:
    """A `Table` of delimited text. `names_line` is as for `read_signal`."""

    def __init__(self, lines: Lines, names_line: int | None = None) -> None:
        self.notes: list[str] = []
        self.unread: list[str] = []
        self.rate: int | None = None
        self.open_quote = 0  # the last line that ended within a quoted cell
        self.noted: set[str] = set()
        self.numbers: list[tuple[int, Sequence[int]]] = []  # each block's first row, and its lines

        self.lines = lines
        if names_line:
            self._require_names_at(names_line)
        self.layout = layout = find_layout(self.lines.sample(below=names_line or 0))
        self.header = header = find_header(self.lines, layout, names_line)
        guessed_from = header.above if header.is_guessed else {}
        self.header_cells = {n: names.cells_of(line, layout) for n, line in guessed_from.items()}
        if names_line:
            self._note_sample_as_names(header.names[0])

        named = max((filled(row.cells) for row in header.names), default=0)
        self.most = max(layout.most, named)  # cells that a row may fill
        self.expected = max(layout.least, named) if named else self.most  # and without a warning

        first_lines = dict(islice(self._content(), FIRST_ROWS))
        rows = {number: layout.split(line) for number, line in first_lines.items()}
        doubts.refuse_doubtful_commas(header, rows, layout)
        refuse_wrapped(header, rows, layout, total=lambda: sum(1 for _ in self._content()))
        for number, line in first_lines.items():
            self._cells(number, line)  # refuses a line of the wrong width
        doubts.refuse_doubt(header, rows, layout)
        width = max(named, layout.least, *map(filled, rows.values()))
        self.columns = [self._column(place, rows) for place in range(width)]

    def read(self, places: list[int], clock: int | None = None) -> list[Array]:
        first_line = self.lines.line(self.header.start)
        doubts.refuse_packed_cells(self.header, self.layout, first_line, max(places))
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

    def content(self, row: int, place: int) -> str:
        written = self.layout.split(self.lines.line(self.line_of(row)))
        cell = written[place] if place < len(written) else ""
        return f"holds {cell!r}" if cell else "is empty"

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
        is_notes = is_text and cells.are_notes(written, column_names)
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

    def _note_sample_as_names(self, row: names.NamesRow) -> None:
        is_like_sample = self.layout.is_sample(row.cells) and not self.layout.strays(row.cells)
        if is_like_sample and any(map(cells.has_decimals, row.cells)):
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
        spelt = cells.respell(text, layout.mark)
        if layout.keys:
            spelt = spelt.replace("=", "=" + separator)
        for closer in cells.closers(separator):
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
                value = cells.number(cell, self.layout.mark)
                if value is None and place != clock:
                    raise ValueError(f"line {number}, column {place + 1} {cells.fault(cell)}")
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
        if len(row) > self.expected and cells.count_values(row[self.expected :]):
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
