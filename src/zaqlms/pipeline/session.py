"""What surrounds a run: it checks the config, recovers from a kill, and says the last words."""

import atexit
import fcntl
import json
import os
import re
import socket
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

from zaqlms.errors import plain_failures
from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.config_files import as_written, read_file
from zaqlms.experiment.settings import PAPER_SCENARIOS, ConfigError, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.filters.qlms import QLMS
from zaqlms.paper.studies import STUDY_PAGES
from zaqlms.pipeline import internals, own_files, seals
from zaqlms.pipeline.config import Config, checked_config
from zaqlms.pipeline.job import PROCESS
from zaqlms.pipeline.seals import Seal
from zaqlms.pipeline.signal_files import ALLOWANCE, MB_PER_CORE
from zaqlms.pipeline.stamps import Stamps, new_run
from zaqlms.project import PACKAGE, project_root, shipped_figures
from zaqlms.storage import PARTIAL, read_csv, write_text
from zaqlms.theory import stable_step

ALIVE = Path(".snakemake/alive")
RUNS = Path(".snakemake/runs")  # holds a file `host.pid` for each run that is alive or was killed
NAMED = 5  # the most pages or algorithms in one message
LONGEST_MESSAGE = 3000  # characters
FAILURES_SHOWN = 3
# The pages that the run ends by naming, each with those that are reached from it.
FRONT_PAGES = {"replication": PAPER_SCENARIOS, "studies": (*STUDY_PAGES, "derivation")}

_FAILURE = re.compile(r"^(Error|Traceback)", re.MULTILINE)  # a log may also hold mere warnings


def check_project(root: Path) -> None:
    """Stop, before Snakemake opens the project's config, if the project cannot be used."""
    beside = root / "src" / "zaqlms"
    if beside.is_dir() and beside.resolve() != PACKAGE:
        sys.exit(
            f"Error: this workflow's source is {beside}, but Python has loaded {PACKAGE}. "
            f"Run Snakemake from {root}, or install that copy."
        )
    config = root / "config" / "config.yaml"
    with plain_failures():
        try:
            config.read_text("utf-8")
        except UnicodeError:
            raise ValueError(f"Snakemake reads only UTF-8. Save {config} as UTF-8.") from None
        read_file(config)


class Session:
    """One reading of the Snakefile in `root`, with the checked `config` and its `stamps`."""

    def __init__(self, workflow: Any, config: Mapping[str, Any], root: Path) -> None:
        self._workflow, self._root, self._working_folder = workflow, root, Path.cwd()
        self._is_main = internals.is_main_process(workflow)
        self._is_module = internals.is_module(workflow)
        self._earlier_logs: dict[Path, int] = {}
        self._failures: list[str] = []
        self._succeeded = False

        defaults = root / "config" / "config.yaml"
        self._files = sorted(internals.config_files(workflow), key=lambda file: file != defaults)
        try:
            given = checked_config(as_written(config, self._files), self._files)
        except ConfigError as error:
            mistakes = "".join(f"\n  {line}" for line in str(error).splitlines())
            sys.exit(f"The config has a mistake, so nothing was run:{mistakes}")
        # An importing workflow's config files are not ours to archive.
        users = (file for file in self._files if file.resolve() != defaults.resolve())
        self.config_files = [] if self._is_module else [os.path.relpath(file) for file in users]
        self.overlay_files = given.overlay_files
        self.folder = internals.results_folder(workflow)
        self.config, links = own_files.portable(given, self.folder)

        seals.STAMPS.mkdir(parents=True, exist_ok=True)
        with plain_failures():
            for link, target in links.items():
                if not os.path.lexists(link):
                    link.parent.mkdir(parents=True, exist_ok=True)
                    link.symlink_to(target)
            run = new_run() if self._is_main else os.environ[seals.RUN]
            self.stamps = Stamps(self.config, root, run)
        os.environ[PROCESS] = str(os.getpid())
        internals.allow_any_python_path()
        if self._is_main:
            for notice in _notices(self.config):
                print(notice, file=sys.stderr)
            _join_folder(may_clear=not self._is_module)
            atexit.register(Path(run).absolute().unlink, missing_ok=True)
            if not self._is_module:
                atexit.register(self._close)  # so as to follow Snakemake's own last words

    def save_stamps(self) -> None:
        self.stamps.save(self._is_main)

    def on_start(self) -> None:
        shipped = shipped_figures() if Path.cwd() == project_root() else ()
        foreign = [
            file
            for file, is_remembered in sorted(internals.files_to_replace(self._workflow).items())
            if not (file in shipped or (seals.is_ours(file) if Seal.of(file) else is_remembered))
        ]
        if foreign:
            sys.exit(f"Error: {seals.in_the_way(foreign)}")
        os.environ[ALLOWANCE] = str(MB_PER_CORE * internals.jobs_at_once(self._workflow))
        self._earlier_logs = _job_logs()
        self._note_config()

    def on_success(self) -> None:
        self._succeeded = True

    def on_error(self) -> None:
        written = [log for log, at in _job_logs().items() if self._earlier_logs.get(log) != at]
        self._failures = _failures(written)[:FAILURES_SHOWN]

    def _note_config(self) -> None:
        """For notebooks that are run by hand."""
        files = [os.path.relpath(file) for file in self._files]
        values = internals.config_flag(self._workflow)
        source = json.dumps({"root": os.path.relpath(self._root), "files": files, "values": values})
        for name in self.config.scenarios:
            write_text(seals.CONFIGS / f"{name}.json", source)

    def _close(self) -> None:
        paragraphs = self._failures
        if self._succeeded or internals.had_nothing_to_do(self._workflow):
            with chdir(self._working_folder):  # with --directory, Snakemake has left it by now
                self._note_config()
                files = [f for f in internals.files_of_run(self._workflow) if Path(f).exists()]
                if reason := seals.why_outdated(sorted(files), self.stamps.files):
                    paragraphs = [f"Warning: {reason}"]
                elif not internals.is_silent(self._workflow):
                    paragraphs = list(_summary(files))
        if paragraphs:
            print("", *paragraphs, sep="\n", file=sys.stderr)


def _notices(config: Config) -> Iterator[str]:
    unknown = [
        f"the scenario {name}"
        for name, each in config.scenarios.items()
        if each.reads is None and each.code_files
    ]
    notebooks = (each.notebook for each in config.notebooks if each.reads is None)
    if unknown := [*unknown, *notebooks]:
        yield (
            f"Rerun every time, since we cannot know what your code reads: {', '.join(unknown)}. "
            "To keep the results, list the files under `reads`, or give `reads: []`."
        )
    for scenario in config.scenarios.values():
        for name, mu, limit in _unstable_steps(scenario):
            yield (
                f"Warning: scenarios.{scenario.name}.algorithms.{name}.mu = {mu:g} is past "
                f"the stable limit of about {limit:.2g}, so expect it to diverge. Lower it."
            )


def _unstable_steps(scenario: Scenario) -> Iterator[tuple[str, float, float]]:
    if scenario.signals is not None:  # the limit depends on the input, which is then unknown
        return
    system = draw_system(scenario)
    plain_limit = stable_step(system.colouring, scenario.length)
    for name, algorithm in scenario.algorithms.items():
        for variant, _ in algorithm.variants(name):
            adaptive = build_filter(scenario, variant, system.taps)
            if not isinstance(adaptive, QLMS):
                break
            limit = plain_limit / 4 if adaptive.widely_linear else plain_limit
            limit = 2 if adaptive.normalized else limit
            if adaptive.mu >= limit:
                yield name, adaptive.mu, limit
                break


def _join_folder(may_clear: bool) -> None:
    """Count as alive here until this process ends, and clear away what a killed run left.

    Snakemake's lock is a file, which outlives a killed run. So every run also holds a shared
    `flock`, which ends with it. That may hold only within one host, so it leaves its host's name.
    """
    RUNS.mkdir(parents=True, exist_ok=True)
    alive, host = os.open(ALIVE, os.O_CREAT | os.O_RDWR, 0o666), socket.gethostname()
    with suppress(OSError):  # another run holds it, or the file system has no flock
        fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
        runs, locks = list(RUNS.iterdir()), internals.locks()
        if may_clear and runs and (not locks or all(run.stem == host for run in runs)):
            folders = map(Path, ("data", "figures", "reports"))
            partial = [file for folder in folders for file in folder.rglob(f"*{PARTIAL}")]
            for file in (*locks, *partial, *runs):
                file.unlink()
    with suppress(OSError):
        fcntl.flock(alive, fcntl.LOCK_SH)
    own = (RUNS / f"{host}.{os.getpid()}").absolute()
    own.touch()
    atexit.register(own.unlink, missing_ok=True)


def _job_logs() -> dict[Path, int]:
    """Each job's standard error, with the time at which it was last written."""
    return {log: log.stat().st_mtime_ns for log in sorted(Path("logs").rglob("*.log"))}


def _failures(logs: Iterable[Path]) -> list[str]:
    """What the failed jobs said, each message once."""
    by_message: dict[str, Path] = {}
    for log in logs:
        said = log.read_text(errors="replace").strip()
        if _FAILURE.search(said):
            by_message.setdefault(said[-LONGEST_MESSAGE:], log)
    return [f"A job failed ({log}):\n{said}" for said, log in by_message.items()]


def _summary(files: Collection[str]) -> Iterator[str]:
    """`files` are those that the run was asked for or needed."""
    if {"reports/claims.csv", *(f"data/{s}/comparison.csv" for s in PAPER_SCENARIOS)} <= set(files):
        from zaqlms.paper.pages.verdict import Verdict  # not while planning, which it would slow

        yield textwrap.fill(Verdict(Path()).headline(), 100)
    for table in sorted(file for file in files if file.endswith("/comparison.csv")):
        diverged = [row for row in read_csv(table) if row.get("diverged_at") is not None]
        if found := [f"{row['algorithm']} at iteration {row['diverged_at']:,}" for row in diverged]:
            more = f", and {len(found) - NAMED} more" if len(found) > NAMED else ""
            text = f"Diverged in {Path(table).parent.name}: {'; '.join(found[:NAMED])}{more}."
            yield textwrap.fill(text, 100)
    pages = {Path(file).stem: Path(file) for file in sorted(files) if file.endswith(".html")}
    linked = [page for front, others in FRONT_PAGES.items() if front in pages for page in others]
    named = sorted((page for page in pages if page not in linked), key=FRONT_PAGES.__contains__)
    yield from (f"Open {pages[page].absolute()}" for page in named[-NAMED:])
    if "reports/archive.tar.gz" in files:
        with suppress(FileNotFoundError):
            yield from Path("logs/record/archive.log").read_text().strip().splitlines()
        yield f"The archive is {Path('reports/archive.tar.gz').absolute()}"
    if "reports/packages.tar" in files:
        yield f"The packages are in {Path('reports/packages.tar').absolute()}"
