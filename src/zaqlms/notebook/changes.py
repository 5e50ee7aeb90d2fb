"""Apply a notebook's parameters to a scenario."""

from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any

import yaml

from zaqlms.experiment.config_files import Loader, typed
from zaqlms.experiment.scenario import plain, prepared
from zaqlms.experiment.settings import FILLED_IN, PAIR, REPLACES, ConfigError, Scenario
from zaqlms.pipeline.config import checked_config

ALGORITHM_KEYS = ("mu", "rho")
PARAMETERS = (*ALGORITHM_KEYS, "seed", *(k for k in Scenario.model_fields if k not in FILLED_IN))
# The scenario's own keys that a parameter would contradict, and so takes the place of.
DISPLACED = REPLACES | {"active_taps": ("taps",), "colouring_length": ("colouring",)}
DISPLACED["signals"] += ("change_at",)


def with_changes(base: Scenario, changes: Mapping[str, Any], folder: Path) -> Scenario:
    """Paths in `base` and in the result start from `folder`. Raises `ValueError`."""
    if not changes:
        return base
    here = Path.cwd()
    with chdir(folder):
        keys = prepared({key: _parsed(key, value) for key, value in changes.items()}, [here])
        steps = {key: keys.pop(key) for key in ALGORITHM_KEYS if key in keys}
        seed = keys.pop("seed", base.seed)
        body = base.model_dump(exclude=set(FILLED_IN)) | _making_way(base, typed(keys)) | keys
        for key, value in steps.items():
            for algorithm in _algorithms_with(key, body["algorithms"], base.name):
                algorithm[key] = value
        config = checked_config({"seed": seed, "scenarios": {base.name: body}}, files=[])
    return config.scenarios[base.name]


def _parsed(key: str, value: Any) -> Any:
    """papermill's -p hands over a list or a mapping as text."""
    if not (isinstance(value, str) and value.lstrip().startswith(("[", "{"))):
        return plain(value) if key == "algorithms" else value  # a config holds no NumPy types
    try:
        return yaml.load(value, Loader)
    except (yaml.YAMLError, ConfigError):
        form = "Write it as in a config, such as [2, 8] or {snr_db: [10, 20]}."
        raise ValueError(f"{key} = {value!r}: it is not valid YAML. {form}") from None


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


def _algorithms_with(key: str, algorithms: Any, scenario: str) -> list[dict[str, Any]]:
    """Other algorithms keep their values: a normalized step, say, is on another scale."""
    pair = [algorithms.get(name) for name in PAIR if isinstance(algorithms, dict)]
    found = [each for each in pair if isinstance(each, dict) and each.get(key) is not None]
    if not found:
        raise ValueError(
            f"{key} sets the algorithms named qlms and za_qlms, and {scenario} has neither "
            f"with a fixed {key}. Change it in the config instead."
        )
    return found
