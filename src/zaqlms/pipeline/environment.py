"""Record an environment exactly, from the notes that conda and pip keep inside it."""

import functools
import hashlib
import json
import platform
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import (
    Distribution,
    PackageNotFoundError,
    PathDistribution,
    distribution,
    distributions,
)
from pathlib import Path
from typing import Any

from zaqlms.project import metadata, own_version

# A private address holds a password before its host, or a token after it or in its query.
# The user `git` is no secret, and SSH needs it.
_SECRETS = re.compile(r"^([\w+]+://(?:git@)?)(?:[^/]*@)?([^/?]*)(?:(?<!/)/t/[^/]+)?([^?]*).*")


LOCAL = "a local folder or file"  # whose path is no business of a reader's


def described() -> dict[str, Any]:
    """This Python's packages, as the provenance lists them. It holds no path of this machine."""
    found, prefix = installed(), Path(sys.prefix)
    others, conda = origins(not_from_conda(prefix, found)), conda_environment(prefix, found)
    if conda:
        conda["explicit"] = [re.sub("^file:.*/", "", each) for each in conda["explicit"]]
    return {
        "packages": dict(sorted((versions(found) | {"zaqlms": own_version()}).items())),
        "origins": {name: LOCAL if "file:" in url else url for name, url in others.items()},
        "conda": conda,
    }


def installed() -> list[Distribution]:
    """Where a package is found twice, the one that is imported comes last."""
    return list(distributions(path=list(dict.fromkeys(sys.path))))[::-1]


@functools.cache
def digest() -> str:
    """Of every installed package: of its list of files, which holds their checksums."""
    lists = {
        each.read_text("RECORD") or each.read_text("METADATA") or each.read_text("PKG-INFO") or ""
        for each in installed()
    }
    return hashlib.sha256("".join(sorted(lists)).encode()).hexdigest()


@functools.cache
def required_versions() -> dict[str, str]:
    """Those of Python, of the libraries that the workflow requires, and of all that they do."""
    project, found = metadata(), {"python": platform.python_version()}
    waiting = project["dependencies"] + project["optional-dependencies"]["workflow"]
    while waiting:
        name = re.split(r"[^\w.-]", waiting.pop())[0].lower()
        if name not in found:
            found[name] = ""
            with suppress(PackageNotFoundError):  # with --sdm conda, only the jobs need it
                about = distribution(name).metadata
                found[name] = about["Version"]
                waiting += [r for r in about.get_all("Requires-Dist", []) if "extra ==" not in r]
    return found


def versions(packages: Iterable[Distribution]) -> dict[str, str]:
    """By name. A failed upgrade can leave an empty .dist-info folder, which has none."""
    about = (each.metadata for each in packages)  # which is read and parsed at each use
    return {each["Name"].lower(): each["Version"] for each in about if "Name" in each}


def origins(packages: Iterable[Distribution]) -> dict[str, str]:
    """By name, the folder or URL of each package that came from one, and not from an index."""
    found = {name: _origin(each) for each in packages for name in versions([each])}
    return {name: found[name] for name in sorted(found) if found[name] and name != "zaqlms"}


def not_from_conda(prefix: Path, found: Iterable[Distribution] = ()) -> list[Distribution]:
    """What pip put in `prefix`, and those of the packages `found` that conda cannot have."""
    notes = _notes(prefix)
    if not notes:
        return list(found)
    from_conda = {prefix / file for note in notes for file in note.get("files", ())}
    added = [
        PathDistribution(file.parent)
        for file in prefix.glob("lib/python*/site-packages/*.dist-info/METADATA")
        if not file.parents[2].is_symlink() and file not in from_conda  # python3.1 is a link
    ]
    return [*added, *(each for each in found if not _folder(each).is_relative_to(prefix))]


def conda_environment(
    prefix: Path, found: Iterable[Distribution] = ()
) -> dict[str, list[str]] | None:
    """Conda's packages, each after those that it needs, and pip's pins. None outside conda."""
    notes = _notes(prefix)
    if not notes:
        return None
    explicit = [_address(note) for note in _in_order(notes)]
    added = not_from_conda(prefix, found)
    return {"explicit": explicit, "pip": _pins(versions(added), origins(added))}


def lock_file(prefix: Path) -> str:
    """An environment file with every name, version and build in `prefix`, and no address."""
    notes = _notes(prefix)
    if {note["subdir"] for note in notes} - {"noarch"} != {"linux-64"}:
        raise ValueError(f"{prefix} is not a conda environment for linux-64. Lock it on Linux.")
    pins = _pins(versions(not_from_conda(prefix)))
    by_pip = {pin.partition("==")[0].replace("_", "-") for pin in pins}
    if twice := sorted(by_pip & {note["name"].replace("_", "-") for note in notes}):
        raise ValueError(
            f"pip replaced conda's {', '.join(twice)}, so the lock would name it twice. "
            "In environment.yml, limit it to the versions that pip's packages accept."
        )
    lines = [
        "# One exact solution of environment.yml, written by `make lock`. To rebuild it:",
        "#   conda env create -f environment-linux-64.lock.yml && conda activate zaqlms",
        "#   pip install --no-deps --no-build-isolation -e .",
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


def environment_files(provenance: dict[str, Any]) -> dict[str, str]:
    """The lists from which an archive's reader rebuilds the environment, by their names."""
    if provenance["conda"]:
        return rebuilding_files(provenance["conda"])
    lines = ["# pip install --no-deps -r pip-packages.txt", *pip_pins(provenance), ""]
    return {"pip-packages.txt": "\n".join(lines)}


def pip_pins(provenance: dict[str, Any]) -> list[str]:
    """What pip may ask an index for."""
    conda = provenance["conda"]
    return conda["pip"] if conda else _pins(provenance["packages"], provenance["origins"])


def _notes(prefix: Path) -> list[dict[str, Any]]:
    return [json.loads(file.read_bytes()) for file in sorted(prefix.glob("conda-meta/*.json"))]


def _pins(packages: dict[str, str], left_out: Iterable[str] = ()) -> list[str]:
    return sorted(f"{name}=={packages[name]}" for name in packages.keys() - {"zaqlms", *left_out})


def _origin(package: Distribution) -> str:
    """As `pip install` takes it, from the note that PEP 610 lays down. Empty for an index."""
    note = json.loads(package.read_text("direct_url.json") or "{}")
    if not note:  # `setup.py develop` leaves none, but its package stays in the source's folder
        stayed = package.read_text("PKG-INFO") and not _folder(package).name.endswith("-packages")
        return _folder(package).as_uri() if stayed else ""
    url = _SECRETS.sub(r"\1\2\3", note["url"])
    if repository := note.get("vcs_info"):
        url = f"{repository['vcs']}+{url}@{repository['commit_id']}"
    sha256 = note.get("archive_info", {}).get("hashes", {}).get("sha256")
    details = {"sha256": sha256, "subdirectory": note.get("subdirectory")}
    fragment = "&".join(f"{key}={value}" for key, value in details.items() if value)
    return f"{url}#{fragment}" if fragment else url


def _folder(package: Distribution) -> Path:
    return Path(str(package.locate_file(""))).absolute()


def _address(note: dict[str, Any]) -> str:
    url = note.get("url") or f"{note.get('channel')}/{note.get('fn')}"
    return _SECRETS.sub(r"\1\2\3", url) + (f"#{note['md5']}" if note.get("md5") else "")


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
