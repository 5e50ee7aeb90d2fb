"""The two ways to spread a filter's work over the lanes of a vector.

`Stacked` gives each lane a trial. `Solo`, for a trial on its own, puts tap k in lane k mod LANES.
Either way a *row* is what one vector holds: one tap of many trials, or many taps of one.
Both add the same numbers in the same order, so they give the same bits.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable

from zaqlms.compiler.tracing.graph import Step
from zaqlms.compiler.writing.lanes import I32, INDEX, INTEGERS, LANES, Builder, Value, splat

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
