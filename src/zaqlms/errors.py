"""Errors that say what went wrong and how to mend it."""

import difflib
import logging
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TextIO

USER_MODULE = "zaqlms_user_"  # how the module of a user's own algorithm is named
_EXTRAS = {  # modules that each brings
    "plot": ["matplotlib"],
    "workflow": ["snakemake", "papermill", "ipykernel", "matplotlib", "nbconvert", "math_core"],
}


class DivergenceError(ArithmeticError):
    """A filter diverged. It is left as it was before the call.

    Parameters
    ----------
    message : str
        What happened, and what to try.
    sample, trial, stable_mu, advised_mu
        The attributes below.

    Attributes
    ----------
    sample : int
        The sample at which it was noticed, counted from 0 within that call of `run`.
    trial : int or None
        The trial within a stack, or None for one signal.
    stable_mu : float
        A step size at which QLMS and its zero-attracting forms are sure to be stable on that
        input. It is 0 for a filter that has no step size.
    advised_mu : float
        That step size if it is known to cure this filter, and otherwise 0.

    Examples
    --------
    >>> import numpy as np
    >>> import zaqlms
    >>> x = np.ones((100, 4))
    >>> try:
    ...     zaqlms.QLMS(length=2, mu=1.0).run(x, x)
    ... except zaqlms.DivergenceError as error:
    ...     print(error.advised_mu)
    0.12
    """

    def __init__(
        self,
        message: str,
        sample: int = 0,
        trial: int | None = None,
        stable_mu: float = 0.0,
        advised_mu: float = 0.0,
    ) -> None:
        super().__init__(message)
        self.sample, self.trial, self.stable_mu = sample, trial, stable_mu
        self.advised_mu = advised_mu


class NotCompiledWarning(UserWarning):
    """A filter's `update` cannot be compiled, so it runs in NumPy, a sample at a time.

    The results are right, but slow. The message names the line, and what to write instead if
    anything will do. `runs_in_numpy = True` in the class accepts the cost without this warning.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> import zaqlms
    >>> class Sorting(zaqlms.Filter):
    ...     def update(self, w, x, e):
    ...         return np.sort(w, axis=1)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     Sorting(length=4, mu=0.01).prepare()
    >>> caught[0].category.__name__
    'NotCompiledWarning'
    """


class MixedTrialsWarning(UserWarning):
    """A filter's `update` lets one trial of a stack affect another.

    The usual cause is a sum with no axis, where `axis=(1, 2), keepdims=True` was meant.
    `compare` and the workflow refuse such a filter.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> import zaqlms
    >>> class Mixing(zaqlms.Filter):
    ...     def update(self, w, x, e):
    ...         return w / (1 + np.sum(e**2))
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     Mixing(length=4, mu=0.01).prepare()
    >>> caught[0].category.__name__
    'MixedTrialsWarning'
    """


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else all of them."""
    by_lowercase = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).lower(), by_lowercase, n=1)
    if near:
        return f"Did you mean {by_lowercase[near[0]]!r}?"
    return f"Choose from: {', '.join(by_lowercase.values())}."


@contextmanager
def plain_failures() -> Iterator[None]:
    """End the program without a traceback on any error that a user can mend."""
    try:
        yield
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
    except Exception as error:
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            if frame.f_globals.get("__name__", "").startswith(USER_MODULE):
                sys.exit(f"Error in {frame.f_code.co_filename}, line {line}: {error!r}")
        if isinstance(error, OSError) and error.filename:
            sys.exit(f"Error: {error.filename}: {error.strerror}.")
        if isinstance(error, ValueError | OSError | DivergenceError | NotImplementedError):
            sys.exit(f"Error: {error}")
        if isinstance(error, MemoryError):
            sys.exit("Error: out of memory. Use shorter signals, fewer trials or fewer taps.")
        raise


@contextmanager
def plain_messages(stream: TextIO) -> Iterator[None]:
    """Meanwhile, write notices to `stream`, and each warning once, without its file and line."""
    shown: set[str] = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {message}", file=stream, flush=True)

    logger, handler = logging.getLogger("zaqlms"), logging.StreamHandler(stream)
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def require_extra(extra: str, purpose: str) -> None:
    if missing := [module for module in _EXTRAS[extra] if find_spec(module) is None]:
        raise ValueError(
            f"{purpose} needs the extra `{extra}` ({missing[0]} is not installed). Install zaqlms "
            f"again from the same place with [{extra}], as in: pip install '.[{extra}]'"
        )
