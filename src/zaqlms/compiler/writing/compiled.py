"""Run a rule as machine code."""

import ctypes
import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from zaqlms.compiler import interrupts
from zaqlms.compiler.interface import Adaptive, Guard, Runaway, State
from zaqlms.compiler.tracing.rule import LIMIT, Rule
from zaqlms.compiler.writing import kernel, machine
from zaqlms.compiler.writing.layout import scratch_size
from zaqlms.quaternion import Array

_SIGNATURE = ctypes.CFUNCTYPE(  # such a call releases the GIL
    ctypes.c_int64,
    *[ctypes.py_object] * len(kernel.Arrays._fields),
    *[ctypes.c_int64] * len(kernel.Sizes._fields),
)
_LEAST_PIECE = 256  # samples, since each call of the kernel copies the tables in and out
_loaded: dict[str, Callable[..., int]] = {}  # by the rule's identity


class Compiled:
    """A rule with its machine code. It holds nothing of any one filter."""

    def __init__(self, rule: Rule, name: str) -> None:
        passes = kernel.make_schedule(rule)

        def write() -> str:
            logging.getLogger("zaqlms").info("Compiling %s for this processor.", name)
            return kernel.write(rule, passes)

        identity = rule.identity()
        if identity not in _loaded:
            _loaded[identity] = _SIGNATURE(machine.load(identity, write))
        self.rule = rule
        self._kernel = _loaded[identity]
        self._scratch_size = scratch_size(rule, passes.stored)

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
        samples, scratch = x.shape[1], np.empty(self._scratch_size)
        for start, stop in interrupts.pieces(samples, trials * tap_count, _LEAST_PIECE):
            past = state.after(x[:, :start], w, limit).past if start else state.past
            outcome = self._kernel(
                numbers, taps, past, x, d, y, e, scratch, trials, length, samples, start, stop
            )
            if outcome != kernel.NO_DIVERGENCE:
                raise Runaway(*divmod(outcome, trials))

        for slot in self.state:
            table = taps if slot.per_tap else numbers
            new = table[: slot.shape[0], :, slot.columns]
            attributes[slot.name] = _like(attributes[slot.name], new)
        return state.after(x, w, limit)


def _like(old: Any, new: Array) -> Any:
    if isinstance(old, np.ndarray):
        return new.astype(old.dtype).reshape(old.shape)
    return type(old)(new.item())
