"""Why an update cannot be compiled, and what its author can do about that.

Each reason completes a warning, after "file, line N: ". Advice is given only where it works.
"""

import traceback
from pathlib import Path
from typing import NamedTuple

import numpy as np

STAY = "set `runs_in_numpy = True` in the class to accept that without this warning"
NO_FORM = f"That cannot be compiled: {STAY}"
NO_MATRIX = f"A rule that needs a matrix cannot be compiled: {STAY}"
UNLESS_LISTED = (
    "Unless it can be written with the operations listed in docs/compiler.md, "
    f"this rule cannot be compiled: {STAY}"
)
WHERE = (
    "choose for each trial with np.where, as in "
    "`return np.where(np.linalg.norm(e, axis=(1, 2), keepdims=True) > gamma, new_w, w)`"
)
NO_IF = f"In place of `if`, {WHERE}. In place of min and max, use np.minimum and np.maximum"
BRANCH = f"it branches on a value that changes from sample to sample. {NO_IF}"
ESCAPE = (
    "it turns a changing value into a plain number, array or text. "
    "Keep to NumPy's functions, without float, math, np.array or print"
)
MATRIX = f"it works with a matrix over the taps. {NO_FORM}"
DISAGREES = (
    "its compiled form disagrees with NumPy. Look for arrays that share memory, "
    "or for results that depend on rounding"
)
NOT_EXECUTABLE = (
    "this process may not make memory executable, as under SELinux or systemd's "
    "MemoryDenyWriteExecute. Lift that limit, or set NUMBA_DISABLE_JIT=1 to accept it"
)

_PRODUCTS = {"matmul", "dot", "vdot", "vecdot", "inner", "einsum", "tensordot"}
_SORTS = {"sort", "argsort", "partition", "argpartition", "median", "quantile", "percentile"}
_MATRICES = {"inv", "pinv", "solve", "lstsq", "cholesky", "eigh", "svd", "qr", "outer"}
_LIBRARIES = (Path(__file__).parents[1], Path(np.__file__).parent)


class Line(NamedTuple):
    file: str
    number: int

    def __str__(self) -> str:
        return f"{Path(self.file).name}, line {self.number}"


class Refusal(BaseException):
    """An update cannot be compiled. This passes through any `except Exception` in the update."""

    def __init__(self, reason: str, *, mixes_trials: bool = False, line: Line | None = None):
        self.reason, self.mixes_trials, self.line = reason, mixes_trials, line


class Unsettled(Refusal):
    """An attribute changes its shape or type at this sample, as when state is first made."""


class Product(Refusal):
    """It may be an inner product, which has a compiled form, or one of matrices, which has none."""

    def __init__(self, what_it_does: str) -> None:
        super().__init__(
            f"{what_it_does}. If that is for an inner product, write "
            f"`(a * b).sum(axis=(1, 2), keepdims=True)`. {NO_MATRIX}"
        )


class UpdateError(ValueError):
    """An update cannot run even in NumPy."""


def unsupported(what: str) -> Refusal:
    """For a function or method that has no compiled form, named as in `np.linalg.inv`."""
    name = what.rpartition(".")[2]
    if name in _PRODUCTS:
        return Product(f"it uses {what}")
    if name in ("any", "all"):
        return Refusal(f"it uses {what}. {NO_IF}")
    if name in _SORTS or name in _MATRICES:
        return Refusal(f"it uses {what}. {NO_FORM}")
    return Refusal(f"it uses {what}. {UNLESS_LISTED}")


def over_all_trials(other_axes: tuple[int, ...]) -> Refusal:
    """For a sum or a maximum that takes in the axis of the trials."""
    if other_axes == (1, 2):
        mend = "Give it axis=(1, 2) and keepdims=True"
    else:
        mend = "Leave the axis of the trials out of it, and give the result shape (trials, 1, 1)"
    reason = f"it sums or compares over all trials. {mend}. If an `if` tests the result, {WHERE}"
    return Refusal(reason, mixes_trials=True)


def users_line(error: BaseException) -> Line | None:
    """The innermost line of a traceback that is neither ours nor NumPy's."""
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        file = frame.f_code.co_filename
        if not any(Path(file).is_relative_to(library) for library in _LIBRARIES):
            return Line(file, number)
    return None
