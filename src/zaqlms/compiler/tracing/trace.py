"""Call `update` on symbols, and turn what it did into a rule.

An attribute enters the rule in one of two ways. A *variable* is replaced by a symbol, so that the
machine code reads it afresh at each call, and may change it. Any other is a *constant*: its value
goes into the trace. State must be a variable, but which attributes are state shows only when
`update` assigns them. So `update` is called again with each one found, until no more turn up.
"""

from typing import Any

import numpy as np

from zaqlms.compiler.interface import Shape
from zaqlms.compiler.notices import Refusal, Unsettled
from zaqlms.compiler.reach import Origin
from zaqlms.compiler.snapshot import ABSENT, Snapshot, is_equal_and_plain, kind_of
from zaqlms.compiler.tracing.graph import Node, Program, leaves_under
from zaqlms.compiler.tracing.rule import GUARD, LIMIT, WEIGHTS, Rule, Slot, Write
from zaqlms.compiler.tracing.symbols import DTYPES, TAPS, TRIALS, Axes, Symbol, cells_of
from zaqlms.quaternion import Array, multiply

MOST_CALLS = 8  # of `update`, to find all its state
_STATE = "Keep state in attributes, as numbers or arrays of shape (trials, taps or 1, 4 or 1)"

Variables = dict[str, Axes]  # by the attribute's name


def trace(snapshot: Snapshot, shape: Shape, settings_as_variables: bool) -> Rule:
    """The rule that `update` follows. Raises `Refusal` if it has none. The filter is unchanged.

    With `settings_as_variables`, numbers such as μ are variables too, so one rule serves all their
    values. Without it, only the state is, which lets `update` use a setting in an `if`.
    """
    adaptive, variables = snapshot.adaptive, {}
    for name, value in snapshot.attributes.items():
        # The length is for shapes and loops, which need a plain number.
        is_wanted = settings_as_variables and name in snapshot.reach.names and name != "length"
        if is_wanted and (axes := _likely_axes(value, shape)) is not None:
            variables[name] = axes

    for _ in range(MOST_CALLS):
        sample = Sample(shape)
        try:
            for name, axes in variables.items():
                vars(adaptive)[name] = sample.variable(name, snapshot.attributes[name], axes)
            w: Any = adaptive.update(sample.w.copy(), sample.x.copy(), sample.e.copy())
            after, changes = dict(vars(adaptive)), snapshot.changes()
        finally:
            snapshot.restore()
        state, misplaced = _find_state(snapshot, shape, variables, after, changes)
        newly_found = [name for name, axes in state.items() if variables.get(name) != axes]
        if not newly_found:
            break
        variables |= state

    if names := misplaced or newly_found:
        raise Refusal(f"it changes `{names[0]}`. {_STATE}", snapshot.reach.lines.get(names[0]))
    if not isinstance(w, Symbol) or (w.axes, w.shape) != (sample.w.axes, sample.w.shape):
        raise Refusal("what it returns is not made from w, x and e. Return the new weights")
    return sample.finish(w, {name: after[name] for name in variables})


def _find_state(
    snapshot: Snapshot, shape: Shape, variables: Variables, after: dict, changes: list[Origin]
) -> tuple[Variables, list[str]]:
    """The attributes that must be variables, and the names of any changes that none can hold."""
    state, misplaced = {}, []
    for name, attribute in changes:  # what changed, and the attribute that leads to it, if any
        old, new = snapshot.attributes.get(name, ABSENT), after.get(name, ABSENT)
        if attribute != name or (new is old and type(old) is not np.ndarray):
            # The change is to a global, or inside a list or an object: `self.history.append(e)`.
            misplaced.append(attribute or name)
            continue
        if name not in variables and new is not old and _is_equal(old, new):
            continue
        is_symbol = isinstance(new, Symbol)  # which knows its axes: `self.power = e**2`
        if kind_of(old) is None or kind_of(old) != kind_of(new.dummy[()] if is_symbol else new):
            reason = f"`{name}` does not keep its type and shape. {_STATE}"
            raise Unsettled(reason, snapshot.reach.lines.get(name))
        if is_symbol:
            state[name] = new.axes
        elif name not in variables:  # what was taken for a constant has moved: `self.count += 1`
            if (axes := _likely_axes(old, shape)) is None:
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


class Sample:
    """One sample's work on symbols: first the output and the error, and then `finish`."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.variables: dict[str, Symbol] = {}
        trials, taps, _, _ = shape
        self.w = self.variable(WEIGHTS, np.ones((trials, taps, 4)), (TRIALS, TAPS, None))
        limit = self.variable(LIMIT, np.ones((trials, 1, 1)), (TRIALS, None, None))
        base, per_d, per_x = (self.variable(name, 1.0, ()) for name in GUARD)
        self.x, d = self._signal("x", per_tap=True), self._signal("d")
        self.y: Any = multiply(self.w, self.x).sum(axis=1, keepdims=True)
        self.e = d - self.y
        # The next limit on |e|², and by how much this sample exceeds it. See `Guard`.
        d_energy, e_energy = (np.square(q).sum(-1, keepdims=True) for q in (d, self.e))
        self.limit = limit + per_d * d_energy + per_x * self._signal("newest_energy", parts=1)
        self.excess = (e_energy - self.limit - base).cells.item()

    def variable(self, name: str, value: Any, axes: Axes) -> Any:
        """A symbol shaped as `value`, which the caller is free to change in place."""
        cells = cells_of(value, axes, lambda _: Node("variable", per_tap=TAPS in axes))
        self.variables[name] = Symbol(cells, axes, np.copy(value), self.shape.taps)
        return self.variables[name].copy()

    def _signal(self, name: str, per_tap: bool = False, parts: int = 4) -> Any:
        cells = [[[Node(name, source=part, per_tap=per_tap) for part in range(parts)]]]
        dummy = np.ones((self.shape.trials, self.shape.taps if per_tap else 1, parts))
        return Symbol(cells, (TRIALS, TAPS if per_tap else None, None), dummy, self.shape.taps)

    def finish(self, w: Symbol, attributes: dict[str, Any]) -> Rule:
        """The rule that leads to these weights, and to these values of the other variables."""
        state: set[str] = set()  # the variables that change
        pairs: list[tuple[Node, Node]] = []  # the old and the new node in each of their cells
        for name, result in {WEIGHTS: w, **attributes, LIMIT: self.limit}.items():
            before = self.variables[name]
            after = np.broadcast_to(cells_of(result, before.axes), before.cells.shape)
            if name == WEIGHTS or (after != before.cells).any():
                state.add(name)
                pairs += zip(before.cells.flat, after.flat, strict=True)
        if any(new.per_tap and not old.per_tap for old, new in pairs):
            raise Refusal("its state has no axis for the taps. Give it the shape of w")
        used = leaves_under([self.excess, *(node for pair in pairs for node in pair)])

        tables: dict[bool, list[Node]] = {False: [], True: []}  # each column's leaf, by `per_tap`
        slots = [
            self._place(name, symbol, tables[TAPS in symbol.axes], name in state)
            for name, symbol in sorted(self.variables.items(), key=lambda item: item[1].ndim > 0)
            if not set(symbol.cells.flat).isdisjoint(used)
        ]
        for node in used:
            if node.op == "constant":
                tables[node.per_tap].append(node)
        columns = {node: i for table in tables.values() for i, node in enumerate(table)}
        numbers, taps = self._filled(tables[False], 1), self._filled(tables[True], self.shape.taps)

        program = Program(columns)
        y, e = ([program.include(node) for node in each.cells.flat] for each in (self.y, self.e))
        writes = [Write(old.per_tap, columns[old], program.include(new)) for old, new in pairs]
        test, variables = program.include(self.excess), frozenset(attributes)
        return Rule(self.shape, program.steps, y, e, test, writes, slots, numbers, taps, variables)

    def _place(self, name: str, symbol: Symbol, table: list[Node], is_state: bool) -> Slot:
        """Give a variable the next columns of its table, into which it must go by a reshape."""
        sized_axes = zip(symbol.axes, symbol.cells.shape, strict=True)
        labels = [label for label, size in sized_axes if label or size > 1]
        if labels != sorted(labels, key=[TRIALS, TAPS, None].index):
            raise Refusal(f"`{name}` has its axes out of order. Use (trials, taps, parts)")
        per_tap, width = TAPS in labels, symbol.cells.size
        table.extend(symbol.cells.flat)
        trials = self.shape.trials if TRIALS in labels else 1
        shape = (trials, self.shape.taps if per_tap else 1, width)
        columns = slice(len(table) - width, len(table))
        return Slot(name, per_tap, columns, shape, symbol.ndim == 0, is_state)

    def _filled(self, leaves: list[Node], taps: int) -> Array:
        table = np.zeros((self.shape.trials, taps, len(leaves)))
        for column, leaf in enumerate(leaves):
            if leaf.op == "constant":
                table[:, :, column] = leaf.source
        return table
