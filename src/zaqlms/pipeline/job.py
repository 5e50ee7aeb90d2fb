"""What each of the workflow's scripts needs: its arguments, and failures put plainly."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from zaqlms.errors import DivergenceError


@contextmanager
def job() -> Iterator[list[str]]:
    """Yield the script's arguments. An error that a user can mend ends it without a traceback."""
    try:
        yield sys.argv[1:]
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
    except Exception as error:
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            if frame.f_globals.get("__name__", "").startswith("zaqlms_user_"):
                sys.exit(f"Error in {frame.f_code.co_filename}, line {line}: {error!r}")
        if isinstance(error, ValueError | OSError | DivergenceError | NotImplementedError):
            sys.exit(f"Error: {error}")
        raise


def batch_name(trials: range) -> str:
    return f"{trials[0]}-{trials[-1]}"


def trials_in(batch: str) -> range:
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)
