"""Run every algorithm of a scenario on the same signals, and record how each learns."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from zaqlms.errors import DivergenceError
from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import Block, block_ranges, energy, window_edges
from zaqlms.experiment.system import System
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, load_arrays, save_arrays


class Trials(NamedTuple):
    mse: Array  # (algorithms, trials, windows): the mean |e|² in each window
    msd: Array  # the same for ‖w − h‖² / ‖h‖²
    weights: Array  # (algorithms, trials, length, 4), at the end

    def save(self, path: PathLike, settings: TrialSettings) -> None:
        save_arrays(path, settings=settings.model_dump_json(), **self._asdict())

    @classmethod
    def load(cls, path: PathLike, settings: TrialSettings) -> "Trials":
        """Snakemake reruns a stale batch, unless its own records have been deleted."""
        arrays = load_arrays(path)
        if TrialSettings.model_validate_json(str(arrays.pop("settings"))) != settings:
            raise ValueError(f"{path} was made with other settings. Delete it and run again.")
        return cls(**arrays)

    @classmethod
    def join(cls, batches: Iterable["Trials"]) -> "Trials":
        return cls(*(np.concatenate(field, axis=1) for field in zip(*batches, strict=True)))


def run_trials(
    settings: TrialSettings, system: System, trials: range, blocks: Iterable[Block]
) -> Trials:
    filters = {name: build_filter(settings, name, system.taps) for name in settings.algorithms}
    edges = window_edges(settings.iterations)
    mse, msd = np.zeros((2, len(filters), len(trials), len(edges) - 1))
    deviations = [_deviation(f, system.taps) for f in filters.values()]

    for block, (x, d) in zip(block_ranges(settings.iterations), blocks, strict=True):
        x.flags.writeable = d.flags.writeable = False  # no algorithm can spoil the next one's
        window = np.searchsorted(edges, block.start, side="right") - 1
        changed = settings.change_at is not None and block.stop > settings.change_at
        for index, (name, adaptive) in enumerate(filters.items()):
            try:
                squared_error = energy(adaptive.run(x, d).e)
            except DivergenceError as error:
                trial, iteration = trials[error.trial or 0], block.start + error.sample
                raise _diverged(settings, name, trial, iteration, error.stable_mu) from None
            deviation = _deviation(adaptive, system.later_taps if changed else system.taps)
            if not (finite := np.isfinite(squared_error + deviation)).all():
                raise _diverged(settings, name, trials[finite.argmin()], block.stop - 1, 0)
            mse[index, :, window] += squared_error
            # The weights are seen only between blocks, so take the mean of both ends.
            msd[index, :, window] += len(block) * (deviations[index] + deviation) / 2
            deviations[index] = deviation

    weights = np.stack([f.weights[:, : settings.length] for f in filters.values()])
    return Trials(mse / np.diff(edges), msd / np.diff(edges), weights)


def _deviation(adaptive: Filter, taps: Array) -> Array:
    """‖w − h‖² / ‖h‖² for each trial. A widely linear filter's further weights should be zero."""
    error = np.array(adaptive.weights, ndmin=3)
    error[:, : len(taps)] -= taps
    return energy(error) / np.square(taps).sum()


def _diverged(
    settings: TrialSettings, name: str, trial: int, iteration: int, stable_mu: float
) -> DivergenceError:
    mu = settings.algorithms[name].options.get("mu", 0)
    advice = f", say to {stable_mu:g}" if 0 < stable_mu < mu else ", or check its other settings"
    return DivergenceError(
        f"scenario {settings.name}: algorithm {name} diverged with step mu = {mu:g} "
        f"(trial {trial}, iteration {iteration}). Lower its mu{advice}.",
        iteration,
        trial,
        stable_mu,
    )
