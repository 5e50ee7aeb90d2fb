"""How a run begins its jobs, and what it says last: what it found, or why it failed."""

import atexit
import gc
import os
import re
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

from zaqlms.experiment.settings import PAPER_SCENARIOS
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.paper.studies.catalogue import STUDY_PAGES
from zaqlms.pipeline.jobs.planned import WHOLE_PLAN
from zaqlms.pipeline.jobs.signal_files import ALLOWANCE, MB_PER_CORE
from zaqlms.pipeline.planning.stamps import whole_plan
from zaqlms.pipeline.record.omissions import ARCHIVE, PACKAGES, omissions
from zaqlms.pipeline.session import internals
from zaqlms.storage import read_csv

MAIN_PAGE = "reports/replication.html"
NAMED = 5  # of the algorithms that diverged in a scenario
LONGEST_MESSAGE = 3000  # characters
FAILURES_SHOWN = 3

_FAILURE = re.compile(r"^(Error|Traceback)", re.MULTILINE)  # a log may also hold mere warnings


class Hooks:
    """The Snakefile's handlers. The closing words come at exit, so as to follow Snakemake's own."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._folder = Path.cwd()  # with --directory, Snakemake leaves it before the process ends
        self._earlier_logs: dict[Path, int] = {}
        self._succeeded = False
        self._failures: list[str] = []
        if internals.is_main_process(workflow) and not internals.is_module(workflow):
            atexit.register(self._close)
            atexit.register(gc.freeze)  # or Python spends half a second on garbage as it ends

    def on_start(self) -> None:
        os.environ[ALLOWANCE] = str(MB_PER_CORE * internals.jobs_at_once(self._workflow))
        os.environ[WHOLE_PLAN] = whole_plan()
        self._earlier_logs = _job_logs()

    def on_success(self) -> None:
        self._succeeded = True

    def on_error(self) -> None:
        written = [log for log, at in _job_logs().items() if self._earlier_logs.get(log) != at]
        self._failures = failures(written)[:FAILURES_SHOWN]

    def _close(self) -> None:
        paragraphs = self._failures
        finished = self._succeeded or internals.had_nothing_to_do(self._workflow)
        if finished and not internals.is_silent(self._workflow):
            # Results may be missing, since --immediate-submit ends before the jobs do.
            with suppress(FileNotFoundError), chdir(self._folder):
                paragraphs = summary(internals.files_of_run(self._workflow))
        if paragraphs:
            print("", *paragraphs, sep="\n", file=sys.stderr)


def _job_logs() -> dict[Path, int]:
    """Each job's standard error, with the time at which it was last written."""
    return {log: log.stat().st_mtime_ns for log in sorted(Path("logs").rglob("*.log"))}


def summary(files: Collection[str]) -> list[str]:
    """`files` are those that the run was asked for or needed, so none of them is stale."""
    paragraphs = [textwrap.fill(text, 100) for text in (*_verdict(files), *_divergences(files))]
    pages = [file for file in sorted(files) if file.endswith(".html")]
    pages = [page for page in pages if not _is_linked(page, pages)]
    for page in sorted(pages, key=lambda page: page == MAIN_PAGE)[-NAMED:]:
        paragraphs.append(f"Open {Path(page).absolute()}")
    if ARCHIVE in files:
        paragraphs += [*omissions(), f"The archive is {Path(ARCHIVE).absolute()}"]
    if PACKAGES in files:
        paragraphs.append(f"The packages are in {Path(PACKAGES).absolute()}")
    return paragraphs


def failures(logs: Iterable[Path]) -> list[str]:
    """What the failed jobs said, each message once."""
    by_message: dict[str, Path] = {}
    for log in logs:
        said = log.read_text(errors="replace").strip()
        if _FAILURE.search(said):
            by_message.setdefault(said[-LONGEST_MESSAGE:], log)
    return [f"A job failed ({log}):\n{said}" for said, log in by_message.items()]


def _is_linked(page: str, pages: list[str]) -> bool:
    """The paper's own pages are reached from the main one."""
    return MAIN_PAGE in pages and Path(page).stem in (*PAPER_SCENARIOS, *STUDY_PAGES, "derivation")


def _verdict(files: Collection[str]) -> Iterator[str]:
    needed = {"reports/claims.csv", *(f"data/{name}/comparison.csv" for name in PAPER_SCENARIOS)}
    if needed <= set(files):
        yield Verdict(".").headline()


def _divergences(files: Collection[str]) -> Iterator[str]:
    for table in sorted(file for file in files if file.endswith("/comparison.csv")):
        found = [
            f"{row['algorithm']} at iteration {row['diverged_at']:,}"
            for row in read_csv(table)
            if row.get("diverged_at") is not None
        ]
        if found:
            more = f", and {len(found) - NAMED} more" if len(found) > NAMED else ""
            yield f"Diverged in {Path(table).parent.name}: {'; '.join(found[:NAMED])}{more}."
