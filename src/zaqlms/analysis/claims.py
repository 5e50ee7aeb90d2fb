"""The paper's four claims, as tests on measured numbers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.estimate import Estimate, Outcome
from zaqlms.analysis.statistics import Statistics
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED
from zaqlms.experiment.settling import settle
from zaqlms.storage import Row

SIMILAR_DB = 0.5


class Claim(NamedTuple):
    """One of the paper's claims about ZA-QLMS against QLMS."""

    name: str  # in claims.csv
    scenario: str
    test: str  # faster, similar or lower

    def measure(self, statistics: Statistics) -> Estimate:
        """What the plotted curves show. A steady state is judged on `floor_difference` instead."""
        if self.test == "faster":
            return statistics.speed_up(PROPOSED, BASELINE)
        return statistics.end_difference(PROPOSED, BASELINE)

    def judge(self, estimate: Estimate) -> Outcome:
        """The outcome, given a speed-up or a difference of steady-state MSEs in dB."""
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


def claims_about(scenario: str) -> list[Claim]:
    """The claims that the paper makes about the scenario of this name, if any."""
    return [claim for claim in CLAIMS if claim.scenario == scenario]


def judged(scenario: str, speed_up: Estimate, difference: Estimate) -> dict[str, Outcome]:
    """The outcome of each of a scenario's claims, under the name of its test."""
    return {
        claim.test: claim.judge(speed_up if claim.test == "faster" else difference)
        for claim in claims_about(scenario)
    }


def floor_difference(steady: Row) -> Estimate:
    """ZA-QLMS's steady-state MSE minus QLMS's, from the last row of `settle`, if it settled."""
    return Estimate.from_columns(steady, "difference_db") if steady["settled"] else Estimate(None)


def claim_rows(ensembles: Iterable[Ensemble], steady_states: Sequence[Row] = ()) -> Iterator[Row]:
    """The rows of claims.csv. Each steady state is a last row of `settle`, by default run here."""
    for index, ensemble in enumerate(ensembles):
        scenario, statistics = ensemble.scenario, Statistics(ensemble)
        has_both = set(PAIR) <= set(ensemble.names)
        for claim in claims_about(scenario.name):
            plotted = claim.measure(statistics) if has_both else Estimate(None)
            if claim.test == "faster":
                estimate, at_end = plotted, Estimate(None)
                unknown = _untimed(statistics) if has_both else "diverged"
            else:
                if steady_states:
                    steady = steady_states[index]
                else:
                    steady = settle(scenario, ensemble.system)[-1]
                estimate, at_end = floor_difference(steady), plotted
                unknown = "diverged" if steady["diverged"] else "not settled"
            cells = estimate.columns("estimate")
            yield {
                "claim": claim.name,
                "estimate": unknown if estimate.value is None else estimate.value,
                "low": cells["estimate_low"],
                "high": cells["estimate_high"],
                "holds": claim.judge(estimate) == "holds",
                **at_end.columns("end_difference_db"),
            }


def _untimed(statistics: Statistics) -> str:
    return "reached at once" if all(map(statistics.reaches, PAIR)) else "not reached"
