"""The paper's claims and their outcomes, in the words that every page uses."""

from zaqlms.analysis.claims import Claim
from zaqlms.analysis.estimate import Outcome
from zaqlms.report.formatting.text import named, number

STATEMENTS = {
    "faster": "ZA-QLMS converges faster",
    "similar": "both reach a similar steady state",
    "lower": "ZA-QLMS reaches a lower steady state",
}
# The tables on disk have the words on the left.
OUTCOMES: dict[Outcome, str] = {
    "holds": "reproduced",
    "fails": "not reproduced",
    "undecided": "undecided",
}
DIFFERENCE = "Steady-state MSE minus QLMS's (dB)"  # as a heading
COUNTS = ("none", "one", "two", "three", "all four")  # of the claims


def statement(claim: Claim) -> str:
    return f"{named(claim.scenario)}: {STATEMENTS[claim.test]}"


def outcome_name(outcome: str, *, capital: bool = False) -> str:
    """What a page calls a word in a study's column `outcome`."""
    name = "lower MSE" if outcome == "lower floor" else outcome
    return name[0].upper() + name[1:] if capital else name


def in_scenario(name: str) -> str:
    return f"in {named(name).lower()}"


def above_or_below(difference_db: float, form: str = ".2f") -> str:
    size = number(abs(difference_db), form)
    if float(size) == 0:  # a side is named, so the size must not read as nothing
        size = number(abs(difference_db), ".1g")
    return f"{size} dB {'below' if difference_db < 0 else 'above'}"
