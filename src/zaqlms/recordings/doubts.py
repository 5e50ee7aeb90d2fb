"""Refuse text that can be read in two ways, and say how to settle it."""

import re
from itertools import pairwise

from zaqlms.recordings import cells, names
from zaqlms.recordings.cells import NUMBER
from zaqlms.recordings.header import Header, Rows
from zaqlms.recordings.layout import Layout

_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_YEAR_FIRST = re.compile(r"(19|20)\d\d(\d{4})? ")  # 2020 01 31, or 20200131 120000
_THOUSANDS = re.compile(r"[+\-−]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?|[+\-−]?[1-9]\d{0,2}(\.\d{3})+,\d+")


def refuse_doubt(header: Header, rows: Rows, layout: Layout) -> None:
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
    lacks_first_cell = not first[0] and cells.is_data(layout.usual[0])
    below = [
        cell
        for _, row in following
        for top, cell in zip(first[1:], row[1:], strict=False)  # the first column may be a count
        if top and NUMBER.fullmatch(cell)
    ]
    is_above_decimals = bool(below) and all(map(cells.has_decimals, below))
    could_be_names = header.is_guessed and (lacks_first_cell or not header.names)
    if could_be_names and _steps(first) == {1} and is_above_decimals:
        raise ValueError(
            f"line {number} could number the columns or be a sample. Put # before it, or write "
            f"its numbers with decimals. {as_names} if it names them, or 0 if no line does."
        )


def refuse_doubtful_commas(header: Header, rows: Rows, layout: Layout) -> None:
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
    count = len(cells.split(line_above, ","))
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


def refuse_packed_cells(header: Header, layout: Layout, first_line: str, last_place: int) -> None:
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
    count = len(cells.split(line_above, ","))
    is_split_alike = count == len(cells.split(first_line, ","))
    return is_split_alike and 1 < count < layout.least and layout.separator not in line_above


def _separator_within(cell: str, layout: Layout) -> str | None:
    """The separator between the numbers of a cell that holds several."""
    is_one_number = cells.number(cell, layout.mark) is not None or _THOUSANDS.fullmatch(cell)
    if is_one_number or _YEAR_FIRST.match(cell):
        return None
    for separator in cells.SEPARATORS:
        parts = [part.strip("()[]{}") for part in cells.split(cell, separator)]
        # A space or a comma can also stand within a date or a time.
        is_part = cells.is_value if separator in (cells.SPACES, ",") else cells.is_data
        if len(parts) > 1 and all(map(is_part, parts)):
            return separator
    return None


def _could_be_labelled_names(row: list[str], header: Header, layout: Layout) -> bool:
    """Such as `depth,10,20,30`."""
    numbers = [cell for cell in row if NUMBER.fullmatch(cell)]
    starts_with_word = layout.has_label(row) and not re.search(r"\d", row[0])
    if not (starts_with_word and numbers and names.are_distinct(numbers)):
        return False
    return not header.names or names.is_whole_above_decimals(row, layout) or _steps(row) == {1}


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
