"""Give a notebook its results: those that are stored, or else the same experiment run in memory.

The parameters change the settings of the stored results, which `--config` or `--configfile` may
have set. They change the config file's instead if that was edited later, or if nothing is stored.
"""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from zaqlms.analysis.comparison import Variation
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import load_forecasts
from zaqlms.analysis.simulation import simulate
from zaqlms.embedding import without_quaternion_dtype
from zaqlms.errors import DivergenceError, suggest
from zaqlms.experiment.config_files import ConfigError, Loader, typed
from zaqlms.experiment.mistakes import FILLED_IN
from zaqlms.experiment.own_code import Reference
from zaqlms.experiment.settings import PAIR, REPLACED_BY_SIGNALS, Scenario
from zaqlms.experiment.vary import points
from zaqlms.pipeline.by_hand.stored import Stored, stored_scenarios
from zaqlms.pipeline.config import checked_config, load_config
from zaqlms.project import project_root
from zaqlms.report.folders import NotebookError, follows_workflow, holds_workflow, run_by_workflow
from zaqlms.report.formatting import escape, listed, number

CONFIG = Path("config/config.yaml")
ALGORITHM_KEYS = ("mu", "rho")
PARAMETERS = (*ALGORITHM_KEYS, "seed", *(k for k in Scenario.model_fields if k not in FILLED_IN))
# The scenario's own keys that a parameter would contradict, and so takes the place of.
DISPLACED = {
    "taps": ("active_taps", "tap_size"),
    "active_taps": ("taps",),
    "colouring": ("colouring_length",),
    "colouring_length": ("colouring",),
    "signals": REPLACED_BY_SIGNALS,
}
LONGEST_LIST = 40  # characters; a longer list is given by its length

STORED = "**These are the workflow's stored results.**"
IN_MEMORY = "**This experiment was run in memory,** by the workflow's own code."


def scenario_results(scenario: str, folder: Path, **parameters: Any) -> tuple[Ensemble, str]:
    """The results, and Markdown on where they came from. A parameter that is None is left out."""
    given = {key: value for key, value in parameters.items() if value is not None}
    if not run_by_workflow():
        given = {key: _as_in_config(_parsed(key, value), folder) for key, value in given.items()}
        with _working_in(folder):
            return _stored_or_simulated(str(scenario), given)
    if given:
        ignored = f"The workflow ignores the notebook's {listed(given)} for {scenario}."
        warnings.warn(f"{ignored} Use the config, or `zaqlms report`.", stacklevel=2)
    home = folder / "data" / str(scenario)
    ensemble = Ensemble.load(home / "ensemble.npz")
    with suppress(FileNotFoundError):  # an earlier release made none
        load_forecasts(ensemble, home / "forecasts.json")
    return ensemble, ""


def point_results(scenario: Scenario, folder: Path) -> Variation:
    """Each point of `vary` as it is stored or, if that is missing or out of date, run in memory."""
    if run_by_workflow():
        return Variation.load(folder / "data" / f / "ensemble.npz" for f in scenario.point_folders)
    with _working_in(folder):
        return Variation([_stored_point(p) or simulate(p) for p in points(scenario)])


def outdated_warning(folder: Path, *scenarios: str) -> str:
    """Markdown for a page that can only show stored results. Empty if they are up to date."""
    if run_by_workflow():
        return ""
    with _working_in(folder):
        found = [doubt for name in scenarios for doubt in _doubts(name)]
    return " ".join(["**Run the workflow again to update this page.**", *found]) if found else ""


@contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    """A config's paths start in its project's folder. Mistakes are shown with no traceback."""
    try:
        with chdir(folder):
            yield
    except (ValueError, DivergenceError) as error:
        raise NotebookError(str(error)) from None


def _stored_point(point: Scenario) -> Ensemble | None:
    stored = Stored(point.folder) if point.folder in stored_scenarios() else None
    if stored and _same(stored.scenario, point):
        return stored.ensemble if stored.missing_files() or not stored.why_outdated() else None
    return None


def _stored_or_simulated(name: str, parameters: dict[str, Any]) -> tuple[Ensemble, str]:
    stored = Stored(name) if name in stored_scenarios() else None
    base, origin = _base_settings(name, stored)
    scenario = _with_parameters(base, parameters) if parameters else base
    if scenario != base:
        origin += f" The parameters set {_differences(scenario, base, 'was')}."

    if stored and _same(scenario, stored.scenario):
        if missing := stored.missing_files():
            files = listed(map(escape, missing))
            doubt = f"The results may be out of date, and cannot be checked without {files}."
            return stored.ensemble, f"{STORED} {origin} {doubt}"
        reason = stored.why_outdated()
        if reason is None:
            return stored.ensemble, f"{STORED} {origin}"
        origin += f" The stored results are out of date, as {reason}."
    return simulate(scenario), f"{IN_MEMORY} {origin}"


def _doubts(name: str) -> Iterator[str]:
    """A sentence of Markdown, unless this scenario's stored results are known to be up to date."""
    stored = Stored(name)
    base, _ = _base_settings(name, stored)
    results = f"The results of {escape(name)}"
    if not _same(base, stored.scenario):
        changes = _differences(base, stored.scenario, "stored")
        yield f"{results} are out of date, as {escape(CONFIG)} now has {changes}."
    elif missing := stored.missing_files():
        yield f"{results} cannot be checked without {listed(map(escape, missing))}."
    elif reason := stored.why_outdated():
        yield f"{results} are out of date, as {reason}."


def _base_settings(name: str, stored: Stored | None) -> tuple[Scenario, str]:
    """The settings that the parameters change, and Markdown on where those come from."""
    if stored and follows_workflow():
        return stored.scenario, "The settings are the workflow's."
    has_own_config = holds_workflow(Path.cwd())
    config_file = (Path.cwd() if has_own_config else project_root()) / CONFIG
    scenarios = load_config([config_file], {"notebooks": []}).scenarios
    configured = scenarios.get(name)
    from_config = f"The settings come from {escape(config_file)}."

    if stored is None:
        if configured is None:
            known = [*scenarios, *(each for each in stored_scenarios() if "@" not in each)]
            raise ValueError(
                f"scenario = {name!r}: it is not in {config_file}, and has no stored results. "
                + suggest(name, known)
            )
        return configured, from_config
    if configured and _same(configured, stored.scenario):
        return stored.scenario, from_config

    from_results = f"The settings come from {escape(stored.file.absolute())}"
    if configured is None:
        return stored.scenario, (
            f"{from_results}, as {escape(CONFIG)} has no such scenario. If you have edited its own "
            "config since, run the workflow again."
        )
    if has_own_config and stored.predates(config_file):
        return configured, (
            f"{from_config} That file was saved after the workflow last ran, and has "
            f"{_differences(configured, stored.scenario, 'stored')}."
        )
    return stored.scenario, (
        f"{from_results}, and differ from {escape(CONFIG)}: "
        f"{_differences(stored.scenario, configured, 'config')}."
    )


def _parsed(key: str, value: Any) -> Any:
    """papermill's -p hands over a list or a mapping as text."""
    if not (isinstance(value, str) and value.lstrip().startswith(("[", "{"))):
        return value
    try:
        return yaml.load(value, Loader)
    except (yaml.YAMLError, ConfigError):
        form = "Write it as in a config, such as [2, 8] or {snr_db: [10, 20]}."
        raise NotebookError(f"{key} = {value!r}: it is not valid YAML. {form}") from None


def _as_in_config(value: Any, folder: Path) -> Any:
    """Without NumPy's types. A file in the working folder gets its path from the project's."""
    if hasattr(value, "__array__"):
        return without_quaternion_dtype(np.asarray(value)).tolist()
    if isinstance(value, Mapping):
        return {key: _as_in_config(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_in_config(item, folder) for item in value]
    if isinstance(value, str | Path):
        file = Reference.parse(str(value)).file or value
        if os.path.isfile(file):  # noqa: PTH113 (it takes any text, however long)
            return os.path.relpath(value, folder.resolve())
    return str(value) if isinstance(value, Path) else value


def _with_parameters(base: Scenario, parameters: dict[str, Any]) -> Scenario:
    """Checked as a config is, so that a bad value gets the config's message."""
    keys = {key: value for key, value in parameters.items() if key not in ALGORITHM_KEYS}
    seed = keys.pop("seed", base.seed)
    settings = base.model_dump(exclude=set(FILLED_IN)) | _making_way(base, typed(keys)) | keys
    config = {"seed": seed, "scenarios": {base.name: settings}}
    scenario = checked_config(config, files=[]).scenarios[base.name]
    settings["algorithms"] = scenario.model_dump()["algorithms"]
    for key in parameters.keys() & ALGORITHM_KEYS:
        for name in _algorithms_with(key, scenario):
            settings["algorithms"][name][key] = parameters[key]
    return checked_config(config, files=[]).scenarios[base.name]


def _making_way(base: Scenario, keys: dict[str, Any]) -> dict[str, Any]:
    """The changes to the scenario's other keys that these call for."""
    vary = keys["vary"] if isinstance(keys.get("vary"), dict) else {}
    given = [key for key, value in (keys | vary).items() if value is not None]
    changes: dict[str, Any] = {other: None for key in given for other in DISPLACED.get(key, ())}
    varied = vary.get("length")
    lengths = [keys.get("length"), *(varied if isinstance(varied, list) else [])]
    shortest = min((length for length in lengths if type(length) is int), default=base.length)
    if isinstance(base.active_taps, list) and max(base.active_taps) > shortest:
        changes.setdefault("active_taps", len(base.active_taps))  # as many, placed at random
    return changes


def _algorithms_with(key: str, scenario: Scenario) -> list[str]:
    """Other algorithms keep their values: a normalized step, say, is on another scale."""
    present = (name for name in PAIR if name in scenario.algorithms)
    names = [name for name in present if key in scenario.algorithms[name].options]
    if not names:
        raise ValueError(
            f"{key} sets the algorithms named qlms and za_qlms, and {scenario.name} has neither "
            f"with a fixed {key}. Change it in the config instead."
        )
    return names


def _same(scenario: Scenario, other: Scenario) -> bool:
    """The order of the algorithms counts, since the first can be the baseline."""
    return scenario == other and list(scenario.variants) == list(other.variants)


def _differences(scenario: Scenario, other: Scenario, whose: str) -> str:
    """Such as `runs` = 20 (was: 100), for each key that differs."""
    ours, theirs = (
        dict(_flattened(each.model_dump(exclude={"point"}))) for each in (scenario, other)
    )
    if ours == theirs:
        return "the algorithms in another order"
    return listed(
        f"{escape(key)} = {_shown(ours.get(key))} ({whose}: {_shown(theirs.get(key))})"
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
    if isinstance(value, list) and len(str(value)) > LONGEST_LIST:
        return f"a list of {len(value)}"
    return number(value, ".12g") if isinstance(value, float) else escape(value)
