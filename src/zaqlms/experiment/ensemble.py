"""All the runs of a scenario, and their mean learning curves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from zaqlms import theory
from zaqlms.experiment.algorithms import initial_weights
from zaqlms.experiment.settings import BASELINE, Scenario
from zaqlms.experiment.signals import generate, window_edges
from zaqlms.experiment.system import System, draw_system
from zaqlms.experiment.trials import Trials, run_trials
from zaqlms.quaternion import Array
from zaqlms.storage import PathLike, Row, load_arrays, save_arrays


def decibels(ratio: ArrayLike) -> Array:
    return 10 * np.log10(np.maximum(ratio, 1e-300))  # an error of exactly zero stays a number


class Curve(NamedTuple):
    """A level in dB for each window, with a 95% band. With one run the band has no width."""

    db: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Ensemble:
    scenario: Scenario
    system: System
    trials: Trials

    @classmethod
    def simulate(cls, scenario: Scenario) -> "Ensemble":
        """Run a scenario in memory, with the results that the workflow would give."""
        system, runs = draw_system(scenario), range(scenario.runs)
        batches = [runs[first : first + 32] for first in runs[::32]]
        results = [run_trials(scenario, system, b, generate(scenario, system, b)) for b in batches]
        return cls(scenario, system, Trials.join(results))

    def save(self, path: PathLike) -> None:
        arrays = self.system._asdict() | self.trials._asdict()
        save_arrays(path, scenario=self.scenario.model_dump_json(), **arrays)

    @classmethod
    def load(cls, path: PathLike) -> "Ensemble":
        arrays = load_arrays(path)
        return cls(
            Scenario.model_validate_json(str(arrays["scenario"])),
            System(*(arrays[key] for key in System._fields)),
            Trials(*(arrays[key] for key in Trials._fields)),
        )

    @property
    def names(self) -> list[str]:
        return list(self.scenario.algorithms)

    @property
    def baseline(self) -> str:
        return BASELINE if BASELINE in self.names else self.names[0]

    @cached_property
    def centres(self) -> Array:
        """The middle of each window, with iterations counted from 0."""
        edges = window_edges(self.scenario.iterations)
        return (edges[:-1] + edges[1:] - 1) / 2

    @cached_property
    def reference(self) -> float:
        """The power that 0 dB stands for."""
        return self.system.output_power if self.scenario.db_reference == "output" else 1.0

    @cached_property
    def noise_floor_db(self) -> float:
        return float(decibels(self.system.output_power / self.reference)) - self.scenario.snr_db

    def mse(self, name: str) -> Array:
        """(runs, windows), over the reference power."""
        return self.trials.mse[self.names.index(name)] / self.reference

    def weights(self, name: str) -> Array:
        """(runs, length, 4), at the end of each run."""
        return self.trials.weights[self.names.index(name)]

    def curve(self, name: str) -> Curve:
        mse = self.mse(name)
        return _banded(mse.mean(axis=0), mse / np.maximum(mse.mean(axis=0), 1e-300))

    def difference(self, name: str, baseline: str) -> Curve:
        """One curve less another. Runs are paired, so its band is far narrower than theirs."""
        a, b = self.mse(name), self.mse(baseline)
        return _banded(a.mean(axis=0) / b.mean(axis=0), a / a.mean(axis=0) - b / b.mean(axis=0))

    def curve_rows(self) -> Iterator[Row]:
        for name, msd in zip(self.names, self.trials.msd, strict=True):
            columns = (self.centres, *self.curve(name), decibels(msd.mean(axis=0)))
            keys = ("iteration", "mse_db", "mse_db_low", "mse_db_high", "msd_db")
            for values in zip(*columns, strict=True):
                yield {"algorithm": name} | dict(zip(keys, values, strict=True))

    def predict(self, name: str, iterations: Array | None = None) -> theory.Prediction:
        """Theory for one algorithm, on this ensemble's axes. May raise `OutsideTheoryError`."""
        algorithm = self.scenario.algorithms[name]
        options = algorithm.options
        varied = options.get("normalized") or options.get("widely_linear")
        if algorithm.filter not in ("qlms", "za_qlms") or varied:
            raise theory.OutsideTheoryError("the theory covers only plain QLMS and ZA-QLMS")
        if self.scenario.change_at is not None:
            raise theory.OutsideTheoryError("the theory covers only a system that does not change")
        predicted = theory.predict(
            self.system.taps,
            self.system.colouring,
            options["mu"],
            options.get("rho", 0.0),
            snr_db=self.scenario.snr_db,
            iterations=self.centres if iterations is None else iterations,
            initial_weights=initial_weights(self.scenario, name, self.system.taps),
        )
        shift = self.noise_floor_db + self.scenario.snr_db
        return replace(
            predicted, mse_db=predicted.mse_db + shift, floor_db=predicted.floor_db + shift
        )


def _banded(mean: Array, relative: Array) -> Curve:
    """Student's interval for a mean, carried to dB to first order so that it stays finite."""
    runs, db = len(relative), decibels(mean)
    if runs == 1:
        return Curve(db, db, db)
    error = relative.std(axis=0, ddof=1) / np.sqrt(runs)
    half = 10 / np.log(10) * stdtrit(runs - 1, 0.975) * error
    return Curve(db, db - half, db + half)
