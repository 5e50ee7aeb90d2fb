"""Divide a rule's work on one sample into passes over the taps.

A sum over the taps is known only when a pass has ended, so what needs it must wait for a later
pass. The first pass filters. After the passes listed here, a last one updates the taps.
"""

from typing import NamedTuple

from zaqlms.compiler.tracing.graph import REDUCTIONS, Step
from zaqlms.compiler.tracing.rule import Rule
from zaqlms.compiler.writing.lanes import ROOTS

CHEAP = ("fma", "add", "multiply", "negative", "absolute")  # quicker to redo than to store


class Pass(NamedTuple):
    reductions: list[int]  # the sums and maxima that it takes
    stores: list[int]  # the steps whose values it stores for later passes


class Schedule(NamedTuple):
    passes: list[Pass]
    stored: list[int]  # by any pass


def schedule(rule: Rule) -> Schedule:
    steps = rule.steps
    waits = _rounds_waited(steps)
    costly = _costly(steps)
    # The processor can take square roots while it filters, at no extra cost.
    early_roots = {s for s in costly if steps[s].op in ROOTS and waits[s] == 0}
    needed_twice = costly & _needed_in_a_later_round(steps, waits) & _feeding_reductions(steps)

    passes = [Pass(rule.y, sorted(early_roots))]
    reductions = [s for s, step in enumerate(steps) if step.op in REDUCTIONS and s not in rule.y]
    for rounds in range(max(waits)):
        ready = [s for s in reductions if waits[s] == rounds + 1]
        stores = sorted(s for s in needed_twice - early_roots if waits[s] == rounds)
        if ready or stores:
            passes.append(Pass(ready, stores))
    return Schedule(passes, sorted(early_roots | needed_twice))


def _rounds_waited(steps: list[Step]) -> list[int]:
    """For each step, how many rounds of reductions must end before its value is known."""
    waits: list[int] = []
    for step in steps:
        for_arguments = max((waits[a] for a in step.arguments), default=0)
        waits.append(for_arguments + 1 if step.op in REDUCTIONS else for_arguments)
    return waits


def _costly(steps: list[Step]) -> set[int]:
    """The steps in each tap that involve anything but cheap operations."""
    costly: set[int] = set()
    for number, step in enumerate(steps):
        if not step.per_tap or not step.arguments:
            continue
        if step.op not in CHEAP or not costly.isdisjoint(step.arguments):
            costly.add(number)
    return costly


def _needed_in_a_later_round(steps: list[Step], waits: list[int]) -> set[int]:
    """The steps that are combined with something that is known only later."""
    needed = set()
    for step in steps:
        latest = max((waits[a] for a in step.arguments), default=0)
        needed |= {a for a in step.arguments if waits[a] < latest}
    return needed


def _feeding_reductions(steps: list[Step]) -> set[int]:
    feeding: set[int] = set()
    for number in reversed(range(len(steps))):
        if steps[number].op in REDUCTIONS or number in feeding:
            feeding.update(steps[number].arguments)
    return feeding
