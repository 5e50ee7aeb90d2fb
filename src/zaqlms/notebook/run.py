"""The start of a scenario's first trial, on which a notebook checks the workflow's filter."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zaqlms.analysis.comparison import Variation, measured_rows
from zaqlms.analysis.ensemble import Curve, Ensemble, Measure
from zaqlms.analysis.sweeps import featured, representative
from zaqlms.comparing import Comparison
from zaqlms.errors import suggest
from zaqlms.experiment.algorithms import initial_weights
from zaqlms.experiment.settings import BASELINE, PROPOSED
from zaqlms.experiment.signals import generate, window_edges
from zaqlms.pipeline.by_hand.source import point_results, scenario_results
from zaqlms.quaternion import Array
from zaqlms.report import findings, levels, parameters, varied
from zaqlms.report import parameters as signals
from zaqlms.report.folders import NotebookError
from zaqlms.report.formatting import Texts, named, number, whole

ITERATIONS = 1000  # rounded up to a whole number of windows
ROUNDING = 1e-9  # of the output's RMS value
JITTER_MARGIN = 10  # for the jitter's peaks, which a large step size amplifies


@dataclass(frozen=True)
class FirstTrial:
    """A filter's settings and signals, with the errors that the workflow found for them."""

    algorithm: str
    mu: float
    rho: float
    weights: Array  # (length, 4), at the start
    x: Array  # (iterations, 4)
    d: Array
    edges: NDArray[np.integer]  # of the windows over which the workflow averaged |e|²
    workflow_rms: Array  # the root of each of those averages
    tolerance: float

    def rms(self, e: Array) -> Array:
        """The RMS value of an error signal in each window."""
        power = np.square(e).sum(axis=1)
        return np.sqrt([power[start:stop].mean() for start, stop in pairwise(self.edges)])

    def agreement(self, gap: float) -> str:
        """Sentences on `gap`, the largest difference from `workflow_rms`."""
        outcome = f"differ by at most {number(gap, '.1g')}" if gap else "are equal"
        return (
            f"Over the first {whole(len(self.x))} iterations of {named(self.algorithm)}, this loop "
            f"and the workflow's filter agree to within rounding: their RMS errors {outcome}."
        )


def first_trial(ensemble: Ensemble) -> FirstTrial | None:
    """Generate it again. None with own `signals`, or if neither of the paper's filters is run."""
    scenario, system = ensemble.scenario, ensemble.system
    name = _paper_algorithm(ensemble)
    if name is None or scenario.signals is not None:
        return None
    all_edges = window_edges(scenario.iterations)
    edges = all_edges[: np.searchsorted(all_edges, ITERATIONS) + 1]
    x, d = _signals(ensemble, edges[-1])

    options = scenario.variants[name].options
    rho = options.get("rho", 0.0)
    start = initial_weights(scenario, name, system.taps)
    weights = np.zeros((scenario.length, 4)) if start is None else np.array(start, float)
    mse = ensemble.mse(name)[0, : len(edges) - 1] * ensemble.reference
    # A weight that the attractor holds at zero jitters by ρ, in a direction that rounding decides.
    jitter = rho * np.sqrt(scenario.length * system.input_power)
    tolerance = JITTER_MARGIN * jitter + ROUNDING * np.sqrt(max(system.output_power, mse.max()))
    return FirstTrial(name, options["mu"], rho, weights, x, d, edges, np.sqrt(mse), tolerance)


def _paper_algorithm(ensemble: Ensemble) -> str | None:
    """The first plain ZA-QLMS that has a curve, or else the first plain QLMS."""
    for kind in (PROPOSED, BASELINE):
        for name in ensemble.names:
            algorithm = ensemble.scenario.variants[name]
            chosen = {key for key, value in algorithm.options.items() if value}
            if algorithm.filter == kind and chosen <= {"mu", "rho"}:
                return name
    return None


def _signals(ensemble: Ensemble, iterations: int) -> tuple[Array, Array]:
    """Generate only as many blocks as these iterations need. They end on a window's edge."""
    inputs, outputs, count = [], [], 0
    for x, d in generate(ensemble.scenario, ensemble.system, range(1)):
        inputs.append(x[0].copy())
        outputs.append(d[0].copy())
        count += x.shape[1]
        if count >= iterations:
            break
    return np.concatenate(inputs), np.concatenate(outputs)


class Run(Comparison):
    """What `Results.scenario` returns. It also has all that the result of `zaqlms.compare` has.

    Attributes
    ----------
    settings : object
        The scenario's keys, as attributes: ``run.settings.snr_db``.
    taps : ndarray of shape (length, 4), or None
        The system. None if a function of yours makes the signals.
    algorithms : list of str
        Those that the figures show: each one that did not diverge, and one setting of each sweep.
    iterations : ndarray
        The iteration at the middle of each point of a curve.
    has_weight_error : bool
        False if your own signals come without true taps.
    """

    def __init__(self, folder: Path, name: str, changes: dict[str, Any]) -> None:
        ensemble, origin = scenario_results(name, folder, **changes)
        super().__init__(ensemble)
        self._folder, self._trials, self._origin = folder, ensemble, origin
        self.settings = ensemble.scenario
        self.taps = None if self.settings.signals else ensemble.system.taps
        self.algorithms = featured(ensemble)
        self.iterations = ensemble.centres
        self.has_weight_error = ensemble.has_weight_error

    def curve(self, algorithm: str, measure: Measure = "mse") -> Curve:
        """An algorithm's learning curve, at `iterations`.

        Parameters
        ----------
        algorithm : str
            Its name in `table`. A sweep's name stands for the setting that is drawn.
        measure : {"mse", "msd"}
            The mean squared error, or the weight error.

        Returns
        -------
        db, low, high : ndarray
            The mean over the trials in dB, and its 95% band, as a named tuple.
        """
        if measure not in ("mse", "msd"):
            raise NotebookError(f"measure = {measure!r}: choose 'mse' or 'msd'.")
        return self._trials.curve(self._known(algorithm), measure)

    def weights(self, algorithm: str) -> Array:
        """An algorithm's final weights in each trial, of shape (trials, length, 4)."""
        return self._trials.weights(self._known(algorithm))

    def first_trial(self) -> FirstTrial | None:
        """The start of the first trial, to check the filter with. None without QLMS or ZA-QLMS."""
        return first_trial(self._trials)

    @property
    def has_theory(self) -> bool:
        """Whether the theory predicts the curve of any of `algorithms`."""
        return self.taps is not None and findings.has_theory(self._trials)

    @property
    def varied(self) -> Comparison | None:
        """The results for each value of the scenario's `vary`, as `zaqlms.compare` gives them."""
        return Comparison(self._points) if self.settings.vary else None

    @property
    def text(self) -> Texts:
        """The sentences and tables of its page in Markdown, by name."""
        trials, settings = self._trials, self.settings
        return Texts(
            title=lambda: findings.title(trials),
            departures=lambda: parameters.departures(trials),
            origin=lambda: self._origin,
            overview=lambda: findings.overview(trials),
            parameters=lambda: parameters.parameters(trials),
            signals=lambda: signals.input_and_noise(settings),
            modes=lambda: signals.modes(trials),
            windows=lambda: levels.windows(trials),
            lowest=lambda: varied.LOWEST_RULE,
            table=lambda: findings.comparison(measured_rows(trials)),
            definitions=lambda: findings.definitions(trials),
            speed_by_level=lambda: findings.speed_by_level(trials),
            fair=lambda: findings.fair_comparison(trials) if settings.sweeps else "",
            varied=lambda: varied.overview(self._points) if settings.vary else "",
            varied_tables=lambda: varied.tables(self._points) if settings.vary else "",
            theory=lambda: "" if settings.signals else findings.predictions(trials),
        )

    @cached_property
    def _points(self) -> Variation:
        return point_results(self.settings, self._folder)

    def _known(self, algorithm: str) -> str:
        if algorithm in self.settings.sweeps:
            return representative(self._trials, algorithm)
        if algorithm not in self.settings.variants:
            hint = suggest(algorithm, self.settings.variants)
            raise NotebookError(f"{self.settings.name} has no algorithm {algorithm!r}. {hint}")
        return algorithm
