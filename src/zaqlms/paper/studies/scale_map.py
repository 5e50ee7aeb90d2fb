"""Predict what the paper's μ and ρ do, on a fine grid of input powers and tap sizes."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from zaqlms import theory
from zaqlms.experiment.settings import PAIR, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.paper.studies.cases import Case, varied
from zaqlms.paper.studies.outcomes import predicted
from zaqlms.storage import Row

_KEPT = ("outcome", "speed_up", "difference_db", "floor_db")
_DEFAULT_POWERS, _DEFAULT_SIZES = [1, 1e6], [0.001, 1]  # spanned if the config lists none
_LEAST, _MOST = 1e-12, 1e12  # that a scenario allows for either


def cases(
    scenario: Scenario, input_powers: list[float], tap_sizes: list[float], map_steps: int
) -> Iterator[Case]:
    """A logarithmic grid that spans the given values, and is the same for both scenarios."""
    powers = _axis(input_powers or _DEFAULT_POWERS, map_steps)
    sizes = _axis(tap_sizes or _DEFAULT_SIZES, map_steps)
    for power, size in product(powers, sizes):
        yield {}, varied(scenario, input_power=power, tap_size=size)


def _axis(values: list[float], steps: int) -> list[float]:
    """So many steps to a decade, and at least two points."""
    low, high = min(values), max(values)
    if low == high:
        low, high = max(low / 2, _LEAST), min(high * 2, _MOST)
    points = np.geomspace(low, high, max(round(steps * np.log10(high / low)), 1) + 1)
    return [float(f"{point:.3g}") for point in points]


def measure(scenario: Scenario) -> Row:
    """Predict one point. From `unstable_power` up, μ is past QLMS's stability limit."""
    system, result = draw_system(scenario), predicted(scenario)
    mu = max(scenario.algorithms[name].options["mu"] for name in PAIR)
    room = theory.stable_step(system.colouring, scenario.length) / mu
    found = result.columns(scenario) if result else {"outcome": "no prediction"}
    return {key: found.get(key) for key in _KEPT} | {"unstable_power": room * system.input_power}
