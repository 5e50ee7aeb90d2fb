"""A traced update, with the filtering around it, as a program and the tables that it works on.

Every number that the program reads, other than the signals, lies in one of two tables: `numbers`,
of shape (trials, 1, columns), and `taps`, of shape (trials, taps, columns).
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from zaqlms.compiler.interface import Guard, Shape
from zaqlms.compiler.tracing.graph import Step
from zaqlms.quaternion import Array

# Variables that are not the filter's attributes.
WEIGHTS, LIMIT = "<w>", "<limit>"
GUARD = [f"<{name}>" for name in Guard._fields]

Leaf = tuple[str, int]  # a step's `op` and `detail`
ZERO = Step("literal", per_tap=False, detail=0.0)
# Each of these gives zero if all its arguments are zero.
_KEEP_ZERO = {"add", "negative", "absolute", "sign", "sqrt", "norm", "inverse_norm", "tanh"}
_KEEP_ZERO |= {"maximum", "minimum", "largest"}

_FORMS = {"add": "{} + {}", "multiply": "{} * {}", "divide": "{} / {}", "fma": "{} * {} + {}"}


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

    @property
    def leaf(self) -> Leaf:
        return "tap" if self.per_tap else "number", self.column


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
    parts: int = 4  # of x and d that it reads; see `folded`

    def identity(self) -> str:
        """All that the machine code depends on, which is not the settings, length or trials."""
        steps = [tuple(step) for step in self.steps]
        widths = self.numbers.shape[-1], self.taps.shape[-1], self.parts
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


def folded(rule: Rule, parts: int, zero_columns: Iterable[Leaf]) -> Rule:
    """The rule without its work on what stays zero, for real (1) or complex (2) signals.

    `zero_columns` are zero now, in every trial and tap. Only exact zeros are left out of a sum, and
    the rest keep their order, so the results are those of the whole rule.
    """
    leaves = {*zero_columns, *itertools.product("xd", range(parts, 4))}
    while True:
        zeros = _zero_steps(rule.steps, leaves)
        writes = [w for w in rule.writes if w.step not in zeros or w.leaf not in leaves]
        if leaves.isdisjoint(write.leaf for write in writes):
            break
        leaves -= {write.leaf for write in writes}

    steps = []
    for number, step in enumerate(rule.steps):
        arguments = step.arguments
        if number in zeros:
            step = ZERO
        elif step.op == "fma" and not zeros.isdisjoint(arguments[:2]):
            step = step._replace(op="positive", arguments=arguments[2:])
        elif step.op == "sum":  # only the last products can go, or the others would change places
            while not zeros.isdisjoint(arguments[-2:]):
                arguments = arguments[:-2]
            step = step._replace(arguments=arguments)
        steps.append(step)
    return rule._replace(steps=steps, writes=writes, parts=parts)


def _zero_steps(steps: list[Step], leaves: set[Leaf]) -> set[int]:
    """The steps that are zero whenever these leaves are."""
    zeros: set[int] = set()
    for number, step in enumerate(steps):
        flags = [argument in zeros for argument in step.arguments]
        if not flags:
            is_zero = (step.op, step.detail) in leaves
        elif step.op in ("multiply", "fma", "sum"):  # a b, or a b + c, or a b + c d + …
            is_zero = all(any(flags[first : first + 2]) for first in range(0, len(flags), 2))
        elif step.op == "divide":
            is_zero = flags == [True, False]
        elif step.op == "where":
            is_zero = all(flags[1:])
        else:
            is_zero = step.op in _KEEP_ZERO and all(flags)
        if is_zero:
            zeros.add(number)
    return zeros


def listing(rule: Rule) -> str:
    """The rule as text, one operation on real numbers to a line."""
    lines = ["For each sample, with [t] for each tap, and .0 to .3 for a quaternion's parts:"]
    names: list[str] = []  # of each step
    for number, (op, per_tap, arguments, detail) in enumerate(rule.steps):
        if not arguments:
            names.append(_name_of_leaf(rule, op, detail))
            continue
        names.append(f"v{number}[t]" if per_tap else f"v{number}")
        terms = [names[a] for a in arguments]
        formula = _FORMS[op].format(*terms) if op in _FORMS else f"{op}({', '.join(terms)})"
        if op == "sum":  # of one term, or of products
            products = (" * ".join(terms[i : i + 2]) for i in range(0, len(terms), 2))
            formula = f"sum over taps of {' + '.join(products)}"
        lines.append(f"  {names[-1]} = {formula}")

    y, e = (", ".join(names[step] for step in signal) for signal in (rule.y, rule.e))
    lines += [f"y = ({y})", f"e = ({e})", f"Diverged if {names[rule.excess]} > 0. If not:"]
    lines += [f"  {_name_of_leaf(rule, *each.leaf)} = {names[each.step]}" for each in rule.writes]
    return "\n".join(lines)


def _name_of_leaf(rule: Rule, op: str, detail: int) -> str:
    """The name of a signal or a variable, or the value of a constant."""
    if op not in ("number", "tap"):
        return {"literal": "{:g}", "x": "x[t].{}", "d": "d.{}"}.get(op, op).format(detail)
    table, tap = (rule.taps, "[t]") if op == "tap" else (rule.numbers, "")
    for slot in rule.slots:
        if slot.per_tap == (op == "tap") and slot.columns.start <= detail < slot.columns.stop:
            name = f"self.{slot.name}" if slot.name in rule.variables else slot.name.strip("<>")
            return name + tap + (f".{detail - slot.columns.start}" if slot.shape[-1] > 1 else "")
    values = np.unique(table[:, :, detail])
    return f"{values[0]:g}" if len(values) == 1 else f"constant{detail}{tap}"
