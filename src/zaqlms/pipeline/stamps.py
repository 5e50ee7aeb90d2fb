"""Stamps: small files among a job's inputs, which stand for its settings and for all that it reads.

A stamp is named after its content. So a change gives the job another input, which is one of
Snakemake's reasons to rerun it. A job is skipped only if we know all that it reads: any other job
is given the run's own stamp, which is new each time.
"""

import functools
import hashlib
import json
import os
import sys
import uuid
from collections.abc import Iterable
from pathlib import Path

from zaqlms.experiment.settings import InputSettings, Scenario, SystemSettings, TrialSettings
from zaqlms.paper.settling import endless
from zaqlms.paper.studies import study_inputs
from zaqlms.pipeline import environment, own_files
from zaqlms.pipeline.config import Config
from zaqlms.pipeline.plan import StudyPlan
from zaqlms.pipeline.seals import RUN, STAMPS, RunPlan, Seal, is_ours, last_change
from zaqlms.project import PACKAGE, PACKAGED, project_root
from zaqlms.storage import PathLike, checksum, write_text

JOB_MODULES = ("__init__", "job", "opened", "seals", "signal_files")
# A layer's stamp covers the layers above it in this table too. A file belongs to the layer that
# has the longest start of its path. A test checks that no job loads more than its stamp covers.
LAYERS = {
    "trials": ("", *(f"pipeline/{name}.py" for name in JOB_MODULES)),
    "analysis": ("theory/", "analysis/"),
    "claims": ("paper/__init__.py", "paper/claims.py", "paper/settling.py"),
    "studies": ("paper/studies/",),
    "pages": ("report/", "comparing.py", "paper/", "notebook/", "pipeline/", "cli/", "fitting.py"),
}
SOURCE_SUFFIXES = (".py", ".html", ".css", ".jinja", ".mplstyle")


class Stamps:
    """Those of a config's results. `root` holds the Snakefile. Nothing is stored before `save`."""

    def __init__(self, config: Config, root: Path, run: str = "unknown") -> None:
        self.run, self._root = run, root
        self.files: dict[str, dict[str, list[int]]] = {run: {}}  # as in a `RunPlan`
        self._texts: dict[str, str] = {}
        self._seen: dict[Path, tuple[list[int], str]] = {}
        self.code = self._layers()
        self.settings = {
            (folder, layer): self.of_text("settings", scenario.layer(layer).model_dump_json())
            for folder, scenario in config.folders.items()
            for layer in (SystemSettings, InputSettings, TrialSettings, Scenario)
        }
        self.taps = {folder: self._taps(each) for folder, each in config.folders.items()}
        self.own_code = {name: self._own(each, each.reads) for name, each in config.folders.items()}

        # The steady states and the studies run the paper's pair of algorithms alone.
        self.own_pair, self.settling, self.studies = {}, {}, {}
        for name, scenario in config.paper_scenarios.items():
            self.own_pair[name] = self._own(endless(scenario), scenario.reads)
            self.settling[name] = self._of_job(endless(scenario), limit=config.settling_limit)
            for study in StudyPlan(config).names:
                settings, keys = study_inputs(study, scenario, config.studies)
                self.studies[study, name] = self._of_job(settings, keys=keys)

    def of_text(self, kind: str, text: str) -> str:
        path = str(STAMPS / f"{kind}.{hashlib.sha256(text.encode()).hexdigest()[:16]}")
        self._texts[path], self.files[path] = text, {}
        return path

    def of_files(self, kind: str, files: Iterable[PathLike], facts: object = None) -> str:
        """Of these files' contents, by names that stay the same when the project is moved."""
        found = {file: self._look_at(file) for file in map(own_files.absolute, files)}
        checksums = {self._name(file): content for file, (_, content) in found.items()}
        path = self.of_text(kind, json.dumps([facts, checksums], indent=1, sort_keys=True))
        self.files[path] = {str(file): changed for file, (changed, _) in found.items()}
        return path

    def of_users_code(
        self, code: list[str], options: list[str], reads: list[str] | None, layer: str
    ) -> list[str]:
        """For Python files or a notebook, which may use zaqlms up to this layer."""
        if reads is None:
            return [self.run, self.of_files("own", code + options)]
        modules = [module for file in code for module in own_files.modules_beside(file)]
        files: list[PathLike] = [*code, *options, *modules, *own_files.read_files(reads)]
        return [self.code[layer], self.of_files("reads", files, environment.digest())]

    def of_figure(self, figure: Path) -> str:
        """For a figure that git also keeps: rewritten when another has been put in its place."""
        path = STAMPS / f"replaced.{figure.name}"
        self.files[str(path)] = {}
        if figure.exists() and Seal.of(figure) and not is_ours(figure):
            write_text(path, str(last_change(figure)))
        self._texts[str(path)] = ""
        return str(path)

    def save(self, is_main_process: bool) -> None:
        """Call this as the Snakefile is read: Snakemake sees no file that is made as it plans."""
        for path, text in self._texts.items():
            if not Path(path).exists():
                write_text(path, text)
        if is_main_process:
            others = RunPlan.load().stamps if Path(self.run).exists() else {}  # of another module
            plan = RunPlan(others | self.files, sys.prefix, sys.path)
            write_text(self.run, json.dumps(plan._asdict()))

    def _layers(self) -> dict[str, str]:
        layers = {start: layer for layer, starts in LAYERS.items() for start in starts}
        files: dict[str, list[Path]] = {layer: [] for layer in LAYERS}
        for file in PACKAGE.rglob("[!.]*"):
            if file.suffix in SOURCE_SUFFIXES and PACKAGED not in file.parents:
                name = file.relative_to(PACKAGE).as_posix()
                files[layers[max(filter(name.startswith, layers), key=len)]].append(file)
        files["trials"] += self._root.glob("workflow/scripts/[!.]*.py")
        files["pages"] += [project_root() / "pyproject.toml"]
        files["pages"] += project_root().glob("reference/reports/[!.]*.csv")
        stamps, so_far = {}, []
        for layer, added in files.items():
            so_far += added
            stamps[layer] = self.of_files("code", so_far, environment.required_versions())
        return stamps

    def _taps(self, scenario: Scenario) -> list[str]:
        return [self.of_files("taps", scenario.taps_files)] if scenario.taps_files else []

    def _own(self, settings: TrialSettings, reads: list[str] | None) -> list[str]:
        code, options = settings.code_files, own_files.option_files(settings)
        return self.of_users_code(code, options, reads, "analysis") if code else []

    def _of_job(self, settings: TrialSettings, **more: object) -> str:
        scenario = json.loads(settings.model_dump_json())
        return self.of_text("settings", json.dumps({"scenario": scenario, **more}))

    def _look_at(self, file: Path) -> tuple[list[int], str]:
        if file not in self._seen:
            self._seen[file] = last_change(file), checksum(file)
        return self._seen[file]

    def _name(self, file: Path) -> str:
        for name, top in (("package", PACKAGE), ("project", self._root), ("ours", project_root())):
            if file.is_relative_to(top):
                return f"<{name}>/{file.relative_to(top)}"
        return os.path.relpath(file)


@functools.cache
def new_run() -> str:
    """The stamp that is new in each run. It holds the run's plan."""
    os.environ[RUN] = str(STAMPS / f"run.{uuid.uuid4().hex}")
    return os.environ[RUN]
