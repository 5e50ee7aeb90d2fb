"""Load the code that a config names as `file.py:name`, as it stands on disk now.

A file is run once, and again after an edit to it or to a module that it imports from beside it.
Those modules form a package for each folder, so that two folders can each have a `helper.py`.
"""

import builtins
import codecs
import functools
import hashlib
import importlib
import importlib.util
import sys
import threading
from collections.abc import Callable, Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from zaqlms.errors import USER_MODULE, suggest

_defined: dict[Path, dict[str, Any]] = {}  # the names in each file that has been run
_sources: dict[Path, bytes | None] = {}  # those files and their imports, as they were read
_lock = threading.RLock()


class Reference(NamedTuple):
    """The two halves of ``file.py:name``. A bare name, which is one of ours, has no file."""

    file: str | None
    name: str

    @classmethod
    def parse(cls, text: str) -> "Reference":
        file, _, name = text.rpartition(":")
        return cls(file or None, name)

    def __str__(self) -> str:
        return f"{self.file}:{self.name}" if self.file else self.name


def name_of(code: object) -> str:
    """What a message calls a function, or a reference to one."""
    if isinstance(code, str):
        return code
    code = getattr(code, "func", code)  # functools.partial
    return getattr(code, "__name__", type(code).__name__)


def defined(reference: str, kind: str, is_of_kind: Callable[[Any], bool]) -> Any:
    """What `file.py:name` stands for, which must be a `kind`."""
    file, name = Reference.parse(reference)
    if not (file and name):
        raise ValueError(f"name a file and a {kind} in it, as in mine.py:name")
    names = names_in(Path(file).resolve())
    choices = [key for key in names if is_of_kind(names[key]) and not key.startswith("__")]
    if name not in choices:
        hint = suggest(name, choices) if choices else "Write one there."
        raise ValueError(f"{file} has no {kind} named {name!r}. {hint}")
    return names[name]


def names_in(file: Path) -> dict[str, Any]:
    """What the file at this absolute path defines. Raises `ValueError` if it cannot be run."""
    with _lock:
        if any(_read(path) != source for path, source in list(_sources.items())):
            # An unchanged module may hold names from an edited one, so none of them is kept.
            for name in [name for name in sys.modules if name.startswith(USER_MODULE)]:
                del sys.modules[name]
            _defined.clear()
            _sources.clear()
        if file not in _defined:
            _defined[file] = _run(file)
        return _defined[file]


def _read(file: Path) -> bytes | None:
    try:
        return file.read_bytes()
    except OSError:
        return None


def _run(file: Path) -> dict[str, Any]:
    spec = importlib.util.spec_from_file_location(USER_MODULE + file.stem, file)
    if spec is None or not file.is_file():
        raise ValueError(f"there is no Python file {file}; give its path from the working folder")
    if file.read_bytes().startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise ValueError(f"{file.name} is saved as UTF-16, which Python cannot run; save as UTF-8")
    importlib.invalidate_caches()  # a module may have been written a moment ago
    _is_beside.cache_clear()
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    if str(file.parent) not in sys.path:  # for pickle and `import_module`. Last, it hides nothing.
        sys.path.append(str(file.parent))
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        _Loader(spec.name, str(file), file.parent).exec_module(module)
    except SystemExit:
        raise ValueError(
            f'{file.name} exits as it is loaded; put its script under if __name__ == "__main__"'
        ) from None
    except Exception as error:
        raise ValueError(f"{file.name} cannot be loaded: {error!r}; mend that file") from error
    return vars(module)


class _Loader(SourceFileLoader):
    """Runs the source, never bytecode that may be stale, with imports that start in `folder`."""

    def __init__(self, name: str, path: str, folder: Path) -> None:
        super().__init__(name, path)
        self.folder = folder

    def exec_module(self, module: ModuleType) -> None:
        source = _sources[Path(self.path)] = Path(self.path).read_bytes()
        own_import = functools.partial(_import, self.folder)
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": own_import}
        exec(compile(source, self.path, "exec"), vars(module))


class _Finder(MetaPathFinder):
    """Gives `_Loader` the modules in each folder's package."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        spec = PathFinder.find_spec(name, path) if inner and name.startswith(USER_MODULE) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path, Path(sys.modules[package].__path__[0]))
        return spec


_FINDER = _Finder()


def _import(
    folder: Path,
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Sequence[str] = (),
    level: int = 0,
) -> ModuleType:
    """`__import__`, with a module beside the user's file taken from that folder's package."""
    if level or not _is_beside(folder, name.partition(".")[0]):
        return builtins.__import__(name, globals, locals, fromlist, level)
    package = USER_MODULE + hashlib.sha256(bytes(folder)).hexdigest()[:8]
    sys.modules.setdefault(package, ModuleType(package)).__path__ = [str(folder)]
    return builtins.__import__(name, {"__package__": package}, None, fromlist, 1)


@functools.cache
def _is_beside(folder: Path, name: str) -> bool:
    if name == "zaqlms" or (name in sys.stdlib_module_names and name in sys.modules):
        return False
    spec = PathFinder.find_spec(name, [str(folder)])
    if spec is None or spec.origin:
        return spec is not None
    library = importlib.util.find_spec(name)  # a plain folder, such as data/, hides no library
    return library is None or library.origin is None
