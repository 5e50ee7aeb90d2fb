"""Save what a mutable thing holds, tell whether that has changed, and put it back."""

import operator
import pickle
from collections import deque
from functools import partial
from types import CellType
from typing import Any, Protocol

import numpy as np

from zaqlms.compiler.watching.packages import package_of


class Saved(Protocol):
    def is_unchanged(self) -> bool: ...

    def restore(self) -> None: ...


def save(container: Any) -> Saved:
    """For an array, a list, a set, a deque, a dict, a closure's cell or a random generator."""
    if isinstance(container, np.ndarray):
        return _SavedArray(container)
    if isinstance(container, list | set | deque | dict | CellType):
        return _SavedItems(container)
    return _SavedGenerator(container)


def items_in(container: Any) -> list[Any]:
    """The items of a collection, the keys and then the values of a dict, or a cell's one value."""
    if isinstance(container, dict):
        return [*container, *container.values()]
    if isinstance(container, CellType):
        is_empty = container == CellType()
        return [] if is_empty else [container.cell_contents]
    return list(container)


def is_generator(thing: Any) -> bool:
    """Whether this is a source of random numbers, NumPy's or Python's, whose state can be saved."""
    ways = ("bit_generator", "get_state", "getstate")
    return package_of(type(thing)) == "random" and any(hasattr(thing, way) for way in ways)


class _SavedArray:
    def __init__(self, array: np.ndarray) -> None:
        self.array, self.copy = array, array.copy()

    def is_unchanged(self) -> bool:
        # As bytes, so that NaN equals itself.
        return self.array.shape == self.copy.shape and self.array.tobytes() == self.copy.tobytes()

    def restore(self) -> None:
        self.array[...] = self.copy


class _SavedItems:
    def __init__(self, container: Any) -> None:
        self.container, self.items = container, items_in(container)

    def is_unchanged(self) -> bool:
        now = items_in(self.container)
        return len(now) == len(self.items) and all(map(operator.is_, now, self.items))

    def restore(self) -> None:
        container, items = self.container, self.items
        if isinstance(container, CellType):
            container.cell_contents = items[0] if items else None
            return
        container.clear()
        if isinstance(container, dict):
            keys, values = items[: len(items) // 2], items[len(items) // 2 :]
            container.update(dict(zip(keys, values, strict=True)))
        elif isinstance(container, set):
            container.update(items)
        else:
            container.extend(items)


class _SavedGenerator:
    def __init__(self, generator: Any) -> None:
        if hasattr(generator, "bit_generator"):
            self.get = partial(getattr, generator.bit_generator, "state")
            self.set = partial(setattr, generator.bit_generator, "state")
        elif hasattr(generator, "get_state"):
            self.get, self.set = generator.get_state, generator.set_state
        else:
            self.get, self.set = generator.getstate, generator.setstate
        self.state = pickle.dumps(self.get())  # it may hold arrays, which `==` cannot compare

    def is_unchanged(self) -> bool:
        return pickle.dumps(self.get()) == self.state

    def restore(self) -> None:
        self.set(pickle.loads(self.state))
