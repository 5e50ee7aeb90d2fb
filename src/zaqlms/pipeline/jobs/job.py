"""What each of the workflow's scripts needs: its arguments, and failures put plainly."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from zaqlms.errors import plain_failures
from zaqlms.storage import write_text

LONG_ARGUMENTS = ".snakemake/arguments/"


def argument(text: str) -> str:
    """Settings for a job's command line, which takes 128 kB in all: long ones go by a file."""
    if len(text) < 10_000:
        return text
    path = LONG_ARGUMENTS + hashlib.sha256(text.encode()).hexdigest()
    if not Path(path).exists():
        write_text(path, text)
    return path


@contextmanager
def job() -> Iterator[list[str]]:
    """Yield the script's arguments. An error that a user can mend ends it without a traceback."""
    with plain_failures():
        yield [
            Path(word).read_text("utf-8") if word.startswith(LONG_ARGUMENTS) else word
            for word in sys.argv[1:]
        ]


def batch_name(trials: range) -> str:
    return f"{trials[0]}-{trials[-1]}"


def trials_in(batch: str) -> range:
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)
