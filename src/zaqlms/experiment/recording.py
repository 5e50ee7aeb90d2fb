"""`record`: read a filter's attributes during its trials, and check beforehand that we can."""

import contextlib

import numpy as np

from zaqlms.errors import DivergenceError, suggest
from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.settings import TrialSettings
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array

MOST_CURVES = 2048  # one for each algorithm, attribute and tap: a million rows of recorded.csv
_TRIALS = 7  # of the rehearsal


def mean_over_trials(adaptive: Filter, name: str, trials: int) -> Array:
    """An attribute as it is now, with shape (taps or 1, 4 or 1)."""
    value = np.array(getattr(adaptive, name), ndmin=1)
    shape = (*value.shape, 1, 1)[:3]
    is_numbers = value.dtype.kind in "biuf" and value.ndim <= 3
    if not is_numbers or shape[0] not in (1, trials) or shape[2] not in (1, 4):
        raise ValueError(
            f"record: {name} of {type(adaptive).__name__} cannot be recorded. It must hold a real "
            "number or a quaternion for each trial, or for each trial and tap, with trials first."
        )
    with np.errstate(over="ignore", invalid="ignore"):  # refused below
        mean = value.reshape(shape).mean(axis=0, dtype=float)
    if not np.isfinite(mean).all():
        raise ValueError(
            f"record: {name} of {type(adaptive).__name__} is not finite. Mend the filter, or take "
            f"{name} out of record."
        )
    return mean


def require_recordable(settings: TrialSettings) -> None:
    """Run each filter for a few samples, since `update` may be what makes an attribute."""
    if not settings.record:
        return
    noise = 1e-3 * np.random.default_rng(0).normal(size=(_TRIALS, 5, settings.inputs, 4))
    x, d = noise if settings.inputs > 1 else noise[:, :, 0], noise[:, :, 0]
    known, curves = {"weights"}, 0
    for algorithm in settings.variants:
        adaptive = build_filter(settings, algorithm, np.zeros((settings.length, 4)))
        with contextlib.suppress(DivergenceError):  # the trials report that
            adaptive.run(x, d)
        known |= {name for name in vars(adaptive) if not name.startswith("_")}
        for name in settings.record:
            if hasattr(adaptive, name):
                known.add(name)
                curves += len(mean_over_trials(adaptive, name, _TRIALS))
    for name in settings.record:
        if name not in known:
            hint = suggest(name, sorted(known))
            raise ValueError(f"{settings.where}: record: no filter has {name!r}. {hint}")
    if curves > MOST_CURVES:
        raise ValueError(
            f"{settings.where}: record: that is {curves:,} curves, one for each algorithm, name "
            f"and tap. The limit is {MOST_CURVES:,}: record less, or sweep fewer values."
        )
