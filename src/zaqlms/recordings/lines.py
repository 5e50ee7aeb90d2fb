"""A text file's lines, in any encoding and never all in memory, and what their cells hold."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import IO

from charset_normalizer import from_bytes

from zaqlms.storage import PathLike

BLOCK = 2**18  # characters read at once
SPOTS, LINES_A_SPOT = 200, 10  # the sample of a file that is longer than a block
# Given a free choice, the detector takes short German for Chinese. Other code pages pass for
# Latin-1, which takes any bytes and spells numbers as they do.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]

SPACES = " "  # as a separator: any run of white space
SEPARATORS = ("\t", ";", "|", ",", SPACES)
CLOSERS = ";|"  # may close a line, and are then no part of its last cell

COMMENT = re.compile(r'\s*"?(#+|//|%+)')
BLANK = re.compile(r'[\s,;|"]*')
NUMBER = re.compile(r"[+\-−]?(\d+([.,]\d+)*\.?|[.,]\d+)([eEdD][+\-−]?\d+)?")
MISSING = re.compile(r"[+-]?(nan?|n/a|null|none|inf(inity)?)|#(n/a|[a-z/0]+[!?])|#{3,}", re.I)
DATE_OR_TIME = re.compile(r"\d+[-/:.]\d+")
_THOUSANDS = re.compile(r"[+\-−]?[1-9]\d{0,2},\d{3}")
_NUMERALS = re.compile(r"[-+−.,;|()\[\]{}\s]*\d[-+−.,;|()\[\]{}\s\deE]*")
_REAL = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
COMPLEX = re.compile(
    rf"(?<![\w.])[+-]?{_REAL} ?[+-] ?(?:{_REAL}\*?(?:im?|[jI])|[ij]\*?{_REAL})(?!\w)"
)


def read_text(path: PathLike) -> str:
    """A file's text, whether it was saved as UTF-8, as UTF-16 or in a code page."""
    data = Path(path).read_bytes()
    return data.decode(_encoding(data)).removeprefix("\ufeff")


def _encoding(data: bytes) -> str:
    # Rows of numbers are a mess to the detector, so it judges the top alone and rejects nothing.
    matches = from_bytes(data, steps=1, threshold=math.inf, cp_isolation=ENCODINGS)
    # It also prefers "âˆ’" to a minus sign, but no text is valid UTF-8 by chance.
    utf_8 = [match for match in matches if match.encoding == "utf_8" and b"\0" not in data]
    return min(utf_8 or matches).encoding


class Lines:
    """A file's lines, numbered from 1 as in an editor. Each pass over them starts afresh."""

    def __init__(self, file: IO[bytes]) -> None:
        start = file.read(BLOCK)
        while start[-1:] >= b"\x80" and (more := file.read(4)):  # to end between characters
            start += more
        self.size = file.seek(0, io.SEEK_END)
        self.stream = io.TextIOWrapper(file, _encoding(start), errors="replace")

    def blocks(self, start: int = 1) -> Iterator[tuple[int, list[str]]]:
        """Runs of lines from line `start` on, each with the number of its first."""
        self.stream.seek(0)
        number = 1
        while text := self.stream.read(BLOCK) + self.stream.readline():
            lines = _clean(text).split("\n")
            if start < number + len(lines):
                yield max(start, number), lines[max(start - number, 0) :]
            number += len(lines)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for number, lines in self.blocks():
            yield from enumerate(lines, number)

    def line(self, number: int) -> str:
        """Empty beyond the end of the file."""
        return next((lines[0] for _, lines in self.blocks(number)), "")

    def sample(self, below: int = 0) -> list[str]:
        """A short file's lines under line `below`, or some from every part of a long file."""
        if self.size <= BLOCK:
            return [line for number, line in self if number > below]
        self.stream.seek(0)
        found: list[str] = []
        skipped = max(below, 1)
        while spot := list(islice(self.stream, skipped, skipped + LINES_A_SPOT)):
            found += map(_clean, spot)
            self.stream.read(self.size // SPOTS)
            skipped = 1  # the rest of a line
        return found


def _clean(text: str) -> str:
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError("it is not text, NumPy, MATLAB, WAV, FLAC or Ogg. Save it as one of them.")
    return text.removesuffix("\n")


def split_cells(line: str, separator: str) -> list[str]:
    line = line.rstrip(" ").rstrip(CLOSERS.replace(separator, ""))
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == SPACES else separator)]
    line = " ".join(line.split()) if separator == SPACES else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell longer than any table has
        cells = [line]
    return [cell.strip() for cell in cells]


def filled(cells: Sequence[str]) -> int:
    """How many cells there are, up to the last that is not empty."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def count_written(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def is_value(cell: str) -> bool:
    """A number, or a mark that stands for a missing one."""
    return bool(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell))


def is_data(cell: str) -> bool:
    return is_value(cell) or bool(DATE_OR_TIME.match(cell))


def has_decimals(number: str) -> bool:
    return "." in number or "," in number


def count_values(cells: Sequence[str]) -> int:
    return sum(map(is_value, cells))


def decimal_mark(cells: Sequence[str], separator: str) -> str | None:
    """The mark that most of a file's numbers use, or None if its commas could mark thousands."""
    numbers = list(filter(is_number, cells))
    commas = [cell for cell in numbers if "," in cell]
    if len(commas) <= sum("." in cell for cell in numbers):
        return "."
    return None if separator != ";" and all(map(_THOUSANDS.fullmatch, commas)) else ","


def respell(text: str, mark: str | None) -> str:
    """Spell numbers as Python does. One with a mark other than the file's is left unreadable."""
    if mark == ",":
        text = text.replace(".", "?").replace(",", ".")
    return text.replace("−", "-").replace("D", "e").replace("d", "e").replace("_", "?")


def parse_number(cell: str, mark: str | None) -> float | None:
    """NaN for a gap, and None for anything else that is not plainly a number."""
    try:
        return float(respell(cell, mark))
    except ValueError:
        return math.nan if not cell or MISSING.fullmatch(cell) else None


def cell_fault(cell: str) -> str:
    """The end of a sentence that says why a cell is not a number, and what to do."""
    if COMPLEX.search(cell):
        return (
            f"holds {cell[:60]!r}, but complex numbers are not read from text. Save the real and "
            "imaginary parts in two columns, or use a .npy or .mat file."
        )
    if _NUMERALS.fullmatch(cell):
        return (
            f"holds {cell[:40]!r}, which could be several numbers, or have its thousands marked. "
            "Save one number in each cell, with a decimal point and no thousands separator."
        )
    return f"holds {cell[:40]!r}, which is not a number. Correct it, or cut the file there."
