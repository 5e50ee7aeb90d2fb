"""Apply a notebook's parameters to a scenario."""

import os
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from zaqlms.embedding import without_quaternion_dtype
from zaqlms.experiment.config_files import ConfigError, Loader, typed
from zaqlms.experiment.mistakes import FILLED_IN
from zaqlms.experiment.own_code import Reference
from zaqlms.experiment.settings import PAIR, REPLACED_BY_SIGNALS, Scenario
from zaqlms.pipeline.config import checked_config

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


def with_changes(base: Scenario, changes: Mapping[str, Any], folder: Path) -> Scenario:
    """Paths in `base` and in the result start from `folder`. Raises `ValueError`."""
    if not changes:
        return base
    given = {key: _as_in_config(_parsed(key, value), folder) for key, value in changes.items()}
    with chdir(folder):
        return _with_parameters(base, given)


def _parsed(key: str, value: Any) -> Any:
    """papermill's -p hands over a list or a mapping as text."""
    if not (isinstance(value, str) and value.lstrip().startswith(("[", "{"))):
        return value
    try:
        return yaml.load(value, Loader)
    except (yaml.YAMLError, ConfigError):
        form = "Write it as in a config, such as [2, 8] or {snr_db: [10, 20]}."
        raise ValueError(f"{key} = {value!r}: it is not valid YAML. {form}") from None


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
