"""Is there one input power and tap size at which all four claims are reproduced?"""

from collections.abc import Sequence
from typing import Protocol

from matplotlib.figure import Figure

from zaqlms.analysis.claims import CLAIMS, Claim
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.estimate import Estimate
from zaqlms.experiment.settings import PAIR, PAPER_SCENARIOS
from zaqlms.report.formatting.canvas import iterations_axis, styled
from zaqlms.report.formatting.labels import label
from zaqlms.report.formatting.text import CHANGE, RATIO, estimated, number, table
from zaqlms.report.scenario.plots import draw_curves, draw_differences
from zaqlms.report.studies.rows import WIDTH, claims_reproduced, grouped, having, known, span, tally
from zaqlms.report.studies.wording import COUNTS, OUTCOMES, above_or_below, statement
from zaqlms.storage import Row
from zaqlms.studies.all_four import ranked_points


class MainRun(Protocol):
    """What the main run measured for each claim, as `replication.verdict.Verdict` gives it."""

    def estimate(self, claim: Claim) -> Estimate:
        """The speed-up, or the difference in steady-state MSE."""

    def at_end(self, claim: Claim) -> Estimate:
        """The difference over the last tenth of the plot."""


def sentences(rows: list[Row], grid: list[Row]) -> str:
    """What the search found, and what simulation shows at the best point."""
    return " ".join(filter(None, [_search(grid), _confirmation(rows), _steady_states(rows)]))


def in_brief(rows: list[Row]) -> str:
    """The finding for the main page."""
    opening = "We searched for the input power and tap size that best suit the claims."
    return f"{opening} {_confirmation(rows)}"


def _search(grid: list[Row]) -> str:
    points = ranked_points(grid)
    passing = [point for point in points if point.passes]
    if not passing:
        return f"The theory reproduces all four claims at none of the map's {len(points)} points."
    return (
        f"The theory reproduces all four claims at {len(passing)} of the {len(points)} points that "
        f"it predicts for both scenarios. Their input powers range from "
        f"{span([point.input_power for point in passing])}, and their tap sizes from "
        f"{span([point.tap_size for point in passing])}. The result is narrow: the weaker of "
        f"the two steady-state claims passes by at most {number(passing[0].margin_db, '.1g')} dB."
    )


def _confirmation(rows: list[Row]) -> str:
    own, *others = (claims_reproduced(draw) for draw in grouped(rows, "draw").values())
    power, size = (number(rows[0][key], ".2g") for key in ("input_power", "tap_size"))
    return (
        f"The best point has an input power of {power} and a tap size of {size}. Simulation there "
        f"reproduces {COUNTS[own]} of the claims with our own systems, and all four in "
        f"{others.count(len(CLAIMS))} of {len(others)} other draws."
    )


def _steady_states(rows: list[Row]) -> str:
    differences = known(having(rows, draw=0), "difference_db")
    if len(differences) != len(PAPER_SCENARIOS):
        return ""
    return f"At that point, ZA-QLMS's steady-state MSE is {_against_the_text(*differences)}"


def _against_the_text(first_db: float, second_db: float) -> str:
    """The paper sees the steady states differ in scenario 2, and not in scenario 1."""
    if abs(first_db) > abs(second_db):
        remark = "The gap is wider in scenario 1, whereas the paper describes one in scenario 2."
    elif second_db < 0:
        remark = "The gap is wider in scenario 2, as the paper describes."
    else:
        remark = "The gap is wider in scenario 2, but the paper describes ZA-QLMS as the lower."
    return (
        f"{above_or_below(first_db)} that of QLMS in scenario 1, and {above_or_below(second_db)} "
        f"in scenario 2. {remark}"
    )


def beside_default(rows: list[Row], verdict: MainRun) -> str:
    """A table of the claims at the best point, beside our default reading."""

    def line(claim: Claim) -> list[str]:
        key, form = ("speed_up", RATIO) if claim.test == "faster" else ("difference_db", CHANGE)
        row = having(rows, scenario=claim.scenario, draw=0)[0]
        estimates = verdict.estimate(claim), Estimate.from_columns(row, key)
        cells = (f"{estimated(e, form)}: **{OUTCOMES[claim.judge(e)]}**" for e in estimates)
        return [statement(claim), *cells, number(row.get(f"predicted_{key}"), form)]

    header = ["Claim", "Our default reading", "Best point, simulated", "Best point, by theory"]
    text = table(header, map(line, CLAIMS))
    first, second = (verdict.at_end(claim).value for claim in CLAIMS if claim.test != "faster")
    if first is None or second is None:
        return text
    opening = "For comparison, over the last tenth of our Figures 2 and 3, ZA-QLMS's MSE is"
    return f"{text}\n\n{opening} {_against_the_text(first, second)}"


def summary(rows: list[Row]) -> str:
    """A table of the further draws at the best point."""
    return tally([row for row in rows if row["draw"]], "difference_db")


@styled
def plot(ensembles: Sequence[Ensemble]) -> Figure:
    """The learning curves at the best point, and their difference."""
    figure = Figure(figsize=(WIDTH, 4.2))
    grid = figure.subplots(2, len(ensembles), sharex="col", sharey="row", height_ratios=(1.8, 1))
    for (upper, lower), ensemble in zip(grid.T, ensembles, strict=True):
        draw_curves(upper, ensemble, PAIR)
        draw_differences(lower, ensemble, PAIR)
        upper.set_title(label(ensemble.scenario.name))
        iterations_axis(lower, ensemble.scenario.iterations)
    for axes in grid.flat:
        axes.label_outer()
    figure.align_ylabels()
    return figure
