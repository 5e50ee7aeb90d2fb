"""Variations on a scenario, and ZA-QLMS against QLMS in one, by simulation or by theory."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from zaqlms import theory
from zaqlms.analysis.ensemble import Ensemble, noise_floor_db
from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.predictions import predict
from zaqlms.analysis.statistics import MARGIN_DB, Statistics, crossing
from zaqlms.errors import DivergenceError
from zaqlms.experiment.algorithms import trials_that_fit
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.experiment.trials import run_trials
from zaqlms.paper.claims import ALIKE, LOWER_DB, exactly, floor_difference
from zaqlms.paper.settling import settle
from zaqlms.quaternion import Array
from zaqlms.storage import Row

Case = tuple[Row, Scenario]  # the columns that label it, and what to measure
DIVERGES: Row = {"outcome": "diverges"}
NEAR_DB = 1.0  # a plot stops, as our Figure 3 does, when QLMS first comes this near the noise floor
_END_WINDOWS = 11  # around that point, over which a simulated difference is averaged
_BATCH = 256  # trials. A short run has short windows, each of which costs a call for each batch.
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 100, 100_000_000  # that a scenario may have


def pair(scenario: Scenario, **changes: Any) -> Scenario:
    """The scenario with only the paper's two algorithms."""
    algorithms = {name: scenario.algorithms[name] for name in PAIR}
    return scenario.changed(algorithms=algorithms, db_reference="output", **changes)


def varied(scenario: Scenario, **changes: Any) -> Scenario:
    """The scenario with these changes. Given taps are replaced by drawn ones in the same places."""
    if scenario.taps is not None:
        places = np.flatnonzero(draw_system(scenario).taps.any(axis=1)) + 1
        scenario = scenario.changed(taps=None, active_taps=places.tolist())
    return scenario.changed(**changes)


def redrawn(scenario: Scenario, draw: int) -> Scenario:
    """Another system and colouring filter, which follow from the name. Draw 0 is its own."""
    return varied(scenario, name=f"{scenario.name}/draw{draw}") if draw else scenario


def with_rho(scenario: Scenario, rho: float) -> Scenario:
    """The scenario with another ρ for ZA-QLMS."""
    proposed = scenario.algorithms[PROPOSED].changed(rho=rho)
    return scenario.changed(algorithms=scenario.algorithms | {PROPOSED: proposed})


def describe(scenario: Scenario) -> Row:
    """The columns that every study has. `kappa` is ρ / (μ P m), and `load` is μLP."""
    system, options = draw_system(scenario), scenario.algorithms[PROPOSED].options
    active = int(system.taps.any(axis=1).sum())
    size = float(np.sqrt(np.square(system.taps).sum() / active))
    rho = float(options.get("rho", 0))
    return {
        "input_power": system.input_power,
        "tap_size": size,
        "active_taps": active,
        "rho": rho,
        "kappa": rho / (options["mu"] * system.input_power * size),
        "load": options["mu"] * scenario.length * system.input_power,
    }


class CaseResult(NamedTuple):
    """How ZA-QLMS compares with QLMS."""

    speed_up: Estimate
    difference: Estimate  # ZA-QLMS's steady-state MSE minus that of QLMS, in dB
    floor_db: float | None  # ZA-QLMS's steady-state MSE; None if the filters have not settled
    snr_db: float

    @property
    def outcome(self) -> str:
        """The first word that applies."""
        if self.floor_db is None:
            return "not settled"
        if self.floor_db > MARGIN_DB - self.snr_db:
            return "fails to learn"
        if self.difference.within(high=-LOWER_DB) == "holds":
            return "lower floor"
        if self.speed_up.within(low=1 + ALIKE) == "holds":
            return "faster"
        if self.speed_up.within(high=1 - ALIKE) == "holds":
            return "slower"
        return "undecided" if self.speed_up.reason else "alike"

    @property
    def columns(self) -> Row:
        return {
            "outcome": self.outcome,
            **self.speed_up.columns("speed_up"),
            **self.difference.columns("difference_db"),
            "floor_db": self.floor_db,
        }


def learn(scenario: Scenario, iterations: float) -> Statistics:
    """Simulate learning curves from zero weights, or raise `DivergenceError`."""
    length = min(max(round(iterations), _FEWEST_ITERATIONS), _MOST_ITERATIONS)
    scenario = scenario.changed(iterations=length, initial_weights="zero", change_at=None)
    system, runs = draw_system(scenario), range(scenario.runs)
    size = min(_BATCH, trials_that_fit(scenario))
    batches = (run_trials(scenario, system, runs[first : first + size]) for first in runs[::size])
    ensemble = Ensemble.join(scenario, system, batches)
    if ensemble.diverged:
        raise _divergence(scenario, *next(iter(ensemble.diverged.items())))
    return Statistics(ensemble)


def simulated(learning: Statistics) -> CaseResult:
    """Read the speed-up from learning curves, and run their scenario to its steady state."""
    scenario = learning.ensemble.scenario
    steady = settle(scenario, learning.ensemble.system)[-1]
    if name := steady["diverged"]:
        raise _divergence(scenario, name, steady["stop"])
    speed_up = learning.speed_up(PROPOSED, BASELINE)
    floor = steady[f"{PROPOSED}_from_system_db"] if steady["settled"] else None
    return CaseResult(speed_up, floor_difference(steady), floor, scenario.total_snr_db)


def _divergence(scenario: Scenario, name: str, iteration: int) -> DivergenceError:
    return DivergenceError(f"in {scenario.name}, {name} diverged. Lower its mu.", iteration)


def predicted(scenario: Scenario, *, timed: bool = True) -> CaseResult | None:
    """Compare the filters by theory, if it applies. The speed-up is slow to find, if `timed`."""
    scenario = _from_zero(scenario)
    system = draw_system(scenario)
    converged_db = noise_floor_db(scenario, system) + MARGIN_DB
    speed_up = Estimate(None)
    try:
        plain_db, attracted_db = (predict(scenario, system, name).floor_db for name in PAIR)
        if timed and attracted_db < converged_db:
            times, curves = _curves(scenario.model_dump_json())
            # The bounds on a crossing differ only if it lies outside these times.
            soonest, latest = crossing(curves, times, converged_db)
            low, high = float(soonest[0] / latest[1]), float(latest[0] / soonest[1])
            speed_up = Estimate(low if low == high else None, low, high)
    except theory.OutsideTheoryError:
        return None
    difference = exactly(attracted_db - plain_db)
    return CaseResult(speed_up, difference, attracted_db, scenario.total_snr_db)


def simulated_end(learning: Statistics) -> float | None:
    """ZA-QLMS's MSE minus that of QLMS where a plot stops, in dB, if the run gets that far."""
    ensemble, stop = learning.ensemble, learning.iterations(BASELINE, NEAR_DB).value
    if stop is None:
        return None
    nearest = np.argsort(np.abs(ensemble.centres - stop))[:_END_WINDOWS]
    return float(ensemble.difference(PROPOSED, BASELINE).db[nearest].mean())


def predicted_end(scenario: Scenario) -> float | None:
    """The same by theory, if that applies."""
    scenario = _from_zero(scenario)
    try:
        times, curves = _curves(scenario.model_dump_json())
    except theory.OutsideTheoryError:
        return None
    soonest, latest = crossing(curves[:1], times, NEAR_DB - scenario.total_snr_db)
    plain, attracted = curves
    return float(np.interp(latest[0], times, attracted - plain)) if soonest == latest else None


def _from_zero(scenario: Scenario) -> Scenario:
    return scenario.changed(initial_weights="zero", change_at=None, db_reference="output")


@lru_cache(1)
def _curves(settings: str) -> tuple[Array, Array]:
    """Iterations that span QLMS's convergence, and the MSEs of `PAIR`. JSON is a cache's key."""
    scenario = Scenario.model_validate_json(settings)
    # QLMS's curve in dB is the same at every tap size and ρ, so many cases need it only once.
    alone = scenario.changed(tap_size=None, algorithms={BASELINE: scenario.algorithms[BASELINE]})
    times, plain = _plain_curve(alone.model_dump_json())
    attracted = predict(scenario, draw_system(scenario), PROPOSED, times).mse_db
    return times, np.stack([plain, attracted])


@lru_cache(1)
def _plain_curve(settings: str) -> tuple[Array, Array]:
    scenario = Scenario.model_validate_json(settings)
    system = draw_system(scenario)
    # A white input would take about 3 / μP iterations.
    pace = scenario.algorithms[BASELINE].options["mu"] * system.input_power
    times = scenario.length + np.geomspace(0.01, 100, 2000) / pace
    return times, predict(scenario, system, BASELINE, times).mse_db
