"""Parse delimited text, and refuse what can be read in two ways.

NumPy takes a block of lines at once, unless the block is unusual.
"""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings.checks import STAMP, seconds
from zaqlms.recordings.layout import KEY, Header, Layout, Rows, are_distinct
from zaqlms.recordings.lines import (
    BLANK,
    CLOSERS,
    SEPARATORS,
    SPACES,
    Lines,
    cell_fault,
    count_values,
    filled,
    has_decimals,
    is_data,
    is_number,
    is_value,
    parse_number,
    respell,
    split_cells,
)
from zaqlms.recordings.table import Column, Table, counted

FIRST_ROWS = 500  # are looked at before any column is chosen
PIECE = 200  # lines
LEAST_ROWS = 30  # to tell a wrapped channel by its numbers alone

_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|median|min|max|std):?", re.I)
# A line that NumPy would take for a sample, if the first column is not wanted.
_NO_SAMPLE = re.compile(rf'\n(?!\d)[^\S\n]*+"?\s*+(?:[#%]|//|(?i:{_SUMMARY.pattern})(?!\w))')
_HASHES = re.compile(r'[\s"]*#{3,}[ "]*($|[,;|\t])')
_OPENS_QUOTE = re.compile(r'(^|[,;|\s])"([^"]|"")*$')
_NOTES_NAME = re.compile(r"(note|comment|remark|description|label)s?", re.I)
_WORD = re.compile(r"(?![ijk]\W*\d)[^\W\d]")  # j0.5 is an imaginary number
_YEAR_FIRST = re.compile(r"(19|20)\d\d(\d{4})? ")  # 2020 01 31, or 20200131 120000
_THOUSANDS = re.compile(r"[+\-−]?[1-9]\d{0,2}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+)")
_UNIT = r"(?:n?pts|n?points|n?samples|values)"
_COUNT = re.compile(rf"\b{_UNIT}\W*(\d+)|\b(\d+) +(?:[a-z-]+ +)?{_UNIT}", re.I)  # NPTS= 4000

_CHECK_LINE = "Check names_line (--names-line), which counts from 1."
_CORRECT = "Correct the line, or put # before it if it is not a sample."


class TextTable(Table):
    """Delimited text. `names_line` is as for `read_signal`."""

    def __init__(self, lines: Lines, names_line: int | None = None) -> None:
        super().__init__()
        self.lines = lines
        self.open_quote = 0  # the last line that ended within a quoted cell
        self.line_numbers: list[Sequence[int]] = []  # of the samples that were read, in runs

        sample = lines.sample(below=names_line or 0)
        if names_line and any(map(BLANK.fullmatch, [lines.line(names_line), "".join(sample)])):
            raise ValueError(f"line {names_line} is blank, or no samples follow it. {_CHECK_LINE}")
        self.layout = layout = Layout(sample)
        self.header = header = Header(lines, layout, names_line)
        if header.is_guessed:
            self.header_cells = {n: layout.cells_of(line) for n, line in header.above.items()}
        elif header.names:
            self._note_sample_as_names(*min(header.names.items()))

        named = max(map(filled, header.names.values()), default=0)
        self.most = max(layout.most, named)  # cells that a row may fill
        self.expected = max(layout.least, named) if named else self.most  # and without a warning

        first_lines = dict(islice(self._content(), FIRST_ROWS))
        rows = {number: layout.split(line) for number, line in first_lines.items()}
        self.first_line = lines.line(header.start)
        self._refuse_line_break(header.start, self.first_line, fits=header.start in rows)
        _refuse_decimal_commas(header, rows)
        _refuse_too_few_names(header, rows, self.first_line)
        self._refuse_wrapped(rows)
        for number, line in first_lines.items():
            self._cells(number, line)  # refuses a line of the wrong width
        _refuse_doubtful_first_row(header, *islice(rows.values(), 4))
        width = max(named, layout.least, *map(filled, rows.values()))
        self.columns = [self._column(place, rows) for place in range(width)]

    def read(self, places: list[int], clock: int | None = None) -> list[Array]:
        _refuse_packed_cells(self.header, self.first_line, max(places))
        wanted = places if clock is None else [*places, clock]
        kinds = {n: STAMP if n == clock and self.columns[n].stamp else "f8" for n in wanted}
        columns = [array("d") for _ in wanted]  # these grow in place
        self.line_numbers = []
        for numbers, block in self._parsed(kinds, clock):
            self.line_numbers.append(numbers)
            for column, values in zip(columns, block, strict=True):
                column.frombytes((seconds(values) if values.dtype == STAMP else values).tobytes())
        if len(self.columns) == 1:
            self._note_lost_samples(rows=len(columns[0]))
        return [np.frombuffer(column) for column in columns]

    def where(self, row: int) -> str:
        return f"line {self._line_of(row)}"

    def written(self, row: int, place: int) -> str:
        cell = _cell(self.layout.split(self.lines.line(self._line_of(row))), place)
        return cell and repr(cell)

    def _line_of(self, row: int) -> int:
        for numbers in self.line_numbers:
            if row < len(numbers):
                break
            row -= len(numbers)
        return numbers[row]

    def _column(self, place: int, rows: Rows) -> Column:
        usual = _cell(self.layout.usual, place)
        names = [row[place] for row in self.header.names.values() if place < len(row)]
        if self.layout.keys:  # rows of name = value, in which the names are cells too
            follows_key = place > 0 and _cell(self.layout.usual, place - 1).endswith("=")
            names = KEY.findall(" ".join(self.layout.usual[:place]))[-1:] if follows_key else []
        column = Column(names, spare=bool(self.layout.keys) and not names)
        if is_data(usual):
            return column._replace(stamp="" if is_value(usual) else usual)
        cells = [_cell(row, place) for row in rows.values()]
        has_words = any(_WORD.match(cell) and not is_value(cell) for cell in cells)
        is_prose = has_words and not any(map(is_number, cells))
        is_notes = is_prose or any(map(_NOTES_NAME.fullmatch, names))
        return column._replace(is_text=True, is_notes=is_notes)

    def _note_sample_as_names(self, number: int, row: list[str]) -> None:
        is_like_sample = self.layout.is_sample(row) and not self.layout.strays(row)
        if is_like_sample and any(map(has_decimals, row)):
            self._note(number, f"is taken for the names, but looks like a sample. {_CHECK_LINE}")

    def _note_lost_samples(self, rows: int) -> None:
        """In a file of one column, a word would pass for a unit, and a gap for a blank line."""
        first, last = self.header.start, self.line_numbers[-1][-1]
        line = self.header.above.get(first - 1, "")
        is_under_name = any(number < first - 1 for number in self.header.names)
        if is_under_name and self.layout.is_content(line) and re.search(r"\d[.,．]\d", line):
            self._note(first - 1, "is not a number, and is skipped. If it is a sample, correct it.")
        if last - first >= rows:
            blanks = (n for n, line in islice(self.lines, first, last) if BLANK.fullmatch(line))
            if blank := next(blanks, 0):
                self._note(blank, "is blank, and such lines are skipped. For a gap, write NaN.")

    def _parsed(
        self, kinds: dict[int, str], clock: int | None
    ) -> Iterator[tuple[Sequence[int], list[np.ndarray]]]:
        """Runs of samples, with their lines' numbers. Only a piece with a flaw is read by cell."""
        for first, lines in self.lines.blocks(start=self.header.start):
            if block := self._in_bulk(lines, kinds):
                yield range(first, first + len(lines)), block
                continue
            kept, content = array("q"), []
            for number, line in enumerate(lines, first):
                if line.lstrip("-")[:1].isdigit() or (line and self.layout.is_content(line)):
                    kept.append(number)
                    content.append(line)
                elif _HASHES.match(line):
                    remedy = "If a spreadsheet wrote such # signs for samples, widen its columns."
                    self._note(number, f"is taken for a comment. {remedy}")
            for start in range(0, len(kept), PIECE):
                numbers, piece = kept[start : start + PIECE], content[start : start + PIECE]
                block = self._in_bulk(piece, kinds)
                yield numbers, block or self._by_cell(numbers, piece, kinds, clock)

    def _content(self) -> Iterator[tuple[int, str]]:
        start, is_content = self.header.start, self.layout.is_content
        return ((n, line) for n, line in self.lines if n >= start and is_content(line))

    def _in_bulk(self, lines: list[str], kinds: dict[int, str]) -> list[np.ndarray] | None:
        """What `_by_cell` would give, or None unless all the lines are plainly samples."""
        layout, separator = self.layout, self.layout.separator
        block = "\n".join(["", *lines, ""])
        width = len(layout.split(lines[0])) if layout.is_content(lines[0]) else 0
        if not max(layout.least, max(kinds) + 1) <= width <= self.most or _NO_SAMPLE.search(block):
            return None
        spelt = respell(block, layout.mark)
        if layout.keys:
            if KEY.findall(block) != layout.keys * len(lines):
                return None
            spelt = spelt.replace("=", "=" + separator)
        for closer in CLOSERS.replace(separator, ""):
            if closer in spelt:
                spelt = spelt.replace(closer + "\n", "\n")
        # One character of an unnamed cell shows whether it is empty. Other cells need none.
        unnamed = [place for place in range(self.expected, width) if place not in kinds]
        fields = kinds | dict.fromkeys(unnamed, "U1")
        try:
            table = np.loadtxt(
                lines if spelt == block else spelt.split("\n"),
                dtype=[(str(place), fields.get(place, "U0")) for place in range(width)],
                delimiter=None if separator == SPACES else separator,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        if len(table) != len(lines) or any(np.strings.strip(table[str(n)]).any() for n in unnamed):
            return None
        return [table[str(place)] for place in kinds]

    def _by_cell(
        self, numbers: Sequence[int], lines: list[str], kinds: dict[int, str], clock: int | None
    ) -> list[np.ndarray]:
        columns: dict[int, list[object]] = {place: [] for place in kinds}
        for number, line in zip(numbers, lines, strict=True):
            row = self._cells(number, line)
            for place, column in columns.items():
                cell = _cell(row, place)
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
        fits = least <= len(row) and filled(row) <= self.most
        if row and _SUMMARY.fullmatch(row[0]):
            raise ValueError(
                f"line {number}, column 1 holds {row[0]!r}, as in a summary. {_CORRECT}"
            )
        self._refuse_line_break(number, line, fits)
        if not fits:
            cells = counted(len(row), "cell")
            raise ValueError(f"line {number} has {cells} where others have {least}. {_CORRECT}")
        if self.layout.keys and (keys := KEY.findall(line)) != self.layout.keys:
            found, usual = ", ".join(keys) or "nothing", ", ".join(self.layout.keys)
            raise ValueError(f"line {number} names {found} where others name {usual}. {_CORRECT}")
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

    def _refuse_wrapped(self, rows: Rows) -> None:
        """Refuse one channel that runs along the rows, of which `rows` are the first."""
        header, width, mark = self.header, self.layout.least, self.layout.mark
        if width < 2 or self.layout.values < width or max(header.above, default=0) in header.names:
            return
        advice = (
            f"so the file seems to hold one channel, wrapped over {width} columns. Save one sample "
            "on each line. If the columns are channels, put a row of names just above them."
        )
        stated = {
            int(a or b): n for n, line in header.above.items() for a, b in _COUNT.findall(line)
        }
        total = sum(1 for _ in self._content()) if stated else 0
        for samples, number in stated.items():
            if max((total - 1) * width, total + 1) < samples <= total * width:
                raise ValueError(
                    f"line {number} counts {samples} samples in {total} rows, {advice}"
                )
        whole = [row[:width] for row in rows.values() if len(row) >= width]
        table = np.array([[parse_number(cell, mark) for cell in row] for row in whole], float)
        if len(table) >= LEAST_ROWS and _runs_along_rows(table):
            raise ValueError(f"from line {header.start}, each row continues the last, {advice}")

    def _note(self, number: int, remark: str) -> None:
        """Only for the first line that it applies to."""
        if not any(note.endswith(remark) for note in self.notes):
            self.notes.append(f"line {number} {remark}")


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _runs_along_rows(table: np.ndarray) -> bool:
    """Whether the step from a row's end to the next row is like those within a row, and small."""
    with np.errstate(all="ignore"):
        # From each cell to the next in reading order. The last row has no step from its end.
        steps = np.diff(np.column_stack([table[:-1], table[1:, 0]]), axis=1)
        along, down = steps.std(axis=0), np.diff(table, axis=0).std(axis=0)
        is_ramp = along.max() <= 1e-3 * np.abs(steps).max()  # columns that count do that too
        return bool(
            along.max() < 2 * along.min() and along.max() < 0.6 * down.min() and not is_ramp
        )


def _refuse_doubtful_first_row(header: Header, row: list[str], *following: list[str]) -> None:
    """Refuse a first row that could be a sample or the columns' names."""
    layout, numbers = header.layout, list(filter(is_number, row))
    are_whole = all(map(str.isdecimal, numbers))
    steps = {int(right) - int(left) for left, right in pairwise(numbers)} if are_whole else set()
    strays, lacks_names = layout.strays(row), header.is_guessed and not header.names

    # depth,10,20,30
    is_labelled = 0 in strays and not re.search(r"\d", row[0]) and numbers and are_distinct(numbers)
    is_unlike_samples = not header.names or layout.is_whole_above_decimals(row) or steps == {1}
    # 10,20,40,temperature
    rises_beside_word = min(steps, default=0) > 0 and any(row[n][0].isalpha() for n in strays)
    # 1,2,3 or ,1,2,3 above decimals. The first column may be a count.
    below = [_cell(other, n) for other in following for n in range(1, len(row)) if row[n]]
    counts = steps == {1} and set(map(has_decimals, filter(is_number, below))) == {True}
    lacks_first_cell = header.is_guessed and not row[0] and is_data(layout.usual[0])
    if (
        (is_labelled and is_unlike_samples)
        or (rises_beside_word and lacks_names)
        or (counts and (lacks_names or lacks_first_cell))
    ):
        line = header.start
        odd = f", column {strays[0] + 1} holds {row[strays[0]][:40]!r}, so it" if strays else ""
        remedy = "correct that cell" if strays else "write its numbers with decimals"
        raise ValueError(  # a taps file has no options, so a remedy within the file comes first
            f"line {line}{odd} could name the columns or be a sample. Put # before the line, or "
            f"{remedy}. For a recording, you can instead pass names_line={line} (--names-line "
            f"{line}) if it names them{'' if strays else ', or 0 if no line does'}."
        )


def _refuse_decimal_commas(header: Header, rows: Rows) -> None:
    """Refuse commas that were taken for separators, but could be decimal marks."""
    if header.layout.separator != "," or not header.layout.commas_may_be_decimal:
        return
    # `left,right` shows columns. `Speed, m/s` may be one name, and `Mast,north` a title above one.
    lines = header.above
    single = [n for n, line in lines.items() if header.layout.is_content(line) and "," not in line]
    names = [lines[n] for n in header.names if n > max(single, default=0)]
    if not any("," in line and ", " not in line for line in names):
        number = next((n for n, row in rows.items() if len(row) > 1), header.start)
        raise ValueError(
            f"line {number} holds {','.join(rows[number])[:40]!r}, which is ambiguous: a comma "
            "could be part of one number, or separate two. For one, save the file with decimal "
            "points and no commas. For two, put a row of names such as x,y above the numbers."
        )


def _refuse_too_few_names(header: Header, rows: Rows, first_line: str) -> None:
    """Refuse if the line above the samples would name them, were their commas read otherwise."""
    separator, width = header.layout.separator, header.layout.least
    line = header.above.get(header.start - 1, "")
    count, is_prose = len(split_cells(line, ",")), ", " in line
    if separator == ",":  # u,v above 1,5,2,5
        are_fractions = all(cell.isdecimal() for row in rows.values() for cell in row[1::2])
        fits = 2 * count == width and (count > 2 or (are_fractions and not is_prose))
    else:  # time,acc above 7,1;2;3
        is_plain = separator != "\t" and '"' not in first_line and separator not in line
        fits = is_plain and not is_prose and count == len(split_cells(first_line, ","))
    if fits and 1 < count < width and header.is_guessed and not header.names:
        raise ValueError(
            f"line {header.start - 1} has {count} names for {width} cells, so commas may be both "
            "separators and decimal marks, or a name may cover several numbers. Save the file "
            "with decimal points and one separator. If that line is only a title, delete it, or "
            "for a recording pass names_line=0 (--names-line 0)."
        )


def _refuse_packed_cells(header: Header, first_line: str, last_place: int) -> None:
    """Refuse to count columns, as far as `last_place`, across a cell that holds several numbers."""
    # The file then has two separators, and the one that was chosen may be the one within the cells.
    # A row of names that fits, or quotes around the cells, show that it is not. Nor is a tab.
    if header.names or '"' in first_line or header.layout.separator == "\t":
        return
    for cell in header.layout.usual[: last_place + 1]:
        is_one = parse_number(cell, header.layout.mark) is not None
        if is_one or _THOUSANDS.fullmatch(cell) or _YEAR_FIRST.match(cell):
            continue
        for separator in SEPARATORS:
            parts = [part.strip("()[]{}") for part in split_cells(cell, separator)]
            # A space or a comma can also stand within a date or a time.
            is_part = is_value if separator in (SPACES, ",") else is_data
            if len(parts) > 1 and all(map(is_part, parts)):
                raise ValueError(
                    f"from line {header.start}, cells such as {cell[:40]!r} hold several numbers, "
                    "so the columns cannot be counted. Save the file with one separator."
                )
