"""Which files a job depends on, found by reading its code and following its imports."""

import ast
import functools
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from zaqlms._exports import HOMES, loaded_by_calls
from zaqlms.project import PACKAGE
from zaqlms.storage import PathLike

# Only a scenario that names a file runs this code, so it is stamped with that file.
TAPS_READER = PACKAGE / "recordings" / "taps.py"

_BLOCKS = ("body", "orelse", "handlers", "finalbody", "cases")  # where statements hold others


def sources(*entries: PathLike) -> set[Path]:
    """Scripts or notebooks, and all that they import from zaqlms or from beside them."""
    present = (Path(entry).resolve() for entry in entries if Path(entry).is_file())
    return {file for entry in present for file in _reached_from(entry)}


def named_files(file: Path) -> set[Path]:
    """The files whose names a user's code spells out, as in `np.load("gains.npy")`.

    Each is sought from the working folder and from beside the code.
    """
    nodes = (node for code in _code(file) for node in ast.walk(_parsed(code)))
    values = {node.value for node in nodes if isinstance(node, ast.Constant)}
    names = [value for value in values if isinstance(value, str)]
    places = (folder / name for name in names for folder in (Path.cwd(), file.parent))
    # Unlike Path.is_file, this takes any text, however long.
    return {Path(os.path.normpath(place)) for place in places if os.path.isfile(place)}  # noqa: PTH113


def imported_packages(file: Path) -> set[str]:
    return {name.partition(".")[0] for code in _code(file) for name in _imported_names(code, ())}


@functools.cache
def is_ours(file: Path) -> bool:
    """Whether a file is part of the zaqlms package."""
    return file.is_relative_to(PACKAGE)


def _reached_from(entry: Path) -> set[Path]:
    found, waiting = {entry}, [entry]
    while waiting:
        file = waiting.pop()
        needed = _needed_by_ours(file) if is_ours(file) else _imported_files(file, entry.parent)
        waiting += needed - found
        found |= needed
    return found


@functools.cache  # most jobs share most of these files
def _needed_by_ours(file: Path) -> set[Path]:
    """What a file of zaqlms imports, and the styles and templates beside it."""
    if file.suffix != ".py":
        return set()
    beside = {*file.parent.glob("*.mplstyle"), *file.parent.glob("*.html")}
    imported = _imported_files(file, PACKAGE.parent)
    if file == PACKAGE / "experiment" / "system.py":
        imported = {each for each in imported if each.parent != TAPS_READER.parent}
    return beside | imported


def _imported_files(file: Path, root: Path) -> set[Path]:
    package = file.parent.parts[len(root.parts) :]
    names = (name for code in _code(file) for name in _imported_names(code, package))
    found = {each for name in names for each in _files_behind(name, root)}
    if not is_ours(file) and PACKAGE / "notebook" / "__init__.py" in found:
        modules = (name for code in _code(file) for name in loaded_by_calls(code))
        patterns = (f"{name.replace('.', '/')}.py" for name in modules)
        found |= {each for pattern in patterns for each in PACKAGE.parent.glob(pattern)}
    return found


def _imported_names(code: str, package: tuple[str, ...]) -> list[str]:
    """Dotted names, some of which are not modules. Imports inside functions count too."""
    names = []
    for node in _import_statements(_parsed(code)):
        if isinstance(node, ast.ImportFrom):
            above = package[: len(package) - node.level + 1] if node.level else ()
            module = ".".join([*above, node.module] if node.module else above)
            names += [f"{module}.{alias.name}".lstrip(".") for alias in node.names]
            continue
        for alias in node.names:
            names.append(alias.name)
            if alias.name.partition(".")[0] == "zaqlms":  # its names are loaded as they are used
                used = re.findall(rf"\b{alias.asname or 'zaqlms'}((?:\.\w+)+)", code)
                names += [(alias.name if alias.asname else "zaqlms") + rest for rest in used]
    return names


def _import_statements(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for block in _BLOCKS:
            for child in getattr(node, block, []):
                yield from _import_statements(child)


def _parsed(code: str) -> ast.AST:
    try:
        return ast.parse(code)
    except (SyntaxError, ValueError):  # broken code is its job's to report
        return ast.parse("")


def _code(file: Path) -> list[str]:
    """The text of a module, or of each of a notebook's code cells without IPython's magics."""
    text = file.read_text(encoding="utf-8-sig", errors="replace")
    if file.suffix != ".ipynb":
        return [text]
    try:
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    except (ValueError, KeyError):  # so is a broken notebook
        return []
    return [re.sub(r"(?m)^(\s*)[%!].*", r"\1pass", "".join(cell["source"])) for cell in cells]


def _files_behind(name: str, root: Path) -> list[Path]:
    if name.partition(".")[0] == "zaqlms":
        return _our_files(name)
    if root == PACKAGE.parent:
        return []  # a library, which lies beside an installed zaqlms
    return _files_along(name, root)


@functools.cache
def _our_files(name: str) -> list[Path]:
    """Follows the names that `zaqlms` exports."""
    parts = name.split(".")
    modules = {".".join(parts[:end]) for end in range(1, len(parts) + 1)}
    modules |= {home for export, home in HOMES.items() if parts[1:2] in ([export], ["*"])}
    return [file for module in modules for file in _our_module(module)]


@functools.cache
def _our_module(name: str) -> list[Path]:
    return _files_along(name, PACKAGE.parent)


def _files_along(name: str, root: Path) -> list[Path]:
    """The module that a dotted name leads to, and the packages on the way."""
    folder, files = root, []
    for part in name.split("."):
        forms = (folder / part / "__init__.py", folder / f"{part}.py")
        files += [form for form in forms if form.is_file()]
        folder /= part
    return files
