"""Call `update` on symbols, and turn what it did into a rule.

An attribute enters the rule in one of two ways. A *variable* is replaced by a symbol, so that the
machine code reads it afresh at each call, and may change it. Any other is a *constant*: its value
goes into the trace. State must be a variable, but which attributes are state shows only when
`update` assigns them. So `update` is called again with each one found, until no more turn up.
"""

from typing import Any, NamedTuple

import numpy as np

from zaqlms.compiler import refusals
from zaqlms.compiler.interface import Shape
from zaqlms.compiler.refusals import Refusal, Unsettled
from zaqlms.compiler.tracing.rule import Rule, Sample
from zaqlms.compiler.tracing.symbols import DTYPES, TAPS, TRIALS, Axes, Symbol
from zaqlms.compiler.watching.assumptions import is_equal_and_plain, kind_of
from zaqlms.compiler.watching.reach import Origin
from zaqlms.compiler.watching.snapshot import ABSENT, Snapshot

MOST_CALLS = 8  # of `update`, to find all its state

Variables = dict[str, Axes]  # by the attribute's name


class _Call(NamedTuple):
    """What one call of `update` did."""

    sample: Sample
    returned: Any
    attributes: dict[str, Any]  # as it left them
    changes: list[Origin]


def trace(snapshot: Snapshot, shape: Shape, *, settings_as_variables: bool) -> Rule:
    """The rule that `update` follows. Raises `Refusal` if it has none. The filter is unchanged.

    With `settings_as_variables`, numbers such as μ are variables too, so one rule serves all their
    values. Without it, only the state is, which lets `update` use a setting in an `if`.
    """
    variables = _numeric_settings(snapshot, shape) if settings_as_variables else {}
    for _ in range(MOST_CALLS):
        call = _call_update(snapshot, shape, variables)
        state, misplaced = _find_state(snapshot, shape, variables, call)
        newly_found = [name for name, axes in state.items() if variables.get(name) != axes]
        if not newly_found:
            break
        variables = variables | state

    if misplaced or newly_found:
        name = (misplaced or newly_found)[0]
        raise Refusal(
            f"it changes `{name}`. Keep state in the filter's own attributes, as numbers or as "
            "arrays of shape (trials, taps or 1, 4 or 1). Other state, such as a matrix or a "
            f"history, cannot be compiled: {refusals.STAY}",
            line=snapshot.reach.lines.get(name),
        )
    w = call.returned
    if not isinstance(w, Symbol) or w.axes != (TRIALS, TAPS, None) or w.shape != shape.of_weights:
        raise Refusal("what it returns is not made from w, x and e. Return the new weights")
    return call.sample.finish(w, {name: call.attributes[name] for name in variables})


def _numeric_settings(snapshot: Snapshot, shape: Shape) -> Variables:
    """The attributes that `update` names, and that could be variables."""
    variables = {}
    for name, value in snapshot.attributes.items():
        # The length is for shapes and loops, which need a plain number.
        if name in snapshot.reach.names and name != "length":
            axes = _likely_axes(value, shape)
            if axes is not None:
                variables[name] = axes
    return variables


def _call_update(snapshot: Snapshot, shape: Shape, variables: Variables) -> _Call:
    adaptive, sample = snapshot.adaptive, Sample(shape)
    try:
        for name, axes in variables.items():
            vars(adaptive)[name] = sample.variable(name, snapshot.attributes[name], axes)
        returned = adaptive.update(*sample.arguments())
        return _Call(sample, returned, dict(vars(adaptive)), snapshot.changes())
    finally:
        snapshot.restore()


def _find_state(
    snapshot: Snapshot, shape: Shape, variables: Variables, call: _Call
) -> tuple[Variables, list[str]]:
    """The attributes that must be variables, and the names of any changes that none can hold."""
    state, misplaced = {}, []
    for name, attribute in call.changes:  # what changed, and the attribute that leads to it, if any
        old = snapshot.attributes.get(name, ABSENT)
        new = call.attributes.get(name, ABSENT)
        is_own_attribute, changed_in_place = attribute == name, new is old

        if not is_own_attribute or (changed_in_place and type(old) is not np.ndarray):
            # The change is to a global, or inside a list or an object: `self.history.append(e)`.
            misplaced.append(attribute or name)
        elif isinstance(new, Symbol):
            # It is computed from symbols, which know their axes: `self.power = e**2`.
            example = new.dummy if new.ndim else new.dummy[()]  # a scalar, not a 0-d array
            _require_same_kind(name, old, example, snapshot)
            state[name] = new.axes
        elif name in variables:
            # A variable is given a plain value: `self.step = 0.0`.
            _require_same_kind(name, old, new, snapshot)
        elif changed_in_place or not _is_equal(old, new):
            # What was taken for a constant has moved: `self.count += 1`.
            _require_same_kind(name, old, new, snapshot)
            axes = _likely_axes(old, shape)
            if axes is None:
                misplaced.append(name)
            else:
                state[name] = axes
    return state, misplaced


def _likely_axes(value: Any, shape: Shape) -> Axes | None:
    """The labels for a value that broadcasts against (trials, taps, 4). None for any other."""
    if kind_of(value) is None or np.result_type(value) not in DTYPES or np.ndim(value) > 3:
        return None
    ndim = np.ndim(value)
    trials, taps, parts = (1,) * (3 - ndim) + np.shape(value)
    if trials not in (1, shape.trials) or taps not in (1, shape.taps) or parts not in (1, 4):
        return None
    axes = (TRIALS if trials == shape.trials else None, TAPS if taps == shape.taps else None, None)
    return axes[3 - ndim :]


def _is_equal(old: Any, new: Any) -> bool:
    if isinstance(old, np.ndarray):
        return kind_of(old) == kind_of(new) and old.tobytes() == new.tobytes()
    return is_equal_and_plain(old, new)


def _require_same_kind(name: str, old: Any, new: Any, snapshot: Snapshot) -> None:
    if kind_of(old) is None or kind_of(old) != kind_of(new):
        raise Unsettled(
            f"`{name}` is not a number or an array that keeps its shape. Make it one, of shape "
            f"(trials, taps or 1, 4 or 1). Other state cannot be compiled: {refusals.STAY}",
            line=snapshot.reach.lines.get(name),
        )
