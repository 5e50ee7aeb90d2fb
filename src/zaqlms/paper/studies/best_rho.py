"""At each step size, simulate the ρ that the theory gives as best, and the largest useful one."""

from collections.abc import Iterator
from contextlib import suppress

from zaqlms import theory
from zaqlms.experiment.settings import PROPOSED, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.paper.claims import floor_difference
from zaqlms.paper.settling import settle
from zaqlms.paper.studies.cases import Case, with_rho
from zaqlms.storage import Row


def cases(scenario: Scenario, loads: list[float]) -> Iterator[Case]:
    """The scenario at its own step size, and at each of these values of μLP."""
    yield {"default": True}, scenario
    for load in sorted(loads):
        mu = load / (scenario.length * draw_system(scenario).input_power)
        algorithms = {name: each.changed(mu=mu) for name, each in scenario.algorithms.items()}
        yield {"default": False}, scenario.changed(algorithms=algorithms)


def measure(scenario: Scenario) -> Row:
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
