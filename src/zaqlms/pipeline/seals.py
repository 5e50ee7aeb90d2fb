"""Seals: each job's word on which file it wrote, and from what.

They answer two questions. Did we make this file, so that we may replace or delete it? And is it
current: what the present settings and code would make? Snakemake cannot tell once a file has been
replaced, or its record set aside by `--touch` or `--rerun-triggers mtime`.

Paths start from the working folder. `make clean` uses this with no package installed.
"""

import json
import os
import shutil
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from zaqlms.storage import PARTIAL, PathLike, checksum, read_json, write_text

STAMPS = Path(".snakemake/stamps")  # without Snakemake's record, they are new and every job reruns
SEALS = Path(".zaqlms/seals")
CONFIGS = Path(".zaqlms/configs")  # for each scenario, where its last run took its settings from
LINKED = Path("data/_linked")  # links to the user's folders that are far from the working one
RUN = "ZAQLMS_RUN"  # the variable that names the run's plan, also on the nodes of a cluster


class RunPlan(NamedTuple):
    """What one run takes the settings and the code to be."""

    stamps: dict[str, dict[str, list[int]]]  # each stamp's files, with their `last_change`
    prefix: str  # of Snakemake's Python
    search_path: list[str]

    @classmethod
    def load(cls) -> "RunPlan":
        return cls(**read_json(os.environ[RUN]))

    def files(self, stamps: Iterable[str]) -> list[str]:
        return [file for stamp in stamps for file in self.stamps[stamp]]

    def require_unedited(self, stamps: list[str]) -> None:
        again = "changed during the run. Run again to use it as it is now."
        for stamp in stamps:
            if stamp not in self.stamps:  # a cluster stamps each job's files anew
                raise ValueError(f"the config, or a file that this job uses, {again}")
            for file, then in self.stamps[stamp].items():
                if last_change(file) != then:
                    raise ValueError(f"{os.path.relpath(file)} {again}")


def stamp_kind(file: str) -> str | None:
    """Such as "code" or "settings". None if the file is no stamp."""
    return Path(file).name.partition(".")[0] if Path(file).parent == STAMPS else None


def last_change(file: PathLike) -> list[int]:
    """What differs after any edit of a file, even one that has been undone."""
    with suppress(FileNotFoundError):
        status = Path(file).stat()
        return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return []


class Seal(NamedTuple):
    """One with no checksum only reserves the name: that of a log, or of a result under way."""

    checksum: str | None = None
    stamps: tuple[str, ...] = ()
    inputs: Mapping[str, str] = {}  # the results that the job was given, with their checksums
    modules: tuple[str, ...] = ()  # the files of zaqlms that it loaded
    opened: Mapping[str, str] = {}  # the user's files that it read, with their checksums
    read_unlisted: bool = False  # whether it read a file that none of its stamps lists

    @classmethod
    def of(cls, result: PathLike) -> "Seal | None":
        with suppress(OSError, ValueError):
            return cls(**read_json(_place(result)))
        return None

    def save(self, result: PathLike) -> None:
        write_text(_place(result), json.dumps(self._asdict()))


def _place(result: PathLike) -> Path:
    """A module's prefix may lead out of the working folder, and a seal must not."""
    return SEALS / f"{os.path.relpath(result).replace('../', '%up/')}.json"


def content(result: PathLike) -> str:
    """Its checksum. Signals are large and short-lived, so their seal goes by their name."""
    return "" if Path(result).suffix == ".bin" else checksum(result)


@contextmanager
def reserved(results: list[str]) -> Iterator[None]:
    """What a killed job leaves under these names is ours. A job that fails leaves nothing."""
    for result in results:
        Seal().save(result)
    try:
        yield
    except BaseException:
        for result in results:
            Path(result).unlink(missing_ok=True)  # Snakemake does not, if it is stopped too
            _place(result).unlink()
        raise


def is_ours(file: PathLike) -> bool:
    """Whether a job wrote this file, and nobody has changed it since."""
    seal = Seal.of(file)
    return seal is not None and seal.checksum in (None, content(file))


def in_the_way(files: list[str]) -> str:
    return (
        f"the run would replace {', '.join(files)}, which the workflow did not make, or which "
        "has been changed since. Move that away or delete it, and run again."
    )


def lineage(results: Iterable[str]) -> dict[str, Seal]:
    """The seals of these results, and of all that they were made from."""
    found: dict[str, Seal] = {}
    waiting = list(results)
    while waiting:
        if (result := waiting.pop()) not in found:
            found[result] = Seal.of(result) or Seal()
            waiting += found[result].inputs
    return found


def why_outdated(results: Iterable[str], stamps: Container[str]) -> str | None:
    """A sentence on the first of these that is not current, given the present stamps."""
    results = list(results)
    sealed = lineage(results)
    for result in results:
        if sealed[result].checksum and sealed[result].checksum != content(result):
            return f"{result} is not the file that its job wrote. Move it away, or delete it."
    for result, seal in sealed.items():
        has_same_inputs = all(sealed[file].checksum == was for file, was in seal.inputs.items())
        has_same_stamps = all(stamp in stamps for stamp in seal.stamps)
        if seal.checksum is None or not (has_same_inputs and has_same_stamps):
            return (
                f"{result} was not made from the present settings and code. If the config "
                "still calls for it, add --forceall."
            )
    return None


def is_current(result: PathLike, stamps: Container[str]) -> bool:
    return Path(result).exists() and not why_outdated([os.path.relpath(result)], stamps)


def require_current(results: Iterable[str], stamps: Container[str]) -> None:
    if reason := why_outdated(results, stamps):
        raise ValueError(reason)


def clean(keep: Container[str]) -> Iterator[str]:
    """Delete what the jobs wrote here, except `keep`. Yields the files that have changed since."""
    for place in sorted(SEALS.rglob("*.json")):
        file = place.relative_to(SEALS).with_suffix("")
        if str(file) in keep or file.resolve() != Path.cwd() / file:  # follow no link
            continue
        if file.is_file() and not is_ours(file):
            yield str(file)
            continue
        for each in (*file.parent.glob(f"*{PARTIAL}"), file, place):
            _remove(each)
    for link in LINKED.glob("*"):
        if link.is_symlink() and link.parent.resolve() == Path.cwd() / link.parent:
            _remove(link)
    for folder in (CONFIGS, Path(".snakemake")):
        if folder.is_dir() and not folder.is_symlink():
            shutil.rmtree(folder)


def _remove(file: Path) -> None:
    """With the folders that this leaves empty."""
    with suppress(FileNotFoundError, IsADirectoryError):
        file.unlink()
    with suppress(OSError):
        os.removedirs(file.parent)
