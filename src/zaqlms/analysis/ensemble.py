"""All the runs of a scenario, and their mean learning curves."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce, wraps
from typing import Any, Concatenate, Literal, NamedTuple, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zaqlms.analysis.measures import FEW_IMPULSES, FEW_TRIALS, HEAVY_TAILS, REPEATED, UNEVEN
from zaqlms.errors import DivergenceError
from zaqlms.experiment.own_signals import require_taps
from zaqlms.experiment.parallel import run_batches
from zaqlms.experiment.settings import BASELINE, Scenario
from zaqlms.experiment.signals import fine_edges, window_edges
from zaqlms.experiment.system import System, draw_system
from zaqlms.experiment.trials import Trials, none_left, recorded_key
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, Row, load_arrays, save_arrays

_TINY = 1e-300  # stands in for an error of exactly zero, which has no level in dB
NOISELESS = 1e-20  # noise this far below the output is only rounding
_EXACT = 1e-35  # the level shown for an error of exactly zero: just under what rounding leaves
_FEWEST_WINDOWS = 20  # that can still be cut into tenths
_PARTS_OF_A_MEAN = ("mean", "mean_i", "mean_j", "mean_k")
NO_WEIGHT_ERROR = "there is no weight error, as the signals function returns no taps"
JUMP = 0.01  # a user's taps jump if one step moves them by this share of their energy

# What an interval needs, if it is to be wrong in at most one repeat in ten: benchmarks/intervals.py
FEWEST_TRIALS = {"impulses": 8, "taps": 32, "colouring": 64}  # where these differ between trials
FEWEST_IMPULSES = 15  # expected among the samples that are measured
_FAINT_DB = 0.05  # impulses that add less than this to the noise do not count
_EVENNESS, _ENOUGH_TRIALS = 0.4, 100  # (Σm)² / Σm² must be this share of the trials, or this many
_HEAVY = 0.2  # of the squared errors' own squares, in one window: their variance is then unknown

Measure = Literal["mse", "msd"]
# Before a change of system, and after it. Without one, each is the whole run.
Stage = Literal["first", "last"]
Finding = TypeVar("Finding")
Arguments = ParamSpec("Arguments")


def decibels(ratio: ArrayLike) -> Array:
    """A ratio of powers, in dB. Zero gives −3000 rather than minus infinity."""
    return 10 * np.log10(np.maximum(ratio, _TINY))


def noise_floor_db(scenario: Scenario, system: System) -> float:
    """The noise's power where the trials share a system: the MSE of a filter with its taps."""
    output = system.output_power if scenario.db_reference == "one" else 1.0
    return float(10 * np.log10(output)) - scenario.total_snr_db


def once_per_ensemble(
    work_out: Callable[Concatenate["Ensemble", Arguments], Finding],
) -> Callable[Concatenate["Ensemble", Arguments], Finding]:
    """Like `functools.cache`, but the result lives only as long as its ensemble."""

    @wraps(work_out)
    def recall(ensemble: "Ensemble", /, *args: Arguments.args, **keys: Arguments.kwargs) -> Finding:
        if (call := (recall, *args, *keys.items())) not in ensemble.notes:
            ensemble.notes[call] = work_out(ensemble, *args, **keys)
        return ensemble.notes[call]

    return recall


class Curve(NamedTuple):
    """A level in dB for each window, with its 95% band.

    With one trial the band has no width. Where the trials cannot support one, it is NaN.
    """

    db: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Ensemble:
    """All the trials of a scenario, and their mean learning curves.

    Make one with `simulate` or `load`. A method that takes an algorithm's `name` raises
    `DivergenceError` if that algorithm diverged.
    """

    scenario: Scenario
    system: System
    trials: Trials
    # What `once_per_ensemble` has worked out. It is kept in memory only, so it is never stale.
    notes: dict[tuple, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __reduce__(self) -> tuple:
        return Ensemble, (self.scenario, self.system, self.trials)

    @classmethod
    def simulate(cls, scenario: Scenario) -> "Ensemble":
        """What `simulation.simulate` gives, but on one core and unchecked: for use inside a job."""
        system = draw_system(scenario)
        return cls.join(scenario, system, run_batches(scenario, system))

    @classmethod
    def join(cls, scenario: Scenario, system: System, batches: Iterable[Trials]) -> "Ensemble":
        """Put a scenario's batches together."""
        ensemble = cls(scenario, system, Trials.join(batches))
        if scenario.vary or not scenario.point:  # a mere point is marked instead
            ensemble.require_a_curve()
        require_taps(scenario, scenario.criterion, ensemble.has_weight_error)
        return ensemble

    def require_a_curve(self) -> None:
        """Raises `DivergenceError` if every algorithm diverged."""
        if not self.names:
            raise none_left(self.scenario, next(iter(self.diverged.values())))

    def save(self, path: PathLike) -> None:
        """Write ensemble.npz to `path`, whole or not at all. data/README.md has its format."""
        arrays = self.system._asdict() | self.trials.arrays()
        save_arrays(path, scenario=self.scenario.model_dump_json(), **arrays)

    @classmethod
    def load(cls, path: PathLike) -> "Ensemble":
        """Read an ensemble that `save` wrote, in this release or an earlier one."""
        arrays = load_arrays(path)
        return cls(
            Scenario.from_stored(str(arrays["scenario"])),
            System(*(arrays[key] for key in System._fields)),
            Trials.from_arrays(arrays),
        )

    def part(self, runs: range) -> "Ensemble":
        """The ensemble of only the trials in `runs`, which must be consecutive."""
        return Ensemble(self.scenario.changed(runs=len(runs)), self.system, self.trials.part(runs))

    @cached_property
    def diverged(self) -> dict[str, int]:
        """The algorithms that diverged, each with the first iteration at which a run did."""
        names = self.scenario.variants
        times = zip(names, np.broadcast_to(self.trials.diverged_at, len(names)), strict=True)
        return {name: int(time) for name, time in times if time < np.inf}

    @property
    def names(self) -> list[str]:
        """The algorithms that have curves: all but those that diverged."""
        return [name for name in self.scenario.variants if name not in self.diverged]

    @property
    def baselines(self) -> list[str]:
        """All the settings, in line to be the baseline: QLMS, and then each as it was listed."""
        variants = self.scenario.variants
        plain = self.scenario.sweeps.get(BASELINE, [BASELINE])
        return [*(name for name in plain if name in variants), *variants]

    @cached_property
    def baseline(self) -> str:
        """The first of them that has a curve. At a point of `vary`, all may have diverged."""
        return min(self.baselines, key=lambda name: name in self.diverged)

    @cached_property
    def silent(self) -> NDArray[np.bool_]:
        """The windows in which a user's signals leave no filter any error. All else omits them."""
        return self._silent_among(self.trials.mse)

    @cached_property
    def centres(self) -> Array:
        """The middle of each window, with iterations counted from 0."""
        edges = window_edges(self.scenario.iterations)
        return self._heard((edges[:-1] + edges[1:] - 1) / 2)

    @cached_property
    def fine_windows(self) -> NDArray:
        """Where each window starts and stops, with those that were cut finer in their parts."""
        return self._all_windows[self._finest]

    @cached_property
    def jumps_at(self) -> int | None:
        """The start of the window in which a user's taps first jump, in any trial."""
        if (steps := self.trials.tap_steps) is None:
            return None
        starts = fine_edges(self.scenario.iterations, self.scenario.change_at)[:-1]
        return min(starts[steps.max(axis=0) > JUMP].tolist(), default=None)

    def span(self, stage: Stage) -> range:
        """A stage's iterations. A jump in a user's taps ends the first, as `change_at` does."""
        change_at, iterations = self.scenario.change_at, self.scenario.iterations
        if stage == "last":
            return range(change_at or 0, iterations)
        return range(min(change_at or iterations, self.jumps_at or iterations))

    def windows_of(self, stage: Stage) -> slice:
        """Those of `fine_windows` that lie wholly within a stage, or else the nearest one."""
        span, (starts, stops) = self.span(stage), self.fine_windows.T
        first = min(int(np.searchsorted(starts, span.start)), len(starts) - 1)
        return slice(first, max(int(np.searchsorted(stops, span.stop, "right")), first + 1))

    @property
    def has_weight_error(self) -> bool:
        """False for a user's own signals that came without true taps."""
        return self.trials.msd.shape[-1] > 0

    @property
    def has_noise_floor(self) -> bool:
        """False for a user's own signals that have no true taps, or no noise."""
        return self._is_noisy(self.trials.powers)

    @cached_property
    def reference(self) -> float:
        """The power that 0 dB stands for."""
        output = self.system.output_power if self._outputs is None else float(self._outputs.mean())
        return output if self.scenario.db_reference == "output" and output > 0 else 1.0

    def references(self, measure: Measure) -> Array:
        """Each trial's own 0 dB over the mean one. Where that was measured, it is uncertain too."""
        is_measured = measure == "mse" and self.scenario.db_reference == "output"
        if self._outputs is None or not is_measured or not self._outputs.any():
            return np.ones(self.scenario.runs)
        return self._outputs / self.reference

    @cached_property
    def tap_energy(self) -> float:
        """About the weight error of zero weights: 1, unless `msd_reference` is one."""
        if self.scenario.msd_reference == "taps":
            return 1.0
        energies = (np.square(self.weights(name)).sum(axis=(1, 2)).mean() for name in self.names)
        return float(max(energies, default=0) or 1)

    @cached_property
    def noise_floor_db(self) -> float:
        """The noise's mean power. Where there is none, the baseline's final MSE stands in."""
        if self._outputs is None:
            return noise_floor_db(self.scenario, self.system)
        if not self.has_noise_floor:
            return self.floor_db("mse", "last")
        assert self.trials.powers is not None
        noise = self.trials.powers[:, 1].mean() / (1 - self.silent.mean())
        return float(decibels(noise / self.reference))

    def rounding(self, measure: Measure) -> float:
        """An error below this is only rounding."""
        output = self.reference if self._outputs is None else float(self._outputs.mean())
        return NOISELESS * (self.tap_energy if measure == "msd" else output / self.reference)

    def floor_is_baselines(self, criterion: Measure, stage: Stage) -> bool:
        """Whether convergence is measured from where the baseline ends, for want of a floor."""
        return criterion == "msd" or not self._is_noisy(self._powers_in(stage))

    def floors(self, criterion: Measure, stage: Stage) -> Array | None:
        """Each trial's share in the level that convergence is measured from, unless it is exact."""
        if self.floor_is_baselines(criterion, stage):
            final = self.final(self.baseline, criterion, stage)
            return np.maximum(final, self.rounding(criterion))
        if self._outputs is None or (powers := self._powers_in(stage)) is None:
            return None
        heard = np.diff(self.fine_windows[self.windows_of(stage)]).sum() / len(self.span(stage))
        return powers[:, 1] / (heard if self.silent.any() else 1) / self.reference

    def floor_db(self, criterion: Measure, stage: Stage) -> float:
        """That level."""
        floors = self.floors(criterion, stage)
        return self.noise_floor_db if floors is None else float(decibels(floors.mean()))

    @cached_property
    def has_repeats(self) -> bool:
        """Whether some trials are the same as others, as a user's own signals can make them."""
        if self.scenario.signals is None:
            return False
        return len({trial.tobytes() for trial in self.mse(self.baseline)}) < self.scenario.runs

    @property
    def students_factor(self) -> float:
        """The half-width of a 95% interval for a mean over the trials, in standard errors."""
        from scipy.special import stdtrit  # slow to import

        return float(stdtrit(self.scenario.runs - 1, 0.975))

    @property
    def may_be_skewed(self) -> bool:
        """Whether a rare trial may be far worse than the rest."""
        return bool(self.scenario.redraw or self.scenario.signals or self.scenario.impulses)

    def doubt(self, iterations: float, *values: Array) -> str | None:
        """Why there can be no interval for what is measured over so many iterations, if not.

        Each of `values` has the trials on its first axis. No few of them may outweigh the rest.
        """
        scenario, checksums = self.scenario, self.trials.tap_checksums
        is_faint = scenario.snr_db - scenario.total_snr_db < _FAINT_DB
        impulses = None if is_faint else scenario.impulses
        differ = scenario.redraw + ["impulses"] * bool(impulses)
        differ += ["taps"] * (checksums is not None and len(set(checksums)) > 1)
        if self.has_repeats:
            return REPEATED
        if impulses and impulses.probability * scenario.runs * iterations < FEWEST_IMPULSES:
            return FEW_IMPULSES
        if scenario.runs < max((FEWEST_TRIALS[each] for each in differ), default=2):
            return FEW_TRIALS
        if "colouring" in differ:  # a rare input is hard for all filters, and shows in either error
            values += (self.final(self.baseline), self.final(self.baseline, "msd"))
        shares = (np.maximum(each, _TINY) / np.maximum(each, _TINY).sum(axis=0) for each in values)
        trials = min((1 / np.square(each).sum(axis=0).max() for each in shares), default=np.inf)
        return UNEVEN if trials < min(_EVENNESS * scenario.runs, _ENOUGH_TRIALS) else None

    def level_doubt(self, iterations: float, *values: Array) -> str | None:
        """The same for a level, which single samples of a user's noise can move as well."""
        is_heavy = self.scenario.signals is not None and self.outlier_share(2) > _HEAVY
        return HEAVY_TAILS if is_heavy else self.doubt(iterations, *values)

    def band_doubt(self, name: str, measure: Measure = "mse") -> str | None:
        """The same for the band of a curve. One trial's has no width, and is in no doubt."""
        if self.scenario.runs == 1:
            return None
        tenths = (self.tenths(name, measure, stage) for stage in ("first", "last"))
        return self.level_doubt(self.scenario.iterations / len(self.centres), *tenths)

    @once_per_ensemble
    def outlier_share(self, power: int) -> float:
        """Of the MSE to this power in the run's second half, the most that a lone window holds."""
        if not self.has_noise_floor and self.has_weight_error:
            return 0.0
        least = reduce(np.minimum, map(self.mse, self.names))  # mostly noise
        late = least[:, least.shape[1] // 2 :]
        is_lone = late[:, 1:-1] > 10 * np.maximum(late[:, :-2], late[:, 2:])
        return float(late[:, 1:-1][is_lone].max(initial=0) ** power / np.sum(late**power))

    def mse(self, name: str) -> Array:
        """Each trial's MSE in each window, divided by the `reference` power: (trials, windows)."""
        return self.errors(name, "mse")

    def msd(self, name: str) -> Array:
        """Each trial's weight error in each window: ‖w − h‖², over ‖h‖² by default."""
        return self.errors(name, "msd")

    def errors(self, name: str, measure: Measure) -> Array:
        """`mse` or `msd`, as `measure` says."""
        return self._scaled(self._heard(self._stored(name, measure)), measure)

    def fine_errors(self, name: str, measure: Measure) -> Array:
        """The same in each of `fine_windows`."""
        errors = self._stored(name, measure)
        if (fine := getattr(self.trials, f"fine_{measure}")) is not None:
            errors = np.concatenate([errors, fine[self._index(name)]], axis=-1)
        return self._scaled(errors[:, self._finest], measure)

    @once_per_ensemble
    def tenths(self, name: str, measure: Measure, stage: Stage) -> Array:
        """Each trial's mean over each tenth of a stage, not in dB: (trials, 10)."""
        windows = self.windows_of(stage)
        edges = np.append(0, np.cumsum(np.diff(self.fine_windows[windows])))
        cuts = np.linspace(0, edges[-1], 11)
        overlaps = np.diff(np.clip(edges[:, None], cuts[:-1], cuts[1:]), axis=0)
        return self.fine_errors(name, measure)[:, windows] @ (overlaps / overlaps.sum(axis=0))

    def final(self, name: str, measure: Measure = "mse", stage: Stage = "last") -> Array:
        """The last of `tenths`."""
        return self.tenths(name, measure, stage)[:, -1]

    def weights(self, name: str) -> Array:
        """An algorithm's weights at the end of each trial, of shape (trials, length, 4)."""
        return self.trials.weights[self._index(name)]

    def recorded(self, attribute: str) -> dict[str, Array]:
        """For each algorithm that has it, its mean at each window's end: see `Trials.recorded`."""
        keys = {name: recorded_key(self._index(name), attribute) for name in self.names}
        means = self.trials.recorded
        return {name: means[key] for name, key in keys.items() if key in means}

    def curve(self, name: str, measure: Measure = "mse") -> Curve:
        """An algorithm's mean learning curve."""
        return self._banded(*self._relative(name, measure), self.band_doubt(name, measure))

    def difference(self, name: str, baseline: str, measure: Measure = "mse") -> Curve:
        """One curve minus another. Trials are paired, so its band is far narrower than theirs."""
        our_mean, our_trials = self._relative(name, measure)
        their_mean, their_trials = self._relative(baseline, measure)
        doubt = self.band_doubt(name, measure) or self.band_doubt(baseline, measure)
        return self._banded(our_mean / their_mean, our_trials - their_trials, doubt)

    def curve_rows(self) -> Iterator[Row]:
        """The rows of learning_curves.csv, as dicts."""
        doubts = {name: self.band_doubt(name) for name in self.names}
        for name, doubt in doubts.items():
            db, low, high = (each.tolist() for each in self.curve(name))
            msd = self.curve(name, "msd").db.tolist() if self.has_weight_error else None
            note = {"note": doubt and f"no band: {doubt}"} if any(doubts.values()) else {}
            for window, centre in enumerate(self.centres.tolist()):
                yield {
                    "algorithm": name,
                    "iteration": centre,
                    "mse_db": db[window],
                    "mse_db_low": None if doubt else low[window],
                    "mse_db_high": None if doubt else high[window],
                    "msd_db": msd[window] if msd else None,
                } | note

    def recorded_rows(self) -> Iterator[Row]:
        """The rows of recorded.csv, as dicts."""
        ends = window_edges(self.scenario.iterations)[1:].tolist()
        for attribute in self.scenario.record:
            for name, means in self.recorded(attribute).items():
                for iteration, taps in zip(ends, means.tolist(), strict=True):
                    row = {"algorithm": name, "name": attribute, "iteration": iteration}
                    for tap, parts in enumerate(taps, 1):
                        place = {"tap": tap} if len(taps) > 1 else {}
                        yield row | place | dict(zip(_PARTS_OF_A_MEAN, parts, strict=False))

    @property
    def _outputs(self) -> Array | None:
        """Each trial's output power, unless they share one that is known exactly."""
        if not (self.scenario.signals or self.scenario.redraw) or self.trials.powers is None:
            return None
        return self.trials.powers[:, 0] / (1 - self.silent.mean())

    def _powers_in(self, stage: Stage) -> Array | None:
        both = self.trials.stage_powers
        return self.trials.powers if both is None else both[:, 0 if stage == "first" else 1]

    def _is_noisy(self, powers: Array | None) -> bool:
        if powers is None or self.scenario.signals is None:
            return True
        output, noise = powers.mean(axis=0)
        return bool(noise > NOISELESS * output)

    def _stored(self, name: str, measure: Measure) -> Array:
        if measure == "msd" and not self.has_weight_error:
            raise ValueError(NO_WEIGHT_ERROR)
        return {"mse": self.trials.mse, "msd": self.trials.msd}[measure][self._index(name)]

    def _scaled(self, errors: Array, measure: Measure) -> Array:
        if measure == "msd":
            return np.maximum(errors, _EXACT * self.tap_energy)
        least = 0 if self._outputs is None else _EXACT * self._outputs.mean()
        return np.maximum(errors, least) / self.reference

    @cached_property
    def _all_windows(self) -> NDArray:
        """Where each window starts and stops, and then each fine one."""
        edges, fine = window_edges(self.scenario.iterations), self.trials.fine_windows
        whole = np.column_stack([edges[:-1], edges[1:]])
        return whole if fine is None else np.concatenate([whole, fine])

    @cached_property
    def _finest(self) -> NDArray[np.intp]:
        """Those of `_all_windows` that are neither cut finer nor silent, in the order of time."""
        starts = self._all_windows[:, 0]
        finest = len(starts) - 1 - np.unique(starts[::-1], return_index=True)[1]
        return finest[~self._silent_among(self.trials.mse, self.trials.fine_mse)[finest]]

    def _silent_among(self, *errors: Array | None) -> NDArray[np.bool_]:
        given = [each for each in errors if each is not None]
        if self.scenario.signals is not None:
            silent = np.concatenate([~(each > 0).any(axis=(0, 1)) for each in given])
            if (~silent).sum() >= _FEWEST_WINDOWS:
                return silent
        return np.zeros(sum(each.shape[-1] for each in given), bool)

    def _heard(self, windows: Array) -> Array:
        return windows[..., ~self.silent] if self.silent.any() else windows

    def _index(self, name: str) -> int:
        if (at := self.diverged.get(name)) is not None:
            raise DivergenceError(f"{name} diverged at iteration {at}, so it has no curve", at)
        return list(self.scenario.variants).index(name)

    def _relative(self, name: str, measure: Measure) -> tuple[Array, Array]:
        """The mean curve, and what each trial would multiply it by, to first order."""
        runs = self.errors(name, measure)
        mean = np.maximum(runs.mean(axis=0), _TINY)
        return mean, runs / mean - (self.references(measure)[:, None] - 1)

    def _banded(self, mean: Array, relative: Array, doubt: str | None) -> Curve:
        """Student's interval for a mean, carried to dB to first order so that it stays finite."""
        runs, db = len(relative), decibels(mean)
        if runs == 1:
            return Curve(db, db, db)
        error = relative.std(axis=0, ddof=1) / np.sqrt(runs)
        half = np.nan if doubt else 10 / np.log(10) * self.students_factor * error
        return Curve(db, db - half, db + half)
