"""The paper's four claims, as tests on measured numbers."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from zaqlms.experiment.statistics import Estimate, Outcome, Statistics

BASELINE, PROPOSED = "qlms", "za_qlms"
PAIR = (BASELINE, PROPOSED)
PAPER_SCENARIOS = ("scenario1", "scenario2")
SIMILAR_DB = 0.5


class Claim(NamedTuple):
    name: str
    scenario: str
    test: str  # faster, similar or lower

    def measure(self, statistics: Statistics) -> Estimate:
        if self.test == "faster":
            return statistics.speed_up(PROPOSED, BASELINE)
        return statistics.end_difference(PROPOSED, BASELINE)

    def judge(self, estimate: Estimate) -> Outcome:
        if self.test == "faster":
            return estimate.within(low=1)
        if self.test == "similar":
            return estimate.within(-SIMILAR_DB, SIMILAR_DB)
        return estimate.within(high=0)


CLAIMS = (
    Claim("s1_faster", "scenario1", "faster"),
    Claim("s1_similar_floor", "scenario1", "similar"),
    Claim("s2_faster", "scenario2", "faster"),
    Claim("s2_lower_floor", "scenario2", "lower"),
)


def claim_rows(statistics: Mapping[str, Statistics]) -> Iterator[dict[str, Any]]:
    """A row for each claim about these scenarios."""
    for claim in CLAIMS:
        if claim.scenario in statistics:
            estimate = claim.measure(statistics[claim.scenario])
            value, low, high = estimate.columns("").values()
            yield {
                "claim": claim.name,
                "estimate": why_unknown(statistics[claim.scenario]) if value is None else value,
                "low": low,
                "high": high,
                "holds": claim.judge(estimate) == "holds",
            }


def why_unknown(statistics: Statistics) -> str:
    """Why a speed-up has no value."""
    return "reached at once" if all(map(statistics.reaches, PAIR)) else "not reached"
