"""The theory's map over input power and tap size, with the simulated cases over it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from zaqlms.paper.claims import ALIKE, LOWER_DB
from zaqlms.paper.pages.figures import given_or_new
from zaqlms.paper.pages.rows import by_scenario, column
from zaqlms.paper.pages.wording import outcome_name
from zaqlms.report.formatting import label, number
from zaqlms.report.style import styled
from zaqlms.storage import Row


class _Style(NamedTuple):
    colour: str
    marker: str  # of a simulated case, so that the map can be read without colour


STYLES = {
    "fails to learn": _Style("#F0C08A", "X"),
    "slower": _Style("#FAE9B8", "<"),
    "alike": _Style("#ECECEC", "o"),
    "faster": _Style("#BBDDF2", ">"),
    "lower floor": _Style("#5FA8D8", "v"),
    "diverges": _Style("#9A9A9A", "s"),
}
COLOURS = {outcome: style.colour for outcome, style in STYLES.items()}
CONTOURS_DB = (-0.5, 0.5, 3.0)
_BEYOND_DB = 1e3  # further from 0 dB than any MSE


@styled
def plot(cells: list[Row], grid: Sequence[Row] = (), figure: Figure | None = None) -> Figure:
    """The outcome at each input power and tap size, for each scenario.

    `cells` is the table of `scale`, and `grid` that of `scale_map`.
    """
    scenarios = by_scenario(cells)
    figure = given_or_new(figure, 4.5)
    panels = figure.subplots(1, len(scenarios), sharey=True, squeeze=False)[0]
    for axes, (name, cases) in zip(panels, scenarios.items(), strict=True):
        axes.set(
            title=label(name), xlabel="RMS size m of an active tap", xscale="log", yscale="log"
        )
        if predicted := by_scenario(grid).get(name):
            _draw_theory(axes, predicted)
        _draw_cells(axes, cases)
        axes.grid(False)
        axes.minorticks_off()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: number(float(value), ".4g")))
    panels[0].set_ylabel("Input power P")
    figure.legend(
        handles=_keys(), loc="outside lower center", ncols=5, fontsize=8, handlelength=1.6
    )
    return figure


def _draw_theory(axes: Axes, rows: list[Row]) -> None:
    """Each region is painted over those that it outranks, with edges between the grid's points."""
    sizes, powers = (np.unique(column(rows, key)) for key in ("tap_size", "input_power"))
    speed_up, difference, floor = (
        column(rows, key).reshape(len(powers), len(sizes))
        for key in ("speed_up", "difference_db", "floor_db")
    )
    failed = np.reshape([row["outcome"] == "fails to learn" for row in rows], floor.shape)
    # The level that counts as failing lies between the MSEs of the two kinds of point.
    worst_learnt = np.max(floor, where=~failed & np.isfinite(floor), initial=-_BEYOND_DB)
    best_failed = np.min(floor, where=failed, initial=_BEYOND_DB)
    level = (worst_learnt + best_failed) / 2
    # Where ZA-QLMS learns but was too slow to time, any value under 1 will do.
    speed_up = np.where(np.isfinite(floor), np.nan_to_num(speed_up, nan=0.9), np.nan)
    excesses = {  # each is positive inside its outcome's region
        "alike": np.where(np.isfinite(floor), 1.0, np.nan),
        "slower": 1 - ALIKE - speed_up,
        "faster": speed_up - 1 - ALIKE,
        "lower floor": -LOWER_DB - difference,
        "fails to learn": floor - level,
    }
    for outcome, excess in excesses.items():
        if (excess > 0).any():
            axes.contourf(sizes, powers, excess, [0, np.inf], colors=[COLOURS[outcome]])
    if levels := [db for db in CONTOURS_DB if (difference < db).any() and (difference > db).any()]:
        thin: dict = {"colors": "0.25", "linewidths": 0.5, "linestyles": "-"}
        lines = axes.contour(sizes, powers, difference, levels, **thin)
        axes.clabel(lines, fmt=lambda db: f"{number(float(db), '+g')} dB", fontsize=7)
    if (unstable := rows[0]["unstable_power"]) < powers[-1]:
        axes.axhspan(max(unstable, powers[0]), powers[-1], color=COLOURS["diverges"], linewidth=0)


def _draw_cells(axes: Axes, rows: list[Row]) -> None:
    def draw(chosen: list[Row], **style: Any) -> None:
        places = column(chosen, "tap_size"), column(chosen, "input_power")
        axes.add_line(Line2D(*places, clip_on=False, in_layout=False, zorder=4, **style))

    simulated = [row for row in rows if row.get("source") != "theory"]
    for outcome in STYLES:
        draw([row for row in simulated if row["outcome"] == outcome], **_mark(outcome))
    draw([row for row in rows if row["default"]], **_RING)
    axes.autoscale_view()


def _mark(outcome: str) -> dict:
    colour, shape = STYLES[outcome]
    edge = {"markeredgecolor": "black", "markeredgewidth": 0.6}
    return {"linestyle": "", "marker": shape, "markersize": 6, "color": colour, **edge}


_RING: dict = _mark("alike") | {"markersize": 13, "fillstyle": "none", "markeredgewidth": 1.1}


def _keys() -> list[Line2D | Patch]:
    return [
        *(
            Line2D([], [], label=outcome_name(outcome, capital=True), **_mark(outcome))
            for outcome in STYLES
        ),
        Line2D([], [], label="Our default", **_RING),
        Patch(facecolor="white", edgecolor="0.6", linewidth=0.5, label="No prediction"),
        Line2D([], [], color="0.25", linewidth=0.5, linestyle="-", label="MSE minus QLMS's"),
    ]
