"""What the pages share: a stored table with gaps in it, and the words for the claims."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import ALIKE, CLAIMS, LOWER_DB, Claim
from zaqlms.report.folders import find_results
from zaqlms.report.formatting import CHANGE, RATIO, named, number, table
from zaqlms.storage import Row, read_csv

FIGURES = {"scenario1": "Figure 2", "scenario2": "Figure 3"}
STATEMENTS = {
    "faster": "ZA-QLMS converges faster",
    "similar": "both reach a similar steady state",
    "lower": "ZA-QLMS reaches a lower steady state",
}
MARGINS = {"faster": f"{ALIKE:.0%}", "lower": f"{LOWER_DB} dB"}
FORMS = {"faster": RATIO, "similar": CHANGE, "lower": CHANGE}
OUTCOMES = {"holds": "reproduced", "fails": "not reproduced", "undecided": "undecided"}
DIFFERENCE = "Steady-state MSE minus QLMS's (dB)"  # as a heading
COUNTS = ("none", "one", "two", "three", "all four")  # of the claims


def made(folder: Path, file: str, target: str = "all") -> Path:
    """A result's path, or else an error that says how to make it."""
    if not (folder / file).exists():
        find_results(file, target=target, folder=folder)
    return folder / file


class Rows(list[Row]):
    """A table's rows, in which any cell may be missing."""

    @classmethod
    def of_study(cls, folder: Path, name: str) -> "Rows":
        return cls(read_csv(made(folder, f"reports/{name}.csv", "studies")))

    @property
    def claims(self) -> list[Claim]:
        """Those about its scenarios, of which a config may have kept only one."""
        return [claim for claim in CLAIMS if self.where(scenario=claim.scenario)]

    def reproducing(self, claim: Claim) -> "Rows":
        return self.where(scenario=claim.scenario, **{claim.test: "holds"})

    def count_reproduced(self) -> int:
        """How many claims are, in the rows of one draw."""
        return sum(bool(self.reproducing(claim)) for claim in CLAIMS)

    def where(self, **cells: object) -> "Rows":
        return Rows(row for row in self if all(row.get(k) == v for k, v in cells.items()))

    def having(self, *keys: str) -> "Rows":
        """Those with no gap in these columns."""
        return Rows(row for row in self if all(row.get(key) is not None for key in keys))

    def by(self, key: str) -> dict[Any, "Rows"]:
        """The rows for each value of a column, in the order in which the values first come."""
        groups: dict[Any, Rows] = {}
        for row in self:
            groups.setdefault(row[key], Rows()).append(row)
        return groups

    def column(self, key: str) -> np.ndarray:
        """With NaN in its gaps, which a plot leaves out."""
        return np.array([row.get(key) for row in self], dtype=float)

    def span(self, key: str, form: str = ".2g") -> str:
        return span(self.having(key).column(key).tolist(), form)

    def table(self, columns: Mapping[str, str]) -> str:
        """Markdown. Each heading maps to a column and any format, as in `kappa:.2g`."""

        def cell(row: Row, spec: str) -> str:
            key, _, form = spec.partition(":")
            if isinstance(value := row.get(key), bool):
                return "yes" if value else "no"
            if key in ("scenario", "algorithm"):
                return named(value).replace(" ", "\N{NO-BREAK SPACE}")
            return number(value, form)

        return table(list(columns), ([cell(row, s) for s in columns.values()] for row in self))


def span(values: list[float], form: str = ".2g") -> str:
    """`1 to 5`, one number if both ends print alike, or a dash if there are none."""
    ends = [number(end(values), form) for end in (min, max)] if values else ["–"]
    return " to ".join(dict.fromkeys(ends))


def within(gaps: np.ndarray, decimals: int = 2) -> str:
    """The largest magnitude, rounded up."""
    return f"within {np.ceil(10**decimals * np.nanmax(abs(gaps))) / 10**decimals:.{decimals}f}"


def rounded(value: float, digits: int = 2) -> str:
    """To so many digits, as in 340,000."""
    return number(float(f"{value:.{digits}g}"), ",.12g")


def above_or_below(difference_db: float) -> str:
    form = ".2f" if abs(difference_db) >= 0.005 else ".1g"  # a side needs a size that is not 0.00
    return f"{number(abs(difference_db), form)} dB {'below' if difference_db < 0 else 'above'}"


def paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def in_scenario(name: str) -> str:
    return f"in {named(name).lower()}"


def statement(claim: Claim) -> str:
    return f"{named(claim.scenario)}: {STATEMENTS[claim.test]}"


def tested(row: Row, claim: Claim) -> Estimate:
    """What a study's row is judged on. `draws` has the steady state under a name of its own."""
    floor = "settled_difference_db" if "settled_difference_db" in row else "difference_db"
    return Estimate.from_columns(row, "speed_up" if claim.test == "faster" else floor)


def result(claim: Claim, estimate: Estimate) -> str:
    """The outcome, and whether only the size of the effect stands against the claim."""
    if claim.is_too_small(estimate):
        return f"not reproduced (under the margin of {MARGINS[claim.test]})"
    return OUTCOMES[claim.judge(estimate)]
