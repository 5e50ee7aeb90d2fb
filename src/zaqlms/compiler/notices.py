"""Why an update cannot be compiled, and how its author is told."""

import inspect
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from zaqlms.compiler.interface import Adaptive
from zaqlms.errors import MixedTrialsWarning, NotCompiledWarning

NO_IF = (
    "In place of `if`, choose for each trial with np.where, as in "
    "`return np.where(np.linalg.norm(e, axis=(1, 2), keepdims=True) > gamma, new_w, w)`. "
    "In place of min and max, use np.minimum and np.maximum"
)
NO_PRODUCT = "If that is for an inner product, write `(a * b).sum(axis=(1, 2), keepdims=True)`"
_PRODUCTS = ["matmul", "dot", "vdot", "vecdot", "inner", "einsum", "tensordot"]
_REMEDIES = {"any": NO_IF, "all": NO_IF} | dict.fromkeys(_PRODUCTS, NO_PRODUCT)
_LIBRARIES = (Path(__file__).parents[1], Path(np.__file__).parent)

_shown: dict[Any, Any] = {}  # for `warnings`, so that by default each is shown once
# The categories that are being withheld, and the list that collects them.
_withholding: ContextVar[tuple[Any, Any]] = ContextVar("withholding", default=((), None))


class Line(NamedTuple):
    file: str
    number: int

    def __str__(self) -> str:
        return f"{Path(self.file).name}, line {self.number}"


class Notice(NamedTuple):
    category: type[Warning]
    message: str
    line: Line

    def give(self) -> None:
        """Warn, unless this is being withheld."""
        category, withheld = _withholding.get()
        if issubclass(self.category, category):
            withheld.append(self)
        else:
            warnings.warn_explicit(self.message, self.category, *self.line, "zaqlms", _shown)


@contextmanager
def withheld(category: type[Warning] = Warning) -> Iterator[list[Notice]]:
    """Collect such notices in place of warning. `catch_warnings` would affect other threads."""
    notices: list[Notice] = []
    token = _withholding.set((category, notices))
    try:
        yield notices
    finally:
        _withholding.reset(token)


class Refusal(BaseException):
    """An update cannot be compiled. This passes through any `except Exception` in the update."""

    category: type[Warning] = NotCompiledWarning
    form = (
        "is not compiled, so it runs in NumPy, about 100 to 5,000 times more slowly. {}. A rule "
        "that needs more than docs/compiler.md lists, such as a matrix, cannot be compiled: "
        "set `runs_in_numpy = True` in the class to accept that without this warning."
    )

    def __init__(self, reason: str, line: Line | None = None) -> None:
        self.reason, self.line = reason, line

    def notice(self, adaptive: Adaptive) -> Notice:
        """With no `line`, it points to the start of `update`."""
        code = getattr(inspect.unwrap(adaptive.update), "__code__", None)
        start = Line(code.co_filename, code.co_firstlineno) if code else Line("<unknown>", 1)
        line = self.line or start
        story = self.form.format(f"{line}: {self.reason}")
        return Notice(self.category, f"{type(adaptive).__name__}.update {story}", line)


class Unsettled(Refusal):
    """An attribute changes its shape or type at this sample, as when state is first made."""


class NoCompiler(Refusal):
    form = "is not compiled, so it runs in NumPy. {}."


class MixedTrials(Refusal):
    category = MixedTrialsWarning
    form = (
        "lets the trials of a stack affect each other, so results depend on batch_size. {}. "
        "Keep the trials whole, as the first of three axes: give each sum, mean, norm or maximum "
        f"axis=(1, 2) and keepdims=True. {NO_IF}."
    )


class UpdateError(ValueError):
    """An update cannot run even in NumPy."""


def unsupported(what: str) -> Refusal:
    """For a function or method that has no compiled form, named as in `np.linalg.inv`."""
    remedy = _REMEDIES.get(what.rpartition(".")[2])
    return Refusal(f"it uses {what}. {remedy}" if remedy else f"it uses {what}")


def users_line(error: BaseException) -> Line | None:
    """The innermost line of a traceback that is neither ours nor NumPy's."""
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        file = frame.f_code.co_filename
        if not any(Path(file).is_relative_to(library) for library in _LIBRARIES):
            return Line(file, number)
    return None
