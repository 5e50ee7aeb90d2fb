"""The paper's claims and their outcomes, in the words that every page uses."""

from collections.abc import Mapping

from zaqlms.analysis.measures import Estimate, Outcome
from zaqlms.paper.claims import ALIKE, LOWER_DB, SIMILAR_DB, Claim
from zaqlms.report.formatting import named, number

FIGURES = {"scenario1": "Figure 2", "scenario2": "Figure 3"}
STATEMENTS = {
    "faster": "ZA-QLMS converges faster",
    "similar": "both reach a similar steady state",
    "lower": "ZA-QLMS reaches a lower steady state",
}
_SUBJECTS = {
    "faster": "the faster convergence",
    "similar": "the similar steady state",
    "lower": "the lower steady state",
}
TESTS = {
    "faster": f"speed-up above {1 + ALIKE}",
    "similar": f"steady-state MSE within {SIMILAR_DB} dB of QLMS's",
    "lower": f"steady-state MSE over {LOWER_DB} dB below QLMS's",
}
MARGINS = {"faster": f"{ALIKE:.0%}", "lower": f"{LOWER_DB} dB"}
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


def subject(claim: Claim) -> str:
    """A claim, for the middle of a sentence."""
    return f"{_SUBJECTS[claim.test]} {in_scenario(claim.scenario)}"


def how_many_reproduce(counts: Mapping[Claim, int]) -> str:
    """A sentence for each scenario, given how many draws or readings reproduce each claim."""
    clauses: dict[str, list[str]] = {}
    for claim, count in counts.items():
        said = clauses.setdefault(in_scenario(claim.scenario).capitalize(), [])
        verb = "" if said else " reproduce" if count > 1 else " reproduces"
        said.append(f"{count or 'none'}{verb} {_SUBJECTS[claim.test]}")
    return " ".join(f"{where}, {', and '.join(said)}." for where, said in clauses.items())


def result(claim: Claim, estimate: Estimate) -> str:
    """The outcome, and whether only the size of the effect stands against the claim."""
    if claim.is_too_small(estimate):
        return f"not reproduced (under the margin of {MARGINS[claim.test]})"
    return OUTCOMES[claim.judge(estimate)]


def effect_size(claim: Claim, value: float) -> str:
    """A speed-up or a difference in dB, in the unit of its margin."""
    if claim.test == "faster":
        return f"{number(100 * (value - 1), '.2g')}%"
    return f"{number(abs(value), '.2g')} dB"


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
