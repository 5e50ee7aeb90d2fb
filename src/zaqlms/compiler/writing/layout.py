"""How a filter's numbers lie in the lanes of vectors, and in the kernel's working memory.

`Stacked` gives each lane a trial. `Solo`, for a trial on its own, puts tap k in lane k mod LANES.
Either way a *row* is what one vector holds: one tap of many trials, or many taps of one.
Both add the same numbers in the same order, so they give the same bits.

The caller's scratch array holds the `DelayLine` and then the rows of the `Tables`. The numbers that
the taps share are variables, which LLVM keeps in registers where it can.
"""

import functools
from collections.abc import Callable, Iterable, Iterator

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


class Stacked:
    taps_per_row = 1

    def __init__(self, b: Builder, taps: Value, first_trial: Value, last_trial: Value) -> None:
        self.b, self.taps, self.rows = b, taps, taps
        self.trials = [b.least(b.add(first_trial, INDEX(i)), last_trial) for i in range(LANES)]

    def trial_and_tap(self, row: Value, lane: int) -> tuple[Value, Value]:
        """What a lane holds. Spare lanes repeat the last trial, or in `Solo` the last tap."""
        return self.trials[lane], row

    def next_in_line(self, newest: Value, part: int) -> Value:
        """The vector that enters the delay line, given one part of the newest sample."""
        return newest

    def reduce(self, totals: list[Total], visit: VisitRow) -> list[Value]:
        """Visit every row, and return the value of each total over all taps.

        The order is that of `Solo`: the taps that each of its lanes has, and then those lanes.
        """
        b = self.b
        by_lane = [b.variable(total.empty, LANES) for total in totals]
        with b.loop(INDEX(0), INDEX(LANES)) as lane:
            with b.loop(lane, self.taps, LANES) as row:
                visit(row, None)
            for total, results in zip(totals, by_lane, strict=True):
                b.store(total.value(), b.at(results, lane))
                for subtotal in total.subtotals:
                    b.store(total.empty, subtotal)

        values = []
        for total, results in zip(totals, by_lane, strict=True):
            left = [b.load(b.at(results, lane)) for lane in range(LANES)]
            while len(left) > 1:
                half = len(left) // 2
                left = [b.operate(total.join, left[i], left[i + half]) for i in range(half)]
            values.append(left[0])
        return values


class Solo:
    taps_per_row = LANES

    def __init__(self, b: Builder, taps: Value, trial: Value) -> None:
        self.b, self.taps, self.trials = b, taps, [trial]
        self.rows = b.udiv(b.add(taps, INDEX(LANES - 1)), INDEX(LANES))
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
            taps_left = b.pack([b.urem(self.taps, INDEX(LANES))] * LANES)
            visit(full_rows, b.icmp_signed("<", INTEGERS(list(range(LANES))), taps_left))

        values = []
        for total in totals:
            value, distance = total.value(), LANES // 2
            while distance:  # join each lane with its partner, until all hold the whole
                partners = b.pick(value, value, [lane ^ distance for lane in range(LANES)])
                value = b.operate(total.join, value, partners)
                distance //= 2
            values.append(value)
        return values


Arrangement = Stacked | Solo


def scratch_size(rule: Rule, stored: int) -> int:
    """In float64s. The spare taps leave room for padding and alignment."""
    vectors_per_tap = LINE_VECTORS + rule.taps.shape[-1] + stored
    return (rule.shape.taps + LANES) * vectors_per_tap * LANES


class DelayLine:
    """A ring of taps, newest first: by lag, then by input, then by involution."""

    def __init__(self, lanes: Arrangement, scratch: Value, rule: Rule) -> None:
        b = self.b = lanes.b
        self.lanes, self.shape, self.parts = lanes, rule.shape, rule.parts
        self.size = b.and_(b.add(lanes.taps, INDEX(LANES - 1)), INDEX(-LANES))  # in whole vectors
        address = b.add(b.ptrtoint(scratch, INDEX), INDEX(ALIGNMENT - 1))
        self.start = b.inttoptr(b.and_(address, INDEX(-ALIGNMENT)), VECTOR.as_pointer())
        self.end = b.at(self.start, (self.size, LINE_VECTORS))
        self.head = b.variable(INDEX(0))
        with b.loop(INDEX(0), b.mul(self.size, INDEX(LINE_VECTORS))) as index:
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
        b, size = self.b, self.size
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
        for vector, places in self._places(numbers, range(len(self.numbers)), taps, length):
            b.store(b.pack([b.load(place) for place in places]), vector)

    def write_to(self, numbers: Value, taps: Value, length: Value) -> None:
        b, written = self.b, [write.column for write in self.rule.writes if not write.per_tap]
        for vector, places in self._places(numbers, written, taps, length):
            for lane in reversed(range(LANES)):  # spare lanes first, so that they are overwritten
                b.store(b.extract_element(b.load(vector), I32(lane)), places[lane])

    def _places(
        self, numbers: Value, columns: Iterable[int], taps: Value, length: Value
    ) -> Iterator[tuple[Value, list[Value]]]:
        """Our address of a vector, and each lane's in the caller's tables.

        It yields for these columns of the numbers, and then once, inside loops over the taps.
        """
        b, width = self.b, len(self.numbers)
        trials = [self.lanes.trial_and_tap(INDEX(0), lane)[0] for lane in range(LANES)]
        for column in columns:
            yield self.numbers[column], [b.at(numbers, (trial, width), column) for trial in trials]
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
