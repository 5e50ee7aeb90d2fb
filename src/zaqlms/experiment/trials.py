"""Run every algorithm of a scenario on the same signals, and record how each learns."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zaqlms.errors import DivergenceError
from zaqlms.experiment import own_signals
from zaqlms.experiment.algorithms import build_filter
from zaqlms.experiment.learner import Learner, Timeline
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import Block, Segment, generate, segments
from zaqlms.experiment.system import System, stacked, trial_systems
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, load_arrays, save_arrays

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
