"""Is there one input power and tap size at which all four claims are reproduced?"""

from pathlib import Path

from matplotlib.figure import Figure

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import CLAIMS, Claim
from zaqlms.paper.pages import draws
from zaqlms.paper.pages.run_on import kept_curves
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.paper.pages.wording import COUNTS, FORMS, Rows, result, rounded, statement, tested
from zaqlms.paper.studies.all_four import ranked_points
from zaqlms.report.formatting import estimated, number, table

TITLE, HEIGHT = "All four claims at once", 4.2


def finding(rows: Rows, folder: Path) -> str:
    own, *others = (each.count_reproduced() for each in rows.by("draw").values())
    return (
        f"At an input power of {rounded(rows[0]['input_power'], 3)} and a tap size of "
        f"{number(rows[0]['tap_size'], '.2g')}, which we chose to suit the claims, simulation "
        f"reproduces {COUNTS[own]} of them on our own systems. It reproduces all four in "
        f"{others.count(len(CLAIMS))} of {len(others)} other draws."
    )


def check(rows: Rows, folder: Path) -> str:
    points = ranked_points(Rows.of_study(folder, "scale_map"))
    margins = [point.margin_db for point in points if point.faster and point.margin_db > 0]
    return (
        f"The theory reproduces all four claims at {len(margins) or 'none'} of the {len(points)} "
        "points that it predicts for both scenarios."
    ) + (f" At best, both steady-state claims pass by {margins[0]:.1g} dB." if margins else "")


def estimates(rows: Rows, folder: Path) -> dict[Claim, tuple[Estimate, Estimate]]:
    """Each claim's estimate in the main run, and at the best point on the same system."""
    return {
        claim: (main, tested(rows.where(draw=0, scenario=claim.scenario)[0], claim))
        for claim, main in Verdict(folder).estimates.items()
    }


def beside_default(rows: Rows, folder: Path) -> str:
    lines = (
        [statement(c), *(f"{estimated(e, FORMS[c.test])}: **{result(c, e)}**" for e in both)]
        for c, both in estimates(rows, folder).items()
    )
    own = "The main run" if Verdict(folder).changes else "Our default reading"
    return table(["Claim", own, "Strong input"], lines)


def summary(rows: Rows, folder: Path) -> str:
    others = Rows(row for row in rows if row["draw"])
    text = draws.summary(others, folder)
    if others.having("runs"):  # which the tables of earlier releases lack
        text += f"\n\nThe speed-ups are from {others.span('runs', ',.0f')} trials."
    return text


def draw(figure: Figure, rows: Rows, folder: Path) -> None:
    kept_curves(figure, "all_four", rows, folder, sharey="row")
    for axes in figure.axes:
        axes.label_outer()
