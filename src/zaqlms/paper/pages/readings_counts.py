"""How each claim fares under the readings."""

from collections.abc import Callable
from typing import NamedTuple

from zaqlms.paper.claims import CLAIMS, Claim
from zaqlms.paper.pages import wording
from zaqlms.paper.pages.rows import by_scenario, grouped, having
from zaqlms.paper.studies.readings import ALONE
from zaqlms.storage import Row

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
    "redrawn_colouring": "Colouring filter drawn anew in each trial",
}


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


def mostly(rows: list[Row], scenario: str, test: Callable[[Row], bool]) -> set[str]:
    """The readings of which most draws pass a test."""
    readings = grouped(having(rows, scenario=scenario), "reading").items()
    return {name for name, draws in readings if 2 * sum(map(test, draws)) > len(draws)}


def reproducing(rows: list[Row], claim: Claim) -> set[str]:
    return mostly(rows, claim.scenario, lambda row: row.get(claim.test) == "holds")


def survivals(rows: list[Row]) -> list[Survival]:
    found = []
    for claim in claims_in(rows):
        draws = having(crossed(rows), scenario=claim.scenario)
        held = having(draws, **{claim.test: "holds"})
        counted = reproducing(draws, claim), grouped(draws, "reading"), held, draws
        found.append(Survival(claim, *map(len, counted)))
    return found
