"""All the runs of a scenario, and their mean learning curves."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zaqlms.analysis import scenario_theory
from zaqlms.errors import DivergenceError
from zaqlms.experiment.own_signals import require_taps
from zaqlms.experiment.parallel import run_batches
from zaqlms.experiment.settings import BASELINE, Scenario
from zaqlms.experiment.signals import window_edges
from zaqlms.experiment.system import System, draw_system
from zaqlms.experiment.trials import Trials, none_left, recorded_key
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, Row, load_arrays, save_arrays
from zaqlms.theory.prediction import Prediction

_TINY = 1e-300  # stands in for an error of exactly zero, which has no level in dB
NOISELESS = 1e-20  # noise this far below the output is only rounding
_EXACT = 1e-35  # the level shown for an error of exactly zero: just under what rounding leaves
_FEWEST_WINDOWS = 20  # that can still be cut into tenths
_PARTS_OF_A_MEAN = ("mean", "mean_i", "mean_j", "mean_k")

Measure = Literal["mse", "msd"]
Finding = TypeVar("Finding")


def decibels(ratio: ArrayLike) -> Array:
    """A ratio of powers, in dB. Zero gives −3000 rather than minus infinity."""
    return 10 * np.log10(np.maximum(ratio, _TINY))


class Curve(NamedTuple):
    """A level in dB for each window, with its 95% band. With one trial the band has no width."""

    db: Array
    low: Array
    high: Array


class _Powers(NamedTuple):
    """The columns of `Trials.powers`."""

    output: Array
    noise: Array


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
    notes: dict[Callable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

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
            Scenario.model_validate_json(str(arrays["scenario"])),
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

    @cached_property
    def baseline(self) -> str:
        """QLMS, or else the first algorithm: of a sweep, the first setting that has a curve."""
        plain = self.scenario.sweeps.get(BASELINE, [BASELINE])
        names = self.names or list(self.diverged)  # at a point of `vary`, all may diverge
        return next((name for name in plain if name in names), names[0])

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
    def filled(self) -> int:
        """The first window by which the input has reached every tap. Till then, d lacks some."""
        return min(int(np.searchsorted(self.centres, self.scenario.length)), len(self.centres) - 2)

    @property
    def last_tenth(self) -> slice:
        """The windows over which a final level is measured."""
        return slice(9 * len(self.centres) // 10, None)

    @property
    def has_weight_error(self) -> bool:
        """False for a user's own signals that came without true taps."""
        return self.trials.msd.shape[-1] > 0

    @property
    def has_noise_floor(self) -> bool:
        """False for a user's own signals that have no true taps, or no noise."""
        if self._powers is None or self.scenario.signals is None:
            return True
        return bool(self._powers.noise.mean() > NOISELESS * self._powers.output.mean())

    @cached_property
    def reference(self) -> float:
        """The power that 0 dB stands for."""
        if self._powers is None:
            return scenario_theory.reference_power(self.scenario, self.system)
        output = float(self._powers.output.mean())
        return output if self.scenario.db_reference == "output" and output > 0 else 1.0

    def references(self, measure: Measure) -> Array:
        """Each trial's own 0 dB over the mean one. Where that was measured, it is uncertain too."""
        is_measured = measure == "mse" and self.scenario.db_reference == "output"
        if self._powers is None or not is_measured or not self._powers.output.any():
            return np.ones(self.scenario.runs)
        return self._powers.output / self.reference

    @cached_property
    def tap_energy(self) -> float:
        """About the weight error of zero weights: 1, unless `msd_reference` is one."""
        if self.scenario.msd_reference == "taps":
            return 1.0
        energies = (np.square(self.weights(name)).sum(axis=(1, 2)).mean() for name in self.names)
        return float(max(energies, default=0) or 1)

    @cached_property
    def noise_floor_db(self) -> float:
        """The level that convergence is measured from: see `measured_floors` for own signals."""
        if self.measured_floors is None:
            return scenario_theory.noise_floor_db(self.scenario, self.system)
        return float(decibels(self.measured_floors.mean()))

    @cached_property
    def measured_floors(self) -> Array | None:
        """With own signals or `redraw`, each run's noise power, over the reference power.

        Where there is no noise floor, the baseline's final MSE stands in for it.
        """
        if self._powers is None:
            return None
        if self.has_noise_floor:
            return self._powers.noise / self.reference
        return np.maximum(self.final(self.baseline), NOISELESS)

    def floors(self, criterion: Measure) -> Array | None:
        """Each run's share in the level that convergence is measured from, unless that is exact."""
        if criterion == "mse":
            return self.measured_floors
        return np.maximum(self.final(self.baseline, "msd"), NOISELESS * self.tap_energy)

    @property
    def target_db(self) -> float:
        """The level that convergence is measured from, by the scenario's criterion."""
        floors = self.floors(self.scenario.criterion)
        return self.noise_floor_db if floors is None else float(decibels(floors.mean()))

    @property
    def _powers(self) -> _Powers | None:
        if not (self.scenario.signals or self.scenario.redraw) or self.trials.powers is None:
            return None
        return _Powers(*self.trials.powers.T / (1 - self.silent.mean()))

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

    def final(self, name: str, measure: Measure = "mse") -> Array:
        """Each trial's mean over the last tenth of the run, not in dB."""
        return self.errors(name, measure)[:, self.last_tenth].mean(axis=1)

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
        return self._banded(*self._relative(name, measure))

    def difference(self, name: str, baseline: str, measure: Measure = "mse") -> Curve:
        """One curve minus another. Trials are paired, so its band is far narrower than theirs."""
        our_mean, our_trials = self._relative(name, measure)
        their_mean, their_trials = self._relative(baseline, measure)
        return self._banded(our_mean / their_mean, our_trials - their_trials)

    def curve_rows(self) -> Iterator[Row]:
        """The rows of learning_curves.csv, as dicts."""
        for name in self.names:
            mse = self.curve(name)
            msd = self.curve(name, "msd").db.tolist() if self.has_weight_error else None
            for window, centre in enumerate(self.centres.tolist()):
                yield {
                    "algorithm": name,
                    "iteration": centre,
                    "mse_db": float(mse.db[window]),
                    "mse_db_low": float(mse.low[window]),
                    "mse_db_high": float(mse.high[window]),
                    "msd_db": msd[window] if msd else None,
                }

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

    def predict(self, name: str, iterations: Array | None = None) -> Prediction:
        """`scenario_theory.predict` for this scenario, by default at `centres`."""
        times = self.centres if iterations is None else iterations
        return scenario_theory.predict(self.scenario, self.system, name, times)

    def _stored(self, name: str, measure: Measure) -> Array:
        if measure == "msd" and not self.has_weight_error:
            raise ValueError("there is no weight error, as the signals function returns no taps")
        return {"mse": self.trials.mse, "msd": self.trials.msd}[measure][self._index(name)]

    def _scaled(self, errors: Array, measure: Measure) -> Array:
        if measure == "msd":
            return np.maximum(errors, _EXACT * self.tap_energy)
        least = 0 if self._powers is None else _EXACT * self._powers.output.mean()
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
        starts, mse = self._all_windows[:, 0], self.trials.mse
        finest = len(starts) - 1 - np.unique(starts[::-1], return_index=True)[1]
        if self.scenario.signals is not None and self.trials.fine_mse is not None:
            mse = np.concatenate([mse, self.trials.fine_mse], axis=-1)
        return finest if self.scenario.signals is None else finest[~self._silent_among(mse)[finest]]

    def _silent_among(self, mse: Array) -> NDArray[np.bool_]:
        none = np.zeros(mse.shape[-1], bool)
        if self.scenario.signals is None:
            return none
        silent = np.count_nonzero(mse > 0, axis=(0, 1)) == 0
        return silent if (~silent).sum() >= _FEWEST_WINDOWS else none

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

    def _banded(self, mean: Array, relative: Array) -> Curve:
        """Student's interval for a mean, carried to dB to first order so that it stays finite."""
        runs, db = len(relative), decibels(mean)
        if runs == 1:
            return Curve(db, db, db)
        error = relative.std(axis=0, ddof=1) / np.sqrt(runs)
        half = 10 / np.log(10) * students_factor(runs) * error
        return Curve(db, db - half, db + half)


def once_per_ensemble(work_out: Callable[[Ensemble], Finding]) -> Callable[[Ensemble], Finding]:
    """Like `functools.cache`, but the result lives only as long as its ensemble."""

    @wraps(work_out)
    def recall(ensemble: Ensemble) -> Finding:
        if recall not in ensemble.notes:
            ensemble.notes[recall] = work_out(ensemble)
        return ensemble.notes[recall]

    return recall


def students_factor(runs: int) -> float:
    """The half-width of a 95% interval for the mean of so many runs, in standard errors."""
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(runs - 1, 0.975))
