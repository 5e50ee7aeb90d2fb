"""A traced update, with the filtering around it, as a program and the tables that it works on.

Every number that the program reads, other than the signals, lies in one of two tables: `numbers`,
of shape (trials, 1, columns), and `taps`, of shape (trials, taps, columns).
"""

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from zaqlms.compiler import refusals
from zaqlms.compiler.interface import Guard, Shape
from zaqlms.compiler.refusals import Refusal
from zaqlms.compiler.tracing.graph import Node, Program, Step, leaves_under
from zaqlms.compiler.tracing.symbols import TAPS, TRIALS, Axes, Symbol, cells_of
from zaqlms.quaternion import Array, multiply

# Variables that are not the filter's attributes.
WEIGHTS, LIMIT = "<w>", "<limit>"
GUARD = [f"<{name}>" for name in Guard._fields]

Tables = dict[bool, list[Node]]  # the leaf in each column, by `per_tap`


class Slot(NamedTuple):
    """Where a variable lies."""

    name: str
    per_tap: bool  # which table
    columns: slice
    shape: tuple[int, int, int]  # as it lies there: (trials or 1, taps or 1, columns)
    is_scalar: bool
    is_state: bool  # the program changes it


class Write(NamedTuple):
    """At the end of each sample, this column takes the value of this step."""

    per_tap: bool
    column: int
    step: int


class Rule(NamedTuple):
    shape: Shape
    steps: list[Step]
    y: list[int]  # the step that gives each part
    e: list[int]
    excess: int  # this step is positive or NaN at divergence
    writes: list[Write]
    slots: list[Slot]  # in `numbers` the guard and other scalars lead, and in `taps` the weights
    numbers: Array  # the two tables, with the constants filled in
    taps: Array
    variables: frozenset[str]  # the attributes on whose values the steps do not depend

    def identity(self) -> str:
        """All that the machine code depends on, which is not the settings, length or trials."""
        steps = [tuple(step) for step in self.steps]
        widths = self.numbers.shape[-1], self.taps.shape[-1]
        results = self.y, self.e, self.excess, self.writes
        return repr((steps, results, widths, self.shape.involutions, self.shape.inputs))

    def is_same_as(self, other: "Rule") -> bool:
        """Whether the two do the same, with the same constants."""
        return (
            (self.shape, self.steps, self.writes) == (other.shape, other.steps, other.writes)
            and self.slots == other.slots
            and self.numbers.tobytes() == other.numbers.tobytes()
            and self.taps.tobytes() == other.taps.tobytes()
        )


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
