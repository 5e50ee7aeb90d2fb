"""Longer runs: which filter ends lower?"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.experiment.settings import PAIR
from zaqlms.paper.pages.wording import (
    Writers,
    above_or_below,
    grouped,
    in_scenario,
    made,
    rounded,
)
from zaqlms.report.figures import draw_curves, draw_differences
from zaqlms.report.formatting import CHANGE, LEVEL, estimated, label, named, number, table, whole
from zaqlms.report.style import iterations_axis, ring_style
from zaqlms.storage import Row

HEIGHT = 4.2


def texts(rows: list[Row], folder: Path) -> Writers:
    return {
        "title": lambda: "Longer runs",
        "finding": lambda: " ".join(_sentences(rows)),
        "summary": lambda: summary(rows),
    }


def _sentences(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        run = f"After {whole(row['iterations'])} iterations {in_scenario(row['scenario'])}"
        if _difference(row).within(high=0) == "undecided":
            yield f"{run}, the trials cannot tell which filter is lower."
            continue
        since = f", which has led since about {_crossed(row)}" if row["overtaken_at"] else ""
        yield f"{run}, ZA-QLMS is {above_or_below(row['difference_db'])} QLMS{since}."
    if any(row["settled"] != "yes" for row in rows):
        yield "The curves may not be flat: raise `studies.run_on_iterations` or `studies.runs`."


def _difference(row: Row) -> Estimate:
    return Estimate.from_columns(row, "difference_db")


def _crossed(row: Row) -> str:
    return rounded(row["overtaken_at"], 3)


def summary(rows: list[Row]) -> str:
    """A table of where the curves end."""
    return table(
        ["Scenario", "Iterations", "QLMS (dB)", "ZA-QLMS (dB)", "Difference (dB)", "Flat"],
        (
            [named(row["scenario"]), whole(row["iterations"])]
            + [number(row[f"{name}_db"], LEVEL) for name in PAIR]
            + [estimated(_difference(row), CHANGE), row["settled"]]
            for row in rows
        ),
    )


def draw(figure: Figure, rows: list[Row], folder: Path) -> None:
    """The ends of the long curves, and their difference."""
    panels = kept_curves(figure, "run_on", rows, folder)
    for (upper, lower, ensemble), row in zip(panels, rows, strict=True):
        floor = ensemble.noise_floor_db
        upper.set_ylim(floor - 0.2, max(floor + 1, row["za_qlms_db"], row["qlms_db"]) + 0.5)
        if row["overtaken_at"]:
            lower.plot(row["overtaken_at"], 0, **ring_style(lower))
            text = f"QLMS leads from {_crossed(row)}"
            lower.annotate(text, (row["overtaken_at"], 0), (8, -14), textcoords="offset points")
        lower.locator_params(axis="x", nbins=2)


def kept_curves(
    figure: Figure, study: str, rows: list[Row], folder: Path, **layout: Any
) -> list[tuple[Axes, Axes, Ensemble]]:
    """Draw the curves that a study kept over their difference, in a column for each scenario."""
    names, panels = grouped(rows), []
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
