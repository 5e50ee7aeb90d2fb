"""Simulate each case of a study, and reduce it to a row of its table."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from zaqlms import theory
from zaqlms.errors import DivergenceError
from zaqlms.experiment.claims import claims_about
from zaqlms.experiment.ensemble import Ensemble
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED, Scenario
from zaqlms.experiment.statistics import MARGIN_DB, SETTLED_DB, Estimate, Statistics, crossing
from zaqlms.experiment.system import draw_system
from zaqlms.storage import Row

ALIKE = 0.01  # a speed-up this near 1 is none
RIVAL = "rival"


def measure_part(study: str, cases: str, ensembles: Sequence[str]) -> Iterator[Row]:
    for labels, settings in json.loads(cases):
        scenario = Scenario.model_validate(settings)
        if study == "run_on":
            yield labels | run_on(Ensemble.load(ensembles[0]))
            continue
        row = labels | _describe(scenario)
        try:
            yield row | {"draws": draw, "scale": scale, "when_to_use": when_to_use}[study](scenario)
        except DivergenceError:
            yield row | {"outcome": "diverges"}


def _describe(scenario: Scenario) -> Row:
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
    }


def _simulate(scenario: Scenario, iterations: float, start: str) -> Statistics:
    changed = scenario.changed(iterations=max(round(iterations), 100), initial_weights=start)
    return Statistics(Ensemble.simulate(changed))


def _settled(statistics: Statistics) -> str:
    answers = {statistics.settled(name) for name in PAIR}
    return "no" if "no" in answers else "undecided" if "undecided" in answers else "yes"


def run_on(ensemble: Ensemble) -> Row:
    statistics = Statistics(ensemble)
    difference = ensemble.difference(PROPOSED, BASELINE).db
    ahead = np.flatnonzero(difference < 0)
    overtaken = None
    if len(ahead) and ahead[-1] < len(difference) - 1:  # ZA-QLMS's last window in the lead
        around = slice(ahead[-1], ahead[-1] + 2)
        overtaken = float(np.interp(0, difference[around], ensemble.centres[around]))
    return {
        "iterations": ensemble.scenario.iterations,
        "runs": ensemble.scenario.runs,
        **{f"{name}_db": statistics.end_level(name).value for name in PAIR},
        **statistics.end_difference(PROPOSED, BASELINE).columns("difference_db"),
        "settled": _settled(statistics),
        "overtaken_at": overtaken,
    }


def draw(scenario: Scenario) -> Row:
    """The claims as the main run judges them, and the floors that would follow."""
    statistics = Statistics(Ensemble.simulate(scenario))
    row: Row = statistics.speed_up(PROPOSED, BASELINE).columns("speed_up")
    row |= statistics.end_difference(PROPOSED, BASELINE).columns("difference_db")
    for claim in claims_about(scenario.name.partition("/")[0]):
        row[claim.test] = claim.judge(claim.measure(statistics))
    floors = [each["predicted_floor_db"] for each in statistics.rows()]
    return row | {"predicted_difference_db": None if None in floors else floors[1] - floors[0]}


def scale(scenario: Scenario) -> Row:
    """Speed from zero weights and floors from the true ones; theory where learning is too slow."""
    # Learning quickens in proportion to the power, so strong inputs need shorter runs.
    natural = draw_system(scenario.changed(input_power=None)).input_power
    slowness = natural / draw_system(scenario).input_power
    learning = _simulate(scenario, scenario.iterations * min(1, 8 * slowness), "zero")
    row: Row = {f"{name}_end_db": learning.end_level(name).value for name in PAIR}
    if not learning.reaches(BASELINE) and (predicted := _predicted(learning.ensemble, slowness)):
        return row | predicted
    resting = _simulate(scenario, scenario.iterations * min(1, 200 * slowness), "system")
    floor = resting.end_level(PROPOSED).value
    assert floor is not None
    speed_up = learning.speed_up(PROPOSED, BASELINE)
    difference = resting.end_difference(PROPOSED, BASELINE)
    row |= _verdict(speed_up, difference, floor, scenario.snr_db)
    return row | {"source": "simulation", "settled": _settled(resting)}


def _predicted(ensemble: Ensemble, slowness: float) -> Row | None:
    iterations = np.linspace(0, 8 * slowness * ensemble.scenario.iterations, 4000)
    try:
        plain, attracted = (ensemble.predict(name, iterations) for name in PAIR)
    except theory.OutsideTheoryError:
        return None
    curves = np.stack([plain.mse_db, attracted.mse_db])
    soonest, latest = crossing(curves, iterations, ensemble.noise_floor_db + MARGIN_DB)
    low, high = soonest[0] / latest[1], latest[0] / soonest[1]
    gap = attracted.floor_db - plain.floor_db
    speed_up, difference = (
        Estimate(low if low == high else None, low, high),
        Estimate(gap, gap, gap),
    )
    verdict = _verdict(speed_up, difference, attracted.floor_db, ensemble.scenario.snr_db)
    return verdict | {"source": "theory"}


def _verdict(speed_up: Estimate, difference: Estimate, floor_db: float, snr_db: float) -> Row:
    findings = {
        "fails to learn": floor_db > MARGIN_DB - snr_db,
        "lower floor": difference.within(high=-SETTLED_DB) == "holds",
        "faster": speed_up.within(low=1 + ALIKE) == "holds",
        "slower": speed_up.within(high=1 - ALIKE) == "holds",
        "alike": True,
    }
    return {
        "outcome": next(finding for finding, found in findings.items() if found),
        **speed_up.columns("speed_up"),
        **difference.columns("difference_db"),
        "floor_db": floor_db,
    }


def when_to_use(scenario: Scenario) -> Row:
    """ZA-QLMS against QLMS at the same step, and against QLMS at the same floor."""
    iterations = 2 * scenario.iterations
    resting = _simulate(scenario, iterations, "system")
    difference = resting.end_difference(PROPOSED, BASELINE)
    floor = resting.end_level(PROPOSED).value
    assert difference.value is not None and floor is not None

    plain = scenario.algorithms[BASELINE]
    mu, capped = _matching_step(resting.ensemble, difference.value)
    rival = {RIVAL: plain.changed(mu=mu)}
    learning = _simulate(
        scenario.changed(algorithms=scenario.algorithms | rival), iterations, "zero"
    )
    # The rival can be too quick for the long run's windows, so it is timed on a run of its own.
    short = iterations * plain.options["mu"] / mu
    rival_time = (
        _simulate(scenario.changed(algorithms=rival), short, "zero").iterations(RIVAL).value
    )
    plain_time = learning.iterations(BASELINE).value
    rival_floor = learning.end_level(RIVAL).value
    assert rival_floor is not None
    return _verdict(learning.speed_up(PROPOSED, BASELINE), difference, floor, scenario.snr_db) | {
        "settled": _settled(resting),
        "rival_mu": mu,
        "rival_capped": capped,
        "rival_speed_up": plain_time / rival_time if plain_time and rival_time else None,
        "rival_gap_db": rival_floor - floor,
    }


def _matching_step(ensemble: Ensemble, rise_db: float) -> tuple[float, bool]:
    """The μ that raises QLMS's floor by so much, held to half the stable limit."""
    scenario, system = ensemble.scenario, ensemble.system
    mu, energy = scenario.algorithms[BASELINE].options["mu"], scenario.length * system.input_power
    # The floor is σ² (1 + M) = σ² / (1 − μLP/2).
    matching = (2 - (2 - mu * energy) * 10 ** (-max(rise_db, 0) / 10)) / energy
    limit = theory.stable_step(system.colouring, scenario.length) / 2
    return min(matching, limit), matching > limit
