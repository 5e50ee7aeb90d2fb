"""Final levels against the key of `vary`, or against a swept parameter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from zaqlms.analysis.ensemble import Ensemble, Measure
from zaqlms.analysis.final_levels import Lines, Point, against_swept, against_varied, predicted_db
from zaqlms.analysis.variation import Variation
from zaqlms.experiment.settings import Scenario
from zaqlms.quaternion import Array
from zaqlms.report.formatting.canvas import next_style, ring_style
from zaqlms.report.formatting.labels import label_in, measure_name, quantity, setting
from zaqlms.report.formatting.legends import legend_text, place_legend
from zaqlms.report.formatting.text import numbers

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
