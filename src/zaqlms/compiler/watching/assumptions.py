"""What a trace took for granted, in a form that is quick to test before each call."""

from collections.abc import Collection
from typing import Any

import numpy as np

from zaqlms.compiler.interface import Adaptive
from zaqlms.compiler.watching.reach import PLAIN
from zaqlms.compiler.watching.snapshot import ABSENT, Snapshot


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
