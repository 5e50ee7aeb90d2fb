"""Run every algorithm of a scenario on the same signals, and record how each learns."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.compiler import notices
from zaqlms.errors import DivergenceError, NotCompiledWarning, suggest
from zaqlms.experiment import own_signals
from zaqlms.experiment.algorithms import build_filter, draws_at_random, prepare_filters, rehearsed
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import Block, Signals, drawn, fine_edges, pieces, window_edges
from zaqlms.experiment.system import System, TrueTaps, energy
from zaqlms.filters.base import Filter, fill_delay_line
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, load_arrays, save_arrays

MOST_CURVES = 2048  # one for each algorithm, attribute and tap: a million rows of recorded.csv
_TRIALS = 7  # of the rehearsal
_RECORDED = "recorded_"
# The fields of `Trials` with the trials on their second axis, and those with them on their first.
_OF_ALGORITHMS = ("mse", "msd", "weights", "fine_mse", "fine_msd")
_OF_SIGNALS = ("powers", "stage_powers", "tap_steps", "tap_checksums")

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
        _, _, taps = own_signals.SignalFunction.load(settings.signals)(settings, 0)
        own_signals.require_taps(settings, criterion, taps is not None)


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
    """One algorithm's filter, as it works through the pieces of a run."""

    def __init__(self, settings: TrialSettings, name: str, signals: Signals) -> None:
        self.adaptive = build_filter(settings, name, signals.taps, signals.trials.start)
        if signals.past is not None:
            fill_delay_line(self.adaptive, signals.past)
        self.diverged_at, self.trial, self.stable_mu = np.inf, 0, 0.0
        self._settings = settings
        self._truth: TrueTaps | None = None
        self._latest = np.zeros(len(signals.trials))  # the weight error now, against `_truth`
        self._nothing = np.zeros((2, len(signals.trials)))

    def learn(
        self, piece: range, x: Array, d: Array, first: TrueTaps | None, last: TrueTaps | None
    ) -> Array:
        """The sums of |e|² and of the weight error: (2, trials). Once it has diverged, zeros."""
        if self.diverged_at < np.inf:
            return self._nothing
        before = self._latest if first is self._truth else self._deviation(first)
        try:
            squared_error = energy(self.adaptive.run(x, d).e)
        except DivergenceError as error:
            self.diverged_at = piece.start + error.sample
            self.trial, self.stable_mu = error.trial or 0, error.advised_mu
            return self._nothing
        after = self._deviation(last)
        if not (finite := np.isfinite(squared_error + after)).all():
            self.diverged_at, self.trial = piece[-1], int(finite.argmin())
            return self._nothing
        self._latest, self._truth = after, last
        # The weights are seen only between pieces, so their error is the mean of both ends.
        return np.array([squared_error, len(piece) * (before + after) / 2])

    def final_weights(self) -> Array:
        rows, weights = self._settings.length * self._settings.inputs, self.adaptive.weights
        if self._truth is not None:
            weights = self._truth.strictly_linear(weights)
        return np.broadcast_to(weights[..., :rows, :], (len(self._latest), rows, 4))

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
    # Only of own taps: the largest ‖h[n] − h[n − 1]‖² / ‖h‖² between `fine_edges`.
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

    def save(self, path: PathLike) -> None:
        save_arrays(path, **self.arrays())

    @classmethod
    def load(cls, path: PathLike) -> "Trials":
        return cls.from_arrays(load_arrays(path))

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
        for key in parts[0]._held(_OF_SIGNALS):
            joined[key] = np.concatenate([getattr(part, key) for part in parts])
        for key in parts[0]._held(_OF_ALGORITHMS):
            joined[key] = np.concatenate([getattr(part, key) for part in parts], axis=1)
            joined[key][np.isfinite(diverged_at)] = np.nan
        recorded = {key: total / joined["mse"].shape[1] for key, total in sums.items()}
        return parts[0]._replace(**joined, recorded=recorded)

    def part(self, trials: range) -> "Trials":
        """Only the consecutive `trials`, counted from the first that is held here."""
        kept = slice(trials.start, trials.stop)
        arrays = {key: array[:, kept] for key, array in self._held(_OF_ALGORITHMS).items()}
        arrays |= {key: array[kept] for key, array in self._held(_OF_SIGNALS).items()}
        return self._replace(**arrays, recorded={})

    def _held(self, keys: Iterable[str]) -> dict[str, Any]:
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
    if len(trials) > 1 and draws_at_random(settings):  # each trial needs a filter of its own
        alone = (range(trial, trial + 1) for trial in trials)
        return Trials.join(run_trials(settings, system, each, None, progress) for each in alone)
    learn = partial(_learn, settings, progress)
    if settings.signals is not None:  # `map` lets go of one group before it makes the next
        return Trials.join(map(learn, own_signals.groups(settings, trials)))
    return Trials.join([learn(drawn(settings, system, trials, blocks))])


def _learn(settings: TrialSettings, progress: Progress, signals: Signals) -> Trials:
    trials, timeline = signals.trials, Timeline(settings)
    learners = [Learner(settings, name, signals) for name in settings.variants]
    # Of |e|² and of the weight error: (windows, algorithms, 2, trials).
    sums = np.zeros((len(timeline.edges) - 1, len(learners), 2, len(trials)))
    fine_sums = np.zeros((len(timeline.fine_edges) - 1, *sums.shape[1:]))
    recorded: dict[tuple[int, str], list[Array]] = {}
    for piece, x, d in _in_pieces(settings, signals.blocks):
        first, last = next(signals.truths), next(signals.truths)
        errors = np.array([learner.learn(piece, x, d, first, last) for learner in learners])
        window = bisect_right(timeline.edges, piece.start) - 1
        sums[window] += errors
        fine_sums[bisect_right(timeline.fine_edges, piece.start) - 1] += errors
        left = {
            row: each.adaptive for row, each in enumerate(learners) if each.diverged_at == np.inf
        }
        if not left:
            if settings.point:  # it is marked, and the other points carry on
                break
            lost = learners[0]
            raise none_left(settings, int(lost.diverged_at), trials[lost.trial], lost.stable_mu)
        for row, name in product(left, settings.record):
            if piece.stop == timeline.edges[window + 1] and hasattr(left[row], name):
                mean = mean_over_trials(left[row], name, len(trials))
                recorded.setdefault((row, name), []).append(mean)
        progress(len(trials) * len(piece))

    mse, msd = np.divide(sums.transpose(2, 1, 3, 0), np.diff(timeline.edges), order="C")
    fine_sums = fine_sums[timeline.is_cut].transpose(2, 1, 3, 0)
    fine_mse, fine_msd = np.divide(fine_sums, np.diff(timeline.fine_windows)[:, 0], order="C")
    if last is None:  # the true taps are unknown
        msd, fine_msd = msd[..., :0], fine_msd[..., :0]
    return Trials(
        mse,
        msd,
        np.array([learner.final_weights() for learner in learners]),
        np.array([learner.diverged_at for learner in learners]),
        fine_windows=timeline.fine_windows,
        fine_mse=fine_mse,
        fine_msd=fine_msd,
        recorded={recorded_key(*k): np.array(v) for k, v in recorded.items() if k[0] in left},
        **signals.measured,
    )


def _in_pieces(
    settings: TrialSettings, blocks: Iterable[Block]
) -> Iterator[tuple[range, Array, Array]]:
    for cuts, (x, d) in zip(pieces(settings), blocks, strict=True):
        x.flags.writeable = d.flags.writeable = False  # so that no algorithm can spoil the next's
        for piece in cuts:
            within = slice(piece.start - cuts[0].start, piece.stop - cuts[0].start)
            yield piece, x[:, within], d[:, within]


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
