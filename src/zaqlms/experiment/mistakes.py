"""Check a scenario before anything is run, and say how to mend each mistake."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from zaqlms.embedding import from_channels
from zaqlms.errors import suggest
from zaqlms.experiment.algorithms import (
    accepted_keys,
    build_filter,
    filter_class,
    is_object,
    trial_bytes,
)
from zaqlms.experiment.own_signals import SignalFunction
from zaqlms.experiment.settings import (
    FILLED_IN,
    FIXED,
    PARTS,
    VARIABLE,
    Algorithm,
    Impulses,
    Pole,
    Scenario,
    TableChoice,
    is_setting,
    point,
)
from zaqlms.experiment.system import given_taps
from zaqlms.filters import memory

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
_NESTED = {*Pole.model_fields, *Impulses.model_fields}
_MODELS: dict[str, Any] = {"colouring": Pole, "impulses": Impulses, "table": TableChoice}
_LONGEST_VALUE = 70  # characters of a wrong value that a message repeats

Keys = list[str]


class ConfigError(ValueError):
    """One or more mistakes in the settings, an argument each."""

    def __str__(self) -> str:
        return "\n".join(self.args)


def explained(
    error: ValidationError, where: str = "", hint: Callable[[Keys], str] | None = None
) -> Iterator[str]:
    """Pydantic's complaints, as lines that give `where` and the key, the value and the fix.

    `hint` suggests a key in place of an unknown one, unless the model is a scenario.
    """
    by_key: dict[str, str] = {}
    for mistake in error.errors():
        keys = list(map(str, mistake["loc"]))
        if keys[:2] == ["colouring", "Pole"] and len(keys) == 3:
            keys.remove("Pole")  # pydantic names the form that it tried

        kind, given = mistake["type"], mistake["input"]
        value, fix = f" = {given!r}"[:_LONGEST_VALUE], _reworded(mistake["msg"])
        if kind == "extra_forbidden":
            fix = "unknown key. " + (hint or _hint)(keys)
        elif kind == "missing":
            value, fix = "", "this key is required. Add it."
            if where and len(keys) == 1:
                fix += f" If {given['name']!r} is not meant as a new scenario, check its spelling."
        elif kind == "value_error":  # one of our own messages
            value = "" if given is None or isinstance(given, dict) else value
        elif outer := _key_with_forms(keys):
            keys, fix = outer, _FORMS[outer[-1]]
        elif kind in ("int_type", "float_type") and isinstance(given, list):
            fix = _one_value(keys, given)
        elif kind in ("int_type", "float_type") and "," in str(given):
            fix = "write the number with a decimal point and no separators."

        name = (where + ".".join(keys)).removesuffix(".") or "the scenario"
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


def _one_value(keys: Keys, given: list) -> str:
    key = ".".join(keys)
    if key not in VARIABLE:
        return "give one number."
    return f"give one number. To try several, use vary: {{{key}: {given}}}."


def _hint(keys: Keys) -> str:
    *parents, key = keys
    if parents:
        return suggest(key, _MODELS[parents[0]].model_fields)
    if key in ("mu", "rho", "sweep", "label", "inputs"):
        return "It belongs to an algorithm, as in algorithms: {za_qlms: {" + key + ": ...}}."
    return suggest(key, [name for name in Scenario.model_fields if name not in FILLED_IN])


def mistakes_in(scenario: Scenario) -> list[str]:
    """A line for each mistake that only the user's files and the filters themselves can reveal."""
    for check in (
        *(_vary_mistakes, _name_mistakes, _file_mistakes, _signals_mistakes, _filter_mistakes),
        *(_domain_mistakes, _inputs_mistakes, _memory_mistakes, _output_mistakes, _point_mistakes),
    ):
        if mistakes := list(check(scenario)):  # each check relies on those before it
            return mistakes
    return []


def unreadable(file: object, error: OSError) -> str:
    if isinstance(error, FileNotFoundError):
        return f"there is no file {file}. Give its path from the working folder."
    return f"{file} cannot be read: {error.strerror}."


def missing_reads(reads: list[str] | None) -> Iterator[str]:
    for path in reads or ():
        if not (path and os.path.exists(path)):  # noqa: PTH110 (it takes any text, however long)
            yield (
                f"reads: there is no file or folder {path!r}. "
                "Give its path from the working folder."
            )


def _vary_mistakes(scenario: Scenario) -> Iterator[str]:
    key, values = scenario.varied
    if not values:
        return
    has_signals = scenario.signals is not None
    if key in ("taps", "colouring") and any(isinstance(value, str) for value in values):
        yield f"vary.{key}: files cannot be varied. List the taps that each holds."
    elif key == "length" and any(map(is_object, scenario.algorithms.values())):
        yield (
            "vary.length: a filter object keeps its length. Give its class and keys instead, as in "
            '{"filter": zaqlms.QLMS, "mu": 0.01}.'
        )
    elif not is_setting(key, dict(scenario)):
        keywords: list[str] = []
        with suppress(ValueError):  # `_signals_mistakes` reports that
            keywords = SignalFunction.load(scenario.signals).keywords if scenario.signals else []
        known = [each for each in VARIABLE if is_setting(each, dict(scenario))]
        known += [each for each in keywords if each != "trial"]
        if key in known:
            return
        if key in FIXED:
            yield f"vary.{key}: this key cannot be varied. Write a scenario for each value."
            return
        hint, last = suggest(key, known), key.rpartition(".")[2]
        if key == "change_at":
            hint = "With `signals`, give the scenario a change_at of its own as well."
        if any(last in _parameters(each) for each in scenario.algorithms.values()):
            hint = (
                f"It belongs to an algorithm, so give that a sweep: {{{last}: [...]}}. The "
                f'workflow then draws the final level against it, as does plot(against="{last}").'
            )
        nor = ", nor a parameter of its signals function" if has_signals else ""
        yield f"vary.{key}: it is not a key of this scenario{nor}. {hint}"


def _parameters(algorithm: Algorithm) -> set[str]:
    keys = {*algorithm.options, *(algorithm.sweep or {})}
    with suppress(ValueError):  # `_filter_mistakes` reports that
        given = getattr(algorithm, "class_or_object", None) or filter_class(algorithm)
        keys.update(accepted_keys(given if isinstance(given, type) else type(given)) or ())
    return keys


def _name_mistakes(scenario: Scenario) -> Iterator[str]:
    names = [variant for k, each in scenario.algorithms.items() for variant, _ in each.variants(k)]
    for name, count in Counter(names).items():
        if count > 1:
            yield f"algorithms: {name!r} names a sweep's setting and another. Rename one of them."


def _domain_mistakes(scenario: Scenario) -> Iterator[str]:
    """Taps that were given must be of the kind that is drawn."""
    if (parts := PARTS[scenario.domain]) == 4:
        return
    files = {"taps": scenario.taps, "colouring": scenario.colouring}
    given: dict[str, Any] = {
        k: given_taps(v) for k, v in files.items() if isinstance(v, str | list)
    }
    given["initial_weights"] = scenario.initial_weights
    for name, algorithm in scenario.algorithms.items():
        given[f"algorithms.{name}.initial_weights"] = algorithm.initial_weights
    for key, taps in given.items():
        rows = np.array(taps if isinstance(taps, list | np.ndarray) else [0], ndmin=2)
        if (from_channels(rows) if rows.shape[-1] <= 4 else rows[..., :1])[..., parts:].any():
            yield (
                f"{key}: it is not {scenario.domain}, as `domain` says it must be. Give "
                f"{scenario.domain} values, or change the domain."
            )


def _point_mistakes(scenario: Scenario) -> Iterator[str]:
    key, values = scenario.varied
    for value in values:
        try:
            lines = mistakes_in(point(scenario, value))
        except ValidationError as error:
            lines = list(explained(error))
        yield from (f"vary.{key} = {value!r}"[:_LONGEST_VALUE] + f": {line}" for line in lines)


def _inputs_mistakes(scenario: Scenario) -> Iterator[str]:
    counts = {name: each.options.get("inputs", 1) for name, each in scenario.variants.items()}
    if any(count != scenario.inputs for count in counts.values()):
        found = ", ".join(f"{name}: {count}" for name, count in counts.items())
        yield f"algorithms: all see the same x, so give them the same `inputs` ({found})."
    elif scenario.inputs != 1 and scenario.signals is None:
        yield (
            f"algorithms: they have inputs = {scenario.inputs}, but the built-in signals have one "
            "input. Write a `signals` function that returns several."
        )


def _memory_mistakes(scenario: Scenario) -> Iterator[str]:
    try:
        fix = "use fewer filters or taps, or a lower order."
        memory.require(trial_bytes(scenario), "one trial of all of them", fix)
    except ValueError as error:
        yield f"algorithms: {error}"


def _output_mistakes(scenario: Scenario) -> Iterator[str]:
    names = scenario.algorithms | scenario.variants
    table = scenario.table or TableChoice()
    for name in table.rows or ():
        if name not in names:
            yield f"table.rows: there is no algorithm {name!r}. {suggest(name, names)}"
    for name in scenario.overlay or ():
        from zaqlms.recordings.curves import pick_name  # slow to import, and seldom needed

        try:
            pick_name(name, names, {k: each.label or k for k, each in scenario.algorithms.items()})
        except ValueError as error:
            yield f"overlay: {error}"


def _signals_mistakes(scenario: Scenario) -> Iterator[str]:
    """The function is found, but not yet called."""
    if scenario.signals is None:
        return
    try:
        SignalFunction.load(scenario.signals).require_arguments(scenario)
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


def _file_mistakes(scenario: Scenario) -> Iterator[str]:
    yield from missing_reads(scenario.reads)
    for key, given in (("taps", scenario.taps), ("colouring", scenario.colouring)):
        if given is None or isinstance(given, Pole):
            continue
        try:
            count = len(given_taps(given))
        except OSError as error:
            yield f"{key}: {unreadable(given, error)}"
        except ValueError as error:
            yield f"{key}: {error}"
        else:
            if key == "taps" and count > scenario.length:
                yield (
                    f"length = {scenario.length}: it contradicts `taps`, which has {count}. "
                    f"Give at least {count}, or cut the taps."
                )


def _filter_mistakes(scenario: Scenario) -> Iterator[str]:
    """Build each filter at each setting, so that its own checks speak."""
    for name, algorithm in scenario.algorithms.items():
        where = f"algorithms.{name}"
        try:
            if keys := list(_key_mistakes(where, algorithm)):
                yield from keys
                continue
            alone = scenario.changed(algorithms={name: algorithm})
            for variant in alone.variants:
                build_filter(alone, variant)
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
                hint = suggest(key, ["filter", "label", "sweep", *known])
                yield f"{place}.{key} = {value!r}: unknown key. {hint}"
