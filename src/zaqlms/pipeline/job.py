"""What each of the workflow's scripts needs: its arguments, and failures put plainly."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from zaqlms.errors import plain_failures


@contextmanager
def job() -> Iterator[list[str]]:
    """Yield the script's arguments. An error that a user can mend ends it without a traceback."""
    with plain_failures():
        yield sys.argv[1:]


def batch_name(trials: range) -> str:
    return f"{trials[0]}-{trials[-1]}"


def trials_in(batch: str) -> range:
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)
