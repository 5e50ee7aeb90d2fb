"""Vary ρ and the sparsity, and compare ZA-QLMS with a rival.

The rival is plain QLMS, with its step size raised until it has the same steady-state MSE.
`best_rho` simulates the ρ that the theory gives as best, and the largest useful one.
"""

from collections.abc import Iterator
from contextlib import suppress

from zaqlms import theory
from zaqlms.errors import DivergenceError
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.paper.claims import floor_difference
from zaqlms.paper.settling import settle
from zaqlms.paper.studies.cases import DIVERGES, Case, learn, simulated, varied, with_rho
from zaqlms.storage import Row


def cases(scenario: Scenario, rho_factors: list[float], active_taps: list[int]) -> Iterator[Case]:
    """A sweep of ρ, and then one of the number of active taps."""
    rho, length = scenario.algorithms[PROPOSED].options.get("rho", 0), scenario.length
    for factor in sorted(rho_factors):
        yield {"sweep": "rho", "default": factor == 1}, with_rho(scenario, factor * rho)
    for count in sorted({min(count, length) for count in (*active_taps, length)}):
        yield {"sweep": "active_taps", "default": False}, varied(scenario, active_taps=count)


def measure(scenario: Scenario) -> Row:
    """Simulate ZA-QLMS, QLMS and the rival."""
    try:
        learning = learn(scenario, scenario.iterations)
        if not all(map(learning.reaches, PAIR)):
            learning = learn(scenario, 2 * scenario.iterations)
        result = simulated(learning)
    except DivergenceError:
        return DIVERGES
    row = result.columns(scenario) | {"settled": "no" if result.floor_db is None else "yes"}
    if result.difference.value is None:
        return row

    plain = scenario.algorithms[BASELINE]
    mu, capped = _matching_step(scenario, result.difference.value)
    rival = plain.changed(mu=mu)
    # The rival can be too quick for the long run's windows, so it is timed on a run of its own.
    short = 2 * scenario.iterations * plain.options["mu"] / mu
    rival_learning = learn(scenario.changed(algorithms={BASELINE: rival}), short)
    plain_time = learning.iterations(BASELINE).value
    rival_time = rival_learning.iterations(BASELINE).value
    return row | {
        "rival_mu": mu,
        "rival_capped": capped,
        "rival_speed_up": plain_time / rival_time if plain_time and rival_time else None,
        "rival_gap_db": _gap(scenario.changed(algorithms=scenario.algorithms | {BASELINE: rival})),
    }


def _gap(scenario: Scenario) -> float | None:
    """QLMS's steady-state MSE minus that of ZA-QLMS."""
    steady = settle(scenario, draw_system(scenario))[-1]
    return -steady["difference_db"] if steady["settled"] else None


def _matching_step(scenario: Scenario, rise_db: float) -> tuple[float, bool]:
    """The μ that raises QLMS's steady-state MSE by so much, and whether it had to be capped."""
    system = draw_system(scenario)
    mu, energy = scenario.algorithms[BASELINE].options["mu"], scenario.length * system.input_power
    # The steady-state MSE is σ² (1 + M) = σ² / (1 − μLP/2).
    matching = (2 - (2 - mu * energy) * 10 ** (-max(rise_db, 0) / 10)) / energy
    limit = theory.stable_step(system.colouring, scenario.length) / 2
    return min(matching, limit), matching > limit


def best_rho_cases(scenario: Scenario, loads: list[float]) -> Iterator[Case]:
    """The scenario at its own step size, and at each of these values of μLP."""
    yield {"default": True}, scenario
    for load in sorted(loads):
        mu = load / (scenario.length * draw_system(scenario).input_power)
        algorithms = {name: each.changed(mu=mu) for name, each in scenario.algorithms.items()}
        yield {"default": False}, scenario.changed(algorithms=algorithms)


def best_rho_measure(scenario: Scenario) -> Row:
    """Find the best ρ by theory, and simulate it.

    A gain is QLMS's steady-state MSE minus ZA-QLMS's. By theory it is zero at `largest_rho`.
    """
    system, mu = draw_system(scenario), scenario.algorithms[PROPOSED].options["mu"]
    row: Row = {"mu": mu}
    with suppress(theory.OutsideTheoryError):
        best = theory.best_rho(system.taps, system.colouring, mu, scenario.total_snr_db)
        row |= {"best_rho": best.rho, "largest_rho": best.largest_rho}
        row["predicted_gain_db"] = best.gain_db
        for key, rho in (("gain_db", best.rho), ("gain_at_largest_db", best.largest_rho)):
            loss = floor_difference(settle(with_rho(scenario, rho), system)[-1]).value
            row[key] = None if loss is None else -loss
    return row
