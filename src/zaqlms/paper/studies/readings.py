"""Test the four claims under every combination of the plain choices that the paper's text allows.

A choice is a function that changes one assumption of a scenario, and a reading is a set of choices.
Each keeps the scenario's random streams and the places of its active taps, so one draw can be
compared across readings. `kappa` is the theory for our own system, at each κ = ρ / (μ P m).
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from numpy.random import Generator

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
# From too weak to matter, to so strong that ZA-QLMS no longer converges.
KAPPAS = np.geomspace(1e-4, 0.1, 37).tolist()

Choice = Callable[[Scenario], Scenario]
Distribution = Callable[[Generator, tuple[int, int]], Array]
NORMAL, UNIFORM = Generator.standard_normal, Generator.random  # as MATLAB's randn and rand


class PartwiseZAQLMS(ZAQLMS):
    """ZA-QLMS with the real sign function applied to each of a tap's four parts."""

    def update(self, w: Array, x: Array, e: Array) -> Array:
        return QLMS.update(self, w, x, e) - self.rho * np.sign(w)


def taps_from(distribution: Distribution, scenario: Scenario) -> Scenario:
    """Each part of an active tap is drawn from this, and the system is not rescaled."""
    values = distribution(generator(scenario, Stream.TAPS), (scenario.length, 4))
    taps = np.where(draw_system(scenario).taps.any(axis=1, keepdims=True), values, 0.0)
    return scenario.changed(taps=taps.tolist(), active_taps=None, tap_size=None)


def colouring_from(distribution: Distribution, scenario: Scenario) -> Scenario:
    shape = scenario.colouring_length or scenario.length, 4
    values = distribution(generator(scenario, Stream.COLOURING), shape)
    return scenario.changed(colouring=values.tolist(), colouring_length=None)


def real_part(random: Generator, shape: tuple[int, int]) -> Array:
    return random.standard_normal(shape)[:, 0]


def colouring_of_length(length: int, scenario: Scenario) -> Scenario:
    return scenario.changed(colouring=None, colouring_length=length)


def unit_source(scenario: Scenario) -> Scenario:
    """The white source has unit power in all, not in each part."""
    return scenario.changed(input_power=draw_system(scenario).input_power / SOURCE_POWER)


def partwise_sign(scenario: Scenario) -> Scenario:
    """The “component-wise” sign is that of each real part, not of each tap."""
    options = scenario.algorithms[PROPOSED].options
    partwise = InMemory(filter="partwise_za_qlms", class_or_object=PartwiseZAQLMS, **options)
    return scenario.changed(algorithms=scenario.algorithms | {PROPOSED: partwise})


# The assumptions that are crossed, in the order in which they are applied, each with the choices
# other than ours. notebooks/readings.ipynb explains the names.
CROSSED: tuple[dict[str, Choice], ...] = (
    {"normal_taps": partial(taps_from, NORMAL), "uniform_taps": partial(taps_from, UNIFORM)},
    {f"colouring_{taps}": partial(colouring_of_length, taps) for taps in (4, 64, 256)},
    {
        "uniform_colouring": partial(colouring_from, UNIFORM),
        "real_colouring": partial(colouring_from, real_part),
    },
    {"unit_source": unit_source},
)
# These are tried alone. The first undoes the other choices of power, and the rest have no theory.
ALONE: dict[str, Choice] = {
    "unit_colouring": lambda scenario: scenario.changed(input_power=SOURCE_POWER),
    "partwise_sign": partwise_sign,
    "redrawn_colouring": lambda scenario: scenario.changed(colouring=None, redraw=["colouring"]),
}
CHOICES = {name: choice for each in (*CROSSED, ALONE) for name, choice in each.items()}
CHECKED = (  # by simulation, in draw 0
    "default",
    "normal_taps+colouring_256",
    "uniform_taps+colouring_64+uniform_colouring",
    "normal_taps+colouring_256+real_colouring+unit_source",
)


def cases(scenario: Scenario, reading_draws: int) -> Iterator[Case]:
    """Each draw under each reading, whose name joins those of its choices that are not ours."""
    scenario = scenario.changed(domain="quaternion", redraw=[])  # as each choice assumes
    crossed = [list(filter(None, names)) for names in product(*([None, *each] for each in CROSSED))]
    for choices in (*crossed, *([name] for name in ALONE)):
        if "partwise_sign" in choices and scenario.algorithms[PROPOSED].filter != "za_qlms":
            continue  # the config has put another update in its place
        for draw in range(reading_draws + 1):
            case = redrawn(scenario, draw)
            for name in choices:
                case = CHOICES[name](case)
            yield {"reading": "+".join(choices) or "default", "draw": draw}, case


def measure(scenario: Scenario, row: Row) -> Row:
    """Judge the claims by theory where it applies, and else by simulation."""
    theory, iterations = predicted(scenario), LEARNING * scenario.length / row["load"]
    is_checked = theory and row["draw"] == 0 and row["reading"] in CHECKED
    try:
        if theory:
            result, end_db = theory, predicted_end(scenario)
        else:
            learning = _learning_curves(scenario, min(iterations, LONGEST), NEAR_DB)
            result, end_db = simulated(learning), simulated_end(learning)
        check = _check(scenario, iterations) if is_checked else {}
    except DivergenceError:
        return {"source": "simulation"} | DIVERGES
    found = {"source": "theory" if theory else "simulation"} | result.columns
    found["end_difference_db"] = end_db
    # A filter that never converges cannot be timed, but it is not the faster.
    speed_up = Estimate(None, 0, 0) if result.outcome == "fails to learn" else result.speed_up
    return found | judged(row["scenario"], speed_up, result.difference) | check


def _learning_curves(scenario: Scenario, iterations: float, near_db: float) -> Statistics:
    """A run twice as long is made, unless ZA-QLMS converges and QLMS comes so near the floor."""
    learning = learn(scenario, iterations)
    long_enough = learning.reaches(PROPOSED) and learning.reaches(BASELINE, near_db)
    return learning if long_enough or 2 * iterations > LONGEST else learn(scenario, 2 * iterations)


def _check(scenario: Scenario, iterations: float) -> Row:
    """Simulate a predicted case, within the limits. Unless it settles, the difference is so far."""
    speed_up = Estimate(None)
    if iterations <= LONGEST:
        speed_up = _learning_curves(scenario, iterations, MARGIN_DB).speed_up(PROPOSED, BASELINE)
    steady = settle(scenario, draw_system(scenario), LONGEST_CHECK)[-1]
    return {
        "simulated_speed_up": speed_up.value,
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


def kappa_measure(scenario: Scenario, row: Row) -> Row:
    """`misadjustment_db` is how far QLMS settles above the noise floor."""
    result = predicted(scenario)
    if result is None or result.floor_db is None or result.difference.value is None:
        return {"outcome": "no prediction"}
    return {
        "outcome": result.outcome,
        "speed_up": result.speed_up.value,
        "end_difference_db": predicted_end(scenario),
        "difference_db": result.difference.value,
        "misadjustment_db": result.floor_db - result.difference.value + scenario.total_snr_db,
    }
