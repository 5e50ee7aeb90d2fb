"""The start of a scenario's first trial, on which a notebook checks the workflow's filter."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.algorithms import initial_weights
from zaqlms.experiment.settings import BASELINE, PROPOSED
from zaqlms.experiment.signals import earlier_input, generate, window_edges
from zaqlms.quaternion import Array, convolve
from zaqlms.report.formatting import named, number, whole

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
