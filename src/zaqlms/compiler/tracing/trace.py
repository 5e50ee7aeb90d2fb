"""Call `update` on symbols, and turn what it did into a rule.

An attribute enters the rule in one of two ways. A *variable* is replaced by a symbol, so that the
machine code reads it afresh at each call, and may change it. Any other is a *constant*: its value
goes into the trace. State must be a variable, but which attributes are state shows only when
`update` assigns them. So `update` is called again with each one found, until no more turn up.
"""

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from zaqlms.compiler import refusals
from zaqlms.compiler.interface import Shape
from zaqlms.compiler.reach import Origin
from zaqlms.compiler.refusals import Refusal, Unsettled
from zaqlms.compiler.snapshot import ABSENT, Snapshot, is_equal_and_plain, kind_of
from zaqlms.compiler.tracing.graph import Node, Program, leaves_under
from zaqlms.compiler.tracing.rule import GUARD, LIMIT, WEIGHTS, Rule, Slot, Write
from zaqlms.compiler.tracing.symbols import DTYPES, TAPS, TRIALS, Axes, Symbol, cells_of
from zaqlms.quaternion import Array, multiply

MOST_CALLS = 8  # of `update`, to find all its state

Variables = dict[str, Axes]  # by the attribute's name
Tables = dict[bool, list[Node]]  # the leaf in each column, by `per_tap`


class Sample:
    """One sample's work on symbols: first the output and the error, and then `finish`."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self._variables: dict[str, Symbol] = {}
        self._w = self.variable(WEIGHTS, np.ones(shape.of_weights), (TRIALS, TAPS, None))
        self._limit = self.variable(LIMIT, np.ones((shape.trials, 1, 1)), (TRIALS, None, None))
        self._guard = [self.variable(name, 1.0, ()) for name in GUARD]
        self._x = self._signal("x", per_tap=True)
        self._newest_energy = self._signal("newest_energy", per_tap=False, parts=1)
        self._d = self._signal("d", per_tap=False)
        self._y: Any = multiply(self._w, self._x).sum(axis=1, keepdims=True)
        self._e = self._d - self._y

    def variable(self, name: str, value: Any, axes: Axes) -> Any:
        """A symbol shaped as `value`, which the caller is free to change in place."""
        cells = cells_of(value, axes, lambda _: Node("variable", per_tap=TAPS in axes))
        self._variables[name] = Symbol(cells, axes, np.copy(value), self.shape.taps)
        return self._variables[name].copy()

    def arguments(self) -> tuple[Array, Array, Array]:
        """The w, x and e for `update`."""
        return self._w.copy(), self._x.copy(), self._e.copy()

    def finish(self, w: Symbol, attributes: dict[str, Any]) -> Rule:
        """The rule that leads to these weights, and to these values of the other variables."""
        limit, excess = self._test_for_divergence()
        changes = self._changes({WEIGHTS: w, **attributes, LIMIT: limit})
        pairs = [pair for each in changes.values() for pair in each]
        if any(new.per_tap and not old.per_tap for old, new in pairs):
            raise Refusal("its state has no axis for the taps. Give it the shape of w")
        used = leaves_under([excess, *(node for pair in pairs for node in pair)])

        tables: Tables = {False: [], True: []}
        slots = self._place_variables(tables, set(used), changes)
        for node in used:
            if node.op == "constant":
                tables[node.per_tap].append(node)
        columns = {node: i for table in tables.values() for i, node in enumerate(table)}
        numbers = _filled(tables[False], self.shape.trials, taps=1)
        taps = _filled(tables[True], self.shape.trials, self.shape.taps)

        program = Program(columns)
        y = [program.include(node) for node in self._y.cells.flat]
        e = [program.include(node) for node in self._e.cells.flat]
        writes = [Write(old.per_tap, columns[old], program.include(new)) for old, new in pairs]
        test, variables = program.include(excess), frozenset(attributes)
        return Rule(self.shape, program.steps, y, e, test, writes, slots, numbers, taps, variables)

    def _signal(self, name: str, per_tap: bool, parts: int = 4) -> Any:
        trials, taps, _ = self.shape.of_weights
        cells = [[[Node(name, source=part, per_tap=per_tap) for part in range(parts)]]]
        dummy = np.ones((trials, taps if per_tap else 1, parts))
        return Symbol(cells, (TRIALS, TAPS if per_tap else None, None), dummy, taps)

    def _test_for_divergence(self) -> tuple[Symbol, Node]:
        """The next limit on |e|², and by how much this sample exceeds it. See `Guard`."""

        def energy(q: Any) -> Any:
            return np.square(q).sum(-1, keepdims=True)

        base, per_d, per_x = self._guard
        limit = self._limit + per_d * energy(self._d) + per_x * self._newest_energy
        return limit, (energy(self._e) - limit - base).cells.item()

    def _changes(self, results: dict[str, Any]) -> dict[str, list[tuple[Node, Node]]]:
        """For each variable that changes, the old and the new node in each of its cells."""
        changes = {}
        for name, result in results.items():
            old = self._variables[name]
            new = np.broadcast_to(cells_of(result, old.axes), old.cells.shape)
            if name == WEIGHTS or (new != old.cells).any():
                changes[name] = list(zip(old.cells.flat, new.flat, strict=True))
        return changes

    def _place_variables(self, tables: Tables, used: set[Node], state: Container) -> list[Slot]:
        slots = []
        scalars_first = sorted(self._variables.items(), key=lambda item: item[1].ndim > 0)
        for name, symbol in scalars_first:
            if used.isdisjoint(symbol.cells.flat):
                continue
            _require_order(name, symbol)
            per_tap, width = TAPS in symbol.axes, symbol.cells.size
            table = tables[per_tap]
            span = slice(len(table), len(table) + width)
            table.extend(symbol.cells.flat)
            trials = self.shape.trials if TRIALS in symbol.axes else 1
            shape = (trials, self.shape.taps if per_tap else 1, width)
            slots.append(Slot(name, per_tap, span, shape, symbol.ndim == 0, name in state))
        return slots


def _require_order(name: str, symbol: Symbol) -> None:
    """A variable must go into its table by a mere reshape."""
    sized_axes = zip(symbol.axes, symbol.cells.shape, strict=True)
    labels = [label for label, size in sized_axes if label or size > 1]
    if labels != sorted(labels, key=[TRIALS, TAPS, None].index):
        raise Refusal(
            f"`{name}` has its axes out of order. Use (trials, taps, parts). {refusals.NO_MATRIX}"
        )


def _filled(leaves: list[Node], trials: int, taps: int) -> Array:
    table = np.zeros((trials, taps, len(leaves)))
    for column, leaf in enumerate(leaves):
        if leaf.op == "constant":
            table[:, :, column] = leaf.source
    return table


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


class _Call(NamedTuple):
    """What one call of `update` did."""

    sample: Sample
    returned: Any
    attributes: dict[str, Any]  # as it left them
    changes: list[Origin]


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
