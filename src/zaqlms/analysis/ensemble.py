"""All the runs of a scenario, and their mean learning curves."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zaqlms.analysis import scenario_theory
from zaqlms.errors import DivergenceError
from zaqlms.experiment.batches import run_batches
from zaqlms.experiment.settings import BASELINE, Scenario
from zaqlms.experiment.signals import window_edges
from zaqlms.experiment.system import System, draw_system
from zaqlms.experiment.trials import Trials, none_left
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, Row, load_arrays, save_arrays
from zaqlms.theory.prediction import Prediction

_TINY = 1e-300  # stands in for an error of exactly zero, which has no level in dB
NOISELESS = 1e-20  # noise this far below the output is only rounding
_EXACT = 1e-35  # the level shown for an error of exactly zero: just under what rounding leaves
_FEWEST_WINDOWS = 20  # that can still be cut into tenths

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
        if scenario.criterion == "msd" and not ensemble.has_weight_error:
            raise ValueError(
                f"{scenario.where}: criterion msd judges by the weight error, but the signals "
                "function returns no taps. Return x, d, taps from it, or judge by the MSE."
            )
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
            Trials(*(arrays[key] for key in Trials._fields if key in arrays)),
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
        none = np.zeros(len(window_edges(self.scenario.iterations)) - 1, bool)
        if self.scenario.signals is None:
            return none
        silent = np.count_nonzero(self.trials.mse > 0, axis=(0, 1)) == 0
        return silent if (~silent).sum() >= _FEWEST_WINDOWS else none

    @cached_property
    def centres(self) -> Array:
        """The middle of each window, with iterations counted from 0."""
        edges = window_edges(self.scenario.iterations)
        return self._heard((edges[:-1] + edges[1:] - 1) / 2)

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
        if self._powers is None:
            return True
        return bool(self._powers.noise.mean() > NOISELESS * self._powers.output.mean())

    @cached_property
    def reference(self) -> float:
        """The power that 0 dB stands for."""
        if self._powers is None:
            return scenario_theory.reference_power(self.scenario, self.system)
        output = float(self._powers.output.mean())
        return output if self.scenario.db_reference == "output" and output > 0 else 1.0

    @cached_property
    def noise_floor_db(self) -> float:
        """The level that convergence is measured from: see `measured_floors` for own signals."""
        if self.measured_floors is None:
            return scenario_theory.noise_floor_db(self.scenario, self.system)
        return float(decibels(self.measured_floors.mean()))

    @cached_property
    def measured_floors(self) -> Array | None:
        """For a user's own signals, each run's noise power, over the reference power.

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
        return np.maximum(self.final(self.baseline, "msd"), NOISELESS)

    @property
    def target_db(self) -> float:
        """The level that convergence is measured from, by the scenario's criterion."""
        floors = self.floors(self.scenario.criterion)
        return self.noise_floor_db if floors is None else float(decibels(floors.mean()))

    @property
    def _powers(self) -> _Powers | None:
        if self.scenario.signals is None or self.trials.powers is None:
            return None
        return _Powers(*self.trials.powers.T / (1 - self.silent.mean()))

    def mse(self, name: str) -> Array:
        """Each trial's MSE in each window, divided by the `reference` power: (trials, windows)."""
        mse = self._heard(self.trials.mse[self._index(name)])
        least = 0 if self._powers is None else _EXACT * self._powers.output.mean()
        return np.maximum(mse, least) / self.reference

    def msd(self, name: str) -> Array:
        """Each trial's weight error ‖w − h‖² / ‖h‖² in each window."""
        if not self.has_weight_error:
            raise ValueError("there is no weight error, as the signals function returns no taps")
        return np.maximum(self._heard(self.trials.msd[self._index(name)]), _EXACT)

    def errors(self, name: str, measure: Measure) -> Array:
        """`mse` or `msd`, as `measure` says."""
        return {"mse": self.mse, "msd": self.msd}[measure](name)

    def final(self, name: str, measure: Measure = "mse") -> Array:
        """Each trial's mean over the last tenth of the run, not in dB."""
        return self.errors(name, measure)[:, self.last_tenth].mean(axis=1)

    def weights(self, name: str) -> Array:
        """An algorithm's weights at the end of each trial, of shape (trials, length, 4)."""
        return self.trials.weights[self._index(name)]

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

    def predict(self, name: str, iterations: Array | None = None) -> Prediction:
        """`scenario_theory.predict` for this scenario, by default at `centres`."""
        times = self.centres if iterations is None else iterations
        return scenario_theory.predict(self.scenario, self.system, name, times)

    def _heard(self, windows: Array) -> Array:
        return windows[..., ~self.silent] if self.silent.any() else windows

    def _index(self, name: str) -> int:
        if (at := self.diverged.get(name)) is not None:
            raise DivergenceError(f"{name} diverged at iteration {at}, so it has no curve", at)
        return list(self.scenario.variants).index(name)

    def _relative(self, name: str, measure: Measure) -> tuple[Array, Array]:
        """The mean curve, and each trial's curve divided by it."""
        runs = self.errors(name, measure)
        mean = np.maximum(runs.mean(axis=0), _TINY)
        return mean, runs / mean

    def _banded(self, mean: Array, relative: Array) -> Curve:
        """Student's interval for a mean, carried to dB to first order so that it stays finite."""
        runs, db = len(relative), decibels(mean)
        if runs == 1:
            return Curve(db, db, db)
        error = relative.std(axis=0, ddof=1) / np.sqrt(runs)
        half = 10 / np.log(10) * _students_factor(runs) * error
        return Curve(db, db - half, db + half)


def once_per_ensemble(work_out: Callable[[Ensemble], Finding]) -> Callable[[Ensemble], Finding]:
    """Like `functools.cache`, but the result lives only as long as its ensemble."""

    @wraps(work_out)
    def recall(ensemble: Ensemble) -> Finding:
        if recall not in ensemble.notes:
            ensemble.notes[recall] = work_out(ensemble)
        return ensemble.notes[recall]

    return recall


def _students_factor(runs: int) -> float:
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(runs - 1, 0.975))
