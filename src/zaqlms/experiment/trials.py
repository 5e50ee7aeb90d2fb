"""Run every algorithm of a scenario on the same signals, and record how each learns."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.compiler import notices
from zaqlms.errors import DivergenceError, NotCompiledWarning, suggest
from zaqlms.experiment import own_signals
from zaqlms.experiment.algorithms import build_filter, draws_at_random, prepare_filters, rehearsed
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import (
    Block,
    Segment,
    earlier_input,
    fine_edges,
    generate,
    segments,
    window_edges,
)
from zaqlms.experiment.system import System, TrueTaps, energy, stacked, trial_systems
from zaqlms.filters.base import Filter, fill_delay_line
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, load_arrays, save_arrays

MOST_CURVES = 2048  # one for each algorithm, attribute and tap: a million rows of recorded.csv
_TRIALS = 7  # of the rehearsal
_RECORDED = "recorded_"
_OF_SIGNALS = ("powers", "stage_powers", "tap_steps", "tap_checksums")  # trials come first in these

Progress = Callable[[int], object]  # is told how many more samples have been learnt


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


def prepare_trials(settings: TrialSettings, criterion: str = "mse") -> None:
    """Compile the filters, and check all that takes a run of the user's code.

    It calls their `signals`, so it is for another process than that of the trials.
    """
    prepare_filters(settings)
    with notices.withheld(NotCompiledWarning):  # it has just been given
        require_recordable(settings)
    own_signals.warn_if_order_matters(settings)
    if criterion == "msd" and settings.signals is not None:
        first = own_signals.SignalFunction.load(settings.signals).draw(settings, 0)
        own_signals.require_taps(settings, criterion, first.taps is not None)


def require_recordable(settings: TrialSettings) -> None:
    """Run each filter for a few samples, since `update` may be what makes an attribute."""
    if not settings.record:
        return
    known, curves = {"weights"}, 0
    for algorithm in settings.variants:
        adaptive = rehearsed(settings, algorithm, _TRIALS, samples=5)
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


class Timeline:
    """A run's windows, and the finer ones into which some of them are cut."""

    def __init__(self, settings: TrialSettings) -> None:
        self.edges = window_edges(settings.iterations).tolist()
        self.fine_edges = fine_edges(settings.iterations, settings.change_at).tolist()
        finest = np.array(list(pairwise(self.fine_edges)))
        self.is_cut = ~np.isin(finest, self.edges).all(axis=1)
        self.fine_windows = finest[self.is_cut]


class Learner:
    """One algorithm's filter, and the sums of its errors in each window."""

    def __init__(
        self, adaptive: Filter, settings: TrialSettings, trials: int, timeline: Timeline
    ) -> None:
        self.adaptive, self._settings, self._timeline = adaptive, settings, timeline
        # (windows, 2, trials): of |e|², and of the weight error.
        self._sums = np.zeros((len(timeline.edges) - 1, 2, trials))
        self._fine_sums = np.zeros((len(timeline.fine_edges) - 1, 2, trials))
        self.recorded: dict[str, list[Array]] = {}
        self.diverged_at, self.trial, self.stable_mu = np.inf, 0, 0.0
        self._latest = np.zeros(trials)  # the weight error after the last segment, against `_truth`
        self._truth: TrueTaps | None = None

    def learn(self, segment: Segment) -> None:
        if self.diverged_at < np.inf:
            return
        piece, edges = segment.iterations, self._timeline.edges
        before = self._latest if segment.first is self._truth else self._deviation(segment.first)
        try:
            squared_error = energy(self.adaptive.run(segment.x, segment.d).e)
        except DivergenceError as error:
            self.diverged_at = piece.start + error.sample
            self.trial, self.stable_mu = error.trial or 0, error.advised_mu
            return
        after = self._deviation(segment.last)
        if not (finite := np.isfinite(squared_error + after)).all():
            self.diverged_at, self.trial = piece[-1], int(finite.argmin())
            return
        self._latest, self._truth = after, segment.last

        # The weights are seen only between segments, so their error is the mean of both ends.
        sums = np.array([squared_error, len(piece) * (before + after) / 2])
        window = bisect_right(edges, piece.start) - 1
        self._sums[window] += sums
        self._fine_sums[bisect_right(self._timeline.fine_edges, piece.start) - 1] += sums
        for name in self._settings.record if piece.stop == edges[window + 1] else ():
            if hasattr(self.adaptive, name):
                mean = mean_over_trials(self.adaptive, name, len(after))
                self.recorded.setdefault(name, []).append(mean)

    def results(self) -> tuple[Array, ...]:
        """Its rows of `mse`, `msd`, `fine_mse`, `fine_msd` and `weights` in `Trials`."""
        timeline = self._timeline
        mse, msd = np.moveaxis(self._sums, 0, -1) / np.diff(timeline.edges)
        finest = np.moveaxis(self._fine_sums, 0, -1) / np.diff(timeline.fine_edges)
        fine_mse, fine_msd = finest[..., timeline.is_cut]
        rows, weights = self._settings.length * self._settings.inputs, self.adaptive.weights
        if self._truth is not None:
            weights = self._truth.strictly_linear(weights)
        weights = np.broadcast_to(weights[..., :rows, :], (len(mse), rows, 4))
        return mse, msd, fine_mse, fine_msd, weights

    def _deviation(self, truth: TrueTaps | None) -> Array:
        """Each trial's weight error."""
        if truth is None:
            return self._latest
        reference = truth.energy if self._settings.msd_reference == "taps" else 1.0
        with np.errstate(over="ignore"):  # reported as divergence
            return truth.error(self.adaptive.weights) / reference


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
    # Only of own signals with `change_at`, (trials, 2, 2): `powers` before it, and from it on.
    stage_powers: Array | None = None
    # Only of own taps that change: the largest ‖h[n] − h[n − 1]‖² / ‖h‖² between `fine_edges`.
    tap_steps: Array | None = None  # (trials, windows)
    # Only of own taps, (trials,): the same number wherever they start out the same.
    tap_checksums: NDArray | None = None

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
        for key in _OF_SIGNALS:
            joined[key] = _joined([(getattr(part, key), part.mse.shape[1]) for part in parts])
        recorded = {key: total / joined["mse"].shape[1] for key, total in sums.items()}
        return parts[0]._replace(**joined, recorded=recorded)

    def part(self, trials: range) -> "Trials":
        """Only the consecutive `trials`, counted from the first that is held here."""
        kept = slice(trials.start, trials.stop)
        arrays: dict[str, Any] = {key: array[:, kept] for key, array in self._by_trial().items()}
        arrays |= {
            key: each[kept] for key in _OF_SIGNALS if (each := getattr(self, key)) is not None
        }
        return self._replace(**arrays, recorded={})

    def _by_trial(self) -> dict[str, Array]:
        """The arrays whose axes begin with algorithms and trials."""
        keys = ("mse", "msd", "weights", "fine_mse", "fine_msd")
        return {key: array for key in keys if (array := getattr(self, key)) is not None}


def _joined(parts: list[tuple[Array | None, int]]) -> Array | None:
    """Arrays, each with its number of trials. Those that lack what others have get zeros."""
    shapes = [array.shape[1:] for array, _ in parts if array is not None]
    if not shapes:
        return None
    return np.concatenate(
        [np.zeros((n, *shapes[0])) if each is None else each for each, n in parts]
    )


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
    if len(trials) > 1 and draws_at_random(settings):  # each trial needs a filter of its own
        alone = (range(trial, trial + 1) for trial in trials)
        return Trials.join(run_trials(settings, system, each, None, progress) for each in alone)
    if settings.signals is not None:
        groups = own_signals.groups(settings, trials)
        return Trials.join(_on_own_signals(settings, group, progress) for group in groups)
    systems = trial_systems(settings, system, trials)
    filters = _filters(settings, stacked(each.taps for each in systems), trials)
    if not settings.starts_empty:
        past = earlier_input(settings, system, trials)
        for adaptive in filters:
            fill_delay_line(adaptive, past)
    blocks = generate(settings, system, trials) if blocks is None else blocks
    batch = _learn(settings, filters, trials, segments(settings, systems, blocks), progress)
    if settings.redraw:
        output_and_noise = [1, 10 ** (-settings.total_snr_db / 10)]
        batch = batch._replace(powers=np.outer([s.output_power for s in systems], output_and_noise))
    return Trials.join([batch])


def _on_own_signals(
    settings: TrialSettings, group: list[own_signals.OwnTrial], progress: Progress
) -> Trials:
    trials = range(group[0].number, group[-1].number + 1)
    filters = _filters(settings, np.empty((0, 4)), trials)
    batch = _learn(settings, filters, trials, own_signals.segments(settings, group), progress)
    powers = np.array([trial.powers for trial in group])
    return batch._replace(
        powers=powers[:, 0],
        stage_powers=powers[:, 1:] if settings.change_at else None,
        tap_steps=_joined([(trial.tap_steps, 1) for trial in group]),
        tap_checksums=np.array([trial.tap_checksum for trial in group]) if group[0].truth else None,
    )


def _filters(settings: TrialSettings, taps: Array, trials: range) -> list[Filter]:
    return [build_filter(settings, name, taps, trials.start) for name in settings.variants]


def _learn(
    settings: TrialSettings,
    filters: list[Filter],
    trials: range,
    signals: Iterable[Segment],
    progress: Progress,
) -> Trials:
    timeline = Timeline(settings)
    learners = [Learner(adaptive, settings, len(trials), timeline) for adaptive in filters]
    for segment in signals:
        # So that no algorithm can spoil the next one's signals.
        segment.x.flags.writeable = segment.d.flags.writeable = False
        for learner in learners:
            learner.learn(segment)
        if all(learner.diverged_at < np.inf for learner in learners):
            if settings.point:  # it is marked, and the other points carry on
                break
            first = learners[0]
            raise none_left(settings, int(first.diverged_at), trials[first.trial], first.stable_mu)
        progress(len(trials) * len(segment.iterations))

    results = zip(*(learner.results() for learner in learners), strict=True)
    mse, msd, fine_mse, fine_msd, weights = map(np.array, results)
    if segment.last is None:  # the true taps are unknown
        msd, fine_msd = msd[..., :0], fine_msd[..., :0]
    return Trials(
        mse,
        msd,
        weights,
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
