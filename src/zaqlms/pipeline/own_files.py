"""The user's files that a config names, by their paths from the working folder."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from zaqlms.experiment.own_code import Reference
from zaqlms.experiment.settings import Scenario, TrialSettings
from zaqlms.pipeline.config import Config
from zaqlms.pipeline.seals import LINKED, Seal
from zaqlms.storage import PARTIAL, PathLike


def option_files(settings: TrialSettings) -> list[str]:
    """Those that the config hands to the user's code, as in `gains: gains.npy`."""
    return sorted(set(filter(os.path.isfile, _texts(_given_to_code(settings)))))


def read_files(reads: Iterable[str] | None) -> Iterator[str]:
    """A folder stands for all that it holds, but for what is hidden and the workflow's results."""
    for name in reads or ():
        if Path(name).is_file():
            yield name
        for folder, folders, files in os.walk(name, followlinks=True):
            folders[:] = [each for each in folders if _is_content(Path(folder, each))]
            found = (Path(folder, each) for each in files)
            yield from (str(file) for file in found if file.is_file() and _is_content(file))


def _is_content(path: Path) -> bool:
    is_hidden = path.name.startswith((".", "__pycache__"))
    leads_back = path.is_symlink() and path.parent.resolve().is_relative_to(path.resolve())
    is_made = path.name.endswith(PARTIAL) or path == LINKED or Seal.of(path)
    return not (is_hidden or leads_back or is_made)


def modules_beside(code: str) -> list[Path]:
    """The modules and the packages in the folder of a file of code, or of a notebook."""
    folder = Path(code).resolve().parent
    packages = (marker.parent for marker in folder.glob("*/__init__.py"))
    modules = [*folder.glob("*.py"), *(file for each in packages for file in each.rglob("*.py"))]
    return [module for module in modules if module.is_file()]


def named_by(scenario: Scenario) -> list[str]:
    return sorted({*scenario.files, *option_files(scenario), *read_files(scenario.reads)})


def absolute(path: PathLike) -> Path:
    """Without `..`, and without following links."""
    return Path(os.path.normpath(Path.cwd() / path))


def is_far(path: PathLike) -> bool:
    """Whether the way to it from the working folder spells out this machine's folders."""
    target, here = absolute(path), Path.cwd()
    shared = Path(os.path.commonpath([target, here]))
    by_home = Path.home().name in target.relative_to(shared).parts
    return shared != here and (shared == shared.parent or by_home)


def link_to(far_folder: Path) -> Path:
    return LINKED / hashlib.sha256(bytes(far_folder)).hexdigest()[:8]


def portable(config: Config, folder: Path) -> tuple[Config, dict[Path, Path]]:
    """The config with no path of this machine in it, and the links in `folder` that it needs.

    Settings end up in results, pages and archives. So a path starts from the working folder, and
    reaches what is far from there through a link.
    """
    links: dict[Path, Path] = {}

    def rewritten(values: dict[str, Any]) -> dict[str, Any]:
        paths = filter(None, map(_path_in, _texts(values)))
        homes = {absolute(path).parent for path in paths if is_far(path)}

        def rewrite(text: str) -> str:
            path = _path_in(text)
            if path and is_far(path):  # by the outermost folder, so that neighbours stay together
                home = min(each for each in homes if each in absolute(path).parents)
                links[folder / link_to(home)] = home
                return str(folder / link_to(home) / os.path.relpath(text, home))
            return os.path.relpath(text) if path and Path(path).is_absolute() else text

        return _mapped(values, rewrite)

    def scenario(old: Scenario) -> Scenario:
        keys = ("reads", "signals", "taps", "colouring")
        values = _given_to_code(old) | {key: getattr(old, key) for key in keys}
        new = rewritten(values)
        theirs = {k: old.algorithms[k].changed(**each) for k, each in new["algorithms"].items()}
        return (
            old if new == values else old.changed(**new | {"algorithms": old.algorithms | theirs})
        )

    scenarios = {name: scenario(each) for name, each in config.scenarios.items()}
    notebooks = [each.changed(**rewritten(dict(each))) for each in config.notebooks]
    return config.changed(scenarios=scenarios, notebooks=notebooks), links


def _path_in(text: str) -> str | None:
    """The file or folder that a setting names, alone or as in `file.py:name`."""
    paths = (path for path in (text, Reference.parse(text).file) if path and path != "/")
    return next(filter(os.path.exists, paths), None)


def _given_to_code(settings: TrialSettings) -> dict[str, Any]:
    """The values that reach the user's filters and `signals`."""
    theirs = {name: each for name, each in settings.algorithms.items() if each.file}
    values = {"algorithms": {n: each.model_dump(exclude={"label"}) for n, each in theirs.items()}}
    varied = ("vary", "point") if settings.signals else ()
    return values | {key: getattr(settings, key) for key in varied if hasattr(settings, key)}


def _texts(value: Any) -> list[str]:
    found: list[str] = []
    _mapped(value, found.append)
    return found


def _mapped(value: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_mapped(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
