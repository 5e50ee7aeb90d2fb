"""Print a rule, one operation on real numbers to a line."""

from zaqlms.compiler.tracing.graph import Step
from zaqlms.compiler.tracing.rule import Rule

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


def listing(rule: Rule) -> str:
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
