"""Save a filter's attributes and all that its update can reach, so that they can be put back.

That is needed after a trace or a check, which call `update` on made-up values, and after an error.
"""

import contextlib
import copy
from collections.abc import Collection
from typing import Any, NamedTuple

from zaqlms.compiler.interface import Adaptive, Originals
from zaqlms.compiler.watching.containers import Saved, save
from zaqlms.compiler.watching.reach import Origin, Search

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
        self.adaptive, self.reach = adaptive, Search(adaptive).run()
        self.attributes = dict(vars(adaptive))
        self.bindings = [
            Binding(holder, namespace, origin, namespace.get(origin.name, ABSENT))
            for holder, namespace, origin in self.reach.entries
        ]
        self.contents = [(save(container), origin) for container, origin in self.reach.containers]
        self._saved: list[tuple[Saved, Origin]] = [(each, each.origin) for each in self.bindings]
        self._saved += self.contents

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
        value = self.attributes[name]
        not_to_copy = {id(self.adaptive): self.adaptive}
        with contextlib.suppress(TypeError, KeyError, copy.Error):  # such as an open file
            value = copy.deepcopy(value, not_to_copy)
        return (value,)
