"""Tell the author of an update why it is not compiled, and where to look."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from zaqlms.compiler import checks, refusals
from zaqlms.compiler.interface import Adaptive, Shape
from zaqlms.compiler.refusals import Line, Refusal
from zaqlms.compiler.snapshot import Snapshot
from zaqlms.errors import MixedTrialsWarning, NotCompiledWarning

_SLOW = "is not compiled, so it runs in NumPy, about 100 to 5,000 times more slowly"
_MIXED = "lets the trials of a stack affect each other, so results depend on batch_size"

_shown: dict[Any, Any] = {}  # for `warnings`, so that by default each is shown once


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


# The categories that are being withheld, and the list that collects them.
_withholding: ContextVar[tuple[Any, Any]] = ContextVar("withholding", default=((), None))


@contextmanager
def withheld(category: type[Warning] = Warning) -> Iterator[list[Notice]]:
    """Collect such notices in place of warning. `catch_warnings` would affect other threads."""
    notices: list[Notice] = []
    token = _withholding.set((category, notices))
    try:
        yield notices
    finally:
        _withholding.reset(token)


def notice_of(refusal: Refusal, snapshot: Snapshot, shape: Shape) -> Notice | None:
    """None if the update fails in NumPy too, since the run will then say how."""
    reason, mixed = refusal.reason, refusal.mixes_trials
    # The trace may have stopped short of a line that mixes the trials.
    if not mixed and not snapshot.reach.foreign:
        try:
            mixed = checks.mixes_trials(snapshot, shape)
        except Exception:
            return None
        if mixed:
            reason = (
                "tracing stopped here, and a test in NumPy then showed the mixing. Look for a sum, "
                "mean, norm or maximum without an axis, and give it axis=(1, 2) and keepdims=True. "
                f"In place of an `if` on any() or all(), {refusals.WHERE}"
            )
        elif isinstance(refusal, refusals.Product) and checks.holds_a_matrix(snapshot, shape):
            reason = refusals.MATRIX
    category, what = (MixedTrialsWarning, _MIXED) if mixed else (NotCompiledWarning, _SLOW)
    return worded(category, what, snapshot.adaptive, reason, refusal.line)


def worded(
    category: type[Warning], what: str, adaptive: Adaptive, reason: str, line: Line | None = None
) -> Notice:
    """With no `line`, the notice points to the start of `update`."""
    if line is None:
        code = getattr(inspect.unwrap(adaptive.update), "__code__", None)
        line = Line(code.co_filename, code.co_firstlineno) if code else Line("<unknown>", 1)
    return Notice(category, f"{type(adaptive).__name__}.update {what}. {line}: {reason}.", line)
