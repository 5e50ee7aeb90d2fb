"""One scenario's results, as a notebook sees them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zaqlms.analysis.ensemble import Curve, Ensemble, Measure
from zaqlms.analysis.predictions import forecasts
from zaqlms.analysis.sweeps import featured, representative
from zaqlms.comparing import Comparison
from zaqlms.errors import suggest
from zaqlms.experiment.algorithms import initial_weights
from zaqlms.experiment.settings import BASELINE, PROPOSED
from zaqlms.experiment.signals import earlier_input, generate, window_edges
from zaqlms.paper.pages import stated
from zaqlms.quaternion import Array, convolve
from zaqlms.report import tables, text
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
    x: Array  # (samples, 4). A full delay line's earlier input comes first, and teaches nothing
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
        count = int(self.edges[-1] - self.edges[0])
        return (
            f"Over the first {whole(count)} iterations of {named(self.algorithm)}, this loop "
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
    x = d = np.empty((0, 4))
    for more_x, more_d in generate(scenario, system, range(1)):  # blocks end on a window's edge
        x, d = np.vstack([x, more_x[0]]), np.vstack([d, more_d[0]])
        if len(x) >= edges[-1]:
            break

    options = scenario.variants[name].options
    rho = options.get("rho", 0.0)
    start = initial_weights(scenario, name, system.taps)
    weights = np.zeros((scenario.length, 4)) if start is None else np.array(start, float)
    mse = ensemble.mse(name)[0, : len(edges) - 1] * ensemble.reference
    # A weight that the attractor holds at zero jitters by ρ, in a direction that rounding decides.
    jitter = rho * np.sqrt(scenario.length * system.input_power)
    tolerance = JITTER_MARGIN * jitter + ROUNDING * np.sqrt(max(system.output_power, mse.max()))
    if scenario.delay_line == "full" and scenario.length > 1:
        # Given their own output as d, the weights stay as they are while the line fills.
        (earlier,) = earlier_input(scenario, system, range(1))
        x, d = np.vstack([earlier, x]), np.vstack([convolve(weights, earlier)[: len(earlier)], d])
        edges = edges + len(earlier)
    return FirstTrial(name, options["mu"], rho, weights, x, d, edges, np.sqrt(mse), tolerance)


def _paper_algorithm(ensemble: Ensemble) -> str | None:
    """The first plain ZA-QLMS that has a curve, or else the first plain QLMS."""
    scenario = ensemble.scenario
    for kind in (PROPOSED, BASELINE):
        for name in ensemble.names:
            algorithm = scenario.variants[name]
            chosen = {key for key, value in algorithm.options.items() if value}
            # The attractor would move weights that are not zero while a delay line fills.
            is_zero = (algorithm.initial_weights or scenario.initial_weights) == "zero"
            is_still = is_zero or "rho" not in chosen or scenario.delay_line == "empty"
            if algorithm.filter == kind and chosen <= {"mu", "rho"} and is_still:
                return name
    return None


class Run(Comparison):
    """What `Results.scenario` returns. It also has all that the result of `zaqlms.compare` has.

    Attributes
    ----------
    taps : ndarray of shape (length, 4), or None
        The system. None if a function of yours makes the signals.
    algorithms : list of str
        Those that the figures show: each one that did not diverge, and one setting of each sweep.
    iterations : ndarray
        The iteration at the middle of each point of a curve.
    has_weight_error : bool
        False if your own signals come without true taps.
    """

    def __init__(
        self, ensemble: Ensemble, points: Sequence[Ensemble] = (), origin: str = ""
    ) -> None:
        super().__init__([ensemble])
        self._trials, self._points, self._origin = ensemble, points, origin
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
        return any("mse_db" in forecast for forecast in forecasts(self._trials).values())

    @cached_property
    def varied(self) -> Comparison | None:
        """The results for each value of the scenario's `vary`, as `zaqlms.compare` gives them."""
        return Comparison(self._points, self.settings.varied[0]) if self._points else None

    def at(self, value: Any) -> Comparison:
        """The results at one value of the scenario's `vary`: see `Comparison.at`."""
        return self.varied.at(value) if self.varied else super().at(value)

    @property
    def text(self) -> Texts:
        """The sentences and tables of its page in Markdown, by name."""
        trials, settings, points = self._trials, self.settings, self._points
        return Texts(
            title=lambda: text.title(trials),
            departures=lambda: stated.departures(trials),
            origin=lambda: self._origin,
            overview=lambda: text.overview(trials),
            parameters=lambda: stated.parameters(trials),
            signals=lambda: text.input_and_noise(settings),
            modes=lambda: text.modes(trials),
            windows=lambda: text.windows(trials),
            lowest=lambda: text.LOWEST_RULE,
            table=lambda: tables.results([trials]).markdown(),
            definitions=lambda: text.definitions(trials),
            speed_by_level=lambda: tables.speed_by_level(trials).markdown(),
            fair=lambda: text.fair_comparison(trials) if settings.sweeps else "",
            varied=lambda: text.varied(settings) if points else "",
            varied_tables=lambda: text.varied_tables(points, settings.varied[0]) if points else "",
            theory=lambda: text.predictions(trials),
        )

    def _known(self, algorithm: str) -> str:
        if algorithm in self.settings.sweeps:
            return representative(self._trials, algorithm)
        if algorithm not in self.settings.variants:
            hint = suggest(algorithm, self.settings.variants)
            raise NotebookError(f"{self.settings.name} has no algorithm {algorithm!r}. {hint}")
        return algorithm
