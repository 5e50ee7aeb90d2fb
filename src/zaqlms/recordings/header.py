"""Find where a text file's samples start, and which lines above them name the columns.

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
from itertools import islice
from typing import NamedTuple

from zaqlms.recordings.layout import BLANK, COMMENT, END_OF_HEADER, KEY, Layout
from zaqlms.recordings.lines import (
    NUMBER,
    SPACES,
    Lines,
    count_values,
    count_written,
    filled,
    has_decimals,
    is_data,
    is_value,
    split_cells,
)
from zaqlms.recordings.table import CLOCK_NAME, bare, counted

LONGEST_HEADER = 1000  # in rows that resemble samples

_SETTING = re.compile(
    r"""
    [\s"]*
    (?P<name> [^\W\d] [^=:,;|\t]* )
    (   [,;|\t]? =          # rate = 50
      | : "? [,;|\t]        # rate:,50
      | : [ ]+ [-+.]? \d    # rate: 50
    )""",
    re.VERBOSE,
)
_ASSIGNS = re.compile(r"(:|= *[-+.\d]*)$")  # a cell such as `rate:` or `rate=50`
_OPEN_QUOTE = re.compile(r'(^|[,;|\t])"[^\W\d][^"]*$')  # a line that ends within a quoted name
_NAME_AND_UNIT = re.compile(r"\S+(?:\s+[(\[][^)\]]*[)\]])?")  # such as `u (m/s)`

Text = dict[int, str]  # lines, by their number
Rows = dict[int, list[str]]  # cells, by their line's number


class NamesRow(NamedTuple):
    """A row that names the columns, or gives their units."""

    line: int
    cells: list[str]


class Header(NamedTuple):
    """What stands above a text file's samples."""

    names: list[NamesRow]  # the row that best names the columns comes first
    start: int  # the line of the first sample
    above: Text  # every line above that, unless it is blank
    is_guessed: bool  # the user did not say which line holds the names


def find_header(lines: Lines, layout: Layout, names_line: int | None = None) -> Header:
    """`names_line` is the line of the names, 0 if the file has none, or None to guess."""
    # 1. Take the top of the file. Nothing down to line `end` is a sample.
    end = names_line or _declared_end(lines, layout)
    top = _top_lines(lines, end, layout)
    content = {number: line for number, line in top.items() if layout.is_content(line)}

    # 2. Pick out the rows that are not samples.
    if names_line:
        given = _given_row(top, names_line, layout)
        word_rows = [given, *_word_rows(content, layout, below=given.line)]
    else:  # the names usually follow a declared end of the header, but may stand within it
        word_rows = _word_rows(content, layout, below=end) or _word_rows(content, layout, below=0)
    numbered_rows, settings = _lookalikes(content, end, word_rows, layout)

    # 3. The samples start at the first row that is left.
    not_samples = settings | {row.line for row in numbered_rows}
    start = _first_sample(content, not_samples, word_rows, layout)
    above = {number: line for number, line in top.items() if number < start}

    # 4. The names are above them.
    words_above = [row for row in word_rows if row.line < start]
    numbered_above = [row for row in numbered_rows if row.line < start]
    if names_line is None:
        names_rows = _best_first(words_above, numbered_above, above, layout)
    else:
        names_rows = words_above if names_line else []
    return Header(names_rows, start, above, is_guessed=names_line is None)


def _declared_end(lines: Lines, layout: Layout) -> int:
    """The last line that says "end of header", as in LabVIEW's files, or else 0.

    Rows of numbers above such a line each start with a label of their own, so the search stops at
    the first row that does not.
    """
    end, labels = 0, set()
    for number, line in islice(lines, LONGEST_HEADER):
        if END_OF_HEADER.fullmatch(line):
            end = number
        elif _resembles_sample(line, layout):
            label = layout.split(line)[0]
            if not label or is_data(label) or label in labels:
                break
            labels.add(label)
    return end


def _top_lines(lines: Lines, end: int, layout: Layout) -> Text:
    """The lines that are not blank, down to the first that is a sample beyond doubt."""
    top: Text = {}
    resembling = 0
    for number, line in lines:
        closes_quote = _OPEN_QUOTE.search(top.get(number - 1, "")) and line.count('"') % 2
        if closes_quote:  # a name with a line break in it
            line = f"{top.pop(number - 1)} {line}"
        if not BLANK.fullmatch(line):
            top[number] = line
        if number > end and _resembles_sample(line, layout):
            resembling += 1
            if not _could_be_header(line, layout) or resembling > LONGEST_HEADER:
                break
    return top


def _resembles_sample(line: str, layout: Layout) -> bool:
    return layout.is_content(line) and layout.is_sample(layout.split(line))


def _could_be_header(line: str, layout: Layout) -> bool:
    """Whether a line that resembles a sample might be a numbered row or a setting."""
    row = layout.split(line)
    has_stray_words = bool(layout.strays(row))
    return has_stray_words or _is_pandas_default(row, layout) or _is_setting(line, layout)


def _word_rows(content: Text, layout: Layout, below: int) -> list[NamesRow]:
    """The rows under line `below` that have a cell for each column, and no number."""
    found = []
    for number, line in content.items():
        row = _one_for_each_column(line, layout.separator, layout)
        if number > below and row and not count_values(row):
            found.append(NamesRow(number, row))
    return found


def _lookalikes(
    content: Text, end: int, word_rows: list[NamesRow], layout: Layout
) -> tuple[list[NamesRow], set[int]]:
    """What might be mistaken for samples: the numbered rows, and the lines of the settings.

    Samples are expected under a word row, so more evidence is needed there.
    """
    numbered_rows, settings = [], set()
    for number, line in content.items():
        has_words_above = any(row.line <= number for row in word_rows)
        has_words_below = any(row.line > number for row in word_rows)
        row = _one_for_each_column(line, layout.separator, layout)
        is_setting = _is_setting(line, layout) and ("=" in line or not has_words_above)

        if number <= end or is_setting:
            settings.add(number)  # origin = 1 2 3
        elif has_words_above:  # a sample, unless it is like time,1,2,3 between titles and units
            if has_words_below and _is_numbered_between_words(row, layout):
                numbered_rows.append(NamesRow(number, row))
        elif _is_numbered(row, layout, has_words_below):
            numbered_rows.append(NamesRow(number, row))  # time,1,2,3
        elif has_words_below and layout.has_label(layout.split(line)):
            settings.add(number)  # Gain,1,1,1
    return numbered_rows, settings


def _is_setting(line: str, layout: Layout) -> bool:
    """Such as `origin = 1 2 3`, `Offset: 1 2 3` or a long title, unless it could be a sample."""
    if layout.keys:  # the samples are written as name = value too, but under other names
        return "=" in line and set(KEY.findall(line)).isdisjoint(layout.keys)
    row = layout.split(line)
    is_long_title = layout.has_label(row) and filled(row) > layout.most + 1
    if is_long_title:
        return True
    setting = _SETTING.match(line)
    if not setting or count_values(setting["name"].split()) > 1:  # samples before a remark
        return False
    # It looks like `name: value`. So does a sample with a remark, which has the usual shape.
    assigns = bool(_ASSIGNS.search(row[0])) and not _ASSIGNS.search(layout.usual[0])
    has_usual_width = layout.least <= len(row) <= layout.most
    return assigns or layout.has_label(row) or not has_usual_width


def _first_sample(
    content: Text, not_samples: set[int], word_rows: list[NamesRow], layout: Layout
) -> int:
    """Its line. Damaged rows just above the first whole one are samples, and must not be lost."""
    rows = {number: layout.split(line) for number, line in content.items()}
    whole = [n for n, row in rows.items() if n not in not_samples and layout.is_sample(row)]
    if not whole:
        raise ValueError("it holds no table of numbers. Check that it is the right file.")
    start = whole[0]
    for number in reversed([n for n in rows if n < start]):
        is_under_names = any(row.line < number for row in word_rows)
        if number in not_samples or not _is_damaged_sample(rows[number], is_under_names, layout):
            break
        start = number
    return start


def _is_damaged_sample(row: list[str], is_under_names: bool, layout: Layout) -> bool:
    """Whether a row with too few numbers for a sample is what is left of one, and no title."""
    keys = KEY.findall(" ".join(row))
    if keys and set(keys) <= set(layout.keys):  # some of the samples' name = value pairs
        return True
    if is_under_names and not keys and any(map(is_data, row)):  # titles come before the names
        return True
    values, written = count_values(row), count_written(row)
    if len(row) >= layout.least:  # as wide as a sample: half its cells must be numbers
        return 2 * values >= written
    # Narrower than a sample: `12:00,1,2` of four columns, or nothing but numbers, such as `1,2`.
    lacks_one_cell = len(row) == layout.least - 1 and values > 1 and not layout.strays(row)
    return lacks_one_cell or values == written


def _best_first(
    word_rows: list[NamesRow], numbered_rows: list[NamesRow], above: Text, layout: Layout
) -> list[NamesRow]:
    """Words name columns better than numbers do, unless they repeat, as units do."""
    # Split at spaces, only the last two are names and units. A title may have as many words.
    written = word_rows[-2:] if layout.separator == SPACES else word_rows
    if _any_distinct(written):
        return [*written, *numbered_rows]
    commented = _in_comments(above, layout)
    if not written and _any_distinct(commented):
        return [*commented, *numbered_rows]
    return [*numbered_rows, *written, *commented]


def _any_distinct(rows: list[NamesRow]) -> bool:
    """Whether one of the rows gives each column a name of its own."""
    return any(are_distinct(row.cells[: filled(row.cells)]) for row in rows)


def _one_for_each_column(line: str, separator: str, layout: Layout) -> list[str]:
    """A line's cells, if there is one for each column and most are filled. Otherwise none."""
    row = split_cells(line, separator)
    if separator != SPACES:
        names_all_but_index = len(row) > 1 and all(row[1:])  # as pandas writes them
        is_well_filled = 2 * count_written(row) > layout.least or names_all_but_index
        return row if len(row) >= layout.least and is_well_filled else []
    if len(row) != layout.least:
        row = _NAME_AND_UNIT.findall(line)
    return row if len(row) == layout.least and "=" not in row else []


def cells_of(line: str, layout: Layout) -> list[str]:
    """Any line's cells, without a comment's mark, split so as to fit the columns if it can be."""
    text = line if layout.is_content(line) else COMMENT.sub("", line, count=1)
    for separator in (layout.separator, ",", SPACES):
        if row := _one_for_each_column(text, separator, layout):
            return row
    return split_cells(text, layout.separator)


def _given_row(top: dict[int, str], names_line: int, layout: Layout) -> NamesRow:
    """The names on the line that the user chose."""
    # A row with a line break in a name is held under its last line.
    number = min(n for n in top if n >= names_line)
    row = cells_of(top[number], layout)
    has_too_many = layout.separator == SPACES and len(row) > layout.most
    if len(row) < layout.least or has_too_many:
        raise ValueError(
            f"line {names_line} has {counted(len(row), 'name')} for "
            f"{counted(layout.least, 'column')}. Check names_line (--names-line), which counts "
            "from 1, or give each column one name."
        )
    return NamesRow(number, row)


def _in_comments(above: dict[int, str], layout: Layout) -> list[NamesRow]:
    """The last two comments that could name the columns. Numbers count only in the very last."""
    word_rows, numbered_rows = [], []
    for number, line in above.items():
        if layout.is_content(line):
            continue
        text = COMMENT.sub("", line, count=1)
        splits = [_one_for_each_column(text, s, layout) for s in (layout.separator, ",", SPACES)]
        fitting = [row for row in splits if row and filled(row) <= layout.most]
        words = [row for row in fitting if count_values(row) == 0]
        numbered = [row for row in fitting if 1 < count_values(row) < filled(row)]
        if words:
            word_rows.append(NamesRow(number, words[0]))
        elif numbered and number == max(above):
            numbered_rows.append(NamesRow(number, numbered[0]))
    return word_rows[-2:] or numbered_rows


def _is_numbered(row: list[str], layout: Layout, words_below: bool) -> bool:
    """Whether a row with no word row above it is like `time,1,2,3`, and no damaged sample."""
    if _is_pandas_default(row, layout):
        return True
    numbers = [cell for cell in row if is_value(cell)]
    strays = layout.strays(row)
    if not (strays and all(map(NUMBER.fullmatch, numbers)) and are_distinct(numbers)):
        return False
    if layout.has_label(row) and (words_below or CLOCK_NAME.search(bare(row[0]))):
        return True
    return len(strays) > len(numbers) or is_whole_above_decimals(row, layout)


def _is_numbered_between_words(row: list[str], layout: Layout) -> bool:
    """The same for a row between two word rows, such as the titles of groups and the units."""
    numbers = [cell for cell in row if is_value(cell)]
    are_whole = bool(numbers) and all(number.isdecimal() for number in numbers)
    return are_whole and bool(layout.strays(row))


def is_whole_above_decimals(row: list[str], layout: Layout) -> bool:
    """Whether each of a row's numbers is whole, though its column's samples have decimals."""
    return all(
        cell.isdecimal() and has_decimals(usual)
        for cell, usual in zip(row, layout.usual, strict=False)
        if NUMBER.fullmatch(cell)
    )


def are_distinct(row: list[str]) -> bool:
    return len(set(row)) == len(row)


def _is_pandas_default(row: list[str], layout: Layout) -> bool:
    """`,0,1,2`: no name above an index, and the other columns numbered from 0."""
    has_index = layout.usual[0].isdecimal()
    return has_index and len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]
