"""How a filter's numbers lie in the lanes of vectors, and in the kernel's working memory.

`Stacked` gives each lane a trial. `Solo`, for a trial on its own, puts tap k in lane k mod LANES.
Either way a *row* is what one vector holds: one tap of many trials, or many taps of one.
Both add the same numbers in the same order, so they give the same bits.

The caller's scratch array holds the `DelayLine` and then the rows of the `Tables`. The numbers that
the taps share are variables, which LLVM keeps in registers where it can.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from zaqlms.compiler.tracing.graph import Step
from zaqlms.compiler.tracing.rule import Rule
from zaqlms.compiler.writing.lanes import I32, INDEX, INTEGERS, LANES, VECTOR, Builder, Value, splat

ALIGNMENT = 64  # bytes
LINE_VECTORS = 8  # for each tap: its four parts, twice
INVOLUTIONS = ((), (2, 3), (1, 3), (1, 2))  # the parts that each one negates

# Writes a pass's work on one row. Its second argument marks the lanes in use, or is None.
VisitRow = Callable[[Value, Value], None]


class Total:
    """A running sum or maximum over the taps."""

    def __init__(self, b: Builder, step: Step) -> None:
        self.b = b
        self.join = "add" if step.op == "sum" else "maximum"
        self.empty = splat(0 if step.op == "sum" else -float("inf"))
        # Products go to two subtotals in turn, so that each need not wait for the one before.
        count = 2 if len(step.arguments) > 2 else 1
        self.subtotals = [b.variable(self.empty) for _ in range(count)]

    def include(self, arguments: list[Value], in_use: Value | None) -> None:
        """Take in one row's term, or the factors of its a b + c d + …"""
        b = self.b
        op = self.join if len(arguments) == 1 else "fma"
        for turn, first in enumerate(range(0, len(arguments), 2)):
            subtotal = self.subtotals[turn % 2]
            old = b.load(subtotal)
            new = b.operate(op, *arguments[first : first + 2], old)
            b.store(new if in_use is None else b.select(in_use, new, old), subtotal)

    def value(self) -> Value:
        return functools.reduce(self.b.fadd, [self.b.load(each) for each in self.subtotals])

    def clear(self) -> None:
        for subtotal in self.subtotals:
            self.b.store(self.empty, subtotal)


class Arrangement(ABC):
    taps_per_row: int
    trials: list[Value]  # that are being run: one for each lane, or one for all
    rows: Value

    def __init__(self, b: Builder, taps: Value) -> None:
        self.b, self.taps = b, taps
        self.padded_taps = b.and_(b.add(taps, INDEX(LANES - 1)), INDEX(-LANES))  # to whole vectors

    @abstractmethod
    def trial_and_tap(self, row: Value, lane: int) -> tuple[Value, Value]:
        """What a lane holds. Spare lanes repeat the last trial or the last tap."""

    @abstractmethod
    def next_in_line(self, newest: Value, part: int) -> Value:
        """The vector that enters the delay line, given one part of the newest sample."""

    @abstractmethod
    def reduce(self, totals: list[Total], visit: VisitRow) -> list[Value]:
        """Visit every row, and return the value of each total over all taps."""

    @abstractmethod
    def lanes_in_use(self, row: Value) -> Value | None:
        """A flag for each lane that holds a tap of the filter, or None if all do."""

    @abstractmethod
    def by_trial(self, flags: Value) -> list[Value]:
        """For each of `trials`, whether the flag of any of its lanes is set."""


class Stacked(Arrangement):
    taps_per_row = 1

    def __init__(self, b: Builder, taps: Value, first_trial: Value, last_trial: Value) -> None:
        super().__init__(b, taps)
        self.trials = [b.least(b.add(first_trial, INDEX(i)), last_trial) for i in range(LANES)]
        self.rows = taps

    def trial_and_tap(self, row: Value, lane: int) -> tuple[Value, Value]:
        return self.trials[lane], row

    def next_in_line(self, newest: Value, part: int) -> Value:
        return newest

    def reduce(self, totals: list[Total], visit: VisitRow) -> list[Value]:
        """In the order of `Solo`: the taps that each of its lanes has, and then those lanes."""
        b = self.b
        by_lane = [b.variable(total.empty, LANES) for total in totals]
        with b.loop(INDEX(0), INDEX(LANES)) as lane:
            with b.loop(lane, self.taps, LANES) as row:
                visit(row, None)
            for total, results in zip(totals, by_lane, strict=True):
                b.store(total.value(), b.at(results, lane))
                total.clear()

        values = []
        for total, results in zip(totals, by_lane, strict=True):
            left = [b.load(b.at(results, lane)) for lane in range(LANES)]
            while len(left) > 1:
                half = len(left) // 2
                left = [b.operate(total.join, left[i], left[i + half]) for i in range(half)]
            values.append(left[0])
        return values

    def lanes_in_use(self, row: Value) -> None:
        return None

    def by_trial(self, flags: Value) -> list[Value]:
        return [self.b.extract_element(flags, I32(lane)) for lane in range(LANES)]


class Solo(Arrangement):
    taps_per_row = LANES

    def __init__(self, b: Builder, taps: Value, trial: Value) -> None:
        super().__init__(b, taps)
        self.trials = [trial]
        self.rows = b.udiv(self.padded_taps, INDEX(LANES))
        self._latest = [b.variable(splat(0)) for _ in range(4)]  # to enter the line, by part

    def trial_and_tap(self, row: Value, lane: int) -> tuple[Value, Value]:
        b = self.b
        tap = b.add(b.mul(row, INDEX(LANES)), INDEX(lane))
        return self.trials[0], b.least(tap, b.sub(self.taps, INDEX(1)))

    def next_in_line(self, newest: Value, part: int) -> Value:
        """The newest sample in the first lane, and the others each moved one lane on."""
        b = self.b
        vector = b.pick(newest, b.load(self._latest[part]), [0, *range(LANES, 2 * LANES - 1)])
        b.store(vector, self._latest[part])
        return vector

    def reduce(self, totals: list[Total], visit: VisitRow) -> list[Value]:
        b = self.b
        full_rows = b.udiv(self.taps, INDEX(LANES))
        with b.loop(INDEX(0), full_rows) as row:
            visit(row, None)
        with b.if_then(b.icmp_signed("<", full_rows, self.rows)):
            visit(full_rows, self.lanes_in_use(full_rows))

        values = []
        for total in totals:
            value, distance = total.value(), LANES // 2
            while distance:  # join each lane with its partner, until all hold the whole
                partners = b.pick(value, value, [lane ^ distance for lane in range(LANES)])
                value = b.operate(total.join, value, partners)
                distance //= 2
            values.append(value)
        return values

    def by_trial(self, flags: Value) -> list[Value]:
        return [self.b.any(flags)]

    def lanes_in_use(self, row: Value) -> Value:
        """The last row may have lanes beyond the last tap."""
        b = self.b
        taps_left = b.sub(self.taps, b.mul(row, INDEX(LANES)))
        return b.icmp_signed("<", INTEGERS(list(range(LANES))), b.pack([taps_left] * LANES))


def scratch_size(rule: Rule, stored: list[int]) -> int:
    """In float64s. The spare taps leave room for padding and alignment."""
    vectors_per_tap = LINE_VECTORS + rule.taps.shape[-1] + len(stored)
    return (rule.shape.taps + LANES) * vectors_per_tap * LANES


class DelayLine:
    """A ring of taps, newest first: by lag, then by input, then by involution."""

    def __init__(self, b: Builder, lanes: Arrangement, scratch: Value, rule: Rule) -> None:
        self.b, self.lanes, self.shape, self.parts = b, lanes, rule.shape, rule.parts
        address = b.add(b.ptrtoint(scratch, INDEX), INDEX(ALIGNMENT - 1))
        self.start = b.inttoptr(b.and_(address, INDEX(-ALIGNMENT)), VECTOR.as_pointer())
        self.end = b.at(self.start, (lanes.padded_taps, LINE_VECTORS))
        self.head = b.variable(INDEX(0))

    def clear(self) -> None:
        b = self.b
        with b.loop(INDEX(0), b.mul(self.lanes.padded_taps, INDEX(LINE_VECTORS))) as index:
            b.store(splat(0), b.at(self.start, index))

    def push(self, samples: list[Value]) -> Value:
        """Add every input's sample, from an address for each trial. Returns their energy."""
        b, inputs = self.b, self.shape.inputs
        energy = b.variable(splat(0))
        with b.loop(INDEX(0), INDEX(inputs)) as pushed:
            which = b.sub(INDEX(inputs - 1), pushed)
            x = b.gather([b.at(sample, (which, 4)) for sample in samples])
            for negated in reversed(INVOLUTIONS[: self.shape.involutions]):
                self._push_tap([b.fneg(x[p]) if p in negated else x[p] for p in range(4)])
            for part in x[: self.parts]:
                b.store(b.operate("fma", part, part, b.load(energy)), energy)
        return b.load(energy)

    def _push_tap(self, x: list[Value]) -> None:
        b, size = self.b, self.lanes.padded_taps
        head = b.load(self.head)
        head = b.sub(b.select(b.icmp_signed("==", head, INDEX(0)), size, head), INDEX(1))
        b.store(head, self.head)
        for part in range(self.parts):
            vector = self.lanes.next_in_line(x[part], part)
            for offset in (0, size):  # twice, so that a regressor never wraps
                b.store(vector, b.at(self.start, (head, self.parts), (offset, self.parts), part))

    def regressor(self) -> Value:
        """The address of the newest sample, from which the older ones follow."""
        return self.b.at(self.start, (self.b.load(self.head), self.parts))


class Tables:
    """The rule's two tables. Each row of the taps has further columns for the `stored` steps."""

    def __init__(self, lanes: Arrangement, rule: Rule, stored: list[int], start: Value) -> None:
        self.b, self.lanes, self.rule, self.stored, self.start = lanes.b, lanes, rule, stored, start
        self.numbers = [self.b.variable(splat(0)) for _ in range(rule.numbers.shape[-1])]
        self.tap_columns = rule.taps.shape[-1]

    def tap(self, row: Value, column: Value) -> Value:
        """The address of one vector."""
        return self.b.at(self.start, (row, self.tap_columns + len(self.stored)), column)

    def stored_step(self, row: Value, step: int) -> Value:
        return self.tap(row, self.tap_columns + self.stored.index(step))

    def read_from(self, numbers: Value, taps: Value, length: Value) -> None:
        """Fill the lanes from the caller's arrays."""
        b = self.b
        for column, vector in enumerate(self.numbers):
            b.store(b.pack([b.load(at) for at in self._number_places(numbers, column)]), vector)
        for vector, places in self._loop_over_taps(taps, length):
            b.store(b.pack([b.load(place) for place in places]), vector)

    def write_to(self, numbers: Value, taps: Value, length: Value) -> None:
        for column in sorted(write.column for write in self.rule.writes if not write.per_tap):
            self._unpack(self.numbers[column], self._number_places(numbers, column))
        for vector, places in self._loop_over_taps(taps, length):
            self._unpack(vector, places)

    def _unpack(self, vector: Value, places: list[Value]) -> None:
        b = self.b
        for lane in reversed(range(LANES)):  # spare lanes first, so that they are overwritten
            b.store(b.extract_element(b.load(vector), I32(lane)), places[lane])

    def _number_places(self, numbers: Value, column: int) -> list[Value]:
        """For each lane, an address in the caller's table of numbers."""
        trials = [self.lanes.trial_and_tap(INDEX(0), lane)[0] for lane in range(LANES)]
        return [self.b.at(numbers, (trial, len(self.numbers)), column) for trial in trials]

    def _loop_over_taps(self, taps: Value, length: Value) -> Iterator[tuple[Value, list[Value]]]:
        """Yields once, inside loops over rows and columns: our address, and each lane's there."""
        b = self.b
        with b.loop(INDEX(0), self.lanes.rows) as row:
            starts = [self._tap_place(taps, length, row, lane) for lane in range(LANES)]
            with b.loop(INDEX(0), INDEX(self.tap_columns)) as column:
                yield self.tap(row, column), [b.at(start, column) for start in starts]

    def _tap_place(self, taps: Value, length: Value, row: Value, lane: int) -> Value:
        """Here the taps go as in the delay line. In the caller's table they go as in `State`."""
        b, shape = self.b, self.rule.shape
        involutions, inputs = INDEX(shape.involutions), INDEX(shape.inputs)
        trial, tap = self.lanes.trial_and_tap(row, lane)
        sample, involution = b.udiv(tap, involutions), b.urem(tap, involutions)
        lag, which = b.udiv(sample, inputs), b.urem(sample, inputs)
        line = b.add(b.mul(involution, inputs), which)
        index = b.add(b.add(b.mul(trial, self.lanes.taps), b.mul(line, length)), lag)
        return b.at(taps, (index, self.tap_columns))
