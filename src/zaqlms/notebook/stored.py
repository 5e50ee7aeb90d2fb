"""Give a notebook its results: those that are stored if they are current, or else a run in memory.

By hand, the settings are those of a scenario's last run, with its config files as they are now.
"""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import load_forecasts
from zaqlms.analysis.simulation import simulate
from zaqlms.errors import DivergenceError, suggest
from zaqlms.experiment.config_files import as_written, read_file
from zaqlms.experiment.settings import PAPER_SCENARIOS, Scenario, points
from zaqlms.notebook.changes import with_changes
from zaqlms.pipeline import seals
from zaqlms.pipeline.config import Config, load_config
from zaqlms.pipeline.own_files import portable
from zaqlms.pipeline.stamps import Stamps
from zaqlms.project import project_root
from zaqlms.report.folders import NotebookError, holds_workflow, is_this_run, run_by_workflow
from zaqlms.report.formatting import escape, listed, number, shown_path
from zaqlms.storage import read_json

LONGEST_LIST = 40  # characters; a longer list is given by its length
STORED = "**These are the workflow's stored results.**"
IN_MEMORY = "**This experiment was run in memory,** by the workflow's own code."


def scenario_results(
    folder: Path, name: str, changes: Mapping[str, Any]
) -> tuple[Ensemble, list[Ensemble], str]:
    """A scenario's ensemble, one for each value of its `vary`, and Markdown on their origin."""
    store = _InRun(folder, name) if is_this_run(folder) else _ByHand(folder, name)
    if changes and run_by_workflow():
        ignored = f"The workflow ignores the notebook's {listed(changes)} for {name}."
        warnings.warn(f"{ignored} Use the config, or `zaqlms report`.", stacklevel=3)
        changes = {}
    with _working_in(store.working_folder):
        if not changes and (unchecked := store.unrepeatable()):
            return unchecked
        base, origin = store.settings()
    with _working_in(Path()):
        scenario = with_changes(base, changes, store.working_folder)
    if scenario != base:
        origin += f" The parameters set {_differences(scenario, base)}."
    with _working_in(store.working_folder):
        stored = store.current(scenario)
        ensemble = stored or simulate(scenario)
        varied = [store.current(point) or simulate(point) for point in points(scenario)]
    return (
        ensemble,
        varied,
        "" if run_by_workflow() else f"{STORED if stored else IN_MEMORY} {origin}",
    )


def outdated_warning(folder: Path, result: str) -> str:
    """Markdown for a page that can only show a stored result. Empty if that is current."""
    if not (folder / result).exists():  # its reader says how to make it
        return ""
    if is_this_run(folder):
        store = _InRun(folder, "")
        with _working_in(store.working_folder):
            seals.require_current([os.path.relpath(folder / result)], store.stamps)
        return ""
    with _working_in(folder), suppress(ValueError):
        if any(_ByHand(folder, name).is_current(folder / result) for name in PAPER_SCENARIOS):
            return ""
    return (
        f"**{escape(result)} is out of date, or is not known to be current.** Run the workflow "
        "again to update this page."
    )


class _Store:
    """Its methods work in `working_folder`, where a config's paths start."""

    stamps: Mapping[str, object]

    def __init__(self, folder: Path, name: str) -> None:
        self.folder = self.working_folder = folder
        self.name = name

    def unrepeatable(self) -> tuple[Ensemble, list[Ensemble], str] | None:
        return None

    def is_current(self, file: Path) -> bool:
        return file.exists() and seals.is_current(file, self.stamps)  # the stamps take time

    def current(self, scenario: Scenario) -> Ensemble | None:
        home = scenario.name if scenario.vary else scenario.folder
        if not self.is_current(self._file(home)):
            return None
        ensemble = self._load(home)
        wanted = self._as_planned(home, ensemble)
        if scenario != wanted or list(scenario.variants) != list(wanted.variants):
            return None  # the order counts, since the first can be the baseline
        with suppress(FileNotFoundError):
            load_forecasts(ensemble, self._file(home).with_name("forecasts.json"))
        return ensemble

    def _as_planned(self, home: str, ensemble: Ensemble) -> Scenario:
        return ensemble.scenario

    def _file(self, home: str) -> Path:
        return self.folder / "data" / home / "ensemble.npz"

    def _load(self, home: str) -> Ensemble:
        try:
            return Ensemble.load(self._file(home))
        except (BadZipFile, EOFError, KeyError, ValueError) as error:
            raise ValueError(
                f"{self._file(home)} cannot be read ({error}). Delete it, and run again."
            ) from None


class _InRun(_Store):
    """Within a run, only the scenarios of its config exist."""

    def __init__(self, folder: Path, name: str) -> None:
        super().__init__(folder, name)
        self.working_folder = Path(os.environ[seals.RUN]).parents[2]
        self.stamps = seals.RunPlan.load().stamps

    def settings(self) -> tuple[Scenario, str]:
        if not self.is_current(self._file(self.name)):
            homes = (file.parent.name for file in sorted(self.folder.glob("data/*/ensemble.npz")))
            known = [
                home for home in homes if "@" not in home and self.is_current(self._file(home))
            ]
            hint = suggest(self.name, known)
            raise ValueError(f"scenario = {self.name!r}: it is not in this run's config. {hint}")
        return self._load(self.name).scenario, "The settings are the workflow's."


class _ByHand(_Store):
    @cached_property
    def _last_run(self) -> tuple[Config, dict[str, Any]] | None:
        """The config of the scenario's last run as it is now, and the note on its source."""
        with suppress(FileNotFoundError):
            note = read_json(seals.CONFIGS / f"{self.name}.json")
            files = list(map(Path, note["files"]))
            if all(file.exists() and "__use_yte__" not in read_file(file) for file in files):
                config = load_config(files, as_written(note["values"], []) | {"notebooks": []})
                return (config, note) if self.name in config.scenarios else None
        return None

    @cached_property
    def stamps(self) -> Mapping[str, object]:  # type: ignore[override]
        if self._last_run:
            config, note = self._last_run
            with suppress(FileNotFoundError):  # a link that only the workflow makes
                return Stamps(portable(config, Path())[0], Path(note["root"]).resolve()).files
        return {}

    def settings(self) -> tuple[Scenario, str]:
        if self._last_run:
            config, note = self._last_run
            sources = [escape(shown_path(file)) for file in note["files"]]
            sources += ["the last run's `--config`"] if note["values"] else []
            return config.scenarios[self.name], f"The settings come from {listed(sources)}."
        file, has_config = self._file(self.name), holds_workflow(self.folder)
        config_file = (self.folder if has_config else project_root()) / "config/config.yaml"
        scenarios = load_config([config_file], {"notebooks": []}).scenarios
        is_later = not file.exists() or (
            has_config and config_file.stat().st_mtime > file.stat().st_mtime
        )
        if self.name in scenarios and is_later:
            return scenarios[self.name], "The settings come from `config/config.yaml`."
        if not file.exists():
            stored = [each.parent.name for each in self.folder.glob("data/*/ensemble.npz")]
            hint = suggest(self.name, [*scenarios, *(home for home in stored if "@" not in home)])
            raise ValueError(
                f"scenario = {self.name!r}: it is not in {config_file}, and has no stored "
                f"results. {hint}"
            )
        origin = f"The settings are those stored in {escape(file.relative_to(self.folder))}."
        return self._load(self.name).scenario, origin

    def unrepeatable(self) -> tuple[Ensemble, list[Ensemble], str] | None:
        """Results whose code or data is gone can be neither checked nor remade, but still open."""
        if not self._file(self.name).exists():
            return None
        ensemble = self._load(self.name)
        missing = [file for file in ensemble.scenario.files if not Path(file).is_file()]
        with suppress(ValueError):
            missing = [] if missing and self._last_run else missing
        if not missing:
            return None
        files = listed(escape(shown_path(file)) for file in missing)
        doubt = f"They may be out of date, and cannot be checked without {files}."
        varied = [self._load(home) for home in ensemble.scenario.point_folders]
        return ensemble, varied, f"{STORED} {doubt}"

    def _as_planned(self, home: str, ensemble: Ensemble) -> Scenario:
        """With the user's own paths, where the results have those of links."""
        assert self._last_run
        return self._last_run[0].folders[home]


@contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    """Mistakes are shown with no traceback."""
    try:
        with chdir(folder):
            yield
    except (ValueError, DivergenceError) as error:
        raise NotebookError(str(error)) from None


def _differences(scenario: Scenario, other: Scenario) -> str:
    """Such as `runs` = 20 (was: 100), for each key that differs."""
    ours, theirs = (
        dict(_flattened(each.model_dump(exclude={"point"}))) for each in (scenario, other)
    )
    return listed(
        f"{escape(key)} = {_shown(ours.get(key))} (was: {_shown(theirs.get(key))})"
        for key in ours | theirs
        if ours.get(key) != theirs.get(key)
    )


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, "" if key == "algorithms" else f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    if isinstance(value, list):
        value = [shown_path(each) if isinstance(each, str) else each for each in value]
        return f"a list of {len(value)}" if len(str(value)) > LONGEST_LIST else escape(value)
    return number(value, ".12g") if isinstance(value, float) else escape(shown_path(str(value)))
