"""Vary ρ and the sparsity, and compare ZA-QLMS with a rival.

The rival is plain QLMS, with its step size raised until it has the same steady-state MSE.
`best_rho` simulates the ρ that the theory gives as best, and the largest useful one.
"""

from collections.abc import Iterator

from zaqlms import theory
from zaqlms.errors import DivergenceError
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED, Scenario
from zaqlms.experiment.system import draw_system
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


def measure(scenario: Scenario, row: Row) -> Row:
    """Simulate ZA-QLMS, QLMS and the rival."""
    try:
        learning = learn(scenario, scenario.iterations)
        if not all(map(learning.reaches, PAIR)):
            learning = learn(scenario, 2 * scenario.iterations)
        result = simulated(learning)
    except DivergenceError:
        return DIVERGES
    if (rise_db := result.difference.value) is None:
        return result.columns | {"settled": "no"}

    system, plain = draw_system(scenario), scenario.algorithms[BASELINE]
    mu, energy = plain.options["mu"], scenario.length * row["input_power"]
    # QLMS's steady-state MSE is σ² (1 + M) = σ² / (1 − μLP/2).
    matching = (2 - (2 - mu * energy) * 10 ** (-max(rise_db, 0) / 10)) / energy
    rival_mu = min(matching, theory.stable_step(system.colouring, scenario.length) / 2)
    rival = {BASELINE: plain.changed(mu=rival_mu)}
    # The rival can be too quick for the long run's windows, so it is timed on a run of its own.
    alone = learn(scenario.changed(algorithms=rival), 2 * scenario.iterations * mu / rival_mu)
    plain_time, rival_time = (each.iterations(BASELINE).value for each in (learning, alone))
    return result.columns | {
        "settled": "yes",
        "rival_mu": rival_mu,
        "rival_capped": matching > rival_mu,
        "rival_speed_up": plain_time / rival_time if plain_time and rival_time else None,
        "rival_gap_db": _gain(scenario.changed(algorithms=scenario.algorithms | rival)),
    }


def _gain(scenario: Scenario) -> float | None:
    """QLMS's steady-state MSE minus that of ZA-QLMS."""
    steady = settle(scenario, draw_system(scenario))[-1]
    return -steady["difference_db"] if steady["settled"] else None


def best_rho_cases(scenario: Scenario, loads: list[float]) -> Iterator[Case]:
    """The scenario at its own step size, and at each of these values of μLP."""
    yield {"default": True}, scenario
    for load in sorted(loads):
        mu = load / (scenario.length * draw_system(scenario).input_power)
        algorithms = {name: each.changed(mu=mu) for name, each in scenario.algorithms.items()}
        yield {"default": False}, scenario.changed(algorithms=algorithms)


def best_rho_measure(scenario: Scenario, row: Row) -> Row:
    """Find the best ρ by theory, and simulate it. By theory the gain is zero at `largest_rho`."""
    system, mu = draw_system(scenario), scenario.algorithms[PROPOSED].options["mu"]
    try:
        best = theory.best_rho(system.taps, system.colouring, mu, scenario.total_snr_db)
    except theory.OutsideTheoryError:
        return {"mu": mu}
    return {
        "mu": mu,
        "best_rho": best.rho,
        "largest_rho": best.largest_rho,
        "predicted_gain_db": best.gain_db,
        "gain_db": _gain(with_rho(scenario, best.rho)),
        "gain_at_largest_db": _gain(with_rho(scenario, best.largest_rho)),
    }
