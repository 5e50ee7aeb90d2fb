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

from zaqlms.recordings import names
from zaqlms.recordings.cells import SPACES, count_values, count_written, filled, is_data
from zaqlms.recordings.layout import BLANK, END_OF_HEADER, KEY, Layout
from zaqlms.recordings.lines import Lines
from zaqlms.recordings.names import NamesRow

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

Text = dict[int, str]  # lines, by their number
Rows = dict[int, list[str]]  # cells, by their line's number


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
        given = names.given_row(top, names_line, layout)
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
    return has_stray_words or names.is_pandas_default(row, layout) or _is_setting(line, layout)


def _word_rows(content: Text, layout: Layout, below: int) -> list[NamesRow]:
    """The rows under line `below` that have a cell for each column, and no number."""
    found = []
    for number, line in content.items():
        row = names.one_for_each_column(line, layout.separator, layout)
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
        row = names.one_for_each_column(line, layout.separator, layout)
        is_setting = _is_setting(line, layout) and ("=" in line or not has_words_above)

        if number <= end or is_setting:
            settings.add(number)  # origin = 1 2 3
        elif has_words_above:  # a sample, unless it is like time,1,2,3 between titles and units
            if has_words_below and names.is_numbered_between_words(row, layout):
                numbered_rows.append(NamesRow(number, row))
        elif names.is_numbered(row, layout, has_words_below):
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
    commented = names.in_comments(above, layout)
    if not written and _any_distinct(commented):
        return [*commented, *numbered_rows]
    return [*numbered_rows, *written, *commented]


def _any_distinct(rows: list[NamesRow]) -> bool:
    """Whether one of the rows gives each column a name of its own."""
    return any(names.are_distinct(row.cells[: filled(row.cells)]) for row in rows)
