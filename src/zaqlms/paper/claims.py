"""The paper's four claims, as tests on measured numbers."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import DIVERGED, Estimate, Outcome, left_out
from zaqlms.analysis.statistics import Statistics
from zaqlms.experiment.settings import BASELINE, PAIR, PROPOSED
from zaqlms.quaternion import Array
from zaqlms.storage import Row

# The authors read their claims from plots, so an effect too small to see does not count. These
# margins hold for the verdict and for every study. None of them was fixed in advance.
ALIKE = 0.01  # a speed-up this near 1 is none
LOWER_DB = 0.05  # a steady-state MSE must be this far below QLMS's to be called lower
SIMILAR_DB = 0.5


class Claim(NamedTuple):
    """One of the paper's claims about ZA-QLMS against QLMS."""

    name: str  # in claims.csv
    scenario: str
    test: str  # faster, similar or lower

    def judge(self, estimate: Estimate) -> Outcome:
        """The outcome, given a speed-up or a difference of steady-state MSEs in dB."""
        if self.test == "faster":
            return estimate.within(low=1 + ALIKE)
        if self.test == "similar":
            return estimate.within(-SIMILAR_DB, SIMILAR_DB)
        return estimate.within(high=-LOWER_DB)

    def is_too_small(self, estimate: Estimate) -> bool:
        """Whether the effect is shown to have the claimed sign, and to be under its margin."""
        signed = estimate.within(low=1) if self.test == "faster" else estimate.within(high=0)
        return self.test != "similar" and signed == "holds" and self.judge(estimate) == "fails"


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


def exactly(value: float | None) -> Estimate:
    """A number with no error, such as a prediction."""
    return Estimate(None) if value is None else Estimate(value, value, value)


def floor_difference(steady: Row) -> Estimate:
    """ZA-QLMS's steady-state MSE minus QLMS's, from the last row of `settle`, if it settled."""
    return Estimate.from_columns(steady, "difference_db") if steady["settled"] else Estimate(None)


def overtaken_at(iterations: Array, difference_db: Array) -> float | None:
    """From when QLMS leads to the end, if ZA-QLMS led before. The difference is ZA-QLMS's."""
    ahead = np.flatnonzero(difference_db < 0)
    if len(ahead) == 0 or difference_db[-1] < 0:
        return None
    around = slice(ahead[-1], ahead[-1] + 2)
    return float(np.interp(0, difference_db[around], iterations[around]))


def claim_rows(ensembles: Iterable[Ensemble], steady_states: Iterable[Row]) -> Iterator[Row]:
    """The rows of claims.csv. Each steady state is the last row of `settle` for its ensemble."""
    for ensemble, steady in zip(ensembles, steady_states, strict=True):
        speed_up = plotted = left_out(DIVERGED)
        if set(PAIR) <= set(ensemble.names):
            statistics = Statistics(ensemble)
            speed_up = statistics.speed_up(PROPOSED, BASELINE)
            plotted = statistics.end_difference(PROPOSED, BASELINE)
        for claim in claims_about(ensemble.scenario.name):
            estimate, at_end, unknown = speed_up, Estimate(None), speed_up.reason
            if claim.test != "faster":  # judged on the steady state, not on the plotted curves
                estimate, at_end = floor_difference(steady), plotted
                unknown = DIVERGED if steady["diverged"] else "not settled"
            cells = estimate.columns("estimate")
            yield {
                "claim": claim.name,
                "estimate": unknown if estimate.value is None else estimate.value,
                "low": cells["estimate_low"],
                "high": cells["estimate_high"],
                "holds": claim.judge(estimate) == "holds",
                **at_end.columns("end_difference_db"),
            }
