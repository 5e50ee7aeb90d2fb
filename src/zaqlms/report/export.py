"""Speed against final level: the plot that shows whether an algorithm is better, or only tuned."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from zaqlms.analysis.comparison import (
    Lines,
    Point,
    Variation,
    against_swept,
    against_varied,
    measured_rows,
    predicted_db,
)
from zaqlms.analysis.ensemble import Ensemble, Measure
from zaqlms.analysis.measures import FINAL, ITERATIONS, TOTAL
from zaqlms.analysis.sweeps import featured
from zaqlms.experiment.settings import Scenario
from zaqlms.quaternion import Array
from zaqlms.report import figures as plots
from zaqlms.report.formatting import label_in, measure_name, numbers, quantity, setting
from zaqlms.report.style import (
    Figure,
    iterations_axis,
    key_below,
    legend_text,
    line_style,
    marker,
    next_style,
    place_legend,
    ring_style,
    rule_style,
    save,
    styled,
)
from zaqlms.storage import PathLike, Row


@styled
def tradeoff_figure(ensemble: Ensemble) -> Figure:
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


_MARKERS = "os^vD<>ph"  # each can be drawn open
_MOST_TICKS, _MOST_STEPS = 8, 16  # each value gets a tick if they are few, and not too close


def draw_varied(axes: Axes, variation: Variation, measure: Measure) -> None:
    places = _lay_out(axes, variation.key, variation.values)
    lines = against_varied(variation, measure)
    place_legend(axes, _draw_lines(axes, variation.scenario, lines, places, measure))


def draw_swept(axes: Axes, ensemble: Ensemble, parameter: str, measure: Measure) -> None:
    """With the theory's steady state, for each setting that it covers."""
    lines = against_swept(ensemble, parameter, measure)
    points = [point for line in lines.values() for point in line]
    values = list(dict.fromkeys(point.value for point in points if point.value is not None))
    places = _lay_out(axes, parameter, values)
    ends = min(places.values()), max(places.values())
    theory: dict = {"color": axes.xaxis.label.get_color(), "marker": "+", "linestyle": ""}
    predicted = [
        (place, level)
        for point in points
        if point.level and (level := predicted_db(ensemble, point.setting, measure)) is not None
        for place in (ends if point.value is None else [places[point.value]])
    ]
    marks = axes.plot(*np.transpose(predicted), zorder=4, **theory) if predicted else []
    key = _draw_lines(axes, ensemble.scenario, lines, places, measure)
    if marks:
        key.append(Line2D([], [], label="Steady state by theory", **theory))
    place_legend(axes, key)


def _draw_lines(
    axes: Axes, scenario: Scenario, lines: Lines, places: dict[Any, float], measure: Measure
) -> list[Line2D]:
    """A line for each algorithm, with 95% intervals. Returns a legend that explains any marks."""
    key, lost, ordered = [], 0, sorted(places, key=lambda value: places[value])
    for index, (name, points) in enumerate(lines.items()):
        style = next_style(index) | {"marker": _MARKERS[index % len(_MARKERS)], "markevery": 1}
        text = _legend_entry(scenario, name, points)
        is_level = points[0].value is None  # it does not depend on the quantity
        if is_level:
            points = [points[0]._replace(value=value) for value in (ordered[0], ordered[-1])]
        points = sorted(points, key=lambda point: places[point.value])
        at = np.array([places[point.value] for point in points])
        line = _draw_line(axes, at, points, style, is_level)
        line.set_label(legend_text(text))
        key.append(line)
        if (diverged := np.array([point.level is None for point in points])).any():
            lost += 1  # along the top, each algorithm in a row of its own
            top = np.full(diverged.sum(), 1.01 - 0.05 * lost)
            along_top: dict = {"transform": axes.get_xaxis_transform(), "color": line.get_color()}
            axes.plot(at[diverged], top, marker="x", linestyle="", **along_top)

    plain: dict[str, Any] = {"color": axes.xaxis.label.get_color(), "linestyle": ""}
    if any(point.is_moving for line in lines.values() for point in line):
        key.append(Line2D([], [], marker="o", fillstyle="none", label="Not yet flat", **plain))
    if any(point.is_slower for line in lines.values() for point in line):
        key.append(Line2D([], [], label="Slower than the baseline", **ring_style(axes)))
    if lost:
        key.append(Line2D([], [], marker="x", label="Diverged", **plain))
        bottom, highest = axes.get_ylim()
        axes.set_ylim(top=highest + 0.07 * lost * (highest - bottom))
    axes.set_ylabel(f"Final {measure_name(measure, scenario)} (dB)")
    return key


def _legend_entry(scenario: Scenario, name: str, points: list[Point]) -> str:
    first, *others = {setting(point.setting, scenario.variants) for point in points}
    parts = [label_in(scenario, name)]
    if name in scenario.sweeps and not others:
        parts.append(first)
    if any(point.was_chosen for point in points):  # a step in the line may be only a new setting
        parts.append("lowest at each point" if others else "its lowest")
        parts[-1] += "" if all(point.is_slower for point in points) else " at no loss of speed"
    return ", ".join(parts)


def _draw_line(axes: Axes, at: Array, points: list[Point], style: dict, is_level: bool) -> Line2D:
    estimates = np.array([point.level or (None,) * 3 for point in points], float)
    level, low, high = np.where(np.isfinite(estimates), estimates, np.nan).T  # NaN leaves a gap
    look: dict = style | {"marker": ""} if is_level else style
    (line,) = axes.plot(at, level, **look)
    colour = line.get_color()
    if is_level:
        axes.fill_between(at, low, high, color=colour, alpha=0.2, linewidth=0)
    else:
        bar: dict = {"marker": "_", "markersize": 2 * line.get_markersize(), "markeredgewidth": 0.8}
        axes.plot([at, at], [low, high], linestyle="-", linewidth=0.8, color=colour, **bar)
    moving, slower = np.array([(point.is_moving, point.is_slower) for point in points]).T
    open_marker: dict = {"marker": style["marker"], "markerfacecolor": axes.get_facecolor()}
    axes.plot(at[moving], level[moving], linestyle="", color=colour, zorder=3, **open_marker)
    axes.plot(at[slower], level[slower], **ring_style(axes))
    return line


def _lay_out(axes: Axes, key: str, values: list) -> dict[Any, float]:
    """Set up the x axis, and give each value's place on it."""
    are_numbers = all(type(value) in (int, float) for value in values)
    places = np.array(values if are_numbers else range(len(values)), float)
    positive = np.unique(places[places > 0])
    if are_numbers and len(positive) > 2 and places.min() >= 0 and not key.endswith("_db"):
        steps, ratios = np.diff(positive), np.diff(np.log(positive))
        if 2 * ratios.max() / ratios.min() < steps.max() / steps.min():  # far more even in ratio
            if places.all():
                axes.set_xscale("log")
            else:  # as for ρ = 0, which stands a step to the left
                axes.set_xscale("symlog", linthresh=positive[0], linscale=0.5)
    gaps = np.diff(np.sort(axes.xaxis.get_transform().transform(places).ravel()))
    if not are_numbers or (len(values) <= _MOST_TICKS and (gaps >= gaps.sum() / _MOST_STEPS).all()):
        axes.set_xticks(places, numbers(values), parse_math=False)
        axes.xaxis.set_minor_locator(NullLocator())
    axes.update_datalim([(place, 0) for place in places], updatey=False)  # where all diverge too
    axes.set_xlabel(quantity(key), parse_math=False)
    return dict(zip(values, places.tolist(), strict=True))


NO_WEIGHT_ERROR = "There is no weight error to draw: the signals come without true taps."


def figure(ensemble: Ensemble | Variation, kind: str, against: str | None = None) -> Figure:
    """A new figure in the project's style. The arguments are those of `Comparison.plot`."""
    if isinstance(ensemble, Ensemble) and against is None:
        if kind == "tradeoff":
            return tradeoff_figure(ensemble)
        if kind not in ensemble.scenario.record:
            return plots.learning_curves(ensemble, measure=_measure(ensemble, kind))
    return _one_panel(ensemble, kind, against)


@styled
def _one_panel(ensemble: Ensemble | Variation, kind: str, against: str | None) -> Figure:
    drawing = Figure(figsize=(5.2, 3.4))
    draw(drawing.subplots(), ensemble, kind, against)
    return drawing


def draw(axes: Axes, ensemble: Ensemble | Variation, kind: str, against: str | None = None) -> None:
    """The main panel of that figure, on the caller's axes and in the caller's style."""
    if not isinstance(axes, Axes):
        raise ValueError(
            f"ax must be one matplotlib Axes, not {type(axes).__name__}. "
            "Make one with: figure, ax = plt.subplots()"
        )
    is_level = kind != "tradeoff" and kind not in ensemble.scenario.record
    if isinstance(ensemble, Variation):
        if not is_level or against not in (None, ensemble.key):
            call = f'"{kind}"' + (f', against="{against}"' if against else "")
            raise ValueError(f"each point of vary has its own figure: use at(value).plot({call})")
        draw_varied(axes, ensemble, _measure(ensemble, kind))
    elif against is not None:
        if not is_level:
            raise ValueError(f'against draws a final level. Choose "mse" or "msd", not {kind!r}.')
        draw_swept(axes, ensemble, against, _measure(ensemble, kind))
    elif kind == "tradeoff":
        place_legend(axes, draw_tradeoff(axes, ensemble, ensemble.scenario.criterion))
    elif kind in ensemble.scenario.record:
        plots.draw_recorded(axes, ensemble, kind)
    else:
        plots.draw_curves(axes, ensemble, featured(ensemble), _measure(ensemble, kind))
        iterations_axis(axes, ensemble.scenario.iterations)
        place_legend(axes)


def write_figure(ensemble: Ensemble | Variation, kind: str, *paths: PathLike) -> None:
    """Save a figure at each path, in the format that its suffix names.

    `kind` is as in the file's name: `mse`, say, or `msd_against_rho` or `recorded_step`.
    """
    against = None
    if kind.startswith("recorded_"):
        kind = kind.removeprefix("recorded_")
    elif "_against_" in kind:
        kind, against = kind.split("_against_", 1)
    # The workflow names its outputs before it knows whether there is a weight error to draw.
    is_missing = kind == "msd" and not ensemble.has_weight_error
    drawn = _note(NO_WEIGHT_ERROR) if is_missing else figure(ensemble, kind, against)
    for path in paths:
        save(drawn, path)


@styled
def _note(text: str) -> Figure:
    blank = Figure(figsize=(5.2, 0.8))
    blank.text(0.5, 0.5, text, ha="center", va="center")
    return blank


def _measure(ensemble: Ensemble | Variation, kind: str) -> Measure:
    if kind not in ("mse", "msd"):
        kinds = ", ".join(["mse", "msd", "tradeoff", *ensemble.scenario.record])
        raise ValueError(f"there is no figure {kind!r}. Choose from: {kinds}.")
    return "mse" if kind == "mse" else "msd"
