"""Run a job's script so that it publishes a result only if it ran what it was planned with.

A job's stamps list its files as they were at planning. They are checked before the script starts,
and again before any result takes its name.
"""

import gc
import json
import os
import runpy
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from zaqlms import storage
from zaqlms.pipeline.jobs.opened import Record, Watch, fingerprint, last_change
from zaqlms.project import PACKAGE

STAMPS = Path(".snakemake/stamps")
OPENED = "opened"  # the name of a stamp that stands for a `Record`
IN_PACKAGE, IN_PROJECT = "<package>", "<project>"  # a stamp holds wherever those are kept
# A cluster reads the Snakefile again for each job, and so stamps a file as it is by then.
# This variable names a stamp of all the files, as the run itself planned them.
WHOLE_PLAN = "ZAQLMS_PLAN"


def run(project: Path, arguments: Sequence[str]) -> None:
    """The arguments are Snakemake's process, the script, its own, `--inputs`, and the inputs."""
    parent, script, *rest = arguments
    threading.Thread(target=_end_with, args=[int(parent)], daemon=True).start()
    split = rest.index("--inputs")
    stamps = [path for path in map(Path, rest[split + 1 :]) if path.parent == STAMPS]
    guard = _Guard(project, stamps)
    storage.BEFORE_PUBLISHING.append(guard.check)
    sys.argv = [str(project / "workflow" / "scripts" / f"{script}.py"), *rest[:split]]
    # Jobs are short, and searching their imports for garbage, on the way in and out, is slow.
    gc.set_threshold(100_000)
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    finally:
        guard.check()  # if the script failed, an edit is the likelier cause
    gc.freeze()


def _end_with(parent: int) -> None:
    """`kill -9` ends Snakemake alone, and its jobs are then given another parent."""
    while os.getppid() == parent:
        time.sleep(0.05)
    os._exit(1)


class _Guard:
    def __init__(self, project: Path, stamps: list[Path]) -> None:
        names = (stamp.name.partition(".") for stamp in stamps)
        self._records = [Record(token) for kind, _, token in names if kind == OPENED]
        planned = _planned(project, stamps)
        for record in self._records:
            planned += record.read()
        self._as_found = {file: last_change(file) for file, _ in planned}
        self._refuse([file for file, expected in planned if fingerprint(file) != expected])
        self._watch = Watch(self._records, project / "workflow") if self._records else None

    def check(self) -> None:
        self._refuse([file for file, then in self._as_found.items() if last_change(file) != then])
        if self._watch:
            self._refuse(self._watch.save())

    def _refuse(self, changed: list[Path]) -> None:
        written = {file for record in self._records for file in record.written()}
        for file in changed:
            if file not in written:
                sys.exit(f"Error: {file} changed during the run. Run again to use it as it is now.")


def _planned(project: Path, stamps: list[Path]) -> list[tuple[Path, str]]:
    """Each file in the stamps, with its checksum at planning."""
    files = [entry for stamp in stamps for entry in _listed(stamp).items()]
    if whole := os.environ.get(WHOLE_PLAN):
        at_planning = _listed(Path(whole))
        files += [(name, at_planning.get(name, "")) for name, _ in files]
    return [(_place(name, project), checksum) for name, checksum in dict.fromkeys(files)]


def _listed(stamp: Path) -> dict[str, str]:
    return json.loads(stamp.read_bytes())["files"]


def _place(name: str, project: Path) -> Path:
    root, _, rest = name.partition("/")
    roots = {IN_PACKAGE: PACKAGE, IN_PROJECT: project}
    return roots[root] / rest if root in roots else Path(name)
