"""Write the loops around a rule, as text for LLVM. In Python, what is written would read:

    for each group of LANES trials:
        read the tables and the past inputs into lanes
        for each sample:
            push it into the delay line
            make each pass of the schedule over the taps: first filter, then any further sums
            update the taps and the state, and write y and e
            stop if the error has passed its limit
        write the tables back

Nothing here computes: each call on the builder `b` adds instructions. To see the rule itself, call
`explain()` on a filter. To see the instructions, print what `write` returns.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

from llvmlite import ir

from zaqlms.compiler.tracing.graph import REDUCTIONS, Step
from zaqlms.compiler.tracing.rule import Rule
from zaqlms.compiler.writing.lanes import I32, INDEX, LANES, REAL, ROOTS, Builder, Value, splat
from zaqlms.compiler.writing.layout import Arrangement, DelayLine, Solo, Stacked, Tables, Total

# The kernel returns this, or else sample × trials + trial for the first divergence.
NO_DIVERGENCE = 2**63 - 1
# These are quicker to redo than to store.
CHEAP = ("fma", "add", "multiply", "negative", "positive", "absolute")


class Arrays(NamedTuple):
    """The kernel's first arguments: NumPy's array objects themselves, each contiguous."""

    numbers: Value  # (trials, 1, columns): the settings and state that a trial's taps share
    taps: Value  # (trials, taps, columns): the weights, and whatever else each tap has
    past: Value  # (trials, length, 4 × inputs): the samples from before `start`
    x: Value  # (trials, samples, 4 × inputs)
    d: Value  # these three are (trials, samples, 4); the kernel fills y and e
    y: Value
    e: Value
    scratch: Value  # room for the delay line and the two tables, as they are laid out in lanes


class Sizes(NamedTuple):
    """Its remaining arguments."""

    trials: Value
    length: Value
    samples: Value
    start: Value  # the samples to run in this call
    stop: Value


class Pass(NamedTuple):
    reductions: list[int]  # the sums and maxima that it takes
    stores: list[int]  # the steps whose values it stores for later passes


def write(rule: Rule, passes: list[Pass]) -> str:
    """A module with the function `run(*Arrays, *Sizes)`."""
    array_count = len(Arrays._fields)
    types = [REAL.as_pointer().as_pointer()] * array_count + [INDEX] * len(Sizes._fields)
    function = ir.Function(ir.Module(), ir.FunctionType(INDEX, types), "run")
    b = Builder(function.append_basic_block())
    header = object.__basicsize__ // 8  # an array's data pointer follows it, as in PyArray_DATA
    arrays = Arrays(*(b.load(b.at(array, header)) for array in function.args[:array_count]))
    sizes = Sizes(*function.args[array_count:])

    result = b.variable(INDEX(NO_DIVERGENCE))
    taps = b.mul(sizes.length, INDEX(rule.shape.involutions * rule.shape.inputs))
    last = b.sub(sizes.trials, INDEX(1))
    with (
        b.loop(INDEX(0), sizes.trials, LANES) as first,
        b.if_else(b.icmp_signed("==", first, last)) as (one_is_left, several_are_left),
    ):
        with one_is_left:
            _Group(Solo(b, taps, first), rule, passes, arrays, sizes).write(result)
        with several_are_left:
            _Group(Stacked(b, taps, first, last), rule, passes, arrays, sizes).write(result)
    b.ret(b.load(result))
    return str(function.module)


class _Group:
    """Writes the code that takes the trials of one arrangement through all samples."""

    def __init__(
        self, lanes: Arrangement, rule: Rule, passes: list[Pass], arrays: Arrays, sizes: Sizes
    ) -> None:
        self.b, self.lanes, self.rule, self.passes = lanes.b, lanes, rule, passes
        self.arrays, self.sizes = arrays, sizes
        self.line = DelayLine(lanes, arrays.scratch, rule)
        stores = [step for each in passes for step in each.stores]
        self.tables = Tables(lanes, rule, stores, start=self.line.end)
        # The steps whose values are known so far, within a sample:
        self.shared: dict[int, Value] = {}  # by all taps
        self.stored: set[int] = set()  # in each row, by an earlier pass

    def write(self, result: Value) -> None:
        b, arrays, sizes = self.b, self.arrays, self.sizes
        self.tables.read_from(arrays.numbers, arrays.taps, sizes.length)
        with b.loop(INDEX(0), sizes.length) as n:
            self.line.push(self._places(arrays.past, sizes.length, n, self.rule.shape.inputs))

        end = b.append_basic_block()
        with b.loop(sizes.start, sizes.stop) as n:
            diverged = b.fcmp_unordered(">", self._sample(n), splat(0))
            with b.if_then(b.any(diverged), likely=False):
                self._report(diverged, n, result)
                b.branch(end)
        self.tables.write_to(arrays.numbers, arrays.taps, sizes.length)
        with b.if_then(b.icmp_signed("==", sizes.stop, sizes.samples)):  # else the next e shows it
            self._report(self._weights_are_not_finite(), b.sub(sizes.samples, INDEX(1)), result)
        b.branch(end)
        b.position_at_end(end)

    def _sample(self, n: Value) -> Value:
        """Filter one sample and adapt. The result is positive or NaN if the filter has diverged."""
        b, rule, arrays = self.b, self.rule, self.arrays
        samples = self.sizes.samples
        d, y, e = (self._places(signal, samples, n) for signal in (arrays.d, arrays.y, arrays.e))
        desired = b.gather(d)
        numbers = [b.load(number) for number in self.tables.numbers]
        energy = self.line.push(self._places(arrays.x, samples, n, rule.shape.inputs))
        leaves = {"newest_energy": [energy], "d": desired, "number": numbers}
        self.regressor = self.line.regressor()

        for each in self.passes:
            self._compute_shared(leaves)
            self._pass(each)
        self._compute_shared(leaves)
        self._update()
        b.scatter(y, [self.shared[step] for step in rule.y])
        b.scatter(e, [self.shared[step] for step in rule.e])
        return self.shared[rule.excess]

    def _pass(self, work: Pass) -> None:
        b, steps = self.b, self.rule.steps
        totals = {step: Total(b, steps[step]) for step in work.reductions}

        def visit(row: Value, in_use: Value | None) -> None:
            value_of = self._in_row(row)
            for step, total in totals.items():
                total.include([value_of(a) for a in steps[step].arguments], in_use)
            for step in work.stores:
                b.store(value_of(step), self.tables.stored_step(row, step))

        if totals:
            results = self.lanes.reduce(list(totals.values()), visit)
            self.shared.update(zip(totals, results, strict=True))
        else:
            with b.loop(INDEX(0), self.lanes.rows) as row:
                visit(row, in_use=None)  # with nothing to add up, spare lanes do no harm
        self.stored.update(work.stores)

    def _update(self) -> None:
        b, writes = self.b, self.rule.writes
        with b.loop(INDEX(0), self.lanes.rows) as row:
            value_of = self._in_row(row)
            # All are computed before any is stored, since they read the old values.
            new = {write.column: value_of(write.step) for write in writes if write.per_tap}
            for column, vector in new.items():
                b.store(vector, self.tables.tap(row, column))
        for write in writes:
            if not write.per_tap:
                b.store(self.shared[write.step], self.tables.numbers[write.column])

    def _weights_are_not_finite(self) -> Value:
        """A flag for each lane. The sum of 0 × w is 0 if all are finite, and otherwise NaN."""
        b = self.b
        total = Total(b, Step("sum", per_tap=False))

        def visit(row: Value, in_use: Value | None) -> None:
            for part in range(4):
                total.include([b.load(self.tables.tap(row, part)), splat(0)], in_use)

        return b.fcmp_unordered("!=", *self.lanes.reduce([total], visit), splat(0))

    def _report(self, diverged: Value, n: Value, result: Value) -> None:
        """Keep in `result` the earliest sample and trial to have diverged."""
        b = self.b
        for lane, trial in enumerate(self.lanes.trials):
            flag = b.extract_element(diverged, I32(lane))
            code = b.select(flag, b.add(b.mul(n, self.sizes.trials), trial), INDEX(NO_DIVERGENCE))
            b.store(b.least(code, b.load(result)), result)

    def _places(self, signal: Value, samples: Value, n: Value, inputs: int = 1) -> list[Value]:
        """For each trial, the address of signal[trial, n]."""
        b, trials = self.b, self.lanes.trials
        # Each pair is an index and its stride.
        return [b.at(signal, (b.add(b.mul(trial, samples), n), 4 * inputs)) for trial in trials]

    def _compute_shared(self, leaves: dict[str, list[Value]]) -> None:
        """Compute, outside any loop over the taps, all that they share and that is ready."""
        for number, step in enumerate(self.rule.steps):
            if number in self.shared or step.per_tap or step.op in REDUCTIONS:
                continue
            if step.op == "literal":
                self.shared[number] = splat(step.detail)
            elif not step.arguments:
                self.shared[number] = leaves[step.op][step.detail]
            elif all(a in self.shared for a in step.arguments):
                arguments = [self.shared[a] for a in step.arguments]
                self.shared[number] = self.b.operate(step.op, *arguments)

    def _in_row(self, row: Value) -> Callable[[int], Value]:
        """A function that gives any step's value in this row, and computes each only once."""
        b, tables = self.b, self.tables

        @functools.cache
        def value_of(number: int) -> Value:
            step = self.rule.steps[number]
            if number in self.shared:
                return self.shared[number]
            if number in self.stored:
                return b.load(tables.stored_step(row, number))
            if step.op == "tap":
                return b.load(tables.tap(row, step.detail))
            if step.op == "x":
                vectors_per_row = self.rule.parts * self.lanes.taps_per_row
                return b.load(b.at(self.regressor, (row, vectors_per_row), step.detail))
            return b.operate(step.op, *map(value_of, step.arguments))

        return value_of


def make_schedule(rule: Rule) -> list[Pass]:
    """Divide the work on one sample into passes over the taps.

    A sum over the taps is known only when a pass has ended, so what needs it must wait for a later
    pass. The first pass filters. After the passes listed here, a last one updates the taps.
    """
    steps = rule.steps
    waits: list[int] = []  # for each step, the rounds of reductions before its value is known
    costly: set[int] = set()
    needed_later: set[int] = set()
    for number, step in enumerate(steps):
        latest = max((waits[a] for a in step.arguments), default=0)
        waits.append(latest + 1 if step.op in REDUCTIONS else latest)
        needed_later |= {a for a in step.arguments if waits[a] < latest}
        is_cheap = not step.arguments or (step.op in CHEAP and costly.isdisjoint(step.arguments))
        if step.per_tap and not is_cheap:
            costly.add(number)
    feeding_reductions: set[int] = set()
    for number in reversed(range(len(steps))):
        if steps[number].op in REDUCTIONS or number in feeding_reductions:
            feeding_reductions.update(steps[number].arguments)
    needed_twice = costly & needed_later & feeding_reductions
    # The processor can take square roots while it filters, at no extra cost.
    early_roots = {s for s in costly if steps[s].op in ROOTS and waits[s] == 0}

    passes = [Pass([s for s in rule.y if steps[s].op in REDUCTIONS], sorted(early_roots))]
    reductions = [s for s, step in enumerate(steps) if step.op in REDUCTIONS and s not in rule.y]
    for rounds in range(max(waits)):
        ready = [s for s in reductions if waits[s] == rounds + 1]
        stores = sorted(s for s in needed_twice - early_roots if waits[s] == rounds)
        if ready or stores:
            passes.append(Pass(ready, stores))
    return passes
