"""Record an environment exactly: a conda one from the notes that conda keeps inside it."""

import json
import re
from collections.abc import Iterable
from importlib.metadata import Distribution, PathDistribution
from pathlib import Path
from typing import Any

# A private channel's address holds a password before its host, or a token after it.
_SECRETS = re.compile(r"^(https?://)(?:[^/]*@)?([^/]+)(?:/t/[^/]+)?")
_INSTALL_ZAQLMS = "pip install --no-deps --no-build-isolation -e ."


def versions(packages: Iterable[Distribution]) -> dict[str, str]:
    """By name. A failed upgrade can leave an empty .dist-info folder, which has none."""
    return {each.name.lower(): each.version for each in packages if "Name" in each.metadata}


def conda_environment(prefix: Path) -> dict[str, list[str]] | None:
    """Conda's packages, each after those that it needs, and what pip added. None outside conda."""
    notes = _notes(prefix)
    if not notes:
        return None
    explicit = [_address(note) for note in _in_order(notes)]
    return {"explicit": explicit, "pip": _added_by_pip(prefix, notes)}


def lock_file(prefix: Path) -> str:
    """An environment file with every name, version and build in `prefix`, and no address."""
    notes = _notes(prefix)
    if {note["subdir"] for note in notes} - {"noarch"} != {"linux-64"}:
        raise ValueError(f"{prefix} is not a conda environment for linux-64. Lock it on Linux.")
    pins = _added_by_pip(prefix, notes)
    by_pip = {pin.partition("==")[0].replace("_", "-") for pin in pins}
    if twice := sorted(by_pip & {note["name"].replace("_", "-") for note in notes}):
        raise ValueError(
            f"pip replaced conda's {', '.join(twice)}, so the lock would name it twice. "
            "In environment.yml, limit it to the versions that pip's packages accept."
        )
    lines = [
        "# One exact solution of environment.yml, written by `make lock`. To rebuild it:",
        "#   conda env create -f environment-linux-64.lock.yml && conda activate zaqlms",
        f"#   {_INSTALL_ZAQLMS}",
        "name: zaqlms",
        "channels:",
        "  - conda-forge",
        "dependencies:",
        *(f"  - {note['name']}={note['version']}={note['build']}" for note in notes),
        "  - pip:",
        *(f"      - {pin}" for pin in pins),
    ]
    return "\n".join(lines) + "\n"


def rebuilding_files(environment: dict[str, list[str]]) -> dict[str, str]:
    heads = {
        "explicit": "# conda create --name zaqlms --file conda-explicit.txt\n@EXPLICIT",
        "pip": "# Then, in that environment: pip install --no-deps -r conda-pip.txt",
    }
    return {f"conda-{k}.txt": "\n".join([head, *environment[k], ""]) for k, head in heads.items()}


def pip_file(packages: dict[str, str]) -> str:
    return "\n".join(["# pip install --no-deps -r pip-packages.txt", *_pins(packages), ""])


def _notes(prefix: Path) -> list[dict[str, Any]]:
    return [json.loads(file.read_bytes()) for file in sorted(prefix.glob("conda-meta/*.json"))]


def _added_by_pip(prefix: Path, notes: list[dict[str, Any]]) -> list[str]:
    from_conda = {prefix / file for note in notes for file in note.get("files", ())}
    added = versions(
        PathDistribution(file.parent)
        for file in prefix.glob("lib/python*/site-packages/*.dist-info/METADATA")
        if not file.parents[2].is_symlink() and file not in from_conda  # python3.1 is a link
    )
    return _pins(added)


def _pins(packages: dict[str, str]) -> list[str]:
    return sorted(f"{name}=={version}" for name, version in packages.items() if name != "zaqlms")


def _address(note: dict[str, Any]) -> str:
    url = note.get("url") or f"{note.get('channel')}/{note.get('fn')}"
    return _SECRETS.sub(r"\1\2", url) + (f"#{note['md5']}" if note.get("md5") else "")


def _in_order(notes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Depth first, since graphlib refuses a circle, and python and pip need each other."""
    waiting, ordered = {note["name"]: note for note in notes}, []

    def add(name: str) -> None:
        if note := waiting.pop(name, None):
            for needed in note.get("depends", ()):
                add(re.split(r"[^\w.-]", needed)[0])
            ordered.append(note)

    for name in list(waiting):
        add(name)
    return ordered
