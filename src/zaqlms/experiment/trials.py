"""Run every algorithm of a scenario on the same signals, and record how each learns."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.embedding import padded_taps
from zaqlms.errors import DivergenceError, suggest
from zaqlms.experiment import own_signals
from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import (
    Block,
    Segment,
    TrueTaps,
    energy,
    fine_edges,
    generate,
    pieces,
    segments,
    window_edges,
)
from zaqlms.experiment.system import System, stacked, trial_systems
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, load_arrays, save_arrays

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


_MSE, _MSD = 0, 1


class Place(NamedTuple):
    """Where a segment lies in the run."""

    block: range
    window: int
    fine_window: int | None  # None if its window is not cut finer
    ends_window: bool


class Timeline:
    """A run's windows, and the finer ones into which some of them are cut."""

    def __init__(self, settings: TrialSettings) -> None:
        self._settings = settings
        self.edges = window_edges(settings.iterations)
        fine = fine_edges(settings.iterations, settings.change_at)
        windows = np.column_stack([fine[:-1], fine[1:]])
        self.fine_windows = windows[~np.isin(windows, self.edges).all(axis=1)]

    def places(self) -> Iterator[Place]:
        """One for each of `pieces`."""
        edges, (starts, stops) = self.edges.tolist(), self.fine_windows.T.tolist()
        window = fine = 0
        for block in pieces(self._settings.iterations, self._settings.change_at):
            whole = range(block[0].start, block[-1].stop)
            for piece in block:
                is_fine = fine < len(starts) and piece.start >= starts[fine]
                ends_window = piece.stop == edges[window + 1]
                yield Place(whole, window, fine if is_fine else None, ends_window)
                window += ends_window
                fine += is_fine and piece.stop == stops[fine]


class Learner:
    def __init__(
        self, adaptive: Filter, settings: TrialSettings, trials: int, timeline: Timeline
    ) -> None:
        self.adaptive, self._settings = adaptive, settings
        self.sums = np.zeros((2, trials, len(timeline.edges) - 1))  # of the MSE and the MSD
        self.fine_sums = np.zeros((2, trials, len(timeline.fine_windows)))
        self.recorded: dict[str, list[Array]] = {}
        self.diverged_at, self.trial, self.stable_mu = np.inf, 0, 0.0
        # The weight error as the block began, and after the last segment against `_truth`.
        self._opening = self._latest = np.zeros(trials)
        self._truth: TrueTaps | None = None

    def learn(self, segment: Segment, place: Place) -> None:
        if self.diverged_at < np.inf:
            return
        before = self._latest if segment.first is self._truth else self._deviation(segment.first)
        try:
            squared_error = energy(self.adaptive.run(segment.x, segment.d).e)
        except DivergenceError as error:
            self.diverged_at = segment.iterations.start + error.sample
            self.trial, self.stable_mu = error.trial or 0, error.advised_mu
            return
        after = self._deviation(segment.last)
        if not (finite := np.isfinite(squared_error + after)).all():
            self.diverged_at, self.trial = segment.iterations[-1], int(finite.argmin())
            return
        self._latest, self._truth = after, segment.last

        # The weights are seen only now and then, so the weight error is the mean of both ends.
        self.sums[_MSE, :, place.window] += squared_error
        if segment.iterations.start == place.block.start:
            self._opening = before
        if segment.iterations.stop == place.block.stop:
            self.sums[_MSD, :, place.window] += len(place.block) * (self._opening + after) / 2
        if place.fine_window is not None:
            deviation = len(segment.iterations) * (before + after) / 2
            self.fine_sums[:, :, place.fine_window] += squared_error, deviation
        for name in self._settings.record if place.ends_window else ():
            if hasattr(self.adaptive, name):
                mean = mean_over_trials(self.adaptive, name, len(after))
                self.recorded.setdefault(name, []).append(mean)

    def _deviation(self, truth: TrueTaps | None) -> Array:
        """Each trial's weight error. If only one side is widely linear, the other is padded."""
        if truth is None:
            return np.zeros_like(self._latest)
        weights, taps = np.array(self.adaptive.weights, ndmin=3, copy=None), truth.taps
        if weights.shape[-2] != taps.shape[-2]:
            rows = max(weights.shape[-2], taps.shape[-2])
            weights, taps = padded_taps(weights, rows), padded_taps(taps, rows)
        reference = truth.energy if self._settings.msd_reference == "taps" else 1.0
        with np.errstate(over="ignore"):  # reported as divergence
            return np.broadcast_to(energy(weights - taps) / reference, self._latest.shape)


Progress = Callable[[int], object]  # is told how many more samples have been learnt
_RECORDED = "recorded_"


class Trials(NamedTuple):
    """The errors and final weights of some trials, for every algorithm of a scenario."""

    mse: Array  # (algorithms, trials, windows): the mean |e|² in each window
    msd: Array  # the same for ‖w − h‖² / ‖h‖². It has no windows if the true taps are unknown
    weights: Array  # (algorithms, trials, inputs × length, 4), at the end
    # For each algorithm, the first iteration at which any trial diverged. All above is then NaN.
    diverged_at: Array | float = np.inf
    # Only of own signals or with `redraw`, (trials, 2): the powers of the true system's output and
    # of the noise. Without true taps, the power of d and 0.
    powers: Array | None = None
    # `mse` and `msd` again, where their windows are cut finer. Results of earlier releases lack it.
    fine_windows: NDArray | None = None  # (windows, 2): where each starts and stops
    fine_mse: Array | None = None
    fine_msd: Array | None = None
    # Each attribute in `record`, as a mean over the trials: (windows, taps or 1, 4 or 1).
    recorded: Mapping[str, Array] = {}  # under `recorded_key`

    def arrays(self) -> dict[str, Array | float]:
        """What is stored."""
        arrays = self._asdict() | {"recorded": None} | dict(self.recorded)
        return {name: array for name, array in arrays.items() if array is not None}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Trials":
        """From what `arrays` gave, in this release or an earlier one."""
        recorded = {key: array for key, array in arrays.items() if key.startswith(_RECORDED)}
        return cls(**{key: arrays[key] for key in cls._fields if key in arrays}, recorded=recorded)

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
        return cls.from_arrays(arrays)

    @classmethod
    def join(cls, batches: Iterable["Trials"]) -> "Trials":
        """Put batches together. An algorithm that diverged in one has NaN in all."""
        parts, sums = [], dict[str, Any]()
        for batch in batches:  # what is recorded can be large, so only its sum is held
            for key, mean in batch.recorded.items():
                sums[key] = sums.get(key, 0) + mean * batch.mse.shape[1]
            parts.append(batch._replace(recorded={}))
        if len({part.msd.shape[-1] for part in parts}) > 1:
            raise ValueError(
                "the signals function returned taps in only some trials. Do so in all or none."
            )
        times = [np.broadcast_to(part.diverged_at, len(part.mse)) for part in parts]
        diverged_at = np.min(times, axis=0)
        joined: dict[str, Any] = {"diverged_at": diverged_at}
        for key in parts[0]._by_trial():
            joined[key] = np.concatenate([getattr(part, key) for part in parts], axis=1)
            joined[key][np.isfinite(diverged_at)] = np.nan
        if powers := [part.powers for part in parts if part.powers is not None]:
            joined["powers"] = np.concatenate(powers)
        recorded = {key: total / joined["mse"].shape[1] for key, total in sums.items()}
        return parts[0]._replace(**joined, recorded=recorded)

    def part(self, trials: range) -> "Trials":
        """Only the consecutive `trials`, counted from the first that is held here."""
        kept = slice(trials.start, trials.stop)
        arrays: dict[str, Any] = {key: array[:, kept] for key, array in self._by_trial().items()}
        powers = None if self.powers is None else self.powers[kept]
        return self._replace(**arrays, powers=powers, recorded={})

    def _by_trial(self) -> dict[str, Array]:
        """The arrays whose axes begin with algorithms and trials."""
        keys = ("mse", "msd", "weights", "fine_mse", "fine_msd")
        return {key: array for key in keys if (array := getattr(self, key)) is not None}


def recorded_key(algorithm: int, attribute: str) -> str:
    """`algorithm` is its row in the other arrays."""
    return f"{_RECORDED}{algorithm}_{attribute}"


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
    if settings.signals is not None:
        groups = own_signals.groups(settings, trials)
        return Trials.join(_on_own_signals(settings, group, progress) for group in groups)
    systems = trial_systems(settings, system, trials)
    blocks = generate(settings, system, trials) if blocks is None else blocks
    signals = segments(settings, system, blocks, trials)
    batch = _learn(settings, stacked(each.taps for each in systems), trials, signals, progress)
    if settings.redraw:
        output_and_noise = [1, 10 ** (-settings.total_snr_db / 10)]
        batch = batch._replace(powers=np.outer([s.output_power for s in systems], output_and_noise))
    return Trials.join([batch])


def _on_own_signals(
    settings: TrialSettings, group: list[own_signals.OwnTrial], progress: Progress
) -> Trials:
    numbers = range(group[0].number, group[-1].number + 1)
    part = _learn(settings, np.empty((0, 4)), numbers, own_signals.segments(group), progress)
    return part._replace(powers=np.array([trial.powers for trial in group]))


def _learn(
    settings: TrialSettings,
    taps: Array,
    trials: range,
    signals: Iterable[Segment],
    progress: Progress,
) -> Trials:
    timeline = Timeline(settings)
    filters = (build_filter(settings, name, taps) for name in settings.variants)
    learners = [Learner(adaptive, settings, len(trials), timeline) for adaptive in filters]
    for segment, place in zip(signals, timeline.places(), strict=True):
        # So that no algorithm can spoil the next one's signals.
        segment.x.flags.writeable = segment.d.flags.writeable = False
        for learner in learners:
            learner.learn(segment, place)
        if all(learner.diverged_at < np.inf for learner in learners):
            if settings.point:  # it is marked, and the other points carry on
                break
            first = learners[0]
            raise none_left(settings, int(first.diverged_at), trials[first.trial], first.stable_mu)
        progress(len(trials) * len(segment.iterations))

    mse, msd = np.stack([each.sums for each in learners], axis=1) / np.diff(timeline.edges)
    fine_widths = np.diff(timeline.fine_windows).ravel()
    fine_mse, fine_msd = np.stack([each.fine_sums for each in learners], axis=1) / fine_widths
    if segment.last is None:  # the true taps are unknown
        msd, fine_msd = msd[..., :0], fine_msd[..., :0]
    rows = settings.length * settings.inputs
    weights = (each.adaptive.weights[..., :rows, :] for each in learners)
    return Trials(
        mse,
        msd,
        np.stack([np.broadcast_to(each, (len(trials), rows, 4)) for each in weights]),
        np.array([learner.diverged_at for learner in learners]),
        fine_windows=timeline.fine_windows,
        fine_mse=fine_mse,
        fine_msd=fine_msd,
        recorded={
            recorded_key(row, attribute): np.array(means)
            for row, learner in enumerate(learners)
            for attribute, means in learner.recorded.items()
            if learner.diverged_at == np.inf
        },
    )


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
