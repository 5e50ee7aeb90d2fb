"""The figure against κ: the theory as lines, and the readings as points."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from zaqlms.paper.pages.figures import given_or_new
from zaqlms.paper.pages.kappa import as_described
from zaqlms.paper.pages.readings_counts import crossed
from zaqlms.paper.pages.rows import by_scenario, column, having
from zaqlms.paper.studies.kappa import KAPPAS
from zaqlms.report.formatting import label, number
from zaqlms.report.style import rule, styled
from zaqlms.storage import PathLike, Row, read_csv

PASSING = "#004F80"  # the colour of the theory's lines
LINEAR_DB = 0.1  # released, though no axis uses it now
# Each row of panels: its column of the tables, its label, the level of no effect, and its limits.
_PANELS = (
    ("speed_up", "Speed-up", 1, (0.85, 1.35)),
    ("end_difference_db", "MSE difference (dB)\nnear the floor", 0, (-1.2, 2)),
    ("difference_db", "MSE difference (dB)\nin the steady state", 0, (-0.4, 2)),
)
_BAND: dict = {"color": "#56B4E9", "alpha": 0.2, "linewidth": 0}
_POINT: dict = {"color": "#D55E00", "alpha": 0.55, "markersize": 3, "markeredgewidth": 0}
_RING: dict = {"color": "black", "fillstyle": "none", "markersize": 9, "markeredgewidth": 1.3}


def draw(rows: list[Row], folder: PathLike = ".", figure: Figure | None = None) -> Figure:
    """Results that an earlier release stored have no kappa.csv, and so get no lines."""
    table = Path(folder, "reports/kappa.csv")
    return against_kappa(rows, read_csv(table) if table.exists() else [], figure)


plot = draw


@styled
def against_kappa(readings: list[Row], theory: list[Row], figure: Figure | None = None) -> Figure:
    """From the tables of the studies `readings` and `kappa`. Each scenario has a column."""
    scenarios = by_scenario(crossed(readings))
    figure = given_or_new(figure, 5.4)
    grid = figure.subplots(len(_PANELS), len(scenarios), sharex=True, sharey="row", squeeze=False)
    for panels, (name, cases) in zip(grid.T, scenarios.items(), strict=True):
        panels[0].set_title(label(name))
        ends = as_described(theory, name)
        for axes, (measure, title, level, limits) in zip(panels, _PANELS, strict=True):
            if ends:
                axes.axvspan(*ends, label="As the paper describes", **_BAND)
            _draw_panel(axes, measure, cases, having(theory, scenario=name, default=False))
            rule(axes, level)
            axes.set(xscale="log", xlim=(KAPPAS[0], KAPPAS[-1]), xlabel="κ = ρ / (μ P m)")
            axes.set(ylim=limits, ylabel=title)
            axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: number(float(at), "g")))
            axes.locator_params(axis="y", nbins=6)
            axes.minorticks_off()  # they would take half the time of drawing
            axes.label_outer()
    figure.align_ylabels()
    key = {each.get_label(): each for ax in grid[0] for each in ax.get_legend_handles_labels()[0]}
    figure.legend(handles=list(key.values()), loc="outside lower center", ncols=4)
    return figure


def _draw_panel(axes: Axes, measure: str, readings: list[Row], line: list[Row]) -> None:
    for rows, shape, style in (
        (line, "-", {"label": "Theory", "color": PASSING, "zorder": 3}),
        (readings, "o", {"label": "Readings"} | _POINT),
        (having(readings, reading="default", draw=0), "o", {"label": "Our default"} | _RING),
    ):
        if rows:
            axes.plot(column(rows, "kappa"), column(rows, measure), shape, **style)
