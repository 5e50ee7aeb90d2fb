"""Speed against final level: the plot that shows whether an algorithm is better, or only tuned."""

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from zaqlms.analysis.ensemble import Ensemble, Measure
from zaqlms.analysis.measures import FINAL, ITERATIONS, TOTAL
from zaqlms.analysis.summary import measured_rows
from zaqlms.analysis.sweeps import featured
from zaqlms.report.formatting.canvas import (
    Figure,
    key_below,
    line_style,
    marker,
    ring_style,
    rule_style,
    styled,
)
from zaqlms.report.formatting.labels import label_in, measure_name
from zaqlms.report.formatting.legends import legend_text
from zaqlms.storage import Row


@styled
def figure(ensemble: Ensemble) -> Figure:
    """The trade-off against the final MSE, and beside it against any final weight error."""
    drawing = Figure(figsize=(5.2, 3.2))
    panels = drawing.subplots(1, 2 if ensemble.has_weight_error else 1, sharey=True, squeeze=False)
    key = draw_tradeoff(panels[0, 0], ensemble, "mse")
    if ensemble.has_weight_error:
        draw_tradeoff(panels[0, 1], ensemble, "msd")
        panels[0, 1].label_outer()
    key_below(drawing, key)
    return drawing


def draw_tradeoff(axes: Axes, ensemble: Ensemble, measure: Measure = "mse") -> list[Line2D]:
    """A point for each setting that converges. Returns the entries for a legend."""
    rows = {row["algorithm"]: row for row in measured_rows(ensemble)}
    places = {name: index for index, name in enumerate(featured(ensemble))}
    column, key = FINAL[measure].name, []
    time = (TOTAL if ensemble.scenario.change_at else ITERATIONS).name
    for name in ensemble.scenario.algorithms:
        variants = ensemble.scenario.sweeps.get(name, [name])
        text = legend_text(label_in(ensemble.scenario, name))
        timed = [rows[each] for each in variants if isinstance(rows[each][time], float)]
        if not timed:
            key.append(Line2D([], [], label=f"{text} (no speed to show)", linestyle=""))
            continue
        index = max(places.get(each, -1) for each in variants)  # as in the learning curves
        style: dict = line_style(index) | {"marker": marker(index), "markevery": 1}
        style["zorder"] = 3 if ensemble.baseline in variants else 2
        _draw_settings(axes, timed, column, time, style)
        share = f" ({len(timed)} of {len(variants)} shown)" if len(timed) < len(variants) else ""
        key.append(Line2D([], [], label=text + share, **style))

    baseline_level = rows[ensemble.baseline][column]
    key.append(axes.axvline(baseline_level, label="The baseline's level", **rule_style(axes)))
    if any(row.get("chosen") for row in rows.values()):
        key.append(Line2D([], [], label="Chosen", **ring_style(axes)))
    axes.set_xlabel(f"Final {measure_name(measure, ensemble.scenario)} (dB)")
    axes.set_ylabel(ITERATIONS.heading + (" and recover" if time == TOTAL.name else ""))
    _speed_axis(axes)
    return key


def _draw_settings(axes: Axes, rows: list[Row], column: str, time: str, style: dict) -> None:
    """A line joins the settings that no other beats on both speed and level."""
    front: list[Row] = []
    for row in sorted(rows, key=lambda row: row[column]):
        if not front or row[time] < front[-1][time]:
            front.append(row)
    chosen = [row for row in rows if row.get("chosen")]
    looks = style, style | {"linestyle": ""}, ring_style(axes)
    for points, look in zip((front, rows, chosen), looks, strict=True):
        axes.plot([row[column] for row in points], [row[time] for row in points], **look)


def _speed_axis(axes: Axes) -> None:
    if axes.dataLim.y1 > 5 * axes.dataLim.y0 > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:  # so that a narrow range repeats no label
        axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
