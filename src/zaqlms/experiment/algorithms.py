"""Turn an algorithm's settings into a filter: one of ours, or a class in the user's own file."""

import contextlib
import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from zaqlms.compiler import notices
from zaqlms.errors import DivergenceError, MixedTrialsWarning, suggest
from zaqlms.experiment.own_code import defined
from zaqlms.experiment.settings import Algorithm, TrialSettings
from zaqlms.experiment.system import Stream, generator
from zaqlms.filters import BUILT_IN, memory
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array

BATCH_BYTES = 500_000_000  # what a batch's filters may take, unless one trial needs more


class InMemory(Algorithm):
    """An algorithm that was handed to `compare`, and so need be in no file."""

    class_or_object: Any


def filter_class(algorithm: Algorithm) -> Callable[..., Filter]:
    """For a filter object, what stands in for its class makes copies of it."""
    if isinstance(algorithm, InMemory):
        given = algorithm.class_or_object
        return given if isinstance(given, type) else functools.partial(_copy_of, given)
    if algorithm.file:
        return defined(algorithm.filter, "subclass of zaqlms.Filter", is_filter_class)
    if algorithm.filter not in BUILT_IN:
        raise ValueError(
            f"unknown algorithm {algorithm.filter!r}. {suggest(algorithm.filter, BUILT_IN)} "
            "To use a name of your own, add `filter: za_qlms` or `filter: my_file.py:MyClass`."
        )
    return BUILT_IN[algorithm.filter]


def is_filter_class(given: object) -> bool:
    return isinstance(given, type) and issubclass(given, Filter)


def _copy_of(original: Filter, initial_weights: Any = None, **_: Any) -> Filter:
    if initial_weights is None:
        return copy.deepcopy(original)
    return original.with_initial_weights(initial_weights)


def accepted_keys(kind: object) -> list[str] | None:
    """What a config may pass to a class, following **options up to its bases. None if anything."""
    keys: list[str] = []
    for constructor in (vars(base).get("__init__") for base in getattr(kind, "__mro__", ())[:-1]):
        if constructor:
            signature = inspect.getfullargspec(constructor)
            keys += [key for key in signature.args[1:] + signature.kwonlyargs if key != "length"]
            if not signature.varkw:
                return list(dict.fromkeys(keys))
    return None


def initial_weights(settings: TrialSettings, name: str, taps: Array) -> Any:
    """The algorithm's own choice, or else the scenario's. None means zero."""
    start = settings.variants[name].initial_weights
    start = settings.initial_weights if start is None else start
    return None if start == "zero" else taps if start == "system" else start


def build_filter(
    settings: TrialSettings, name: str, taps: Array | None = None, trial: int = 0
) -> Filter:
    """`taps` are the true ones, zero unless given. Any random generator in it becomes `trial`'s."""
    algorithm = settings.variants[name]
    options, taps = algorithm.options, np.zeros((settings.length, 4)) if taps is None else taps
    if (start := initial_weights(settings, name, taps)) is not None:
        options["initial_weights"] = start
    kind = filter_class(algorithm)
    if "label" in (accepted_keys(kind) or ()):
        options["label"] = algorithm.label or name  # as before the key was ours
    adaptive = kind(length=settings.length, **options)
    if attributes := _generators(adaptive):
        own = generator(settings, Stream.OWN_FILTER, trial)
        vars(adaptive).update(dict.fromkeys(attributes, own))
    return adaptive


def _generators(adaptive: Filter) -> list[str]:
    return [key for key, value in vars(adaptive).items() if isinstance(value, np.random.Generator)]


def draws_at_random(settings: TrialSettings) -> bool:
    """Whether any of the filters holds a random generator."""
    return any(_generators(build_filter(settings, name)) for name in settings.variants)


def trial_bytes(settings: TrialSettings) -> int:
    """The memory that all the filters need for one trial, since they run side by side."""
    return sum(memory.bytes_per_trial(build_filter(settings, n)) for n in settings.variants)


def trials_that_fit(settings: TrialSettings) -> int:
    """The most trials that a batch may have."""
    return max(int(min(BATCH_BYTES, memory.limit() / 4) / max(trial_bytes(settings), 1)), 1)


def prepare_filters(settings: TrialSettings) -> None:
    """Compile each filter ahead of its trials, and refuse one that cannot run as a stack.

    A rule that is not compiled gets one warning, however many filters use it.
    """
    slow: list[notices.Notice] = []
    for name in settings.variants:
        adaptive = build_filter(settings, name)
        which = f"{settings.where}, algorithm {name}"
        try:
            with notices.withheld() as found:
                adaptive.prepare()
                is_repeatable = _is_repeatable(settings, name)
        except notices.UpdateError as error:
            raise ValueError(f"{which}: {error}") from None
        for notice in found:
            if notice.category is MixedTrialsWarning:
                raise ValueError(f"{which}: {notice.message}")
        if not is_repeatable:
            raise ValueError(
                f"{which}: it gives other results on the same signals, so they would depend on the "
                "batches. If it draws random numbers, keep their generator in an attribute, as in "
                "self.rng = np.random.default_rng(), and draw only from that, in update."
            )
        slow += found
    for notice in dict.fromkeys(slow):
        notice.give()


def rehearsed(settings: TrialSettings, name: str, trials: int, samples: int) -> Filter:
    """The filter after a faint signal, which is the same in each trial."""
    noise = 1e-3 * np.random.default_rng(0).normal(size=(1, samples, settings.inputs, 4))
    x, adaptive = noise.repeat(trials, axis=0), build_filter(settings, name)
    with contextlib.suppress(DivergenceError):  # the trials report that
        adaptive.run(x if settings.inputs > 1 else x[:, :, 0], x[:, :, 0])
    return adaptive


def _is_repeatable(settings: TrialSettings, name: str) -> bool:
    """Whether neither a trial's place in its batch nor the batches before it change its weights."""
    adaptive = build_filter(settings, name)
    if type(adaptive) in BUILT_IN.values():
        return True
    trials = 1 if _generators(adaptive) else 2
    first, second = (rehearsed(settings, name, trials, samples=64).weights for _ in range(2))
    swapped = second[::-1] if second.ndim == 3 else second  # it has no trials if it diverged
    return (
        first.shape == second.shape and np.abs(first - swapped).max() <= 1e-9 * np.abs(first).max()
    )
