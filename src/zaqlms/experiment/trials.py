"""Run every algorithm of a scenario on the same signals, and record how each learns."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from zaqlms.embedding import padded_taps
from zaqlms.errors import DivergenceError
from zaqlms.experiment import own_signals
from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import (
    Block,
    Segment,
    TrueTaps,
    energy,
    generate,
    segments,
    window_edges,
)
from zaqlms.experiment.system import System
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, load_arrays, save_arrays

Progress = Callable[[int], object]  # is told how many more samples have been learnt


class Trials(NamedTuple):
    """The errors and final weights of some trials, for every algorithm of a scenario."""

    mse: Array  # (algorithms, trials, windows): the mean |e|² in each window
    msd: Array  # the same for ‖w − h‖² / ‖h‖². It has no windows if the true taps are unknown
    weights: Array  # (algorithms, trials, inputs × length, 4), at the end
    # For each algorithm, the first iteration at which any trial diverged. All above is then NaN.
    diverged_at: Array | float = np.inf
    # Only of a user's own signals, (trials, 2): the measured powers of the true system's output and
    # of the noise. Without true taps, the power of d and 0.
    powers: Array | None = None

    def arrays(self) -> dict[str, Array | float]:
        """What is stored."""
        return {name: array for name, array in self._asdict().items() if array is not None}

    def save(self, path: PathLike, settings: TrialSettings) -> None:
        """Write the batch to `path`, with the `settings` that `load` will check."""
        save_arrays(path, settings=settings.model_dump_json(), **self.arrays())

    @classmethod
    def load(cls, path: PathLike, settings: TrialSettings) -> "Trials":
        """Read a batch that `save` wrote.

        Snakemake reruns a stale batch, unless its own records have been deleted. Hence the check.
        """
        arrays = load_arrays(path)
        if TrialSettings.model_validate_json(str(arrays.pop("settings"))) != settings:
            raise ValueError(f"{path} was made with other settings. Delete it and run again.")
        return cls(**arrays)

    @classmethod
    def join(cls, batches: Iterable["Trials"]) -> "Trials":
        """Put batches together. An algorithm that diverged in one has NaN in all."""
        parts = list(batches)
        if len({part.msd.shape[-1] for part in parts}) > 1:
            raise ValueError(
                "the signals function returned taps in only some trials. Do so in all or none."
            )
        mse = np.concatenate([part.mse for part in parts], axis=1)
        msd = np.concatenate([part.msd for part in parts], axis=1)
        weights = np.concatenate([part.weights for part in parts], axis=1)
        times = [np.broadcast_to(part.diverged_at, len(mse)) for part in parts]
        diverged_at = np.min(times, axis=0)
        lost = np.isfinite(diverged_at)
        mse[lost] = msd[lost] = weights[lost] = np.nan
        powers = [part.powers for part in parts if part.powers is not None]
        return cls(mse, msd, weights, diverged_at, np.concatenate(powers) if powers else None)

    def part(self, trials: range) -> "Trials":
        """Only the consecutive `trials`, counted from the first that is held here."""
        kept = slice(trials.start, trials.stop)
        return self._replace(
            mse=self.mse[:, kept],
            msd=self.msd[:, kept],
            weights=self.weights[:, kept],
            powers=None if self.powers is None else self.powers[kept],
        )


def run_trials(
    settings: TrialSettings,
    system: System,
    trials: range,
    blocks: Iterable[Block] | None = None,
    progress: Progress = lambda samples: None,
) -> Trials:
    """Run every algorithm on the same signals. One that diverges drops out.

    A trial's result does not depend on the others. `blocks` is what `generate` gave, if it has run.
    """
    if settings.signals is None:
        blocks = generate(settings, system, trials) if blocks is None else blocks
        batch = _learn(settings, system, trials, segments(settings, system, blocks), progress)
        return Trials.join([batch])
    parts = []
    for group in own_signals.groups(settings, trials):
        numbers = range(group[0].number, group[-1].number + 1)
        part = _learn(settings, system, numbers, own_signals.segments(group), progress)
        parts.append(part._replace(powers=np.array([trial.powers for trial in group])))
    return Trials.join(parts)


def _learn(
    settings: TrialSettings,
    system: System,
    trials: range,
    signals: Iterable[Segment],
    progress: Progress,
) -> Trials:
    edges = window_edges(settings.iterations)
    filters = (build_filter(settings, name, system.taps) for name in settings.variants)
    learners = [_Learner(adaptive, len(trials), len(edges) - 1) for adaptive in filters]
    for segment in signals:
        # So that no algorithm can spoil the next one's signals.
        segment.x.flags.writeable = segment.d.flags.writeable = False
        window = int(np.searchsorted(edges, segment.iterations.start, side="right")) - 1
        for learner in learners:
            learner.learn(segment, window)
        if all(learner.diverged_at < np.inf for learner in learners):
            if settings.point:  # it is marked, and the other points carry on
                break
            first = learners[0]
            raise none_left(settings, int(first.diverged_at), trials[first.trial], first.stable_mu)
        progress(len(trials) * len(segment.iterations))

    mse = np.stack([learner.mse for learner in learners]) / np.diff(edges)
    msd = np.stack([learner.msd for learner in learners]) / np.diff(edges)
    has_taps = segment.last is not None
    rows = settings.length * settings.inputs
    shape = (len(trials), rows, 4)
    weights = (each.adaptive.weights[..., :rows, :] for each in learners)
    return Trials(
        mse,
        msd if has_taps else msd[..., :0],
        np.stack([np.broadcast_to(each, shape) for each in weights]),
        np.array([learner.diverged_at for learner in learners]),
    )


class _Learner:
    """A filter, with the sums of its errors in each window."""

    def __init__(self, adaptive: Filter, trials: int, windows: int) -> None:
        self.adaptive = adaptive
        self.mse, self.msd = np.zeros((2, trials, windows))
        self.diverged_at, self.trial, self.stable_mu = np.inf, 0, 0.0
        # The weight error after the last segment, and the taps that it was measured against.
        self.deviation = np.zeros(trials)
        self.truth: TrueTaps | None = None

    def learn(self, segment: Segment, window: int) -> None:
        if self.diverged_at < np.inf:
            return
        before = self.deviation if segment.first is self.truth else self._deviation(segment.first)
        try:
            squared_error = energy(self.adaptive.run(segment.x, segment.d).e)
        except DivergenceError as error:
            self.diverged_at = segment.iterations.start + error.sample
            self.trial, self.stable_mu = error.trial or 0, error.advised_mu
            return
        after = self._deviation(segment.last)
        if not (finite := np.isfinite(squared_error + after)).all():
            self.diverged_at, self.trial = segment.iterations[-1], int(finite.argmin())
        self.mse[:, window] += squared_error
        # The weights are seen only between blocks, so take the mean of both ends.
        self.msd[:, window] += len(segment.iterations) * (before + after) / 2
        self.deviation, self.truth = after, segment.last

    def _deviation(self, truth: TrueTaps | None) -> Array:
        """‖w − h‖² / ‖h‖² for each trial. If only one is widely linear, the other is padded."""
        if truth is None:
            return np.zeros_like(self.deviation)
        weights = np.array(self.adaptive.weights, ndmin=3)
        rows = max(weights.shape[-2], truth.taps.shape[-2])
        error = padded_taps(weights, rows) - padded_taps(truth.taps, rows)
        with np.errstate(over="ignore"):  # reported as divergence
            return energy(error) / truth.energy


def none_left(
    settings: TrialSettings, iteration: int, trial: int | None = None, stable_mu: float = 0.0
) -> DivergenceError:
    """The error to raise when every algorithm has diverged. It describes the first algorithm."""
    (name, algorithm), *others = settings.variants.items()
    mu = algorithm.options.get("mu", 0)
    where = f"iteration {iteration}" if trial is None else f"trial {trial}, iteration {iteration}"
    advice = "Check its update and its settings."
    if 0 < stable_mu < mu:
        advice = f"Lower its mu, say to {stable_mu:g}."
    step = f" with step size mu = {mu:g}" if mu else ""
    return DivergenceError(
        f"{settings.where}: algorithm {name} diverged{step} ({where})"
        f"{', and no other is left' if others else ''}. {advice}",
        iteration,
        trial,
        stable_mu,
    )
