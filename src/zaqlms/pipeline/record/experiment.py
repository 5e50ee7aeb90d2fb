"""Lay out a user's files for an archive as they lay around the run's working folder.

Code may open a file by a name that we cannot change, from its own folder or the working one.
So all of them keep their names and relative places, and a rerun works among them.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from zaqlms.experiment.own_code import Reference
from zaqlms.experiment.settings import point_folder
from zaqlms.pipeline.planning.own_files import code_files
from zaqlms.storage import checksum

FOLDER = "experiment"


class Experiment:
    """`files` holds the bytes of each, by its name in the archive.

    A rerun takes `config`, and works in `working_folder`: None if the run read no such file.
    `unportable` names the code that spells out the absolute path of one. `renamed` has what a
    rerun calls each absolute path in the config, and each folder that is named after one.
    """

    def __init__(
        self, provenance: dict[str, Any], configs: Iterable[str], notebook_files: Iterable[str] = ()
    ) -> None:
        _require_unchanged(provenance["own_files"])
        self._originals = [_absolute(file) for file in (*provenance["own_files"], *notebook_files)]
        places = _places(self._originals, provenance["config"])
        top = Path(os.path.commonpath([Path.cwd(), *(place.parent for place in places)]))
        for file in map(_absolute, configs):  # only to be read, so they may go anywhere
            places.setdefault(file if file.is_relative_to(top) else top / file.name, file)

        def name(place: Path) -> str:
            return Path(FOLDER, place.relative_to(top)).as_posix()

        self.files = {name(place): file.read_bytes() for place, file in sorted(places.items())}
        self.working_folder = name(Path.cwd()) if self._originals else None
        self.renamed: dict[str, str] = {}
        self.config = self._portable(provenance["config"])
        for scenario, settings in provenance["config"]["scenarios"].items():
            for key, values in (settings.get("vary") or {}).items():
                self.renamed |= {
                    point_folder(scenario, key, old): point_folder(scenario, key, new)
                    for old, new in zip(values, self._portable(values), strict=True)
                    if old != new
                }
        self.unportable = [
            name
            for name, code in self.files.items()
            if name.endswith((".py", ".ipynb"))
            and any(map(self._leads_to_a_file, _quoted_paths(code)))
        ]

    def _portable(self, value: Any) -> Any:
        """Settings in which each absolute path to the files starts from the working folder."""
        if isinstance(value, dict):
            return {key: self._portable(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._portable(item) for item in value]
        if isinstance(value, str) and self._leads_to_a_file(Reference.parse(value).file or value):
            return self.renamed.setdefault(value, os.path.relpath(value))
        return value

    def _leads_to_a_file(self, path: str) -> bool:
        return len(path) > 1 and any(file.is_relative_to(path) for file in self._originals)


def _places(files: list[Path], config: dict[str, Any]) -> dict[Path, Path]:
    """Each file, by where a rerun seeks it. Linked code is copied, so its neighbours follow."""
    places = {file: file for file in files}
    of_scenarios = (file for each in config["scenarios"].values() for file in code_files(each))
    for code in (*of_scenarios, *config.get("notebooks", ())):
        folder, real = _absolute(code).parent, Path(code).resolve().parent
        places |= {folder / f.relative_to(real): f for f in files if f.is_relative_to(real)}
    return places


def _require_unchanged(checksums: dict[str, str]) -> None:
    for file, recorded in checksums.items():
        if checksum(file) != recorded:
            raise ValueError(f"{file} has changed since the results were made. Run again.")


def _absolute(file: str) -> Path:
    """Without following links."""
    return Path(os.path.normpath(Path.cwd() / file))


def _quoted_paths(code: bytes) -> list[str]:
    return re.findall(r"""["'](/[^"'{\n\\]+)""", code.decode(errors="replace"))
