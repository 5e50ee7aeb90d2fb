"""Note the files that a job opens, for the archive and to hold a user's code to its `reads`."""

import importlib.util
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from zaqlms.project import PACKAGE

_PYTHONS = re.compile(r"(/__pycache__|\.egg-info|\.dist-info)/")
_SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr", "/Library", "/System")
# Where libraries keep their own files: a variable, its default, and the folders in that.
_KEPT_BY_LIBRARIES = [
    ("XDG_CACHE_HOME", "~/.cache", ["fontconfig", "matplotlib", "snakemake", "zaqlms"]),
    ("XDG_CONFIG_HOME", "~/.config", ["matplotlib"]),
    ("XDG_DATA_HOME", "~/.local/share", ["fonts", "jupyter"]),
    ("HOME", "~", [".fonts", ".jupyter"]),
    ("MPLCONFIGDIR", "~/.matplotlib", [""]),
    ("NUMBA_CACHE_DIR", "~/.cache/numba", [""]),
    ("ZAQLMS_CACHE_DIR", "~/.cache/zaqlms", [""]),
]


def watch(notes: str) -> None:
    """From now on, add to the file `notes` each file that Python opens here, or in a fork."""
    descriptor = os.open(notes, os.O_WRONLY | os.O_APPEND)

    def note(mark: bytes, file: Any) -> None:
        os.write(descriptor, mark + bytes(Path(os.fsdecode(file)).absolute()) + b"\0")

    def hear(event: str, arguments: tuple[Any, ...]) -> None:  # see PEP 578
        if event == "os.rename":
            note(b"w", arguments[1])
        elif event == "open" and not isinstance(arguments[0], int):
            if arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
                note(b"w", arguments[0])
            elif os.path.isfile(arguments[0]):  # noqa: PTH113 (it takes any text)
                note(b"r", arguments[0])

    for name, module in sys.modules.copy().items():
        if name.partition(".")[0] == "zaqlms":
            note(b"r", module.__file__)
    sys.addaudithook(hear)


def files_in(notes: str, search_path: list[str]) -> list[Path]:
    """What was read, and not made first, leaving out the files of libraries and of the system.

    The libraries are in those folders of `search_path` that hold installed packages.
    """
    first_use = {os.path.abspath(notes): b"w"}  # noqa: PTH100
    for note in Path(notes).read_bytes().split(b"\0")[:-1]:
        file = os.path.normpath(os.fsdecode(note[1:]))
        with suppress(ValueError):  # it is no compiled module
            file = importlib.util.source_from_cache(file) if file.endswith(".pyc") else file
        first_use.setdefault(file, note[:1])
    owners = _owners(search_path)

    def counts(file: str) -> bool:
        real = f"{os.path.realpath(file)}/"
        return next(is_counted for folder, is_counted in owners if real.startswith(folder))

    read = (file for file, mark in first_use.items() if mark == b"r" and not _PYTHONS.search(file))
    return [Path(file) for file in read if counts(file) and Path(file).is_file()]


def _owners(search_path: list[str]) -> list[tuple[str, bool]]:
    """Folders, the deepest first, and whether what they hold counts."""
    libraries = [*_SYSTEM, sys.prefix, sys.base_prefix, ".snakemake", ".zaqlms"]
    libraries += [each for each in search_path if any(Path(each).glob("*.dist-info"))]
    for variable, default, folders in _KEPT_BY_LIBRARIES:
        libraries += [f"{os.environ.get(variable) or default}/{folder}" for folder in folders]
    kinds = dict.fromkeys(libraries, False) | dict.fromkeys(["/", "~", ".", str(PACKAGE)], True)
    owners = {
        f"{os.path.realpath(os.path.expanduser(folder)).rstrip('/')}/": is_counted  # noqa: PTH111
        for folder, is_counted in kinds.items()
    }
    return sorted(owners.items(), key=lambda owner: -len(owner[0]))
