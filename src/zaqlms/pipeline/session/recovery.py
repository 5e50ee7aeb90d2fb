"""Clear away what a killed run left, but never while another run may be alive.

Snakemake's lock is a file, which outlives a killed run. So every run also holds a shared `flock`,
which the operating system releases however the run ends. On some file systems that holds only
within one host, so each run also leaves its host's name until it ends.
"""

import atexit
import fcntl
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from zaqlms.pipeline.session import internals
from zaqlms.storage import PARTIAL

ALIVE = Path(".snakemake/alive")
RUNS = Path(".snakemake/runs")  # holds a file `host.pid` for each run that is alive or was killed
OUTPUT_FOLDERS = ("data", "figures", "reports")


def join_folder(workflow: Any) -> None:
    """Count as alive in the working folder until this process ends, and recover if it runs jobs."""
    RUNS.mkdir(parents=True, exist_ok=True)
    alive = os.open(ALIVE, os.O_CREAT | os.O_RDWR, 0o666)  # never closed
    _locked(alive, fcntl.LOCK_SH)
    if "--unlock" in sys.argv:  # the user's word that no run is alive, on any host
        _forget(list(RUNS.iterdir()))
    may_clear = not internals.is_module(workflow)

    def begin() -> None:
        if may_clear and _locked(alive, fcntl.LOCK_EX | fcntl.LOCK_NB):
            _clear()
        _locked(alive, fcntl.LOCK_SH)
        own = (RUNS / f"{socket.gethostname()}.{os.getpid()}").absolute()
        own.touch()
        atexit.register(_forget, [own])

    internals.before_real_run(workflow, begin)


def _locked(alive: int, how: int) -> bool:
    with suppress(OSError):  # another run holds it, or the file system has no flock
        fcntl.flock(alive, how)
        return True
    return False


def _clear() -> None:
    killed = list(RUNS.iterdir())
    if any(run.stem != socket.gethostname() for run in killed):
        return
    if killed:  # or else a lock is that of some other workflow
        internals.clear_lock()
    for folder in OUTPUT_FOLDERS:
        _forget(list(Path(folder).rglob(f"*{PARTIAL}")))
    _forget(killed)


def _forget(files: list[Path]) -> None:
    for file in files:
        file.unlink(missing_ok=True)
