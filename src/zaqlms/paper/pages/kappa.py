"""One number decides the picture: what the theory predicts at each strength κ of the attractor."""

import numpy as np

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import Claim, claims_about
from zaqlms.paper.pages.rows import by_scenario, column, having, known, span
from zaqlms.paper.pages.wording import FIGURES, in_scenario
from zaqlms.report.formatting import listed, number
from zaqlms.storage import PathLike, Row

# What a plot shows of each claim. Figure 2 runs to the steady state, and Figure 3 stops short.
_PLOTTED = {"faster": "speed_up", "similar": "difference_db", "lower": "end_difference_db"}


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    return {"finding": sentences(rows), "summary": _ranges(rows)}


def sentences(rows: list[Row]) -> str:
    """Where the figures look as the paper describes, and why the steady state cannot be lower."""
    own = having(rows, scenario="scenario2", default=True)
    if not (gains := known(own, "misadjustment_db")):
        return _ranges(rows)
    return (
        f"{_ranges(rows)} But ZA-QLMS cannot go below the noise floor, so in the steady state it "
        f"can gain no more than QLMS's misadjustment, which is {number(gains[0], '.1g')} dB "
        f"{in_scenario('scenario2')}."
    )


def _ranges(rows: list[Row]) -> str:
    found = []
    for name, cases in by_scenario(rows).items():
        if not known(cases, "difference_db"):
            continue
        ends, own = as_described(rows, name), having(cases, default=True)[0]["kappa"]
        where = f"κ of {span(ends)}" if ends else "no κ"
        found.append(f"{FIGURES[name]} for {where} (ours is {number(own, '.2g')})")
    if not found:
        return "The theory does not cover these settings."
    return f"By theory, on our systems the paper's description fits {listed(found)}."


def as_described(rows: list[Row], scenario: str) -> list[float]:
    """The least and the greatest κ at which the scenario's plot passes its tests, if any does."""
    line = having(rows, scenario=scenario, default=False)
    if not line:
        return []
    logs = np.log(column(line, "kappa"))
    fine = np.linspace(logs[0], logs[-1], 1000)
    for claim in claims_about(scenario):
        values = np.interp(fine, logs, column(line, _PLOTTED[claim.test]))
        fine = fine[np.array([passes(claim, value) for value in values], bool)]
    return np.exp(fine[[0, -1]]).tolist() if len(fine) else []


def passes(claim: Claim, value: float | None) -> bool:
    """Whether a number with no interval passes the claim's test."""
    return value is not None and claim.judge(Estimate(value, value, value)) == "holds"
