"""Keep the module paths and names of earlier releases importable.

`table` lists them all, and is the only file to edit when something moves. The other files hold the
few that need code. Nothing else in zaqlms uses an old name: they are for users' programs, pickles
and edited notebooks.
"""

import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from zaqlms._compatibility.table import MOVED_MODULES, MOVED_NAMES


def install() -> None:
    """Teach Python's import system the table."""
    sys.meta_path.insert(0, _Finder())


def present_homes(name: str) -> set[str]:
    """The modules that now stand behind a dotted name, if it is of an earlier release."""
    homes = {new for old, new in MOVED_MODULES.items() if f"{name}.".startswith(f"{old}.")}
    for module, moved in MOVED_NAMES.items():
        for old, place in moved.items():
            if name in (module, f"{module}.*") or f"{name}.".startswith(f"{module}.{old}."):
                homes.add(place.partition(":")[0])
    return homes


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in MOVED_MODULES and name not in MOVED_NAMES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _FormerModule())
        spec.loader = _PresentModule(name, spec.origin)
        return spec


class _FormerModule(Loader):
    """Loads a module that has no file any more, and holds only old names."""

    def exec_module(self, module: ModuleType) -> None:
        _answer_old_names(module)


class _PresentModule(SourceFileLoader):
    """Loads a module that still exists, but has lost some of its names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _answer_old_names(module)


def _answer_old_names(module: ModuleType) -> None:
    moved = MOVED_NAMES.get(module.__name__, {})
    successor = MOVED_MODULES.get(module.__name__)

    def find(name: str) -> Any:
        if name in moved:
            return pkgutil.resolve_name(moved[name])
        if name == "__all__":  # for `import *`
            present = vars(import_module(successor) if successor else module)
            return [each for each in {**present, **moved} if not each.startswith("_")]
        if successor and not name.startswith("__"):
            return getattr(import_module(successor), name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find
