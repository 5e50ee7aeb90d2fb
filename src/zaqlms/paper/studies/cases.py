"""Variations on a scenario, and the columns that describe one."""

from typing import Any

import numpy as np

from zaqlms.experiment.settings import PAIR, PROPOSED, Scenario
from zaqlms.experiment.system import draw_system
from zaqlms.storage import Row

Case = tuple[Row, Scenario]  # the columns that name it, and what to measure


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
    """Another system and colouring filter. Draw 0 is the scenario's own.

    The name changes, since the random numbers follow from it.
    """
    return varied(scenario, name=f"{scenario.name}/draw{draw}") if draw else scenario


def draw_of(case: Scenario) -> tuple[str, int]:
    """The name of the scenario that `redrawn` was given, and the draw."""
    name, _, draw = case.name.partition("/draw")
    return name, int(draw or 0)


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
