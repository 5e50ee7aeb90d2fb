"""A text file's lines, in any encoding, without holding the file in memory."""

import io
import math
from collections.abc import Iterator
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

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Runs of lines, each with the number of its first."""
        self.stream.seek(0)
        number = 1
        while text := self.stream.read(BLOCK) + self.stream.readline():
            lines = _clean(text).split("\n")
            yield number, lines
            number += len(lines)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for number, lines in self.blocks():
            yield from enumerate(lines, number)

    def line(self, number: int) -> str:
        """Empty beyond the end of the file."""
        for first, lines in self.blocks():
            if number < first + len(lines):
                return lines[number - first]
        return ""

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
        raise ValueError(
            "it is not text, NumPy, MATLAB, WAV, FLAC or Ogg. Save it as one of these."
        )
    return text.removesuffix("\n")
