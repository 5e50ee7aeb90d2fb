"""The kernel's working memory, in which each number of the filter is a vector of lanes.

The caller's scratch array holds the delay line and then the rows of the taps. The numbers that the
taps share are variables, which LLVM keeps in registers where it can.
"""

from collections.abc import Iterator

from zaqlms.compiler.interface import Shape
from zaqlms.compiler.tracing.rule import Rule
from zaqlms.compiler.writing.arrangements import Arrangement
from zaqlms.compiler.writing.lanes import I32, INDEX, LANES, VECTOR, Builder, Value, splat

ALIGNMENT = 64  # bytes
LINE_VECTORS = 8  # for each tap: its four parts, twice
INVOLUTIONS = ((), (2, 3), (1, 3), (1, 2))  # the parts that each one negates


def scratch_size(rule: Rule, stored: list[int]) -> int:
    """In float64s. The spare taps leave room for padding and alignment."""
    vectors_per_tap = LINE_VECTORS + rule.taps.shape[-1] + len(stored)
    return (rule.shape.taps + LANES) * vectors_per_tap * LANES


class DelayLine:
    """A ring of taps, newest first: by lag, then by input, then by involution."""

    def __init__(self, b: Builder, lanes: Arrangement, scratch: Value, shape: Shape):
        self.b, self.lanes, self.shape = b, lanes, shape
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
            for part in x:
                b.store(b.operate("fma", part, part, b.load(energy)), energy)
        return b.load(energy)

    def _push_tap(self, x: list[Value]) -> None:
        b, size = self.b, self.lanes.padded_taps
        head = b.load(self.head)
        head = b.sub(b.select(b.icmp_signed("==", head, INDEX(0)), size, head), INDEX(1))
        b.store(head, self.head)
        for part in range(4):
            vector = self.lanes.next_in_line(x[part], part)
            for offset in (0, size):  # twice, so that a regressor never wraps
                b.store(vector, b.at(self.start, (head, 4), (offset, 4), part))

    def regressor(self) -> Value:
        """The address of the newest sample, from which the older ones follow."""
        return self.b.at(self.start, (self.b.load(self.head), 4))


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
