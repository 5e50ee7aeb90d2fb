"""The paper's μ and ρ at other input powers and tap sizes.

`scale_map` is the theory on a fine grid, and `scale` checks it by simulation.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from zaqlms import theory
from zaqlms.errors import DivergenceError
from zaqlms.experiment.settings import BASELINE, PAIR, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.paper.studies.cases import DIVERGES, Case, describe, learn, predicted, simulated, varied
from zaqlms.storage import Row

_LEAST_LOAD = 0.01  # under this μLP, a case is only a point on the curves of the study `kappa`
_FULL_RUN_UP_TO = 4  # times the power of an input that is not rescaled
_MOST_RUNS = 128
_CHECKED = ("outcome", "speed_up", "difference_db")  # the columns that the theory's are set beside
_KEPT = ("outcome", "speed_up", "difference_db", "floor_db")
_DEFAULT_POWERS, _DEFAULT_SIZES = [1, 1e6], [0.001, 1]  # spanned if the config lists none
_LEAST, _MOST = 1e-12, 1e12  # that a scenario allows for either


def cases(scenario: Scenario, input_powers: list[float], tap_sizes: list[float]) -> Iterator[Case]:
    """The scenario, and each input power with each tap size at which κ alone does not decide."""
    for power in dict.fromkeys([scenario.input_power, *input_powers]):
        for size in dict.fromkeys([scenario.tap_size, *tap_sizes]):
            case = varied(scenario, input_power=power, tap_size=size)
            if case == scenario or describe(case)["load"] >= _LEAST_LOAD:
                yield {"default": case == scenario}, case


def measure(scenario: Scenario, row: Row) -> Row:
    """Simulate one case. If even QLMS does not converge within the run, predict it instead."""
    # Learning quickens in proportion to the power, so strong inputs need shorter runs. Their
    # windows are then short and noisy, so more trials are averaged.
    natural = draw_system(scenario.changed(input_power=None)).input_power
    share = min(1, _FULL_RUN_UP_TO * natural / row["input_power"])
    runs = max(scenario.runs, min(round(scenario.runs / share**0.5), _MOST_RUNS))
    theory = predicted(scenario)
    try:
        learning = learn(scenario.changed(runs=runs), scenario.iterations * share)
        ends = {f"{name}_end_db": learning.end_level(name).value for name in PAIR}
        if theory and not learning.reaches(BASELINE):
            return ends | theory.columns | {"source": "theory"}
        result = simulated(learning)
    except DivergenceError:
        return DIVERGES | {"source": "simulation"}
    settled = "no" if result.floor_db is None else "yes"
    expected = {f"predicted_{key}": theory and theory.columns[key] for key in _CHECKED}
    return ends | result.columns | {"source": "simulation", "settled": settled} | expected


def scale_map_cases(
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


def scale_map_measure(scenario: Scenario, row: Row) -> Row:
    """Predict one point. From `unstable_power` up, μ is past QLMS's stability limit."""
    system, result = draw_system(scenario), predicted(scenario)
    mu = max(scenario.algorithms[name].options["mu"] for name in PAIR)
    room = theory.stable_step(system.colouring, scenario.length) / mu
    found = result.columns if result else {"outcome": "no prediction"}
    return {key: found.get(key) for key in _KEPT} | {"unstable_power": room * row["input_power"]}
