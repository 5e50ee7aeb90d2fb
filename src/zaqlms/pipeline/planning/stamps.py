"""Stamps: small files that stand for a job's code among its inputs, so that an edit reruns it.

A stamp is named after its content and never rewritten. So other code means another input, which is
one of Snakemake's reasons to rerun a job, and planning one run cannot disturb another. If
.snakemake/ is deleted, the stamps are made anew and every job reruns.
"""

import functools
import hashlib
import json
import os
import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from zaqlms.pipeline.jobs.opened import Record, last_change
from zaqlms.pipeline.jobs.planned import IN_PACKAGE, IN_PROJECT, OPENED, STAMPS
from zaqlms.pipeline.planning.sources import is_ours
from zaqlms.project import PACKAGE, metadata
from zaqlms.storage import checksum, write_text

_stamped: dict[str, str] = {}  # the checksum of every file in this process's stamps


def stamp(name: str, files: Iterable[Path], project: Path | None = None) -> str:
    """The path of a file that lists these files' checksums, and the libraries' versions.

    Call this as the Snakefile is read: Snakemake does not see a file that is made while it plans.
    """
    checksums = {
        _portable_name(file, project): _checksum(file, last_change(file)) for file in files
    }
    _stamped.update(checksums)
    return _written(name, checksums)


def opened_stamp(record: Record) -> str:
    """What tells a job to add to this record, and changes when a file in it does."""
    return _written(OPENED, {}, record.token)


def whole_plan() -> str:
    """A stamp of all that has been stamped."""
    return _written("plan", _stamped)


def digest(*texts: str) -> str:
    """A short name for these texts, which no others will share."""
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


def _written(name: str, checksums: dict[str, str], token: str = "") -> str:
    text = json.dumps({"versions": _versions(), "files": checksums}, indent=1, sort_keys=True)
    path = STAMPS / f"{name}.{token or digest(text)}"
    if not path.exists():
        write_text(path, text)
    return str(path)


@functools.cache  # most jobs share most of their files
def _checksum(file: Path, version: object) -> str:
    return checksum(file)


def _portable_name(file: Path, project: Path | None) -> str:
    """A name that stays the same when the project is moved."""
    if is_ours(file):
        return str(file).replace(str(PACKAGE), IN_PACKAGE, 1)
    if project and file.is_relative_to(project):
        return str(file).replace(str(project), IN_PROJECT, 1)
    return os.path.relpath(file)


@functools.cache
def _versions() -> list[str]:
    project = metadata()
    found = [f"python {platform.python_version()}"]
    for requirement in project["dependencies"] + project["optional-dependencies"]["workflow"]:
        name = re.split(r"[^\w-]", requirement)[0]
        with suppress(PackageNotFoundError):  # with --sdm conda, only the jobs need it
            found.append(f"{name} {version(name)}")
    return found
