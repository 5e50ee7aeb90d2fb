"""All that the compiler knows of a filter, and what passes between the two."""

import os
import threading
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from zaqlms.quaternion import Array

# Held while `update` runs on made-up values, and while LLVM works. A fork waits for it: the child
# would otherwise inherit half of that work, and a lock that none of its threads can release.
LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )


class Adaptive(Protocol):
    """A filter. Its settings and state are whichever attributes `update` reads and assigns."""

    runs_in_numpy: ClassVar[bool]

    def update(self, w: Array, x: Array, e: Array) -> Array: ...


class Shape(NamedTuple):
    """The sizes for which an update is traced."""

    trials: int
    taps: int
    length: int  # of each input's delay line
    inputs: int = 1

    @property
    def involutions(self) -> int:
        """The taps for each sample of an input: four in a widely linear filter, or else one."""
        return self.taps // (self.length * self.inputs)


class State(NamedTuple):
    """What every filter carries between calls, with one entry a trial."""

    w: Array  # (trials, taps, 4). The taps go by involution, then by input, then by lag.
    past: Array  # (trials, length, 4 × inputs): the latest samples, oldest first
    limit: Array  # (trials,): the part of the limit on |e|² that the signals have built up

    @property
    def shape(self) -> Shape:
        trials, taps, _ = self.w.shape
        _, length, parts = self.past.shape
        return Shape(trials, taps, length, inputs=parts // 4)

    def after(self, x: Array, w: Array, limit: Array) -> "State":
        """The next state, with `x` shifted into the delay line."""
        length, samples = self.past.shape[1], x.shape[1]
        if samples >= length:
            return State(w, x[:, -length:].copy(), limit)
        return State(w, np.concatenate((self.past[:, samples:], x), 1), limit)


class Guard(NamedTuple):
    """An |e|² above base + per_d Σ|d|² + per_x Σ|x|² means divergence."""

    base: float
    per_d: float
    per_x: float


class Runaway(Exception):
    """The guard was passed, or a weight is no longer finite."""

    def __init__(self, sample: int, trial: int) -> None:
        super().__init__(sample, trial)
        self.sample, self.trial = sample, trial


# For each attribute that `update` has changed: (its earlier value,), or () if it had none.
# Pickled filters hold this, so its form must stay.
Originals = dict[str, tuple[Any, ...]]
