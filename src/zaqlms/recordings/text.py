"""Columns from delimited text: find the separator, the header, and where the samples start."""

import functools
import re
from pathlib import Path
from statistics import median_high

import numpy as np

from zaqlms.quaternion import Array
from zaqlms.recordings import cells
from zaqlms.recordings.cells import MISSING, NUMBER, SEPARATORS, SPACES, filled, split
from zaqlms.recordings.columns import Column

PROBES = 200  # lines looked at to learn the layout

_COMMENT = re.compile(r'\s*"?(#+|//|%+)')
_BLANK = re.compile(r'[\s,;|"]*')
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|median|min|max|std):?", re.I)
_DATE_OR_TIME = re.compile(r"\d+[-/:.]\d+")


def read_text(path: Path) -> list[Column]:
    return _Table(cells.decode(path.read_bytes())).columns()


def _is_comment(line: str) -> bool:
    """A spreadsheet's #N/A in the first column is a gap, and no comment."""
    if not _COMMENT.match(line):
        return False
    first, *rest = re.split(r'[\s,;|"]+', line.strip('" '))
    if first.startswith("###"):  # a heading, or a cell too narrow for its number
        return not (rest and all(map(_is_value, filter(None, [first, *rest]))))
    return not MISSING.fullmatch(first)


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell))


def _values(row: list[str]) -> int:
    return sum(map(_is_value, row))


def _separator(lines: list[str]) -> str:
    """The one that finds most numbers. Spaces come last, since a cell may hold them."""
    counts = {s: [_values(split(line, s)) for line in lines] or [0] for s in SEPARATORS}
    marks = [s for s in SEPARATORS if s != SPACES and median_high(counts[s]) >= 3]
    return max(marks or SEPARATORS, key=lambda s: sum(counts[s]))


class _Table:
    """Lines are held by their number in the file."""

    def __init__(self, lines: list[str]) -> None:
        self.lines = {n: line for n, line in enumerate(lines, 1) if not _BLANK.fullmatch(line)}
        content = [n for n, line in self.lines.items() if not _is_comment(line)]
        candidates = [n for n in content if "=" not in self.lines[n]] or content
        probes = [self.lines[n] for n in candidates[:: -1 - len(candidates) // PROBES]]
        self.separator = _separator(probes)
        self.rows = {n: split(self.lines[n], self.separator) for n in content}

        rows = [split(probe, self.separator) for probe in probes]
        most = max(map(_values, rows), default=0)
        if not most:
            raise ValueError("it holds no rows of numbers. Check that it is the right file.")
        typical = [row for row in rows if 2 * _values(row) > most]
        self.values = median_high(map(_values, typical))  # in a usual row
        self.least = median_high(map(filled, typical))  # cells
        self.most = median_high(map(len, typical))

        first = next(n for n, row in self.rows.items() if self._is_sample(row))
        self.header = self._header(first)
        start = self._start(first)
        self.rows = {n: row for n, row in self.rows.items() if n >= start}
        self.most = max([self.most, *map(filled, self.header.values())])
        self._check_shape()

    def columns(self) -> list[Column]:
        width = max(map(filled, [*self.header.values(), *self.rows.values()]))
        return [
            Column(
                [names[place] for names in self.header.values() if place < len(names)],
                functools.partial(self._read, place),
            )
            for place in range(width)
        ]

    def _is_sample(self, row: list[str]) -> bool:
        return len(row) >= self.least and 2 * _values(row) > self.values and "=" not in row

    def _header(self, first: int) -> dict[int, list[str]]:
        """The rows of names and units above line `first`. Failing those, names in a comment."""
        above = [n for n in self.lines if n < first]
        found = {n: names for n in above if (names := self._names(n))}
        plain = {n: names for n, names in found.items() if n in self.rows}
        if self.separator == SPACES and len(plain) > 2:  # some are titles with as many words
            return dict(list(plain.items())[-2:])
        return plain or dict(list(found.items())[-2:])

    def _names(self, number: int) -> list[str] | None:
        line, separators = self.lines[number], [self.separator]
        if number not in self.rows:
            line, separators = _COMMENT.sub("", line, count=1), [self.separator, ",", SPACES]
        for separator in separators:
            names = split(line, separator)
            if separator != SPACES:
                fits = self.least <= len(names) and 2 * sum(map(bool, names)) > self.least
                fits = fits and (filled(names) <= self.most or number in self.rows)
            else:
                if len(names) != self.least:  # a unit in brackets stays with its name
                    names = re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", line)
                fits = len(names) == self.least and "=" not in names
            if fits and not any(map(_is_value, names)):
                return names
        return None

    def _start(self, first: int) -> int:
        """A damaged row just above the first whole one is a sample too, and must not be lost."""
        for number in reversed([n for n in self.rows if n < first]):
            row = [cell for cell in self.rows[number] if cell]
            has_data = any(_is_value(cell) or _DATE_OR_TIME.match(cell) for cell in row)
            below_header = any(n < number and n in self.rows for n in self.header)
            full_width = len(self.rows[number]) >= self.least
            damaged = 2 * _values(row) >= len(row) and (full_width or _values(row) == len(row))
            if not (damaged or (below_header and has_data and "=" not in self.lines[number])):
                break
            first = number
        self.header = {n: names for n, names in self.header.items() if n < first}
        return first

    def _check_shape(self) -> None:
        for number, row in self.rows.items():
            if _SUMMARY.fullmatch(row[0]):
                raise ValueError(
                    f"line {number}, column 1 holds {row[0]!r}, so the line looks like a summary "
                    "and no sample. Delete it, or put # before it."
                )
            if len(row) < self.least or (len(row) > self.most and filled(row) > self.most):
                place = min(len(row), self.most) + 1
                raise ValueError(
                    f"line {number} has {len(row)} cells where others have {self.least}, so "
                    f"column {place} is {'missing' if len(row) < self.least else 'extra'}. "
                    "Mend the line, or put # before it if it is no sample."
                )
        (number, top), *rest = list(self.rows.items())[:4]
        counting = [cell for cell in top if cell]
        decimals = rest and all(re.search("[.,]", cell) for _, row in rest for cell in row[1:])
        if decimals and not self.header and counting == list(map(str, range(len(counting)))):
            raise ValueError(
                f"line {number} could number the columns or be a sample. "
                "Put # before it, or write its numbers with decimals."
            )
        above = split(self.lines.get(number - 1, ""), ",")
        if self.separator == "," and not self.header and 6 <= 2 * len(above) == self.least:
            raise ValueError(
                f"line {number - 1} has {len(above)} names for {self.least} cells, so commas may "
                "be both separators and decimal marks. Save it with decimal points."
            )

    @functools.cached_property
    def _mark(self) -> str | None:
        probes = list(self.rows.values())[:: 1 + len(self.rows) // (10 * PROBES)]
        return cells.decimal_mark([cell for row in probes for cell in row], self.separator)

    def _read(self, place: int) -> Array:
        texts = [row[place] if place < len(row) else "" for row in self.rows.values()]
        values = cells.numbers(texts, self._mark)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            line = list(self.rows)[bad[0]]
            raise ValueError(f"line {line}, column {place + 1} {cells.fault(texts[bad[0]])}")
        return values
