"""What surrounds each script: a job seals its results only if it made them as it was planned."""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from zaqlms.errors import plain_failures
from zaqlms.pipeline import opened, seals
from zaqlms.pipeline.seals import RunPlan, Seal, stamp_kind
from zaqlms.project import PACKAGE
from zaqlms.storage import checksum

PROCESS = "ZAQLMS_PROCESS"  # the variable that holds the number of Snakemake's process


@contextmanager
def job(snakemake: Any) -> Iterator[str]:
    """Check the inputs, run the block, and seal the outputs. A mistake gets no traceback.

    Yields the file in which `opened.watch` takes its notes, for a process that the job starts.
    """
    (log,) = map(str, snakemake.log)
    inputs, outputs = list(map(str, snakemake.input)), list(map(str, snakemake.output))
    stamps = [file for file in inputs if stamp_kind(file)]
    results = [file for file in inputs if not stamp_kind(file)]
    with Path(log).open("wb") as file:
        os.dup2(file.fileno(), sys.stderr.fileno())
    Seal().save(log)
    threading.Thread(target=_end_with, args=[int(os.environ[PROCESS])], daemon=True).start()
    with plain_failures(), seals.reserved(outputs), tempfile.NamedTemporaryFile() as notes:
        plan = RunPlan.load()
        if not Path(sys.prefix).samefile(plan.prefix):
            _borrow_nothing(plan.search_path)
        plan.require_unedited(stamps)
        seals.require_current(results, plan.stamps)
        opened.watch(notes.name)
        try:
            yield notes.name
        finally:
            plan.require_unedited(stamps)  # if the script failed, an edit is the likelier cause
        declared = _real(results + outputs)
        read = opened.files_in(notes.name, sys.path + plan.search_path)
        read = [file for file in read if file.resolve() not in declared]
        seal = _seal(plan, stamps, results, read)
        for output in outputs:
            seal._replace(checksum=seals.content(output)).save(output)


def _seal(plan: RunPlan, stamps: list[str], results: list[str], read: list[Path]) -> Seal:
    """Raises `ValueError` if code that lists what it reads has read something else."""
    seals.require_current([os.path.relpath(f) for f in read if Seal.of(f)], plan.stamps)
    ours = _real(plan.files(each for each in stamps if stamp_kind(each) == "code"))
    listed = _real(plan.files(stamps))
    unlisted = sorted(os.path.relpath(file) for file in read if file.resolve() not in listed)
    kinds = set(map(stamp_kind, stamps))
    if unlisted and "reads" in kinds and "run" not in kinds:
        raise ValueError(
            f"your code opened {', '.join(unlisted)}, which `reads` does not list. Add that to "
            "`reads`, or remove `reads` to rerun the code every time."
        )
    modules = {file.resolve() for file in read if file.resolve().is_relative_to(PACKAGE)}
    ours |= modules
    theirs = [file for file in read if file.resolve() not in ours]
    return Seal(
        stamps=tuple(stamps),
        inputs={file: seals.content(file) for file in results},
        modules=tuple(sorted(file.relative_to(PACKAGE).as_posix() for file in modules)),
        opened={os.path.relpath(file): checksum(file) for file in sorted(theirs)},
        read_unlisted=bool(unlisted),
    )


def _borrow_nothing(snakemakes: list[str]) -> None:
    """With --sdm conda, Snakemake lends a job its own packages, which no record would list."""
    lent = {folder for folder in snakemakes if not Path(folder).is_relative_to(sys.base_prefix)}
    sys.path[:] = [folder for folder in sys.path if folder not in lent]


def _real(files: Iterable[str]) -> set[Path]:
    return {Path(file).resolve() for file in files}


def _end_with(snakemake: int) -> None:
    """`kill -9` ends Snakemake alone, and would leave its jobs to run."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(snakemake)
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)
    os._exit(1)


def batch_name(trials: range) -> str:
    return f"{trials[0]}-{trials[-1]}"


def trials_in(batch: str) -> range:
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)
