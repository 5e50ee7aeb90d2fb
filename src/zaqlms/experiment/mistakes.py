"""Check a scenario before anything is run, and say how to mend each mistake."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from zaqlms.errors import suggest
from zaqlms.experiment.algorithms import accepted_keys, build_filter, filter_class
from zaqlms.experiment.settings import MOST_TAPS, Algorithm, Impulses, Pole, Scenario
from zaqlms.experiment.signal_function import SignalFunction
from zaqlms.experiment.system import given_taps

FILLED_IN = ("seed", "name")  # a scenario gets these from the config around it

# Keys that take several forms, of which pydantic would complain one by one.
_FORMS = {
    "active_taps": "give a number of taps, or a list such as [2, 8, 16].",
    "initial_weights": "give zero, system, or a list with four numbers for each tap.",
    "signals": "give a function signals(rng, iterations), or file.py:function.",
    "taps": "give a file, or a list with 1, 3 or 4 finite numbers for each tap.",
    "colouring": "give {pole: 0.8}, a file, or a list with 1, 3 or 4 finite numbers for each tap.",
    "sweep": "give a list of numbers or words for each key, as in sweep: {mu: [0.01, 0.02]}.",
    "impulses": "give both of its keys, as in {probability: 0.01, power_db: 20}.",
}
_NESTED = {*Pole.model_fields, *Impulses.model_fields}
_LONGEST_VALUE = 70  # characters of a wrong value that a message repeats

Keys = list[str]


def with_length(body: dict[str, Any]) -> dict[str, Any]:
    """Unless it is given, `length` follows from `taps`. Faults in those are reported later."""
    if body.get("length") is not None or body.get("taps") is None:
        return body
    with suppress(ValueError, TypeError, OSError):
        return body | {"length": len(given_taps(body["taps"]))}
    return body | {"length": MOST_TAPS}


def explained(
    error: ValidationError,
    depth: int = 0,
    hint: Callable[[Keys], str] | None = None,
    under: Sequence[str] = (),
) -> Iterator[str]:
    """Pydantic's complaints, as lines that give the key, the value and the fix.

    `depth` keys lie above a scenario's, and `hint` suggests a key outside the scenarios. `under` is
    the path of a model that was validated alone.
    """
    by_key: dict[str, str] = {}
    for mistake in error.errors():
        path = [*under, *map(str, mistake["loc"])]
        in_scenario = depth == 0 or path[0] == "scenarios"
        above, keys = (path[:depth], path[depth:]) if in_scenario else (path, [])
        if above and keys == ["seed"]:
            continue  # reported at the top level
        if keys[:2] == ["colouring", "Pole"] and len(keys) == 3:
            keys.remove("Pole")  # pydantic names the form that it tried

        kind, given = mistake["type"], mistake["input"]
        value, fix = f" = {given!r}"[:_LONGEST_VALUE], _reworded(mistake["msg"])
        if kind == "extra_forbidden":
            fix = "unknown key. " + (hint(path) if hint and not in_scenario else _hint(keys))
        elif kind == "missing":
            value, fix = "", "this key is required. Add it."
            if above and len(keys) == 1:
                fix += f" If {above[-1]!r} is not meant as a new scenario, check its spelling."
        elif kind == "value_error":  # one of our own messages
            value = "" if given is None or isinstance(given, dict) else value
        elif outer := _key_with_forms(keys):
            keys, fix = outer, _FORMS[outer[-1]]
        elif kind in ("int_type", "float_type") and isinstance(given, list):
            fix = _one_value(keys[0]) if len(keys) == 1 else "give one number."
        elif kind in ("int_type", "float_type") and "," in str(given):
            fix = "write the number with a decimal point and no separators."

        name = ".".join(above + keys) or "the scenario"
        has_finer_line = any(known.startswith(f"{name}.") for known in by_key)
        if not has_finer_line:
            by_key.setdefault(name, f"{value}: {fix}")
    return (key + text for key, text in by_key.items())


def _reworded(message: str) -> str:
    """One of pydantic's messages, without its jargon."""
    message = re.sub(r"^(Input|Dictionary|List) should", "it should", message)
    return re.sub(r"( or instance of \w+| after validation|^Value error, )", "", message) + "."


def _key_with_forms(keys: Keys) -> Keys:
    """The path as far as a key in `_FORMS`, if the mistake is in that key's form. Or else empty."""
    # An algorithm's name could be any word, so look past it.
    place = 2 if keys[:1] == ["algorithms"] else 0
    if len(keys) > place and keys[place] in _FORMS and keys[-1] not in _NESTED:
        return keys[: place + 1]
    return []


def _one_value(key: str) -> str:
    return (
        f"give one number. To try several, call zaqlms.compare in a loop over {key}, as "
        'notebooks/tour.ipynb does under "Steady-state MSE against SNR", or write a scenario '
        "for each."
    )


def _hint(keys: Keys) -> str:
    *parents, key = keys
    if parents:
        return suggest(key, (Pole if parents == ["colouring"] else Impulses).model_fields)
    if key in ("mu", "rho", "sweep"):
        return "It belongs to an algorithm, as in algorithms: {za_qlms: {" + key + ": ...}}."
    return suggest(key, [name for name in Scenario.model_fields if name not in FILLED_IN])


def mistakes_in(scenario: Scenario) -> list[str]:
    """A line for each mistake that only the user's files and the filters themselves can reveal."""
    if mistakes := [*_taps_mistakes(scenario), *_signals_mistakes(scenario)]:
        return mistakes
    return [line for name in scenario.algorithms for line in _algorithm_mistakes(scenario, name)]


def _signals_mistakes(scenario: Scenario) -> Iterator[str]:
    """The function is found, but not yet called."""
    if scenario.signals is None:
        return
    try:
        SignalFunction.load(scenario.signals)
    except ValueError as error:
        yield f"signals: {error}"
    starts: dict[str, list[Any]] = {"initial_weights": [scenario.initial_weights]}
    for name, algorithm in scenario.algorithms.items():
        swept: list[Any] = (algorithm.sweep or {}).get("initial_weights", [])
        starts[f"algorithms.{name}.initial_weights"] = [algorithm.initial_weights, *swept]
    for key, values in starts.items():
        if any(isinstance(value, str) and value.lower() == "system" for value in values):
            yield (
                f"{key} = 'system': it contradicts `signals`, whose system may differ from trial "
                "to trial. Give zero, or list the weights."
            )


def _taps_mistakes(scenario: Scenario) -> Iterator[str]:
    """Read each file once. Each line starts with its key."""
    for key, given in (("taps", scenario.taps), ("colouring", scenario.colouring)):
        if given is None or isinstance(given, Pole):
            continue
        try:
            count = len(given_taps(given))
        except FileNotFoundError:
            yield f"{key}: there is no file {given}. Give its path from the working folder."
        except OSError as error:
            yield f"{key}: {given} cannot be read: {error.strerror}."
        except ValueError as error:
            yield f"{key}: {error}"
        else:
            if key == "taps" and count > scenario.length:
                yield (
                    f"length = {scenario.length}: it contradicts `taps`, which has {count}. "
                    f"Give at least {count}, or cut the taps."
                )


def _algorithm_mistakes(scenario: Scenario, name: str) -> Iterator[str]:
    """Build the filter at each setting, so that its own checks speak."""
    where, algorithm = f"algorithms.{name}", scenario.algorithms[name]
    try:
        if keys := list(_key_mistakes(where, algorithm)):
            yield from keys
            return
        alone = scenario.changed(algorithms={name: algorithm})
        for variant in alone.variants:
            build_filter(alone, variant, np.zeros((scenario.length, 4)))
    except ValidationError:
        yield f"{where}.sweep.initial_weights: list zero and system only."
    except Exception as error:  # a user's constructor may raise anything
        yield f"{where}: " + re.sub(r".*missing .* arguments?:", "add the key", str(error))


def _key_mistakes(where: str, algorithm: Algorithm) -> Iterator[str]:
    kind = filter_class(algorithm)
    known = accepted_keys(kind) if isinstance(kind, type) else None
    for place, options in ((where, algorithm.options), (f"{where}.sweep", algorithm.sweep or {})):
        for key, value in options.items():
            if known is not None and key not in known:
                hint = suggest(key, ["filter", "sweep", *known])
                yield f"{place}.{key} = {value!r}: unknown key. {hint}"
