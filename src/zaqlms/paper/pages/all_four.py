"""Is there one input power and tap size at which all four claims are reproduced?"""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.experiment.settings import PAIR, PAPER_SCENARIOS
from zaqlms.paper.claims import CLAIMS, Claim, claims_about
from zaqlms.paper.pages.figures import given_or_new, stored_curves
from zaqlms.paper.pages.main_run import MainRun
from zaqlms.paper.pages.rows import claims_reproduced, grouped, having, known, tally, tested
from zaqlms.paper.pages.wording import COUNTS, above_or_below, result, statement, subject
from zaqlms.paper.studies.all_four import ranked_points
from zaqlms.report.figures import draw_curves, draw_differences
from zaqlms.report.folders import find_results
from zaqlms.report.formatting import CHANGE, RATIO, estimated, label, number, table
from zaqlms.report.style import iterations_axis, styled
from zaqlms.storage import PathLike, Row, read_csv


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    find_results("reports/scale_map.csv", "reports/claims.csv", target="studies", folder=folder)
    return {
        "finding": sentences(rows, read_csv(Path(folder, "reports/scale_map.csv"))),
        "beside_default": beside_default(rows, MainRun(folder)),
        "summary": summary(rows),
    }


def in_brief(rows: list[Row]) -> str:
    power, size = (number(rows[0][key], ".2g") for key in ("input_power", "tap_size"))
    own = having(rows, draw=0)
    missed = "".join(
        f"; {subject(claim)} is {result(claim, tested(row, claim))}"
        for row in own
        for claim in claims_about(row["scenario"])
        if row.get(claim.test) != "holds"
    )
    text = (
        f"At an input power of {power} and a tap size of {size}, chosen to suit the claims, "
        f"simulation reproduces {COUNTS[claims_reproduced(own)]} of them{missed}."
    )
    differences = known(own, "difference_db")
    if len(differences) == len(PAPER_SCENARIOS):
        text += f" There, ZA-QLMS's steady-state MSE is {_against_the_text(*differences)}"
    return text


def sentences(rows: list[Row], grid: Sequence[Row] | None = None) -> str:
    """What simulation shows at the best point, and what the search found in the map `grid`."""
    _, *others = map(claims_reproduced, grouped(rows, "draw").values())
    count = f"We find all four in {others.count(len(CLAIMS))} of {len(others)} other draws."
    return "\n\n".join([in_brief(rows), count if grid is None else f"{count} {_search(grid)}"])


def _search(grid: Sequence[Row]) -> str:
    points = ranked_points(grid)
    passing = [point for point in points if point.passes]
    if not passing:
        return f"The theory reproduces all four claims at none of the map's {len(points)} points."
    return (
        f"The theory reproduces all four claims at {len(passing)} of the {len(points)} points that "
        "it predicts for both scenarios. At best, the weaker of the two steady-state claims passes "
        f"its test by {number(passing[0].margin_db, '.1g')} dB."
    )


def _against_the_text(first_db: float, second_db: float) -> str:
    """The paper sees the steady states differ in scenario 2, and not in scenario 1."""
    if abs(first_db) > abs(second_db):
        remark = "That is the reverse of the paper's pattern, which has the gap in scenario 2."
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
        cells = (f"{estimated(e, form)}: **{result(claim, e)}**" for e in estimates)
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


def draw(rows: list[Row], folder: PathLike, figure: Figure | None = None) -> Figure:
    return plot(stored_curves("all_four", rows, folder), figure)


@styled
def plot(ensembles: Sequence[Ensemble], figure: Figure | None = None) -> Figure:
    """The learning curves at the best point, and their difference."""
    figure = given_or_new(figure, 4.2)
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
