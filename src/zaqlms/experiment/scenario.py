"""Make a checked scenario from Python's own objects: filters, classes, arrays and paths."""

import copy
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from zaqlms.embedding import from_complex, without_quaternion_dtype
from zaqlms.experiment.algorithms import InMemory
from zaqlms.experiment.mistakes import explained, mistakes_in, with_length
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.vary import at_own_point, is_setting
from zaqlms.filters import BUILT_IN
from zaqlms.filters.base import Filter

_EXAMPLE = '{"qlms": zaqlms.QLMS(16, mu=5e-3)}'
_DESCRIBING = ("mu", "rho", "normalized", "widely_linear", "inputs")


def scenario_from(algorithms: Mapping[str, Any], keys: dict[str, Any]) -> Scenario:
    """A checked scenario, from the arguments of `compare`. It holds copies of filter objects."""
    if not (isinstance(algorithms, Mapping) and algorithms):
        raise ValueError(f"give the filters in a dict, each under its name, as in {_EXAMPLE}")
    body = plain(keys)
    for key in ("taps", "colouring", "initial_weights"):
        if key in body:
            body[key] = _without_complex_numbers(body[key])
    if keys.get("signals") is not None and isinstance(keys.get("vary"), Mapping):
        body["vary"] |= {k: _listed(v) for k, v in keys["vary"].items() if not is_setting(k, keys)}
    if "point" in body:  # it is filled in from `vary`
        raise ValueError("point: unknown key. To try several values of a key, use vary.")
    lengths = {name: f.length for name, f in algorithms.items() if isinstance(f, Filter)}
    if body.get("length") is not None:
        lengths["length"] = body["length"]
    if len(set(map(repr, lengths.values()))) > 1:
        found = ", ".join(f"{name}: {length!r}" for name, length in lengths.items())
        raise ValueError(f"the filters must share one length, but they differ ({found})")
    if lengths:
        body["length"] = next(iter(lengths.values()))
    body["algorithms"] = {name: _algorithm(name, given) for name, given in algorithms.items()}
    try:
        scenario = Scenario.model_validate(with_length(at_own_point(body)))
    except ValidationError as error:
        raise ValueError("\n".join(explained(error))) from None
    if mistakes := mistakes_in(scenario):
        raise ValueError("\n".join(mistakes))
    return scenario


def _algorithm(name: str, given: Any) -> Any:
    if isinstance(given, Filter):
        keys = _described(given)
    elif isinstance(given, Mapping) and isinstance(given.get("filter", name), str | type):
        keys = {"filter": name} | dict(given)
        keys |= {key: plain(keys[key]) for key in ("sweep", "initial_weights") if key in keys}
    else:
        raise ValueError(
            f"algorithms.{name}: give a filter object, as in {_EXAMPLE}, or a class and its keys, "
            'as in {"filter": zaqlms.QLMS, "sweep": {"mu": [1e-3, 5e-3]}}'
        )
    if isinstance(source := keys["filter"], str):
        return keys
    kind = source if isinstance(source, type) else type(source)
    ours = (word for word, each in BUILT_IN.items() if each is kind)  # the theory goes by name
    try:
        return InMemory.model_validate(
            keys | {"filter": next(ours, "own"), "class_or_object": source}
        )
    except ValidationError as error:
        raise ValueError("\n".join(explained(error, under=["algorithms", name]))) from None


def _described(adaptive: Filter) -> dict[str, Any]:
    """A copy that has not run, with the settings that the theory and the messages read."""
    fresh = copy.deepcopy(adaptive)
    fresh.reset()
    keys = {key: getattr(fresh, key) for key in _DESCRIBING if hasattr(fresh, key)}
    start = fresh.weights.tolist() if fresh.weights.any() else None
    return keys | {"filter": fresh, "initial_weights": start}


def _listed(values: Any) -> Any:
    """The values for a parameter of `signals`, each just as it was given."""
    if hasattr(values, "__array__") and np.ndim(values) > 1:
        return list(np.asarray(values))
    if hasattr(values, "__array__"):
        return np.asarray(values).tolist()
    return list(values) if isinstance(values, list | tuple | range) else values


def _without_complex_numbers(taps: Any) -> Any:
    if isinstance(taps, list) and {complex} <= set(map(type, taps)) <= {complex, float, int}:
        return from_complex(np.array(taps)).tolist()
    return taps


def plain(value: Any) -> Any:
    """As a config would hold it. 2.5e5 is a whole number."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "__array__"):
        value = without_quaternion_dtype(np.asarray(value)).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def with_points(overlay: Any, find: Callable[[str], str] = str) -> Any:
    """The key, with each file replaced by its points. `find` gives a file's path.

    The settings then hold the points, so an edited file is a changed setting, and is archived.
    """
    if isinstance(overlay, str | os.PathLike):
        curves = _read(find(os.fspath(overlay)))
        if "" in curves:
            raise ValueError(f"overlay: name the curve in {overlay}, as in {{qlms: {overlay}}}.")
        return curves
    if not isinstance(overlay, Mapping):
        return overlay
    return {
        name: _named(str(name), find(os.fspath(given)))
        if isinstance(given, str | os.PathLike)
        else given
        for name, given in overlay.items()
        if given is not None
    }


def _named(name: str, file: str) -> list[list[float]]:
    from zaqlms.recordings.curves import is_named

    curves = _read(file)
    found = [points for key, points in curves.items() if len(curves) == 1 or is_named(key, name)]
    if len(found) != 1:
        raise ValueError(
            f"overlay.{name}: {file} holds the curves {', '.join(map(repr, curves))}. Use one of "
            f"those names, or draw them all with overlay: {file}."
        )
    return found[0]


def _read(file: str) -> dict[str, list[list[float]]]:
    from zaqlms.recordings.curves import read_curves  # slow to import, and seldom needed

    try:
        return {name: np.array(points).tolist() for name, points in read_curves(file).items()}
    except FileNotFoundError:
        mistake = f"there is no file {file}. Give its path from the working folder."
    except OSError as error:
        mistake = f"{file} cannot be read: {error.strerror}."
    except ValueError as error:
        mistake = str(error)
    raise ValueError(f"overlay: {mistake}")
