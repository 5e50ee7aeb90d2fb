"""Test the four claims under every combination of the plain choices that the paper's text allows.

A choice is a function that changes one assumption of a scenario, and a reading is a set of choices.
Each keeps the scenario's random streams and the places of its active taps, so one draw can be
compared across readings. `kappa` is the theory for our own system, at each κ = ρ / (μ P m).
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.statistics import MARGIN_DB, Statistics
from zaqlms.errors import DivergenceError
from zaqlms.experiment.algorithms import InMemory
from zaqlms.experiment.settings import BASELINE, PROPOSED, Scenario
from zaqlms.experiment.system import Stream, draw_system, generator
from zaqlms.filters.qlms import QLMS, ZAQLMS
from zaqlms.paper.claims import judged
from zaqlms.paper.settling import settle
from zaqlms.paper.studies.cases import (
    DIVERGES,
    NEAR_DB,
    Case,
    describe,
    draw_of,
    learn,
    predicted,
    predicted_end,
    redrawn,
    simulated,
    simulated_end,
    with_rho,
)
from zaqlms.quaternion import Array
from zaqlms.storage import Row

LEARNING = 12  # the length of a run, in units of 1 / μP. QLMS usually converges in 5 to 9.
LONGEST = 2_500_000  # iterations of a learning curve
LONGEST_CHECK = 1_100_000  # iterations of a run that checks a predicted steady state
SOURCE_POWER = 4.0  # of a quaternion whose four parts are standard normal
NO_SPEED_UP = Estimate(None, 0.0, 0.0)  # ZA-QLMS never converges
# From too weak to matter, to so strong that ZA-QLMS no longer converges.
KAPPAS = np.geomspace(1e-4, 0.1, 37).tolist()


class PartwiseZAQLMS(ZAQLMS):
    """ZA-QLMS with the real sign function applied to each of a tap's four parts."""

    def update(self, w: Array, x: Array, e: Array) -> Array:
        return QLMS.update(self, w, x, e) - self.rho * np.sign(w)


def normal_taps(scenario: Scenario) -> Scenario:
    values = generator(scenario, Stream.TAPS).standard_normal((scenario.length, 4))
    return _with_tap_values(scenario, values)


def uniform_taps(scenario: Scenario) -> Scenario:
    """Each part of a tap is uniform on (0, 1), as MATLAB's `rand` gives."""
    values = generator(scenario, Stream.TAPS).random((scenario.length, 4))
    return _with_tap_values(scenario, values)


def uniform_colouring(scenario: Scenario) -> Scenario:
    values = generator(scenario, Stream.COLOURING).random(_colouring_shape(scenario))
    return scenario.changed(colouring=values.tolist(), colouring_length=None)


def real_colouring(scenario: Scenario) -> Scenario:
    """The real part of the default filter."""
    values = generator(scenario, Stream.COLOURING).standard_normal(_colouring_shape(scenario))
    return scenario.changed(colouring=values[:, 0].tolist(), colouring_length=None)


def colouring_of_length(length: int, scenario: Scenario) -> Scenario:
    return scenario.changed(colouring=None, colouring_length=length)


def unit_source(scenario: Scenario) -> Scenario:
    """The white source has unit power in all, not in each part."""
    return scenario.changed(input_power=draw_system(scenario).input_power / SOURCE_POWER)


def unit_colouring(scenario: Scenario) -> Scenario:
    """A colouring filter of unit energy passes the source's power unchanged."""
    return scenario.changed(input_power=SOURCE_POWER)


def redrawn_colouring(scenario: Scenario) -> Scenario:
    return scenario.changed(colouring=None, redraw=["colouring"])


def partwise_sign(scenario: Scenario) -> Scenario:
    """The “component-wise” sign is that of each real part, not of each tap."""
    options = scenario.algorithms[PROPOSED].options
    partwise = InMemory(filter="partwise_za_qlms", class_or_object=PartwiseZAQLMS, **options)
    return scenario.changed(algorithms=scenario.algorithms | {PROPOSED: partwise})


class Choice(NamedTuple):
    title: str
    apply: Callable[[Scenario], Scenario]


READINGS = {  # each choice, by its name in the table
    "default": Choice("Our default", lambda scenario: scenario),
    "normal_taps": Choice("Standard-normal taps, not rescaled", normal_taps),
    "uniform_taps": Choice("Taps uniform on (0, 1)", uniform_taps),
    **{
        f"colouring_{taps}": Choice(f"{taps} colouring taps", partial(colouring_of_length, taps))
        for taps in (4, 64, 256)
    },
    "uniform_colouring": Choice("Colouring filter uniform on (0, 1)", uniform_colouring),
    "real_colouring": Choice("Real colouring filter", real_colouring),
    "unit_source": Choice("Source of unit power", unit_source),
    "unit_colouring": Choice("Colouring filter of unit energy", unit_colouring),
    "partwise_sign": Choice("Sign of each of the four parts", partwise_sign),
    "redrawn_colouring": Choice("Colouring filter drawn anew in each trial", redrawn_colouring),
}
# The assumptions that are crossed, in the order in which they are applied, each with its choices.
CROSSED = {
    "taps": ("default", "normal_taps", "uniform_taps"),
    "length": ("default", "colouring_4", "colouring_64", "colouring_256"),
    "colouring": ("default", "uniform_colouring", "real_colouring"),
    "source": ("default", "unit_source"),
}
# These are tried alone. The first undoes the other choices of power, and the rest have no theory.
ALONE = ("unit_colouring", "partwise_sign", "redrawn_colouring")
CHECKED = (  # by simulation, in draw 0
    "default",
    "normal_taps+colouring_256",
    "uniform_taps+colouring_64+uniform_colouring",
    "normal_taps+colouring_256+real_colouring+unit_source",
)


def _with_tap_values(scenario: Scenario, values: Array) -> Scenario:
    active = draw_system(scenario).taps.any(axis=1, keepdims=True)
    taps = np.where(active, values, 0.0)
    return scenario.changed(taps=taps.tolist(), active_taps=None, tap_size=None)


def _colouring_shape(scenario: Scenario) -> tuple[int, int]:
    return scenario.colouring_length or scenario.length, 4


def cases(scenario: Scenario, reading_draws: int) -> Iterator[Case]:
    """Each draw under each reading, whose name joins those of its choices that are not ours."""
    scenario = scenario.changed(domain="quaternion", redraw=[])  # as each choice assumes
    crossed = [[name for name in each if name != "default"] for each in product(*CROSSED.values())]
    for choices in (*crossed, *([name] for name in ALONE)):
        if "partwise_sign" in choices and scenario.algorithms[PROPOSED].filter != "za_qlms":
            continue  # the config has put another update in its place
        for draw in range(reading_draws + 1):
            case = redrawn(scenario, draw)
            for name in choices:
                case = READINGS[name].apply(case)
            yield {"reading": "+".join(choices) or "default", "draw": draw}, case


def measure(scenario: Scenario, reading: str = "default") -> Row:
    """Judge the claims by theory where it applies, and else by simulation."""
    name, draw = draw_of(scenario)
    theory = predicted(scenario)
    try:
        if theory:
            result, end_db = theory, predicted_end(scenario)
        else:
            learning = _learning_curves(scenario, NEAR_DB)
            result, end_db = simulated(learning), simulated_end(learning)
        check = _check(scenario) if theory and draw == 0 and reading in CHECKED else {}
    except DivergenceError:
        return {"source": "simulation"} | DIVERGES
    row = {"source": "theory" if theory else "simulation"} | result.columns(scenario)
    row["end_difference_db"] = end_db
    # A filter that never converges cannot be timed, but it is not the faster.
    speed_up = NO_SPEED_UP if result.fails_to_learn(scenario) else result.speed_up
    return row | judged(name, speed_up, result.difference) | check


def _run_length(scenario: Scenario) -> float:
    return LEARNING * scenario.length / describe(scenario)["load"]


def _learning_curves(scenario: Scenario, near_db: float = MARGIN_DB) -> Statistics:
    """A run twice as long is made, unless ZA-QLMS converges and QLMS comes so near the floor."""
    iterations = min(_run_length(scenario), LONGEST)
    learning = learn(scenario, iterations)
    long_enough = learning.reaches(PROPOSED) and learning.reaches(BASELINE, near_db)
    if long_enough or 2 * iterations > LONGEST:
        return learning
    return learn(scenario, 2 * iterations)


def _check(scenario: Scenario) -> Row:
    """Simulate a predicted case, as far as the limit on iterations allows.

    The difference is between the copies that start at the true weights, as always. Where they
    have not settled, it is only the difference so far.
    """
    row: Row = {"simulated_speed_up": None}
    if _run_length(scenario) <= LONGEST:
        row["simulated_speed_up"] = _learning_curves(scenario).speed_up(PROPOSED, BASELINE).value
    steady = settle(scenario, draw_system(scenario), LONGEST_CHECK)[-1]
    return row | {
        "simulated_difference_db": steady.get("difference_db"),
        "simulated_iterations": steady["stop"],
        "simulated_settled": steady["settled"],
    }


def kappa_cases(scenario: Scenario) -> Iterator[Case]:
    """The scenario as it is, and then with the ρ that gives each κ."""
    yield {"default": True}, scenario
    kappa_per_rho = describe(with_rho(scenario, 1.0))["kappa"]
    for kappa in KAPPAS:
        yield {"default": False}, with_rho(scenario, kappa / kappa_per_rho)


def kappa_measure(scenario: Scenario) -> Row:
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
