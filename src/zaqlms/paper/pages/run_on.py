"""Longer runs: which filter ends lower?"""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.settings import PAIR
from zaqlms.paper.claims import LOWER_DB
from zaqlms.paper.pages.figures import given_or_new, stored_curves
from zaqlms.paper.pages.rows import difference
from zaqlms.paper.pages.wording import in_scenario
from zaqlms.report.figures import draw_curves, draw_differences
from zaqlms.report.formatting import CHANGE, LEVEL, estimated, label, named, number, table, whole
from zaqlms.report.style import iterations_axis, styled
from zaqlms.storage import PathLike, Row


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    return {"finding": sentences(rows), "summary": summary(rows)}


def sentences(rows: list[Row]) -> str:
    """Which filter ends lower in each scenario, and from when."""
    return " ".join(sentence for row in rows for sentence in _sentences(row))


in_brief = sentences


def _sentences(row: Row) -> Iterator[str]:
    where = (
        f"{in_scenario(row['scenario']).capitalize()}, over {whole(row['iterations'])} iterations"
    )
    outcome = difference(row).within(high=0)
    if outcome == "undecided":
        yield f"{where}, the run cannot tell which filter ends lower."
    elif outcome == "fails" and row["overtaken_at"]:
        yield (
            f"{where}, QLMS overtakes ZA-QLMS near iteration {_crossed(row)} "
            f"and ends {row['difference_db']:.2f} dB lower."
        )
    else:
        winner = "ZA-QLMS" if outcome == "holds" else "QLMS"
        size = abs(row["difference_db"])
        slight = f", which is under our margin of {LOWER_DB} dB" if size < LOWER_DB else ""
        yield f"{where}, {winner} ends {number(size, '.2g' if slight else '.2f')} dB lower{slight}."
    if row["settled"] != "yes":
        yield "The curves may not be flat: raise `studies.run_on_iterations` or `studies.runs`."


def _crossed(row: Row) -> str:
    return whole(float(f"{row['overtaken_at']:.3g}"))


def summary(rows: list[Row]) -> str:
    """A table of where the curves end."""
    return table(
        ["Scenario", "Iterations", "QLMS (dB)", "ZA-QLMS (dB)", "Difference (dB)", "Flat"],
        (
            [named(row["scenario"]), whole(row["iterations"])]
            + [number(row[key], LEVEL) for key in ("qlms_db", "za_qlms_db")]
            + [estimated(difference(row), CHANGE), row["settled"]]
            for row in rows
        ),
    )


def draw(rows: list[Row], folder: PathLike, figure: Figure | None = None) -> Figure:
    return plot(stored_curves("run_on", rows, folder), rows, figure)


@styled
def plot(ensembles: Sequence[Ensemble], rows: list[Row], figure: Figure | None = None) -> Figure:
    """The ends of the long curves, and their difference."""
    figure = given_or_new(figure, 4.2)
    grid = figure.subplots(2, len(rows), sharex="col", squeeze=False, height_ratios=(1.5, 1))
    for (upper, lower), ensemble, row in zip(grid.T, ensembles, rows, strict=True):
        draw_curves(upper, ensemble, PAIR)
        draw_differences(lower, ensemble, PAIR)
        floor = ensemble.noise_floor_db
        top = max(floor + 1.5, row["za_qlms_db"] + 0.5, row["qlms_db"] + 0.5)
        upper.set(title=label(row["scenario"]), ylim=(floor - 0.2, top))
        if row["overtaken_at"]:
            lower.plot(row["overtaken_at"], 0, "o", color="black", fillstyle="none", zorder=5)
            text = f"QLMS leads from {_crossed(row)}"
            lower.annotate(text, (row["overtaken_at"], 0), (6, -13), textcoords="offset points")
        iterations_axis(lower, ensemble.scenario.iterations)
        lower.locator_params(axis="x", nbins=2)
    figure.align_ylabels()
    return figure
