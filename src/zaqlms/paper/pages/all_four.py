"""Is there one input power and tap size at which all four claims are reproduced?"""

from pathlib import Path

from matplotlib.figure import Figure

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import CLAIMS, Claim
from zaqlms.paper.pages.run_on import kept_curves
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.paper.pages.wording import (
    COUNTS,
    FORMS,
    Writers,
    claims_reproduced,
    grouped,
    having,
    known,
    main_claims,
    main_estimate,
    paragraphs,
    result,
    rounded,
    span,
    statement,
    study_rows,
    tally,
    tested,
)
from zaqlms.paper.studies.all_four import ranked_points
from zaqlms.report.formatting import estimated, number, table
from zaqlms.storage import Row

HEIGHT = 4.2


def texts(rows: list[Row], folder: Path) -> Writers:
    return {
        "title": lambda: "All four claims at once",
        "finding": lambda: finding(rows),
        "check": lambda: search(study_rows(folder, "scale_map")),
        "beside_default": lambda: beside_default(rows, folder),
        "summary": lambda: summary([row for row in rows if row["draw"]]),
    }


def finding(rows: list[Row]) -> str:
    own, *others = grouped(rows, "draw").values()
    reproduced = sum(claims_reproduced(draw) == len(CLAIMS) for draw in others)
    return (
        f"At an input power of {rounded(own[0]['input_power'], 3)} and a tap size of "
        f"{number(own[0]['tap_size'], '.2g')}, which we chose to suit the claims, simulation "
        f"reproduces {COUNTS[claims_reproduced(own)]} of them on our own systems. It reproduces "
        f"all four in {reproduced} of {len(others)} other draws."
    )


def search(grid: list[Row]) -> str:
    """What the search found in the theory's map."""
    points = ranked_points(grid)
    passing = [point for point in points if point.passes]
    text = (
        f"The theory reproduces all four claims at {len(passing) or 'none'} of the {len(points)} "
        "points that it predicts for both scenarios."
    )
    if passing:
        margin = number(passing[0].margin_db, ".1g")
        text += f" At best, the weaker of the steady-state claims passes its test by {margin} dB."
    return text


def estimates(rows: list[Row], folder: Path) -> dict[Claim, tuple[Estimate, Estimate]]:
    """Each claim's estimate in the main run, and at the best point on the same system."""
    own = grouped(having(rows, draw=0))
    return {
        claim: (main_estimate(row), tested(own[claim.scenario][0], claim))
        for claim, row in main_claims(folder).items()
    }


def beside_default(rows: list[Row], folder: Path) -> str:
    lines = (
        [statement(c), *(f"{estimated(e, FORMS[c.test])}: **{result(c, e)}**" for e in both)]
        for c, both in estimates(rows, folder).items()
    )
    own = "The main run" if Verdict(folder).changes else "Our default reading"
    return paragraphs(
        table(["Claim", own, "Strong input"], lines),
        "Each estimate is a speed-up, or ZA-QLMS's steady-state MSE minus that of QLMS in dB, "
        "with its 95% interval.",
    )


def summary(rows: list[Row]) -> str:
    runs = known(rows, "runs")  # which the tables of earlier releases lack
    trials = f"The speed-ups are from {span(runs, ',')} trials." if runs else ""
    return f"{tally(rows, 'difference_db')} {trials}".strip()


def draw(figure: Figure, rows: list[Row], folder: Path) -> None:
    kept_curves(figure, "all_four", rows, folder, sharey="row")
    for axes in figure.axes:
        axes.label_outer()
