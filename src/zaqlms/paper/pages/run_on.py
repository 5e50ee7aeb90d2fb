"""Longer runs: which filter ends lower?"""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.experiment.settings import PAIR
from zaqlms.paper.pages.wording import Rows, above_or_below, in_scenario, made, rounded
from zaqlms.report.figures import draw_curves, draw_differences
from zaqlms.report.formatting import CHANGE, estimated, label, whole
from zaqlms.report.style import iterations_axis, ring_style

TITLE, HEIGHT = "Longer runs", 4.2
_COLUMNS = {
    "Scenario": "scenario",
    "Iterations": "iterations:,",
    "QLMS (dB)": "qlms_db:.2f",
    "ZA-QLMS (dB)": "za_qlms_db:.2f",
    "Difference (dB)": "difference",
    "Flat": "settled",
}


def finding(rows: Rows, folder: Path) -> str:
    found = []
    for row in rows:
        end = f"ZA-QLMS is {above_or_below(row['difference_db'])} QLMS"
        if Estimate.from_columns(row, "difference_db").within(high=0) == "undecided":
            end = "the trials cannot tell which filter is lower"
        elif row["overtaken_at"]:
            end += f", which has led since about {rounded(row['overtaken_at'], 3)}"
        run = f"{whole(row['iterations'])} iterations {in_scenario(row['scenario'])}"
        found.append(f"After {run}, {end}.")
    if rows != rows.where(settled="yes"):
        found.append("Curves may not be flat: raise `studies.run_on_iterations` or `studies.runs`.")
    return " ".join(found)


def summary(rows: Rows, folder: Path) -> str:
    return Rows(
        row | {"difference": estimated(Estimate.from_columns(row, "difference_db"), CHANGE)}
        for row in rows
    ).table(_COLUMNS)


def draw(figure: Figure, rows: Rows, folder: Path) -> None:
    """The ends of the long curves, and their difference."""
    panels = kept_curves(figure, "run_on", rows, folder)
    for (upper, lower, ensemble), row in zip(panels, rows, strict=True):
        floor = ensemble.noise_floor_db
        upper.set_ylim(floor - 0.2, max(floor + 1, row["za_qlms_db"], row["qlms_db"]) + 0.5)
        if crossed := row["overtaken_at"]:
            lower.plot(crossed, 0, **ring_style(lower))
            text = f"QLMS leads from {rounded(crossed, 3)}"
            lower.annotate(text, (crossed, 0), (8, -14), textcoords="offset points")
        lower.locator_params(axis="x", nbins=2)


def kept_curves(
    figure: Figure, study: str, rows: Rows, folder: Path, **layout: Any
) -> list[tuple[Axes, Axes, Ensemble]]:
    """Draw the curves that a study kept over their difference, in a column for each scenario."""
    names, panels = rows.by("scenario"), []
    layout |= {"sharex": "col", "height_ratios": (1.6, 1)}
    grid = figure.subplots(2, len(names), squeeze=False, **layout)
    for (upper, lower), name in zip(grid.T, names, strict=True):
        file = made(folder, f"data/_studies/{study}/{name}/ensemble.npz", "studies")
        ensemble = Ensemble.load(file)
        draw_curves(upper, ensemble, PAIR)
        draw_differences(lower, ensemble, PAIR)
        upper.set_title(label(name))
        iterations_axis(lower, ensemble.scenario.iterations)
        panels.append((upper, lower, ensemble))
    figure.align_ylabels()
    return panels
