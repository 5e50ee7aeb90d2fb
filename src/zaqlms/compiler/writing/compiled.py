"""Run a rule as machine code."""

import ctypes
import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from zaqlms.compiler import interrupts
from zaqlms.compiler.interface import LOCK, Adaptive, Guard, Runaway, State
from zaqlms.compiler.tracing.rule import GUARD, LIMIT, Leaf, Rule, folded
from zaqlms.compiler.writing import kernel, machine
from zaqlms.compiler.writing.layout import scratch_size
from zaqlms.quaternion import Array

_SIGNATURE = ctypes.CFUNCTYPE(  # such a call releases the GIL
    ctypes.c_int64,
    *[ctypes.py_object] * len(kernel.Arrays._fields),
    *[ctypes.c_int64] * len(kernel.Sizes._fields),
)
_LEAST_PIECE = 256  # samples, since each call of the kernel copies the tables in and out
_LEAST_TO_FOLD = 2**17  # updates of one weight; a shorter call would not repay the search for zeros
_loaded: dict[str, Callable[..., int]] = {}  # by the rule's identity


class _Kernel:
    def __init__(self, rule: Rule, name: str) -> None:
        passes, identity = kernel.make_schedule(rule), rule.identity()

        def write() -> str:
            logging.getLogger("zaqlms").info("Compiling %s for this processor.", name)
            return kernel.write(rule, passes)

        with LOCK:
            if identity not in _loaded:
                _loaded[identity] = _SIGNATURE(machine.load(identity, write))
        self.call = _loaded[identity]
        self.scratch_size = scratch_size(rule, sum(len(each.stores) for each in passes))


class Compiled:
    """A rule with its machine code. It holds nothing of any one filter."""

    def __init__(self, rule: Rule, name: str) -> None:
        self.rule, self._name = rule, name
        self._whole = _Kernel(rule, name)
        self._folded: dict[tuple[int, tuple[Leaf, ...]], _Kernel] = {}

        attributes = [slot for slot in rule.slots if slot.name in rule.variables]
        self.state = [slot for slot in attributes if slot.is_state]
        self._scalars = [slot.name for slot in attributes if slot.is_scalar]
        self._arrays = [slot for slot in attributes if not slot.is_scalar]
        # The guard and the scalars fill the columns before this one.
        self._limit_column = next(slot.columns.start for slot in rule.slots if slot.name == LIMIT)

    def adapt(
        self, adaptive: Adaptive, state: State, guard: Guard, x: Array, d: Array, y: Array, e: Array
    ) -> State:
        """As `stepwise.adapt`, for contiguous arrays. Nothing changes unless it succeeds."""
        attributes = vars(adaptive)
        numbers, taps = self.rule.numbers.copy(), self.rule.taps.copy()
        w, limit = taps[:, :, :4], numbers[:, 0, self._limit_column]
        w[...], limit[...] = state.w, state.limit
        numbers[:, 0, : self._limit_column] = [*guard, *map(attributes.get, self._scalars)]
        for slot in self._arrays:
            table = taps if slot.per_tap else numbers
            table[:, :, slot.columns] = attributes[slot.name].reshape(slot.shape)

        trials, tap_count, length, _ = self.rule.shape
        samples = x.shape[1]

        def run(code: _Kernel, start: int, stop: int) -> None:
            past = state.after(x[:, :start], w, limit).past if start else state.past
            arrays = numbers, taps, past, x, d, y, e, np.empty(code.scratch_size)
            outcome = code.call(*arrays, trials, length, samples, start, stop)
            if outcome != kernel.NO_DIVERGENCE:
                raise Runaway(*divmod(outcome, trials))

        code, done = self._whole, 0
        is_long = samples > 1 and samples * trials * tap_count >= _LEAST_TO_FOLD
        if is_long and (parts := _parts_in(x[:, -1:], state.past, x, d)) < 4:
            # One whole sample shows any 0 × ∞, which folding would take for 0.
            run(self._whole, 0, 1)
            code, done = self._folded_kernel(parts, numbers, taps), 1
        for start, stop in interrupts.pieces(samples - done, trials * tap_count, _LEAST_PIECE):
            run(code, done + start, done + stop)

        for slot in self.state:
            table = taps if slot.per_tap else numbers
            new = table[: slot.shape[0], :, slot.columns]
            attributes[slot.name] = _like(attributes[slot.name], new)
        return state.after(x, w, limit)

    def _folded_kernel(self, parts: int, numbers: Array, taps: Array) -> _Kernel:
        # The guard is never folded, so that NaN in the input still sets it off.
        tables = ("number", numbers, len(GUARD)), ("tap", taps, 0)
        zeros = tuple(
            (name, column)
            for name, table, first in tables
            for column in range(first, table.shape[-1])
            if not table[..., column].any()
        )
        if (parts, zeros) not in self._folded:
            self._folded[parts, zeros] = _Kernel(folded(self.rule, parts, zeros), self._name)
        return self._folded[parts, zeros]


def _parts_in(*signals: Array) -> int:
    """1 if all are real, 2 if all are complex, and otherwise 4."""
    for part, parts in ((3, 4), (2, 4), (1, 2)):
        if any(signal[..., part::4].any() for signal in signals):
            return parts
    return 1


def _like(old: Any, new: Array) -> Any:
    if isinstance(old, np.ndarray):
        return new.astype(old.dtype).reshape(old.shape)
    return type(old)(new.item())
