"""Seek one input power and tap size under which all four claims hold, and simulate it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.errors import DivergenceError
from zaqlms.experiment.settings import PAPER_SCENARIOS, Scenario
from zaqlms.paper.claims import ALIKE, LOWER_DB, SIMILAR_DB, judged
from zaqlms.paper.studies import cases
from zaqlms.storage import Row

# The length of a run, in units of 1 / μP. QLMS converges in under 10, but a longer run has wider
# windows, whose lower noise measures a speed-up for less work than more trials would.
LEARNING = 100
LONGEST = 500_000  # iterations, for an input so weak that it would take hours
SCATTER = 0.11  # the standard error of such a speed-up, times the root of the number of trials
ERRORS = 3.3  # standard errors from the margin, at which nine runs in ten decide the claim
MOST_RUNS, MOST_SAMPLES = 2000, 2e7  # of one draw, so that it takes only seconds


class MapPoint(NamedTuple):
    """A point of the theory's map. Points sort by their fields, so the greatest is the best."""

    faster: bool  # in both scenarios
    margin_db: float  # by which the narrower of the two steady-state claims passes
    input_power: float
    tap_size: float


def ranked_points(scale_map: Sequence[Row]) -> list[MapPoint]:
    """Every point that the theory predicts for both scenarios, the best first."""
    places: dict[tuple[float, float], dict[str, Row]] = {}
    for row in scale_map:
        if row["difference_db"] is not None:
            places.setdefault((row["input_power"], row["tap_size"]), {})[row["scenario"]] = row
    points = []
    for (power, size), rows in places.items():
        if len(rows) == len(PAPER_SCENARIOS):
            similar, lower = (rows[name]["difference_db"] for name in PAPER_SCENARIOS)
            faster = all((row["speed_up"] or 0) > 1 + ALIKE for row in rows.values())
            margin_db = min(SIMILAR_DB - abs(similar), -LOWER_DB - lower)
            points.append(MapPoint(faster, margin_db, float(power), float(size)))
    return sorted(points, reverse=True)


def run(
    scenario: Scenario, scale_map: Sequence[Row], all_four_draws: int
) -> tuple[list[Row], Ensemble]:
    """Simulate the best point, even if it fails. The curves are for the scenario's own system.

    If the theory predicts nothing, the scenario keeps its own input power and tap size.
    """
    if points := ranked_points(scale_map):
        best = points[0]
        scenario = cases.varied(scenario, input_power=best.input_power, tap_size=best.tap_size)
    iterations = min(LEARNING * scenario.length / cases.describe(scenario)["load"], LONGEST)
    rows = []
    for draw in range(all_four_draws + 1):
        case = cases.redrawn(scenario, draw)
        theory = cases.predicted(case)
        expected = theory.speed_up.value if theory else None
        runs = runs_to_decide(expected, scenario.runs, min(MOST_SAMPLES / iterations, MOST_RUNS))
        row = {"scenario": scenario.name, "draw": draw} | cases.describe(case) | {"runs": runs}
        try:
            learning = cases.learn(case.changed(runs=runs), iterations)
            result = cases.simulated(learning)
        except DivergenceError:
            if draw == 0:
                raise
            rows.append(row | cases.DIVERGES)
            continue
        if draw == 0:
            curves = learning.ensemble
        row |= result.columns | judged(scenario.name, result.speed_up, result.difference)
        row["predicted_speed_up"] = expected
        row["predicted_difference_db"] = theory.difference.value if theory else None
        rows.append(row)
    return rows, curves


def runs_to_decide(speed_up: float | None, fewest: int, most: float) -> int:
    """Enough trials to tell a predicted speed-up from the margin, within these limits.

    The theory fixes the number beforehand. Adding trials until a test passed would favour it.
    """
    if speed_up is None:
        return fewest
    distance = max(abs(speed_up - 1 - ALIKE), ERRORS * SCATTER / math.sqrt(most))
    return max(round((ERRORS * SCATTER / distance) ** 2), fewest)
