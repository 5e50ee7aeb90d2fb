"""The paper's four claims, as tests on measured numbers."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from zaqlms.experiment.ensemble import Ensemble
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED
from zaqlms.experiment.statistics import Estimate, Outcome, Statistics
from zaqlms.storage import Row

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


def claim_rows(ensembles: Iterable[Ensemble]) -> Iterator[Row]:
    for ensemble in ensembles:
        statistics = Statistics(ensemble)
        for claim in claims_about(ensemble.scenario.name):
            estimate = claim.measure(statistics)
            value, low, high = estimate.columns("").values()
            unknown = "reached at once" if all(map(statistics.reaches, PAIR)) else "not reached"
            yield {
                "claim": claim.name,
                "estimate": unknown if value is None else value,
                "low": low,
                "high": high,
                "holds": claim.judge(estimate) == "holds",
            }


def claims_about(scenario: str) -> list[Claim]:
    return [claim for claim in CLAIMS if claim.scenario == scenario]
