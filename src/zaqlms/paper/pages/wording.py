"""What the pages share: the words for the claims, and ways to read a table with gaps in it."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from zaqlms.analysis.measures import Estimate, Outcome
from zaqlms.paper.claims import ALIKE, CLAIMS, LOWER_DB, Claim
from zaqlms.report.folders import find_results
from zaqlms.report.formatting import CHANGE, RATIO, named, number, table
from zaqlms.storage import Row, read_csv

Writers = dict[str, Callable[[], str]]  # of a study's `text`

FIGURES = {"scenario1": "Figure 2", "scenario2": "Figure 3"}
STATEMENTS = {
    "faster": "ZA-QLMS converges faster",
    "similar": "both reach a similar steady state",
    "lower": "ZA-QLMS reaches a lower steady state",
}
MARGINS = {"faster": f"{ALIKE:.0%}", "lower": f"{LOWER_DB} dB"}
FORMS = {"faster": RATIO, "similar": CHANGE, "lower": CHANGE}
OUTCOMES: dict[Outcome, str] = {  # the tables on disk have the words on the left
    "holds": "reproduced",
    "fails": "not reproduced",
    "undecided": "undecided",
}
DIFFERENCE = "Steady-state MSE minus QLMS's (dB)"  # as a heading
COUNTS = ("none", "one", "two", "three", "all four")  # of the claims


def made(folder: Path, file: str, target: str = "all") -> Path:
    """A result's path, or else an error that says how to make it."""
    if not (folder / file).exists():
        find_results(file, target=target, folder=folder)
    return folder / file


def study_rows(folder: Path, name: str) -> list[Row]:
    return read_csv(made(folder, f"reports/{name}.csv", "studies"))


def main_claims(folder: Path) -> dict[Claim, Row]:
    """The main run's row of claims.csv for each claim."""
    rows = {row["claim"]: row for row in read_csv(made(folder, "reports/claims.csv"))}
    for claim in CLAIMS:
        row = rows[claim.name]
        # The first release's table has only the difference over the last tenth of the plot.
        if claim.test != "faster" and "end_difference_db" not in row:
            row |= main_estimate(row).columns("end_difference_db")
            row |= {"estimate": "not measured", "low": None, "high": None}
    return {claim: rows[claim.name] for claim in CLAIMS}


def main_estimate(row: Row) -> Estimate:
    return Estimate.from_cells(row["estimate"], row["low"], row["high"])


def tested(row: Row, claim: Claim, floor_key: str = "difference_db") -> Estimate:
    """What a study's row is judged on: the speed-up, or the difference in steady-state MSE."""
    return Estimate.from_columns(row, "speed_up" if claim.test == "faster" else floor_key)


def grouped(rows: Sequence[Row], key: str = "scenario") -> dict[Any, list[Row]]:
    """The rows for each value of a column, in the order in which the values first come."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def having(rows: Sequence[Row], **cells: object) -> list[Row]:
    return [row for row in rows if all(row.get(key) == cell for key, cell in cells.items())]


def known(rows: Sequence[Row], key: str) -> list[float]:
    """A column's values, without those that are missing."""
    return [row[key] for row in rows if row.get(key) is not None]


def column(rows: Sequence[Row], key: str) -> np.ndarray:
    """A column's values, with NaN for those that are missing, which a plot leaves out."""
    return np.array([row.get(key) for row in rows], dtype=float)


def claims_in(rows: Sequence[Row]) -> list[Claim]:
    """The claims about a table's scenarios, of which a config may have kept only one."""
    return [claim for claim in CLAIMS if claim.scenario in grouped(rows)]


def reproducing(rows: Sequence[Row], claim: Claim) -> list[Row]:
    return having(rows, scenario=claim.scenario, **{claim.test: "holds"})


def claims_reproduced(rows: Sequence[Row]) -> int:
    """How many claims one draw reproduces, given its row for each scenario."""
    return sum(bool(reproducing(rows, claim)) for claim in CLAIMS)


def tally(rows: Sequence[Row], floor_key: str) -> str:
    """A table of the number of draws in which each claim is reproduced."""

    def line(claim: Claim) -> list[object]:
        draws = having(rows, scenario=claim.scenario)
        counts = Counter(row.get(claim.test) or "undecided" for row in draws)
        estimates = [tested(row, claim, floor_key) for row in draws]
        values, form = [e.value for e in estimates if e.value is not None], FORMS[claim.test]
        spread = f"{number(median(values), form)} ({span(values, form)})" if values else "–"
        return [statement(claim), *(counts[outcome] for outcome in OUTCOMES), spread]

    header = ["Claim", *map(str.capitalize, OUTCOMES.values()), "Median (range)"]
    key = "The last column is the speed-up, or ZA-QLMS's steady-state MSE minus QLMS's in dB."
    return paragraphs(table(header, map(line, claims_in(rows))), key)


def paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def statement(claim: Claim) -> str:
    return f"{named(claim.scenario)}: {STATEMENTS[claim.test]}"


def that(claim: Claim) -> str:
    """A claim, for the middle of a sentence."""
    return f"that {STATEMENTS[claim.test]} {in_scenario(claim.scenario)}"


def result(claim: Claim, estimate: Estimate) -> str:
    """The outcome, and whether only the size of the effect stands against the claim."""
    if claim.is_too_small(estimate):
        return f"not reproduced (under the margin of {MARGINS[claim.test]})"
    return OUTCOMES[claim.judge(estimate)]


def outcome_name(outcome: str) -> str:
    """What a page calls a word in a study's column `outcome`."""
    return "Lower MSE" if outcome == "lower floor" else outcome.capitalize()


def in_scenario(name: str) -> str:
    return f"in {named(name).lower()}"


def above_or_below(difference_db: float, form: str = ".2f") -> str:
    size = number(abs(difference_db), form)
    if float(size) == 0:  # a side is named, so the size must not read as nothing
        size = number(abs(difference_db), ".1g")
    return f"{size} dB {'below' if difference_db < 0 else 'above'}"


def rounded(value: float, digits: int = 2) -> str:
    """To so many digits, as in 340,000."""
    return number(float(f"{value:.{digits}g}"), ",.12g")


def span(values: Sequence[float], form: str = ".2g") -> str:
    """`1 to 5`, one number if both ends print alike, or a dash if there are none."""
    ends = [number(end(values), form) for end in (min, max)] if values else ["–"]
    return " to ".join(dict.fromkeys(ends))


def within(gaps: Sequence[float], decimals: int = 2) -> str:
    """The largest magnitude, rounded up."""
    return f"within {np.ceil(10**decimals * np.abs(gaps).max()) / 10**decimals:.{decimals}f}"
