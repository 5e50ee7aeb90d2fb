"""What each of the workflow's scripts needs: its arguments, and failures put plainly."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from zaqlms.errors import plain_failures


@contextmanager
def job() -> Iterator[list[str]]:
    """Yield the script's arguments. An error that a user can mend ends it without a traceback."""
    # Searching Numba's many objects for garbage, on the way in and out, costs a third of a second.
    gc.set_threshold(100_000)
    with plain_failures():
        yield sys.argv[1:]
    gc.freeze()


def batch_name(trials: range) -> str:
    return f"{trials[0]}-{trials[-1]}"


def trials_in(batch: str) -> range:
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)
