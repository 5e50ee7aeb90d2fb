"""Let Ctrl-C stop a long run.

Machine code does not look for signals, so a long call is made in pieces, between which Python does.
No result depends on where the pieces end.
"""

import time
from collections.abc import Callable, Iterable
from contextvars import ContextVar

BRIEF = 2**21  # updates of one weight: a few milliseconds for a built-in filter
PIECE_SECONDS = 0.2  # shorter ones would slow a large stack

# A worker is not sent Ctrl-C. It sets this to a function that tells whether its parent has stopped.
is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=lambda: False)


def stop_if_cancelled() -> None:
    if is_cancelled.get()():
        raise KeyboardInterrupt


def pieces(samples: int, updates_per_sample: int, least: int = 1) -> Iterable[tuple[int, int]]:
    """The start and stop of each piece. The first is brief, and each sets the size of the next."""
    size = BRIEF // updates_per_sample
    return [(0, samples)] if samples <= size else _timed_pieces(samples, size, least)


def _timed_pieces(samples: int, size: int, least: int) -> Iterable[tuple[int, int]]:
    start = 0
    while start < samples:
        stop_if_cancelled()
        stop, began = min(start + max(size, least), samples), time.perf_counter()
        yield start, stop
        seconds = max(time.perf_counter() - began, 1e-4)
        start, size = stop, int((stop - start) * PIECE_SECONDS / seconds)
