"""The user's files that a config calls for: taps, colourings, code, and what the code reads.

What the code reads is known from the jobs that have run it. The names that the code or the config
spell out count too, since a library written in C opens a file unseen. Settings are taken as a
config file holds them, in plain dictionaries.
"""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from zaqlms.experiment.own_code import Reference
from zaqlms.pipeline.jobs.opened import ADVICE, Record, fingerprint
from zaqlms.pipeline.planning.sources import imported_packages, is_ours, named_files, sources
from zaqlms.pipeline.planning.stamps import digest

Settings = dict[str, Any]

# Libraries that open files without Python's knowledge.
UNSEEN_READERS = {"cv2", "h5py", "librosa", "netCDF4", "polars", "pyarrow", "soundfile", "tables"}


def own_files(config: Settings) -> list[str]:
    """All of them, by their paths from the working folder."""
    files = set()
    for scenario in config["scenarios"].values():
        given = (scenario.get("taps"), scenario.get("colouring"))
        files |= {each for each in given if isinstance(each, str)}
        files |= {*option_files(scenario), *opened_files(scenario)}
        files |= {each for file in code_files(scenario) for each in companions(file).values()}
    return sorted(files)


def code_files(scenario: Settings) -> list[str]:
    named = [scenario.get("signals"), *(each["filter"] for each in _given_to_code(scenario))]
    return sorted({file for each in named if (file := _file_in(each))})


def option_files(scenario: Settings) -> list[str]:
    """Those that are handed to the user's code, as in `gains: gains.npy`, or in a list of them."""
    varied = [scenario.get("point"), scenario.get("vary")] if scenario.get("signals") else []
    return sorted(set(filter(os.path.isfile, _texts([_given_to_code(scenario), varied]))))


def opened_files(scenario: Settings) -> list[str]:
    """Those that the user's code was seen to open."""
    paths = (path for record in records(scenario) for path, _ in record.read())
    return sorted({str(path) for path in paths if path.is_file()})


def records(scenario: Settings) -> list[Record]:
    """The record of each version of the files that this code opens, up to the present one.

    A record that no longer holds leads to the next, which starts empty. So an edit gives the jobs
    another stamp, and what they then add to its record does not.
    """
    modules = _modules(scenario)
    if not modules:
        return []
    given = json.dumps([scenario.get("signals"), _given_to_code(scenario)])
    found = [Record(digest(given, *sorted(map(fingerprint, modules))))]
    while found[-1].changed():
        found.append(Record(digest(found[-1].token)))
    return found


def changed_since_run(scenario: Settings) -> list[str]:
    """What the user's code was seen to read, and no job has read as it is now."""
    match records(scenario):
        case [*_, last_run, present] if not present.exists():
            return sorted(set(map(str, last_run.changed())))
    return []


def untracked(scenario: Settings) -> Iterator[str]:
    """A warning for each way in which the user's code may read what is not tracked."""
    for module in sorted(_modules(scenario)):
        for library in sorted(imported_packages(module) & UNSEEN_READERS):
            yield (
                f"{os.path.relpath(module)} imports {library}. A file that it opens by name is "
                f"tracked only if the code or the config spells that name out. {ADVICE}"
            )
    for record in records(scenario)[-1:]:
        yield from record.warnings()


def companions(file: str) -> dict[str, str]:
    """A file of code, the modules that it imports from beside it, and the files that these name.

    Each one's path from the code's folder leads to its path from the working folder.
    """
    real = Path(file).resolve()
    modules = {each for each in sources(file) if not is_ours(each)}
    others = modules | {each for module in modules for each in named_files(module)}
    return {Path(file).name: file} | {
        os.path.relpath(each, real.parent): os.path.relpath(each) for each in others - {real}
    }


def _modules(scenario: Settings) -> set[Path]:
    return {each for each in sources(*code_files(scenario)) if not is_ours(each)}


def _given_to_code(scenario: Settings) -> list[Settings]:
    """The settings of each of the user's own algorithms. A label is only for show."""
    algorithms = scenario["algorithms"].values()
    return [each | {"label": None} for each in algorithms if _file_in(each.get("filter"))]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


def _file_in(reference: str | None) -> str | None:
    return Reference.parse(reference or "").file
