"""Other readings: which claims survive other guesses at what the paper leaves out?

The default run imports this module, so its figure is in `readings_plot`, with matplotlib.
"""

import math
from statistics import median
from typing import NamedTuple

from zaqlms.analysis.claims import CLAIMS, Claim
from zaqlms.report.formatting.text import RATIO, listed, named, number, table, whole
from zaqlms.report.studies.rows import by_scenario, grouped, having, known, within
from zaqlms.report.studies.wording import in_scenario
from zaqlms.storage import Row

TITLES = {
    "default": "Our default",
    "normal_taps": "Standard-normal taps, not rescaled",
    "uniform_taps": "Taps uniform on (0, 1)",
    "uniform_colouring": "Colouring filter uniform on (0, 1)",
    "real_colouring": "Real colouring filter",
    "unit_source": "Source of unit power",
    "unit_colouring": "Colouring filter of unit energy",
    "partwise_sign": "Sign of each of the four parts",
}
_SUBJECTS = {
    "faster": "the faster convergence",
    "similar": "the similar steady state",
    "lower": "the lower steady state",
}
_UNLEARNT = ("fails to learn", "diverges")


class Survival(NamedTuple):
    """How one claim fares. A reading supports it if most of that reading's draws reproduce it."""

    claim: Claim
    supporting: int
    readings: int
    reproduced: int
    draws: int

    @property
    def subject(self) -> str:
        """The claim, as the subject of a sentence."""
        return f"{_SUBJECTS[self.claim.test]} {in_scenario(self.claim.scenario)}"

    @property
    def backing(self) -> str:
        """How many of the readings support it, as the start of a clause."""
        if self.supporting == self.readings:
            return "all support"
        return "only some support" if self.supporting else "none supports"

    @property
    def fate(self) -> str:
        """What that sentence says of it."""
        if self.supporting == self.readings:
            return "survives"
        if self.supporting:
            return "depends on the reading"
        return "seldom appears" if self.reproduced else "never appears"


def claims_in(rows: list[Row]) -> list[Claim]:
    """The claims about the table's scenarios, of which a config may have kept only one."""
    return [claim for claim in CLAIMS if claim.scenario in by_scenario(rows)]


def learns(row: Row) -> bool:
    """Whether ZA-QLMS neither diverges nor fails to learn."""
    return row["outcome"] not in _UNLEARNT


def survivals(rows: list[Row]) -> list[Survival]:
    """Count over the readings under which ZA-QLMS learns in at least one draw."""
    readings = [cases for cases in grouped(rows, "reading").values() if any(map(learns, cases))]
    if not readings:
        return []
    found = []
    for claim in claims_in(rows):
        counts = [_count(cases, claim) for cases in readings]
        found.append(
            Survival(
                claim,
                supporting=sum(2 * reproduced > draws for reproduced, draws in counts),
                readings=len(readings),
                reproduced=sum(reproduced for reproduced, _ in counts),
                draws=sum(draws for _, draws in counts),
            )
        )
    return found


def _count(rows: list[Row], claim: Claim) -> tuple[int, int]:
    """In how many draws the claim is reproduced, and of how many."""
    draws = having(rows, scenario=claim.scenario)
    return sum(row.get(claim.test) == "holds" for row in draws), len(draws)


def what_survives(rows: list[Row]) -> str:
    """Which claims survive, in two sentences."""
    fates, tried = survivals(rows), _tried(rows)
    if not fates:
        return f"{tried}, and ZA-QLMS learns the system in none."
    subjects: dict[str, list[str]] = {}
    for each in fates:
        subjects.setdefault(each.backing, []).append(each.subject)
    clauses = [f"{backing} {listed(group)}" for backing, group in subjects.items()]
    if len(clauses) > 1:
        clauses[-1] = f"and {clauses[-1]}"
    return (
        f"{tried}, and ZA-QLMS learns the system in {fates[0].readings} of them. "
        f"Of those, {'; '.join(clauses)}."
    )


def sentences(rows: list[Row]) -> str:
    """Which claims survive, with the counts of readings and draws."""
    found = [
        f"{_tried(rows)}, each with {len(grouped(rows, 'draw'))} random draws of the system and "
        "the colouring filter."
    ]
    readings = grouped(rows, "reading").items()
    hopeless = [TITLES[name].lower() for name, cases in readings if not any(map(learns, cases))]
    if hopeless:
        found.append(
            f"The counts leave out {len(hopeless)} in which ZA-QLMS never learns the system "
            f"({'; '.join(hopeless)})."
        )
    if fates := survivals(rows):
        found.append("Each way, or *reading*, supports a claim if most of its draws reproduce it.")
        found += map(_fate_with_counts, fates)
    return " ".join(found)


def _tried(rows: list[Row]) -> str:
    count = len(grouped(rows, "reading"))
    return f"We tried {count} plain ways to fill in what the paper leaves out"


def _fate_with_counts(each: Survival) -> str:
    opening = f"{each.subject.capitalize()} {each.fate}"
    if not each.supporting:
        return f"{opening}: it is reproduced in {each.reproduced or 'none'} of {each.draws} draws."
    how_many = "all" if each.supporting == each.readings else f"{each.supporting} of"
    return (
        f"{opening}: it is supported by {how_many} {each.readings} readings "
        f"({each.reproduced} of {each.draws} draws)."
    )


def summary(rows: list[Row]) -> str:
    """The claims under each reading, and how to read that table."""
    claims = claims_in(rows)
    header = ["Reading", "From", *(f"{named(c.scenario)}: {c.test}" for c in claims)]
    lines = [
        [TITLES[name], listed(grouped(cases, "source")), *(_cell(cases, c) for c in claims)]
        for name, cases in grouped(rows, "reading").items()
    ]
    key = (
        "Each cell counts the draws that reproduce the claim, in bold if most do. In brackets is "
        "the median speed-up, or the median of ZA-QLMS's steady-state MSE minus that of QLMS. A "
        "draw in which ZA-QLMS does not learn counts as the slowest."
    )
    outcomes = [row.get(c.test) for c in claims for row in having(rows, scenario=c.scenario)]
    if undecided := outcomes.count("undecided"):
        key += f" Undecided tests count as not reproduced; they number {undecided}."
    return f"{table(header, lines)}\n\n{key}"


def _cell(rows: list[Row], claim: Claim) -> str:
    reproduced, draws = _count(rows, claim)
    count = f"**{reproduced} of {draws}**" if 2 * reproduced > draws else f"{reproduced} of {draws}"
    return f"{count} ({_typical(having(rows, scenario=claim.scenario), claim)})"


def _typical(draws: list[Row], claim: Claim) -> str:
    if claim.test != "faster":
        differences = known(draws, "difference_db")
        return f"{number(median(differences), '+.2f')} dB" if differences else "not measured"
    unlearnt = [row for row in draws if not learns(row)]
    if 2 * len(unlearnt) >= len(draws):
        return "does not learn"
    timed = known([row for row in draws if learns(row)], "speed_up")
    if len(timed) <= len(unlearnt):
        return "not measured"
    never_converging = [0.0 for _ in unlearnt]
    return f"×{median(never_converging + timed):.2f}"


def checked(rows: list[Row]) -> list[Row]:
    """The rows that have both a prediction and a simulation."""
    return [row for row in rows if row.get("simulated_difference_db") is not None]


def check(rows: list[Row]) -> str:
    """How well the simulations agree with the theory."""
    cases = checked(rows)
    if not cases:
        return "No case was both predicted and simulated."
    found = [
        "To check the theory, we simulated the first draw of each reading and scenario that it "
        f"covers: {len(cases)} cases."
    ]
    if timed := [row for row in cases if row["speed_up"] and row["simulated_speed_up"]]:
        gap = max(abs(row["simulated_speed_up"] - row["speed_up"]) for row in timed)
        bound = math.ceil(1000 * gap) / 1000
        found.append(
            f"In the {len(timed)} in which both filters converge, the speed-up differs from the "
            f"theory's by at most {bound:.3f}."
        )
    if settled := having(cases, simulated_settled=True):
        found.append(
            f"In the {len(settled)} that settle, the difference in steady-state MSE is "
            f"{_agreement(settled)} of the theory's."
        )
    if unsettled := having(cases, simulated_settled=False):
        found.append(
            f"In {len(unsettled)} cases the filters had not settled after "
            f"{whole(max(known(unsettled, 'simulated_iterations')))} iterations."
        )
    if learning := list(filter(learns, unsettled)):
        found.append(
            f"ZA-QLMS learns in {len(learning)} of those, and their difference by then is "
            f"{_agreement(learning)} of the theory's."
        )
    return " ".join(found)


def _agreement(cases: list[Row]) -> str:
    return within([row["simulated_difference_db"] - row["difference_db"] for row in cases])


def check_table(rows: list[Row]) -> str:
    """A table of each simulated check, beside the theory."""

    def line(row: Row) -> list[str]:
        so_far = "" if row["simulated_settled"] else " (not settled)"
        return [
            f"{named(row['scenario'])}: {TITLES[row['reading']].lower()}",
            number(row["speed_up"], RATIO),
            number(row["simulated_speed_up"], RATIO),
            number(row["difference_db"], "+.3f"),
            number(row["simulated_difference_db"], "+.3f") + so_far,
        ]

    header = ["Case", "Speed-up, theory", "Speed-up, simulated"]
    header += ["Difference (dB), theory", "Difference (dB), simulated"]
    return table(header, map(line, checked(rows)))
