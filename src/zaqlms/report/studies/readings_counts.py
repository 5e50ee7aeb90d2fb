"""How each claim fares under the readings, for the study's sentences and its figure."""

from collections import Counter
from statistics import median_high
from typing import NamedTuple

from zaqlms.analysis.claims import CLAIMS, Claim
from zaqlms.report.studies import wording
from zaqlms.report.studies.rows import by_scenario, grouped, having, tested
from zaqlms.storage import Row
from zaqlms.studies.readings import ALONE, CROSSED

TITLES = {
    "default": "Our default",
    "normal_taps": "Standard-normal taps, not rescaled",
    "uniform_taps": "Taps uniform on (0, 1)",
    **{f"colouring_{taps}": f"{taps} colouring taps" for taps in (4, 64, 256)},
    "uniform_colouring": "Colouring filter uniform on (0, 1)",
    "real_colouring": "Real colouring filter",
    "unit_source": "Source of unit power",
    "unit_colouring": "Colouring filter of unit energy",
    "partwise_sign": "Sign of each of the four parts",
}
# Each assumption that is crossed: its name, and the title of our own choice.
ASSUMPTIONS = {
    "taps": ("the taps' values", "System of unit energy"),
    "length": ("the colouring filter's length", "As long as the system"),
    "colouring": ("the colouring filter's values", "Standard-normal colouring filter"),
    "source": ("the source's power", "Unit power in each part"),
}
# What can become of a claim, from the best for it to the worst.
FATES = REPRODUCED, TOO_SMALL, UNDECIDED, CONTRARY, UNLEARNT = (
    "Reproduced",
    "Claimed sign, but too small",
    "Undecided",
    "Not reproduced",
    "ZA-QLMS does not learn",
)


class Survival(NamedTuple):
    """How many of the crossed readings, and of all their draws, reproduce a claim."""

    claim: Claim
    supporting: int
    readings: int
    reproduced: int
    draws: int

    @property
    def subject(self) -> str:
        return wording.subject(self.claim)

    @property
    def backing(self) -> str:
        """How many of the readings support it, to start a clause. Released, though now unused."""
        if self.supporting == self.readings:
            return "all support"
        return "only some support" if self.supporting else "none supports"

    @property
    def fate(self) -> str:
        if self.supporting:
            return "survives" if self.supporting == self.readings else "depends on the reading"
        return "seldom appears" if self.reproduced else "never appears"


def claims_in(rows: list[Row]) -> list[Claim]:
    """The claims about the table's scenarios, of which a config may have kept only one."""
    return [claim for claim in CLAIMS if claim.scenario in by_scenario(rows)]


def learns(row: Row) -> bool:
    """Whether ZA-QLMS neither diverges nor fails to learn."""
    return row["outcome"] not in ("fails to learn", "diverges")


def crossed(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["reading"] not in ALONE]


def by_choice(rows: list[Row], assumption: str) -> dict[str, list[Row]]:
    """The crossed readings' rows, for each choice that they make of one assumption."""
    groups: dict[str, list[Row]] = {choice: [] for choice in CROSSED[assumption]}
    for row in crossed(rows):
        made = [choice for choice in row["reading"].split("+") if choice in groups]
        groups[made[0] if made else "default"].append(row)
    return {choice: group for choice, group in groups.items() if group}


def fates(rows: list[Row], claim: Claim) -> Counter[str]:
    """How many readings have each fate. A reading has that of its median draw."""
    readings = grouped(having(rows, scenario=claim.scenario), "reading").values()
    ranks = ([FATES.index(_fate(row, claim)) for row in draws] for draws in readings)
    return Counter(FATES[median_high(each)] for each in ranks)


def _fate(row: Row, claim: Claim) -> str:
    if not learns(row):
        return UNLEARNT
    if claim.is_too_small(tested(row, claim)):
        return TOO_SMALL
    return {"holds": REPRODUCED, "fails": CONTRARY}.get(row[claim.test], UNDECIDED)


def deciding(rows: list[Row], claim: Claim) -> list[str]:
    """The assumptions whose choices differ most in how often they reproduce a claim, if any do."""
    spreads = {}
    for assumption in CROSSED:
        counts = [fates(group, claim) for group in by_choice(rows, assumption).values()]
        shares = [count[REPRODUCED] / count.total() for count in counts]
        spreads[assumption] = round(max(shares) - min(shares), 9)  # so that equal ones tie
    return [name for name, spread in spreads.items() if 0 < spread == max(spreads.values())]


def survivals(rows: list[Row]) -> list[Survival]:
    found = []
    for claim in claims_in(rows):
        draws = having(crossed(rows), scenario=claim.scenario)
        count, held = fates(draws, claim), having(draws, **{claim.test: "holds"})
        found.append(Survival(claim, count[REPRODUCED], count.total(), len(held), len(draws)))
    return found
