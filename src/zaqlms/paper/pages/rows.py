"""Reading a study's table, in which a case may lack any measurement."""

from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import Claim, claims_about
from zaqlms.paper.pages.wording import OUTCOMES, statement
from zaqlms.report.formatting import number, table
from zaqlms.storage import Row

WIDTH = 7.2  # of a study's figure, in inches


def grouped(rows: Sequence[Row], key: str) -> dict[Any, list[Row]]:
    """The rows for each value of a column, in the order in which the values first come."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def by_scenario(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return grouped(rows, "scenario")


def having(rows: Sequence[Row], **cells: object) -> list[Row]:
    return [row for row in rows if all(row.get(key) == cell for key, cell in cells.items())]


def known(rows: Sequence[Row], key: str) -> list[float]:
    """A column's values, without those that are missing."""
    return [row[key] for row in rows if row.get(key) is not None]


def column(rows: Sequence[Row], key: str) -> np.ndarray:
    """A column's values, with NaN for those that are missing, which a plot leaves out."""
    return np.array([row.get(key) for row in rows], dtype=float)


def difference(row: Row) -> Estimate:
    """ZA-QLMS's MSE minus that of QLMS, from the columns `difference_db`."""
    return Estimate.from_columns(row, "difference_db")


def tested(row: Row, claim: Claim, floor_key: str = "difference_db") -> Estimate:
    """What a claim is judged on: the speed-up, or the difference in steady-state MSE."""
    return Estimate.from_columns(row, "speed_up" if claim.test == "faster" else floor_key)


def span(values: Sequence[float], form: str = ".2g") -> str:
    """`1 to 5`, one number if both ends print alike, or a dash if there are none."""
    ends = [number(end(values), form) for end in (min, max)] if values else ["–"]
    return " to ".join(dict.fromkeys(ends))


def within(gaps_db: Sequence[float]) -> str:
    """The largest magnitude, rounded up to 0.01 dB."""
    return f"within {np.ceil(100 * np.abs(gaps_db).max()) / 100:.2f} dB"


def claims_reproduced(rows: Sequence[Row]) -> int:
    """Count the claims that one draw reproduces, from its row for each scenario."""
    outcomes = [row.get(claim.test) for row in rows for claim in claims_about(row["scenario"])]
    return outcomes.count("holds")


def tally(rows: Sequence[Row], floor_key: str) -> str:
    """A table of the number of draws in which each claim is reproduced."""
    lines = []
    for name, cases in by_scenario(rows).items():
        for claim in claims_about(name):
            counts = Counter(row.get(claim.test) or "undecided" for row in cases)
            if claim.test == "faster":
                spread = _spread(known(cases, "speed_up"), "×{}", ".3f")
            else:
                spread = _spread(known(cases, floor_key), "{} dB", "+.2f")
            cells = {outcome: str(counts[outcome]) for outcome in OUTCOMES}
            if small := sum(claim.is_too_small(tested(row, claim, floor_key)) for row in cases):
                cells["fails"] += f" ({small} with the claimed sign, but under the margin)"
            lines.append([statement(claim), *cells.values(), spread])
    results = [word.capitalize() for word in OUTCOMES.values()]
    return table(["Claim", *results, "Median (range)"], lines)


def _spread(values: list[float], with_unit: str, form: str) -> str:
    if not values:
        return "–"
    return f"{with_unit.format(number(median(values), form))} ({span(values, form)})"
