"""A traced update, with the filtering around it, as a program and the tables that it works on.

Every number that the program reads, other than the signals, lies in one of two tables: `numbers`,
of shape (trials, 1, columns), and `taps`, of shape (trials, taps, columns).
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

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

PARTS = "rijk"

_FORMS = {
    "add": "{} + {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "negative": "-{}",
    "fma": "{} * {} + {}",
    "less": "{} < {}",
    "less_equal": "{} <= {}",
    "equal": "{} == {}",
    "not_equal": "{} != {}",
    "norm": "sqrt({})",
    "inverse_norm": "1 / {1}, or 0 if that is 0",
    "largest": "max over taps of {}",
}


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
    lines = ["For each sample, with [t] for each tap, and .r .i .j .k for a quaternion's parts:"]
    names: list[str] = []  # of each step
    for number, step in enumerate(rule.steps):
        if step.arguments:
            names.append(f"v{number}[t]" if step.per_tap else f"v{number}")
            lines.append(f"  {names[-1]} = {_formula(step, [names[a] for a in step.arguments])}")
        else:
            names.append(_leaf(rule, step))

    lines.append("Results:")
    for signal, steps in (("y", rule.y), ("e", rule.e)):
        for part, number in zip(PARTS, steps, strict=True):
            lines.append(f"  {signal}.{part} = {names[number]}")
    lines.append(f"  diverged if {names[rule.excess]} > 0")
    lines.append("For the next sample:")
    for write in rule.writes:
        lines.append(f"  {_column(rule, write.per_tap, write.column)} = {names[write.step]}")
    return "\n".join(lines)


def _formula(step: Step, arguments: list[str]) -> str:
    if step.op == "sum":  # of one term, or of products
        terms = [" * ".join(arguments[i : i + 2]) for i in range(0, len(arguments), 2)]
        return f"sum over taps of {' + '.join(terms)}"
    if step.op in _FORMS:
        return _FORMS[step.op].format(*arguments)
    return f"{step.op}({', '.join(arguments)})"


def _leaf(rule: Rule, step: Step) -> str:
    if step.op == "literal":
        return f"{step.detail:g}"
    if step.op in ("number", "tap"):
        return _column(rule, step.per_tap, step.detail)
    if step.op == "newest_energy":
        return "|newest x|²"
    signal = {"x": "x[t]", "d": "d"}[step.op]
    return f"{signal}.{PARTS[step.detail]}"


def _column(rule: Rule, per_tap: bool, column: int) -> str:
    """The name of the variable that lies there, or the value of the constant."""
    tap = "[t]" if per_tap else ""
    for slot in rule.slots:
        if slot.per_tap == per_tap and slot.columns.start <= column < slot.columns.stop:
            name = f"self.{slot.name}" if slot.name in rule.variables else slot.name.strip("<>")
            index, width = column - slot.columns.start, slot.shape[-1]
            if width == 1:
                return f"{name}{tap}"
            return f"{name}{tap}.{PARTS[index] if width == 4 else index}"
    values = (rule.taps if per_tap else rule.numbers)[:, :, column]
    is_one_number = (values == values.flat[0]).all()
    return f"{values.flat[0]:g}" if is_one_number else f"constant{column}{tap}"
