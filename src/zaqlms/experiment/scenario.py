"""The one entrance to a scenario's settings: from a config, `compare` or a notebook."""

import copy
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from zaqlms.embedding import from_complex, without_quaternion_dtype
from zaqlms.experiment.algorithms import InMemory
from zaqlms.experiment.mistakes import ConfigError, explained, mistakes_in, unreadable
from zaqlms.experiment.own_code import Reference
from zaqlms.experiment.settings import MOST_TAPS, Scenario, at_own_point, is_setting
from zaqlms.experiment.system import given_taps
from zaqlms.filters import BUILT_IN
from zaqlms.filters.base import Filter

_EXAMPLE = '{"qlms": zaqlms.QLMS(16, mu=5e-3)}'
_DESCRIBING = ("mu", "rho", "normalized", "widely_linear", "inputs")

Folders = Sequence[Path]


def checked_scenario(keys: Mapping[str, Any], folders: Folders = (), where: str = "") -> Scenario:
    """A scenario from its keys, whose files are sought in `folders`.

    Raises `ConfigError`, with `where` in front of each key that it names.
    """
    body = prepared(keys, folders)
    try:
        body["overlay"] = _with_points(body.get("overlay"))
    except ValueError as error:
        raise ConfigError(f"{where}overlay: {error}") from None
    try:
        scenario = Scenario.model_validate(_with_length(at_own_point(body)))
    except ValidationError as error:
        raise ConfigError(*explained(error, where)) from None
    if mistakes := mistakes_in(scenario):
        raise ConfigError(*(where + line for line in mistakes))
    return scenario


def prepared(keys: Mapping[str, Any], folders: Folders) -> dict[str, Any]:
    """Some of a scenario's keys, with plain values, and each file's path from the working folder.

    Values for the user's own code stay as they were given.
    """
    body = {key: value if key == "algorithms" else plain(value) for key, value in keys.items()}
    for key in body.keys() & {"taps", "colouring", "initial_weights"}:
        body[key] = _without_complex_numbers(body[key])
    for key in body.keys() & {"taps", "colouring", "overlay"}:
        body[key] = found(body[key], folders)
    if "reads" in body:
        body["reads"] = found(body["reads"], folders, or_folder=True)
    if "signals" in body:
        body["signals"] = _found_code(body["signals"], folders)
    if isinstance(vary := keys.get("vary"), Mapping):
        body["vary"] |= {key: _listed(vary[key]) for key in vary if not is_setting(key, keys)}
    if isinstance(algorithms := keys.get("algorithms"), Mapping):
        kept = {name: given for name, given in algorithms.items() if given is not None}
        body["algorithms"] = {name: _algorithm(name, kept[name], folders) for name in kept}
    return body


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


def found(given: Any, folders: Folders, *, or_folder: bool = False) -> Any:
    """With each path in it taken from the first of `folders` that has such a file, if one does."""
    if isinstance(given, dict):
        return {key: found(item, folders, or_folder=or_folder) for key, item in given.items()}
    if isinstance(given, list):
        return [found(item, folders, or_folder=or_folder) for item in given]
    places = (folder / given for folder in folders if given and isinstance(given, str))
    is_there = os.path.exists if or_folder else os.path.isfile
    return next((os.path.relpath(place) for place in places if is_there(place)), given)


def _found_code(given: Any, folders: Folders) -> Any:
    """The same for `file.py:name`."""
    if not isinstance(given, str):
        return given
    file, name = Reference.parse(given)
    return str(Reference(found(file, folders), name)) if file else given


def _algorithm(name: str, given: Any, folders: Folders) -> Any:
    if not isinstance(given, Mapping):
        return given
    keys = dict(given) | {"filter": _found_code(given.get("filter", name), folders)}
    return keys | {key: plain(keys[key]) for key in ("sweep", "initial_weights") if key in keys}


def _listed(values: Any) -> Any:
    """The values for a parameter of `signals`, each just as it was given."""
    if hasattr(values, "__array__"):
        return list(np.asarray(values)) if np.ndim(values) > 1 else np.asarray(values).tolist()
    return list(values) if isinstance(values, list | tuple | range) else values


def _without_complex_numbers(taps: Any) -> Any:
    if isinstance(taps, list) and {complex} <= set(map(type, taps)) <= {complex, float, int}:
        return from_complex(np.array(taps)).tolist()
    return taps


def _with_length(body: dict[str, Any]) -> dict[str, Any]:
    """Unless it is given, `length` follows from `taps`. Faults in those are reported later."""
    if body.get("length") is not None or body.get("taps") is None:
        return body
    if isinstance(body.get("vary"), dict) and "taps" in body["vary"]:
        return body  # all the points share a length, which the first one's taps cannot tell
    with suppress(ValueError, TypeError, OSError):
        return body | {"length": len(given_taps(body["taps"]))}
    return body | {"length": MOST_TAPS}


def _with_points(overlay: Any) -> Any:
    """Each file is replaced by its points, so that an edited file is a changed setting."""
    if isinstance(overlay, str):
        return _curves(overlay)
    if not isinstance(overlay, dict):
        return overlay
    return {
        name: _curves(given, str(name))[str(name)] if isinstance(given, str) else given
        for name, given in overlay.items()
        if given is not None
    }


def _curves(file: str, name: str | None = None) -> dict[str, list[list[float]]]:
    """All those in a file, or else the one that `name` stands for."""
    from zaqlms.recordings.curves import pick_name, read_curves  # slow to import, seldom needed

    try:
        curves = {key: np.array(points).tolist() for key, points in read_curves(file).items()}
    except OSError as error:
        raise ValueError(unreadable(file, error)) from None
    if name is None:
        if "" in curves:
            raise ValueError(f"name the curve in {file}, as in {{qlms: {file}}}.")
        return curves
    picked = next(iter(curves)) if len(curves) == 1 else pick_name(name, curves)
    if picked is None:
        raise ValueError(
            f"{file} holds the curves {', '.join(map(repr, curves))}, but not {name!r}. Use one "
            f"of those names, or draw them all with overlay: {file}."
        )
    return {name: curves[picked]}


def scenario_from(algorithms: Mapping[str, Any], keys: Mapping[str, Any]) -> Scenario:
    """The same for `compare`, whose filters may be classes or objects. It holds copies of those."""
    if not (isinstance(algorithms, Mapping) and algorithms):
        raise ValueError(f"give the filters in a dict, each under its name, as in {_EXAMPLE}")
    if "point" in keys:  # it is filled in from `vary`
        raise ValueError("point: unknown key. To try several values of a key, use vary.")
    filters = {name: _in_memory(name, given) for name, given in algorithms.items()}
    lengths = {name: f.length for name, f in algorithms.items() if isinstance(f, Filter)}
    if keys.get("length") is not None:
        lengths["length"] = plain(keys["length"])
    if len(set(map(repr, lengths.values()))) > 1:
        listed = ", ".join(f"{name}: {length!r}" for name, length in lengths.items())
        raise ValueError(f"the filters must share one length, but they differ ({listed})")
    length = {"length": next(iter(lengths.values()))} if lengths else {}
    return checked_scenario({**keys, **length, "algorithms": filters})


def _in_memory(name: str, given: Any) -> Any:
    if isinstance(given, Filter):
        keys = _described(given)
    elif isinstance(given, Mapping) and isinstance(given.get("filter", name), str | type):
        keys = _algorithm(name, given, ())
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
        raise ConfigError(*explained(error, f"algorithms.{name}.")) from None


def _described(adaptive: Filter) -> dict[str, Any]:
    """A copy that has not run, with the settings that the theory and the messages read."""
    fresh = copy.deepcopy(adaptive)
    fresh.reset()
    keys = {key: getattr(fresh, key) for key in _DESCRIBING if hasattr(fresh, key)}
    start = fresh.weights.tolist() if fresh.weights.any() else None
    return keys | {"filter": fresh, "initial_weights": start}
