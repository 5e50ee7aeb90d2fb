"""Predict how the scenario's own system fares at each strength κ = ρ / (μ P m) of the attractor."""

from collections.abc import Iterator

import numpy as np

from zaqlms.experiment.settings import Scenario
from zaqlms.paper.studies.cases import Case, describe, with_rho
from zaqlms.paper.studies.outcomes import predicted, predicted_end
from zaqlms.storage import Row

# From too weak to matter, to so strong that ZA-QLMS no longer converges.
KAPPAS = np.geomspace(1e-4, 0.1, 37).tolist()


def cases(scenario: Scenario) -> Iterator[Case]:
    """The scenario as it is, and then with the ρ that gives each κ."""
    yield {"default": True}, scenario
    kappa_per_rho = describe(with_rho(scenario, 1.0))["kappa"]
    for kappa in KAPPAS:
        yield {"default": False}, with_rho(scenario, kappa / kappa_per_rho)


def measure(scenario: Scenario) -> Row:
    """`misadjustment_db` is how far QLMS settles above the noise floor."""
    result = predicted(scenario)
    if result is None or result.floor_db is None or result.difference.value is None:
        return {"outcome": "no prediction"}
    return {
        "outcome": result.outcome(scenario),
        "speed_up": result.speed_up.value,
        "end_difference_db": predicted_end(scenario),
        "difference_db": result.difference.value,
        "misadjustment_db": result.floor_db - result.difference.value + scenario.total_snr_db,
    }
