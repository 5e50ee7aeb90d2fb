"""Save a filter's attributes and all that its update can reach, so that they can be put back.

That is needed after a trace or a check, which call `update` on made-up values, and after an error.
"""

import contextlib
import copy
from collections.abc import Collection
from typing import Any, NamedTuple

from zaqlms.compiler.interface import Adaptive, Originals
from zaqlms.compiler.watching.containers import Saved, save
from zaqlms.compiler.watching.reach import Entry, Origin, Reach, find_reach

ABSENT = object()  # the value of a name that is not defined


class Binding(NamedTuple):
    """The value that a name had."""

    entry: Entry
    value: Any

    def is_unchanged(self) -> bool:
        return self.entry.namespace.get(self.entry.origin.name, ABSENT) is self.value

    def restore(self) -> None:
        holder, name = self.entry.holder, self.entry.origin.name
        namespace: Any = self.entry.namespace
        if isinstance(holder, type):  # whose namespace is read-only
            if self.value is ABSENT:
                delattr(holder, name)
            else:
                setattr(holder, name, self.value)
        elif self.value is ABSENT:
            del namespace[name]
        else:
            namespace[name] = self.value


class Snapshot:
    """Three kinds of thing, as they were when it was made.

    `attributes` are the filter's own. `bindings` are the other names that the update reads, such as
    globals and class attributes. `contents` are the insides of the lists, arrays and objects that
    any of these hold.
    """

    def __init__(self, adaptive: Adaptive, reach: Reach) -> None:
        self.adaptive, self.reach = adaptive, reach
        self.attributes = dict(vars(adaptive))
        self.bindings = [
            Binding(entry, entry.namespace.get(entry.origin.name, ABSENT))
            for entry in self.reach.entries
        ]
        self.contents = [(save(container), origin) for container, origin in self.reach.containers]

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
            for saved, origin in self._saved()
            if origin.attribute not in known and not saved.is_unchanged()
        ]
        return assigned + within

    def restore(self) -> None:
        """Put everything back, globals and classes included."""
        self._restore(self._saved())

    def restore_filter(self) -> None:
        """Put back the filter's attributes and what they hold, and leave the rest of the world."""
        self._restore([(saved, origin) for saved, origin in self._saved() if origin.attribute])

    def originals(self, known: Collection[str]) -> Originals:
        """Copies of the attributes that have changed, as they were. Those `known` are left out."""
        names = sorted({origin.attribute for origin in self.changes(known) if origin.attribute})
        if not names:
            return {}
        # A list or an array may have changed in place, so go back while it is copied.
        present = Snapshot(self.adaptive, find_reach(self.adaptive))
        self.restore_filter()
        try:
            return {name: self._copy_of(name) for name in names}
        finally:
            present.restore_filter()

    def _copy_of(self, name: str) -> tuple[Any, ...]:
        """A tuple of the one value, or an empty one if the attribute did not exist."""
        if name not in self.attributes:
            return ()
        value = self.attributes[name]
        not_to_copy = {id(self.adaptive): self.adaptive}
        with contextlib.suppress(TypeError, KeyError, copy.Error):  # such as an open file
            value = copy.deepcopy(value, not_to_copy)
        return (value,)

    def _saved(self) -> list[tuple[Saved, Origin]]:
        return [*((binding, binding.entry.origin) for binding in self.bindings), *self.contents]

    def _restore(self, chosen: list[tuple[Saved, Origin]]) -> None:
        attributes = vars(self.adaptive)
        attributes.update(self.attributes)
        for name in attributes.keys() - self.attributes.keys():
            del attributes[name]
        for saved, _ in chosen:
            if not saved.is_unchanged():
                saved.restore()
