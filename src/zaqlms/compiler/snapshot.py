"""Save a filter's attributes and all that its update can reach, and notice when they change.

A `Snapshot` puts them back after an error, and after a trace or a check, which call `update` on
made-up values. `Assumptions` tell whether a trace still holds at the next call.
"""

import copy
import operator
import pickle
from collections import deque
from collections.abc import Collection
from functools import partial
from types import CellType
from typing import Any, NamedTuple

import numpy as np

from zaqlms.compiler.interface import Adaptive, Originals
from zaqlms.compiler.reach import PLAIN, Origin, Reach, items_in

ABSENT = object()  # the value of a name that is not defined


class Binding(NamedTuple):
    """The value that a name had."""

    holder: Any
    namespace: Any
    origin: Origin
    value: Any

    def is_unchanged(self) -> bool:
        return self.namespace.get(self.origin.name, ABSENT) is self.value

    def restore(self) -> None:
        name = self.origin.name
        if isinstance(self.holder, type):  # whose namespace is read-only
            if self.value is ABSENT:
                delattr(self.holder, name)
            else:
                setattr(self.holder, name, self.value)
        elif self.value is ABSENT:
            del self.namespace[name]
        else:
            self.namespace[name] = self.value


class Snapshot:
    """The filter's `attributes`, `bindings` such as globals, and the `contents` of either."""

    def __init__(self, adaptive: Adaptive) -> None:
        self.adaptive, self.reach, self.attributes = adaptive, Reach(adaptive), dict(vars(adaptive))
        self.bindings = [
            Binding(holder, namespace, origin, namespace.get(origin.name, ABSENT))
            for holder, namespace, origin in self.reach.entries
        ]
        self.contents = [(_save(container), origin) for container, origin in self.reach.containers]
        self._saved = [(each, each.origin) for each in self.bindings] + self.contents

    def changes(self, known: Collection[str] = ()) -> list[Origin]:
        """All that differs now from what was saved, except under the attributes in `known`."""
        now, then = vars(self.adaptive), self.attributes
        assigned = [
            Origin(name, attribute=name)
            for name in now | then
            if name not in known and now.get(name, ABSENT) is not then.get(name, ABSENT)
        ]
        within = [
            origin
            for saved, origin in self._saved
            if origin.attribute not in known and not saved.is_unchanged()
        ]
        return assigned + within

    def restore(self, *, only_filter: bool = False) -> None:
        """Put back the attributes and what they hold, and by default the globals and classes."""
        attributes = vars(self.adaptive)
        attributes.update(self.attributes)
        for name in attributes.keys() - self.attributes.keys():
            del attributes[name]
        for saved, origin in self._saved:
            if (origin.attribute or not only_filter) and not saved.is_unchanged():
                saved.restore()

    def originals(self, known: Collection[str]) -> Originals:
        """Copies of the attributes that have changed, as they were. Those `known` are left out."""
        names = sorted({origin.attribute for origin in self.changes(known) if origin.attribute})
        if not names:
            return {}
        # A list or an array may have changed in place, so go back while it is copied.
        present = Snapshot(self.adaptive)
        self.restore(only_filter=True)
        try:
            return {name: self._copy_of(name) for name in names}
        finally:
            present.restore(only_filter=True)

    def _copy_of(self, name: str) -> tuple[Any, ...]:
        """A tuple of the one value, or an empty one if the attribute did not exist."""
        if name not in self.attributes:
            return ()
        try:
            return (copy.deepcopy(self.attributes[name], {id(self.adaptive): self.adaptive}),)
        except (TypeError, KeyError, copy.Error):  # such as an open file
            return (self.attributes[name],)


def _save(container: Any) -> Any:
    """For an array, a list, a set, a deque, a dict, a closure's cell or a random generator."""
    if isinstance(container, np.ndarray):
        return _SavedArray(container)
    if isinstance(container, list | set | deque | dict | CellType):
        return _SavedItems(container)
    return _SavedGenerator(container)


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


def kind_of(value: Any) -> Any:
    """All that a trace assumes of a variable. None if this value cannot be one."""
    kind = type(value)
    if kind is float or kind is np.float64:
        return float
    if kind is int or kind is np.int64:
        return int
    return (value.shape, value.dtype) if kind is np.ndarray else None


class Assumptions:
    """Of the attributes in `variables`, only their kinds. Of all else in reach, its value."""

    def __init__(self, snapshot: Snapshot, variables: Collection[str]) -> None:
        reach = snapshot.reach
        attributes = [(name, snapshot.attributes.get(name, ABSENT)) for name in reach.names]
        self.filter_class = type(snapshot.adaptive)
        self.kinds = [(name, kind_of(value)) for name, value in attributes if name in variables]
        self.values = [(name, value) for name, value in attributes if name not in variables]
        self.fields = [(thing, name, getattr(thing, name)) for thing, name in reach.fields]
        self.contents = [
            saved for saved, origin in snapshot.contents if origin.attribute not in variables
        ]

        # Most names are not defined in most namespaces, and those are tested together.
        self.defined = []
        undefined: dict[int, tuple[Any, set[str]]] = {}
        for holder, namespace, origin, value in snapshot.bindings:
            if value is ABSENT:
                key = id(holder) if isinstance(holder, type) else id(namespace)
                _, names = undefined.setdefault(key, (namespace.keys(), set()))
                names.add(origin.name)
            else:
                self.defined.append((namespace, origin.name, value))
        self.undefined = list(undefined.values())

    def hold_for(self, adaptive: Adaptive) -> bool:
        if type(adaptive) is not self.filter_class:
            return False
        attributes = vars(adaptive)
        for name, value in self.values:
            now = attributes.get(name, ABSENT)
            if now is not value and not is_equal_and_plain(now, value):
                return False
        for name, kind in self.kinds:
            if kind_of(attributes.get(name)) != kind:
                return False
        for namespace, name, value in self.defined:
            if name not in namespace or namespace[name] is not value:
                return False
        for present, names in self.undefined:
            if not present.isdisjoint(names):
                return False
        for thing, name, value in self.fields:
            if getattr(thing, name) is not value:
                return False
        return not self.contents or all(saved.is_unchanged() for saved in self.contents)


def is_equal_and_plain(a: Any, b: Any) -> bool:
    return type(a) is type(b) and isinstance(a, PLAIN) and bool(a == b)
