"""Final levels against the key of `vary`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from zaqlms.analysis.ensemble import Measure
from zaqlms.analysis.summary import FINAL_COLUMN, FLAT_COLUMN
from zaqlms.analysis.variation import Variation
from zaqlms.quaternion import Array
from zaqlms.report.formatting.canvas import Figure, next_style, styled
from zaqlms.report.formatting.labels import label, quantity
from zaqlms.report.formatting.legends import legend_text, place_legend
from zaqlms.report.scenario.varied import shown, swept
from zaqlms.storage import Row

_MARKERS = "os^vD<>ph"  # each can be drawn open
_MOST_TICKS = 8


@styled
def figure(variation: Variation, measure: Measure) -> Figure:
    drawing = Figure(figsize=(5.2, 3.4))
    draw_final_levels(drawing.subplots(), variation, measure)
    return drawing


def draw_final_levels(axes: Axes, variation: Variation, measure: Measure) -> None:
    """A line for each algorithm, with 95% intervals, and a legend that explains any marks."""
    places, lines = _lay_out(axes, variation), variation.lines()
    order = np.argsort(places)
    key, lost = [], 0
    for index, (name, rows) in enumerate(lines.items()):
        style = next_style(index) | {"marker": _MARKERS[index % len(_MARKERS)], "markevery": 1}
        line = _draw_line(axes, places[order], [rows[each] for each in order], measure, style)
        first, *others = set(map(swept, rows))  # a step in the line may be only a new setting
        parts = label(name, variation.scenario.labels), "tuned at each point" if others else first
        line.set_label(legend_text(", ".join(filter(None, parts))))
        key.append(line)
        if (diverged := np.array([row["diverged_at"] is not None for row in rows])).any():
            lost += 1  # along the top, each algorithm in a row of its own
            top = np.full(diverged.sum(), 1.01 - 0.05 * lost)
            along_top: dict = {"transform": axes.get_xaxis_transform(), "color": line.get_color()}
            axes.plot(places[diverged], top, marker="x", linestyle="", **along_top)

    plain: dict[str, Any] = {"color": axes.xaxis.label.get_color(), "linestyle": ""}
    if any(row[FLAT_COLUMN[measure]] == "no" for rows in lines.values() for row in rows):
        key.append(Line2D([], [], marker="o", fillstyle="none", label="Not yet flat", **plain))
    if lost:
        key.append(Line2D([], [], marker="x", label="Diverged", **plain))
        bottom, highest = axes.get_ylim()
        axes.set_ylim(top=highest + 0.07 * lost * (highest - bottom))
    axes.set_ylabel(f"Final {measure.upper()} (dB)")
    place_legend(axes, key)


def _draw_line(axes: Axes, places: Array, rows: list[Row], measure: Measure, style: dict) -> Line2D:
    columns = (FINAL_COLUMN[measure] + end for end in ("", "_low", "_high"))
    level, low, high = (np.array([row[key] for row in rows], float) for key in columns)
    (line,) = axes.plot(places, level, **style)  # None became NaN, which leaves a gap
    colour = line.get_color()
    bar: dict = {"marker": "_", "markersize": 2 * line.get_markersize(), "markeredgewidth": 0.8}
    axes.plot([places, places], [low, high], linestyle="-", linewidth=0.8, color=colour, **bar)
    moving = np.array([row[FLAT_COLUMN[measure]] == "no" for row in rows])
    open_marker: dict = {"marker": line.get_marker(), "markerfacecolor": axes.get_facecolor()}
    axes.plot(places[moving], level[moving], linestyle="", color=colour, zorder=3, **open_marker)
    return line


def _lay_out(axes: Axes, variation: Variation) -> Array:
    """Set up the x axis, and give each value's place on it."""
    values = variation.values
    are_numbers = all(type(value) in (int, float) for value in values)
    places = np.array(values if are_numbers else range(len(values)), float)
    if are_numbers and len(places) > 2 and places.min() > 0 and not variation.key.endswith("_db"):
        steps, ratios = np.diff(np.sort(places)), np.diff(np.log(np.sort(places)))
        if 2 * ratios.max() / ratios.min() < steps.max() / steps.min():  # far more even in ratio
            axes.set_xscale("log")
    if len(values) <= _MOST_TICKS or not are_numbers:
        axes.set_xticks(places, [shown(value) for value in values], parse_math=False)
        axes.xaxis.set_minor_locator(NullLocator())
    axes.update_datalim([(place, 0) for place in places], updatey=False)  # where all diverge too
    axes.set_xlabel(quantity(variation.key))
    return places
