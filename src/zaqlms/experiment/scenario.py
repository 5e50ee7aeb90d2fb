"""The one entrance to a scenario's settings, from a config, `compare` or a notebook.

It makes their values plain, finds their files, and says how to mend a mistake before anything runs.
"""

import copy
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from zaqlms.embedding import from_channels, from_complex, without_quaternion_dtype
from zaqlms.errors import suggest
from zaqlms.experiment import settings
from zaqlms.experiment.algorithms import (
    InMemory,
    accepted_keys,
    build_filter,
    filter_class,
    is_filter_class,
    trial_bytes,
)
from zaqlms.experiment.own_code import Reference
from zaqlms.experiment.own_signals import SignalFunction
from zaqlms.experiment.settings import VARIABLE, ConfigError, Scenario, is_setting
from zaqlms.experiment.system import given_taps
from zaqlms.filters import BUILT_IN, memory
from zaqlms.filters.base import Filter

_EXAMPLE = '{"qlms": zaqlms.QLMS(16, mu=5e-3)}'
_AS_CLASS = '{"filter": zaqlms.QLMS, "mu": 0.01}'
_DESCRIBING = ("mu", "rho", "normalized", "widely_linear", "inputs")
_LONGEST_VALUE = 70  # characters of a wrong value that a message repeats
_FROM_HERE = "Give its path from the working folder."
_JARGON = r" or instance of \w+| after validation|^Value error, "  # pydantic's
_NESTED: dict[str, Any] = {
    "colouring": settings.Pole.model_fields,
    "impulses": settings.Impulses.model_fields,
    "table": settings.TableChoice.model_fields,
}
# Keys that take several forms, of which pydantic would complain one by one.
_FORMS = {
    "active_taps": "give a number of taps, or a list such as [2, 8, 16].",
    "initial_weights": "give zero, system, or a list with four numbers for each tap.",
    "signals": "give a function signals(rng, iterations), or file.py:function.",
    "taps": "give a file, or a list with 1, 3 or 4 finite numbers for each tap.",
    "colouring": "give {pole: 0.8}, a file, or a list with 1, 3 or 4 finite numbers for each tap.",
    "sweep": "give a list of numbers or words for each key, as in sweep: {mu: [0.01, 0.02]}.",
    "impulses": "give both of its keys, as in {probability: 0.01, power_db: 20}.",
    "redraw": "list taps, colouring or both, as in redraw: [taps].",
    "record": "list the names of attributes, as in record: [step, weights].",
    "overlay": "give a file of curves, or under each name a file or two lists of finite numbers.",
    "reads": "list files and folders, as in reads: [takes/, gains.npy], or [] for none.",
    "vary": "give one key and a list of its values, as in vary: {snr_db: [10, 20, 30]}.",
}

Folders = Sequence[Path]


def checked_scenario(keys: Mapping[str, Any], folders: Folders = ()) -> Scenario:
    """A scenario from its keys, whose files are sought in `folders`. Raises `ConfigError`."""
    body = prepared(keys, folders)
    with blamed_on("overlay"):
        body["overlay"] = _with_points(body.get("overlay"))
    try:
        scenario = Scenario.model_validate(_with_length(settings.at_own_point(body)))
    except ValidationError as error:
        raise ConfigError(*explained(error)) from None
    key, values = scenario.varied
    if values:
        _check_vary(scenario)
    _check(scenario)
    for value in values:
        with blamed_on(f"vary.{key} = {value!r}"[:_LONGEST_VALUE], joint=": "):
            _check(settings.point(scenario, value))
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
    return body | {"length": settings.MOST_TAPS}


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

    curves = {key: np.array(points).tolist() for key, points in read_curves(file).items()}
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
    filters = {}
    for name, given in algorithms.items():
        with blamed_on(f"algorithms.{name}"):
            filters[name] = _in_memory(name, given)
    lengths = {name: f.length for name, f in algorithms.items() if isinstance(f, Filter)}
    if keys.get("length") is not None:
        lengths["length"] = plain(keys["length"])
    if len(set(map(repr, lengths.values()))) > 1:
        listed = ", ".join(f"{name}: {length!r}" for name, length in lengths.items())
        raise ValueError(f"the filters must share one length, but they differ ({listed})")
    length = {"length": next(iter(lengths.values()))} if lengths else {}
    return checked_scenario({**keys, **length, "algorithms": filters})


def _in_memory(name: str, given: Any) -> Any:
    source: Any = given.get("filter", name) if isinstance(given, Mapping) else None
    if isinstance(source, str):
        return given
    if isinstance(given, Filter):  # a copy that has not run, and what the theory reads of it
        kind, source = type(given), copy.deepcopy(given)
        source.reset()
        keys = {key: getattr(source, key) for key in _DESCRIBING if hasattr(source, key)}
        keys["initial_weights"] = source.weights.tolist() if source.weights.any() else None
    elif is_filter_class(source):
        kind, keys = source, _algorithm(name, given, ())
    else:
        raise ValueError(
            f"give a filter object, as in {_EXAMPLE}, or a subclass of "
            f"zaqlms.Filter and its keys, as in {_AS_CLASS}"
        )
    ours = (word for word, each in BUILT_IN.items() if each is kind)  # the theory goes by name
    return InMemory.model_validate(keys | {"filter": next(ours, "own"), "class_or_object": source})


def _check_vary(scenario: Scenario) -> None:
    key, values = scenario.varied
    known = [each for each in VARIABLE if is_setting(each, dict(scenario))]
    if scenario.signals is not None:
        with blamed_on("signals"):
            known += [k for k in SignalFunction.load(scenario.signals).keywords if k != "trial"]
    given = (getattr(each, "class_or_object", None) for each in scenario.algorithms.values())
    if key in ("taps", "colouring") and any(isinstance(value, str) for value in values):
        fault = "files cannot be varied. List the taps that each holds."
    elif key == "length" and any(isinstance(each, Filter) for each in given):
        fault = f"a filter object keeps its length. Give its class and keys, as in {_AS_CLASS}."
    elif key in known:
        return
    elif key in settings.FIXED:
        fault = "this key cannot be varied. Write a scenario for each value."
    elif key == "change_at":
        fault = "with `signals`, give the scenario a change_at of its own as well."
    else:
        fault = (
            "it is not a key of this scenario, nor a parameter of its signals function. If it "
            f"belongs to an algorithm, give that a sweep instead. {suggest(key, known)}"
        )
    raise ConfigError(f"vary.{key}: {fault}")


def _check(scenario: Scenario) -> None:
    """All that only the user's files and the filters can reveal. Each step relies on the last."""
    require_reads(scenario.reads)
    for key in ("taps", "colouring", "initial_weights"):
        with blamed_on(key):
            _check_taps(scenario, key, getattr(scenario, key))
    if scenario.signals is not None:
        with blamed_on("signals"):  # the function is found, but not yet called
            SignalFunction.load(scenario.signals).require_arguments(scenario)
    for name, algorithm in scenario.algorithms.items():
        with blamed_on(f"algorithms.{name}"):
            _check_algorithm(scenario.changed(algorithms={name: algorithm}))
    with blamed_on("algorithms"):
        _check_algorithms_together(scenario)
    names = scenario.algorithms | scenario.variants
    for name in (scenario.table and scenario.table.rows) or ():
        if name not in names:
            raise ConfigError(f"table.rows: there is no algorithm {name!r}. {suggest(name, names)}")
    for name in scenario.overlay or ():
        from zaqlms.recordings.curves import pick_name  # slow to import, and seldom needed

        with blamed_on("overlay"):
            pick_name(name, names, {k: each.label or k for k, each in scenario.algorithms.items()})


def require_reads(reads: list[str] | None) -> None:
    for path in reads or ():
        if not (path and os.path.exists(path)):  # noqa: PTH110 (it takes any text, however long)
            raise ConfigError(f"reads: there is no file or folder {path!r}. {_FROM_HERE}")


def _check_algorithm(alone: Scenario) -> None:
    """Build a scenario's only filter at each setting, so that its own checks speak."""
    (algorithm,) = alone.algorithms.values()
    known = accepted_keys(filter_class(algorithm))
    for place, options in (("", algorithm.options), ("sweep.", algorithm.sweep or {})):
        for key, value in options.items():
            if known is not None and key not in known:
                hint = suggest(key, ["filter", "label", "sweep", *known])
                raise ConfigError(f"{place}{key} = {value!r}: unknown key. {hint}")
    for variant, each in alone.variants.items():
        with blamed_on("initial_weights"):
            _check_taps(alone, "initial_weights", each.initial_weights)
        try:
            build_filter(alone, variant)
        except Exception as error:  # a user's constructor may raise anything
            cause = re.sub(r".*missing .* arguments?:", "add the key", str(error))
            raise ValueError(cause) from None


def _check_algorithms_together(scenario: Scenario) -> None:
    names = [variant for k, each in scenario.algorithms.items() for variant, _ in each.variants(k)]
    if len(names) > len(scenario.variants):
        twice = max(names, key=names.count)
        raise ValueError(f"{twice!r} names a sweep's setting and another. Rename one of them.")
    counts = {name: each.options.get("inputs", 1) for name, each in scenario.variants.items()}
    if any(count != scenario.inputs for count in counts.values()):
        raise ValueError(f"all see the same x, so give them the same `inputs`, not {counts}.")
    if scenario.inputs != 1 and scenario.signals is None:
        raise ValueError(
            f"they have inputs = {scenario.inputs}, but the built-in signals have one input. "
            "Write a `signals` function that returns several."
        )
    fix = "use fewer filters or taps, or a lower order."
    memory.require(trial_bytes(scenario), "one trial of all of them", fix)


def _check_taps(scenario: Scenario, key: str, taps: Any) -> None:
    """Of the system, of the colouring filter, or of a filter at its start."""
    if taps == "system" and key == "initial_weights" and scenario.signals is not None:
        raise ValueError("'system' contradicts `signals`. Give zero, or list the weights.")
    if not isinstance(taps, list if key == "initial_weights" else list | str):
        return
    rows = np.array(taps, ndmin=2) if key == "initial_weights" else given_taps(taps)
    length, domain = scenario.length, scenario.domain
    if key == "taps" and len(rows) > length:
        raise ValueError(f"length = {length} is too short. Give at least {len(rows)}, or cut them.")
    if 1 < rows.shape[-1] <= 4 and from_channels(rows)[:, settings.PARTS[domain] :].any():
        raise ValueError(f"it is not {domain}. Give {domain} values, or change `domain`.")


@contextmanager
def blamed_on(key: str, joint: str = ".") -> Iterator[None]:
    """Turn a mistake into a `ConfigError` that begins with `key`, and then any key within it."""
    try:
        yield
    except (ValidationError, ConfigError) as error:
        lines = explained(error) if isinstance(error, ValidationError) else error.args
        raise ConfigError(*(key + joint + line for line in lines)) from None
    except FileNotFoundError as error:
        raise ConfigError(f"{key}: there is no file {error.filename}. {_FROM_HERE}") from None
    except (ValueError, OSError) as error:
        raise ConfigError(f"{key}: {error}") from None


def _hint(keys: list[str]) -> str:
    *parents, key = keys
    if parents:
        return suggest(key, _NESTED[parents[0]])
    if key in ("mu", "rho", "sweep", "label", "inputs"):
        return "It belongs to an algorithm, as in algorithms: {za_qlms: {" + key + ": ...}}."
    return suggest(key, [name for name in Scenario.model_fields if name not in settings.FILLED_IN])


def explained(error: ValidationError, hint: Callable[[list[str]], str] = _hint) -> list[str]:
    """Pydantic's complaints, as lines that give the key, the value and the fix.

    `hint` suggests a key in place of an unknown one.
    """
    lines: dict[str, str] = {}
    for mistake in error.errors():
        keys, kind, given = list(map(str, mistake["loc"])), mistake["type"], mistake["input"]
        if keys[:2] == ["colouring", "Pole"] and len(keys) == 3:
            keys.remove("Pole")  # pydantic names the form that it tried
        depth = 3 if keys[:1] == ["algorithms"] else 1  # an algorithm's name could be any word
        form = _FORMS.get(keys[depth - 1]) if len(keys) >= depth else None
        value, fix = f" = {given!r}"[:_LONGEST_VALUE], re.sub(_JARGON, "", mistake["msg"]) + "."
        fix = re.sub("^(Input|Dictionary|List) should", "it should", fix)
        if kind == "extra_forbidden":
            fix = f"unknown key. {hint(keys)}"
        elif kind == "missing":
            value, fix = "", "this key is required. Add it."
            if keys == ["algorithms"]:
                fix += f" If {given['name']!r} is not meant as a new scenario, check its spelling."
        elif kind == "value_error":  # one of our own messages
            value = "" if isinstance(given, dict) else value
        elif form and keys[-1] not in _NESTED.get(keys[0], ()):
            keys, fix = keys[:depth], form
        elif kind in ("int_type", "float_type") and "," in str(given):
            fix = "give one number, with a decimal point and no separators."
            if isinstance(given, list) and ".".join(keys) in VARIABLE:
                fix = f"give one number. To try several, use vary: {{{'.'.join(keys)}: {given}}}."
        name = ".".join(keys)  # a check on the whole scenario has none, and names its own key
        if not any(known.startswith(f"{name}.") for known in lines):  # a finer line says more
            lines.setdefault(name, f"{name}{value}: {fix}" if name else fix)
    return list(lines.values())
