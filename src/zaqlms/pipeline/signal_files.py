"""Carry a batch's coloured input from the job that makes it to the job that runs its trials.

Trials have priority over signals, so there is normally at most one file a core. Where a user's
limits or failed jobs hold the trials back, the allowance would be passed. The file is then left
empty, and the trials make the same input for themselves.
"""

import fcntl
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from zaqlms.experiment.signals import block_ranges
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, atomic

BYTES_PER_SAMPLE = 32
MB_PER_CORE = 300
ALLOWANCE = "ZAQLMS_TEMP_MB"  # in the environment, since other --cores must not rerun a job


def file_size(iterations: int, trials: int) -> int:
    return iterations * trials * BYTES_PER_SAMPLE


def write_blocks(path: PathLike, blocks: Iterable[Array], size: int = 0) -> None:
    """`size` is the number of bytes to ask of the allowance."""
    with atomic(path) as file:
        if _reserve(file, size, data=Path(path).parents[2]):
            for x in blocks:
                file.write(x.data)


def read_blocks(path: PathLike, iterations: int, trials: range) -> Iterator[Array]:
    if Path(path).stat().st_size != file_size(iterations, len(trials)):
        raise ValueError(f"{path} does not hold these trials' signals: delete it and run again")
    with Path(path).open("rb") as file:
        for block in block_ranges(iterations):
            x = np.empty((len(trials), len(block), 4))
            file.readinto(x.data)
            yield x


def stored_blocks(path: PathLike, iterations: int, trials: range) -> Iterator[Array] | None:
    """None if the file was left empty."""
    return read_blocks(path, iterations, trials) if Path(path).stat().st_size else None


def _reserve(file: IO[bytes], size: int, data: Path) -> bool:
    """Give the file its full size at once, so that the other jobs count it."""
    if ALLOWANCE not in os.environ:
        return True
    with Path(".snakemake/signals.lock").open("w") as lock:  # one job at a time
        with suppress(OSError):  # a file system without locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        fits = _bytes_held(data) + size <= int(os.environ[ALLOWANCE]) * 10**6
        file.truncate(size if fits else 0)
    return fits


def _bytes_held(data: Path) -> int:
    while True:
        with suppress(FileNotFoundError):  # renamed or deleted meanwhile: count again
            files = (file for file in data.glob("*/signals/*") if not file.is_symlink())
            return sum(file.stat().st_size for file in files)
