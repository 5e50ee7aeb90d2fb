"""Choose the user's files for an archive, and lay them out as they lay around the working folder.

Code may open a file by a name that we cannot change, from its own folder or the working one.
So all of them keep their relative places, and a rerun works among them.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from zaqlms.pipeline.own_files import absolute, is_far, link_to
from zaqlms.pipeline.seals import LINKED
from zaqlms.storage import checksum

FOLDER = "experiment"


class UsersPart:
    """`named` are the files that the `configs` name, and `opened` those that jobs read.

    `files` holds the bytes of each that is taken, by its name in the archive, and `originals` their
    paths. A rerun works in `working_folder`, which is None if the run read no such file.
    `left_out` has the paths of the opened files that are not taken, and `missing` what a reader is
    told of them. `unportable` names the code that spells out the absolute path of a file.
    `private_configs` do that too, and are left out.
    """

    def __init__(self, named: list[str], opened: Mapping[str, str], configs: list[str]) -> None:
        places = {_near(file): file for file in named}
        self.left_out: list[str] = []
        self.private_configs: list[str] = []
        real_named = {Path(each).resolve() for each in named}
        homes = [Path(), *(Path(config).parent for config in configs)]
        beside_code = [Path(each).parent for each in named if each.endswith((".py", ".ipynb"))]
        for file, as_read in sorted(opened.items()):
            found = list(_places(file, real_named, homes, beside_code))
            if found and not (Path(file).is_file() and checksum(file) == as_read):
                raise ValueError(f"{file} has changed since a job read it. Run again.")
            places |= dict.fromkeys(found, file)
            self.left_out += [] if found else [file]
        self.missing = [_for_a_reader(file) for file in self.left_out]
        is_needed = bool(places)

        paths = [absolute(file) for file in (*places.values(), *self.left_out)]
        paths += [path.resolve() for path in paths]
        for file in configs:  # config/config.yaml has their settings, so they are only to be read
            if _spells_out(Path(file).read_bytes(), [*paths, Path.home() / "a file"]):
                self.private_configs.append(file)
            else:
                places.setdefault(_near(file), file)

        # The folders above the working one are the machine's, so they lose their names.
        depth = max((Path(place).parts.count("..") for place in places), default=0)
        top = "/".join([FOLDER, *["run"] * depth])
        names = {os.path.normpath(f"{top}/{place}"): file for place, file in sorted(places.items())}
        self.files = {name: Path(file).read_bytes() for name, file in names.items()}
        self.originals = sorted(set(names.values()))
        self.working_folder = top if is_needed else None
        self.unportable = [
            name
            for name, code in self.files.items()
            if name.endswith((".py", ".ipynb")) and _spells_out(code, paths)
        ]


def _places(
    file: str, named: set[Path], homes: list[Path], beside_code: list[Path]
) -> Iterator[str]:
    """Where a rerun may seek a file that a job opened. Nowhere, if it may be private."""
    real = Path(file).resolve()
    is_named = real in named
    for home in homes + (beside_code if is_named or real.suffix == ".py" else []):
        for path, top in ((absolute(file), absolute(home)), (real, home.resolve())):
            if path.is_relative_to(top) and (is_named or _is_public(path.relative_to(top))):
                inner = path.relative_to(top)
                yield os.path.relpath(link_to(top) / inner if is_far(home) else home / inner)
                break
    if is_named and not is_far(file):
        yield file


def _is_public(path: Path) -> bool:
    is_hidden = any(part.startswith(".") for part in path.parts)
    return not (is_hidden or path.is_relative_to(LINKED) or Path.home().name in path.parts[:-1])


def _near(file: str) -> str:
    path = absolute(file)
    return str(link_to(path.parent) / path.name) if is_far(file) else os.path.relpath(file)


def _for_a_reader(file: str) -> str:
    path = absolute(file)
    if not path.is_relative_to(Path.cwd()) and path.is_relative_to(Path.home()):
        return f"~/{path.relative_to(Path.home())}"
    return f"…/{path.name}" if is_far(file) else file


def _spells_out(text: bytes, files: Iterable[Path]) -> bool:
    """Whether the text has the absolute path of one of these files, or of a folder above one."""
    starts = {os.fsencode(Path(*file.parts[:3])) for file in files if len(file.parts) > 2}
    return any(re.search(rb"(?<![\w./])" + re.escape(start), text) for start in starts)
