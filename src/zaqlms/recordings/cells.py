"""Turn a text file's bytes into lines, its lines into cells, and its cells into numbers."""

import codecs
import csv
import math
import re
from collections.abc import Sequence

import numpy as np

from zaqlms.quaternion import Array

SPACES = " "  # as a separator: any run of white space
SEPARATORS = ("\t", ";", "|", ",", SPACES)

NUMBER = re.compile(r"[+\-−]?(\d+([.,]\d+)*\.?|[.,]\d+)([eEdD][+\-−]?\d+)?")
MISSING = re.compile(r"[+-]?(nan?|n/a|null|none|inf(inity)?)|#(n/a|[a-z/0]+[!?])|#{3,}", re.I)
_THOUSANDS = re.compile(r"[+\-−]?[1-9]\d{0,2},\d{3}")
_SPELLING = str.maketrans({",": ".", "−": "-", "d": "e", "D": "e", "_": "?"})
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes) -> list[str]:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if encoding == "utf-8" and even + odd > len(data[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeError:  # some code page: they all spell numbers alike
        text = data.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise ValueError("it is not text, NumPy, MATLAB or WAV. Export it as one of those.")
    return re.split(r"\r\n|\r|\n", text.replace("\ufeff", "").rstrip("\0\x1a"))


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == SPACES else separator)]
    line = " ".join(line.split()) if separator == SPACES else line
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def filled(cells: Sequence[str]) -> int:
    """How many cells there are, up to the last that is not empty."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def decimal_mark(cells: Sequence[str], separator: str) -> str | None:
    """The mark that most of a file's numbers use, or None if its commas could mark thousands."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    commas = [cell for cell in numbers if "," in cell]
    if len(commas) <= sum("." in cell for cell in numbers):
        return "."
    return None if separator != ";" and all(map(_THOUSANDS.fullmatch, commas)) else ","


def numbers(cells: Sequence[str], mark: str | None) -> Array:
    """NaN for each cell that is not plainly a number."""
    other_mark = "." if mark == "," else ","
    spelt = "\n".join(cells).replace(other_mark, "?").translate(_SPELLING)
    return np.fromiter(map(_float, spelt.split("\n")), np.float64, len(cells))


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def fault(cell: str) -> str:
    if not cell:
        return "is empty. Fill the gap, or cut the file there."
    if NUMBER.fullmatch(cell) and re.search("[.,]", cell) and "e" not in cell.lower():
        return (
            f"holds {cell!r}, in which a mark could be decimal or stand for thousands. "
            "Save every number with a decimal point and no other mark."
        )
    return f"holds {cell[:40]!r}, which is not a finite number. Mend it, or cut the file there."
