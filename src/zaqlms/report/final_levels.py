"""Final levels: against speed, against a swept parameter, and against the key of `vary`."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from zaqlms.analysis import sweeps
from zaqlms.analysis.comparison import varied_values
from zaqlms.analysis.ensemble import Ensemble, Measure, decibels
from zaqlms.analysis.measures import DIVERGED, ITERATIONS
from zaqlms.analysis.predictions import steady_state
from zaqlms.analysis.statistics import of_all_trials
from zaqlms.analysis.sweeps import Lines, Point
from zaqlms.experiment.settings import Scenario
from zaqlms.quaternion import Array
from zaqlms.report import style
from zaqlms.report.formatting import label_in, measure_name, numbers, quantity, setting
from zaqlms.report.style import Figure, legend_text, note, ring_style, styled

Legend = list[Line2D]  # its entries
_MARKERS = "os^vD<>ph"  # each can be drawn open
_MOST_TICKS, _MOST_STEPS = 8, 16  # each value gets a tick if they are few, and not too close
_LEFT_OUT = "*PX1"  # a marker for each reason


@styled
def tradeoff_figure(ensemble: Ensemble) -> Figure:
    """The trade-off against the final MSE, and beside it against any final weight error."""
    drawing = Figure(figsize=(5.2, 3.2))
    panels = drawing.subplots(1, 2 if ensemble.has_weight_error else 1, sharey=True, squeeze=False)
    key = draw_tradeoff(panels[0, 0], ensemble, "mse")
    if ensemble.has_weight_error:
        draw_tradeoff(panels[0, 1], ensemble, "msd")
        panels[0, 1].label_outer()
    style.key_below(drawing, key)
    return drawing


def draw_tradeoff(axes: Axes, ensemble: Ensemble, measure: Measure = "mse") -> Legend:
    """A point for each setting that converges."""
    scenario, key = ensemble.scenario, []
    places = {name: index for index, name in enumerate(sweeps.featured(ensemble))}
    levels = {n: float(decibels(ensemble.final(n, measure).mean())) for n in ensemble.names}
    times = {n: of_all_trials(ensemble).iterations(n, stage="total") for n in ensemble.names}
    choices = sweeps.fair_choices(ensemble).values()
    chosen = {choice.name for choice in choices} - {None}
    for name in scenario.algorithms:
        variants, text = scenario.sweeps.get(name, [name]), legend_text(label_in(scenario, name))
        left = [each for each in variants if each in times]
        timed = {each: (levels[each], time) for each in left if (time := times[each].value)}
        if not timed:
            key.append(note(f"{text} ({times[left[0]].reason if left else DIVERGED})"))
            continue
        index = max(places.get(each, -1) for each in variants)  # as in the learning curves
        look: dict = style.line_style(index) | {"marker": style.marker(index), "markevery": 1}
        look["zorder"] = 3 if ensemble.baseline in variants else 2
        _draw_settings(axes, list(timed.values()), [timed[n] for n in timed if n in chosen], look)
        share = f" ({len(timed)} of {len(variants)} shown)" if len(timed) < len(variants) else ""
        key.append(Line2D([], [], label=text + share, **look))

    baseline_level = levels[ensemble.baseline]
    key.append(axes.axvline(baseline_level, label="The baseline's level", **style.rule_style(axes)))
    if chosen:
        key.append(Line2D([], [], label="Chosen", **ring_style(axes)))
    elif reasons := dict.fromkeys(str(choice.reason) for choice in choices):
        key.append(note(f"No fair choice: {', '.join(reasons)}"))
    axes.set_xlabel(f"Final {measure_name(measure, scenario)} (dB)")
    axes.set_ylabel(ITERATIONS.heading + (" and recover" if scenario.change_at else ""))
    _speed_axis(axes)
    return key


def _draw_settings(axes: Axes, points: list[tuple], chosen: list[tuple], look: dict) -> None:
    """Each is a level and a time. A line joins those that no other beats on both."""
    front: list[tuple] = []
    for level, time in sorted(points):
        if not front or time < front[-1][1]:
            front.append((level, time))
    looks = look, look | {"linestyle": ""}, ring_style(axes)
    for each, drawn in zip((front, points, chosen), looks, strict=True):
        axes.plot(*np.reshape(each, (-1, 2)).T, **drawn)


def _speed_axis(axes: Axes) -> None:
    if axes.dataLim.y1 > 5 * axes.dataLim.y0 > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:  # so that a narrow range repeats no label
        axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def draw_varied(axes: Axes, ensembles: Sequence[Ensemble], key: str, measure: Measure) -> Legend:
    values = varied_values(ensembles, key)
    places, lines = _lay_out(axes, key, values), sweeps.against_varied(ensembles, values, measure)
    return _draw_lines(axes, ensembles[0].scenario, lines, places, measure)


def draw_swept(axes: Axes, ensemble: Ensemble, parameter: str, measure: Measure) -> Legend:
    """With the theory's steady state, for each setting that it covers."""
    lines = sweeps.against_swept(ensemble, parameter, measure)
    points = [point for line in lines.values() for point in line]
    values = list(dict.fromkeys(point.value for point in points if point.value is not None))
    places = _lay_out(axes, parameter, values)
    ends = min(places.values()), max(places.values())
    predicted = [
        (place, steady.floor_db if measure == "mse" else steady.floor_msd_db)
        for point in points
        if point.level.value is not None
        and not isinstance(steady := steady_state(ensemble, point.setting), str)
        for place in (ends if point.value is None else [places[point.value]])
    ]
    theory: dict = {"color": style.ink(axes), "marker": "+", "label": "Steady state by theory"}
    marks = axes.plot(*np.transpose(predicted), ls="", zorder=4, **theory) if predicted else []
    return _draw_lines(axes, ensemble.scenario, lines, places, measure) + marks


def _draw_lines(
    axes: Axes, scenario: Scenario, lines: Lines, places: dict[Any, float], measure: Measure
) -> Legend:
    """A line for each algorithm, with 95% intervals. Its legend explains any marks."""
    key, lost, ordered = [], 0, sorted(places, key=lambda value: places[value])
    every = [point for line in lines.values() for point in line]
    reasons = sorted({str(each.level.reason) for each in every if each.level.value is None})
    signs = dict(zip((each for each in reasons if each != DIVERGED), cycle(_LEFT_OUT)))
    signs = {reason: signs.get(reason, "x") for reason in reasons}
    for index, (name, points) in enumerate(lines.items()):
        look = style.next_style(index) | {"marker": _MARKERS[index % len(_MARKERS)], "markevery": 1}
        text = _legend_entry(scenario, name, points)
        is_level = points[0].value is None  # it does not depend on the quantity
        if is_level:
            points = [points[0]._replace(value=value) for value in (ordered[0], ordered[-1])]
        points = sorted(points, key=lambda point: places[point.value])
        at = np.array([places[point.value] for point in points])
        line = _draw_line(axes, at, points, look, is_level)
        line.set_label(legend_text(text))
        key.append(line)
        missing = [point for point in points if point.level.value is None]
        lost += bool(missing)  # along the top, each algorithm in a row of its own
        along_top: dict = {"transform": axes.get_xaxis_transform(), "color": line.get_color()}
        for point in missing:
            sign = signs[str(point.level.reason)]
            axes.plot(places[point.value], 1.01 - 0.05 * lost, sign, markersize=6, **along_top)

    plain: dict[str, Any] = {"color": style.ink(axes), "linestyle": ""}
    if any(point.is_moving for point in every):
        key.append(Line2D([], [], marker="o", fillstyle="none", label="Not yet flat", **plain))
    if any(point.is_slower for point in every):
        key.append(Line2D([], [], label="Slower than the baseline", **ring_style(axes)))
    for reason, sign in signs.items():
        text = "Diverged" if reason == DIVERGED else f"No setting chosen: {reason}"
        key.append(Line2D([], [], marker=sign, markersize=6, label=text, **plain))
    if doubts := sorted({str(p.level.reason) for p in every if p.level.reason} - set(reasons)):
        key.append(note(f"No interval: {', '.join(doubts)}"))
    if lost:
        bottom, highest = axes.get_ylim()
        axes.set_ylim(top=highest + 0.07 * lost * (highest - bottom))
    axes.set_ylabel(f"Final {measure_name(measure, scenario)} (dB)")
    return key


def _legend_entry(scenario: Scenario, name: str, points: list[Point]) -> str:
    shown = [point for point in points if point.level.value is not None]
    settings = {setting(point.setting, scenario.variants) for point in shown}
    parts = [label_in(scenario, name)]
    if name in scenario.sweeps and len(settings) == 1:
        parts += settings
    if any(point.was_chosen for point in shown):  # a step in the line may be only a new setting
        parts.append("lowest at each point" if len(settings) > 1 else "its lowest")
        parts[-1] += "" if all(point.is_slower for point in shown) else " at no loss of speed"
    return ", ".join(parts)


def _draw_line(axes: Axes, at: Array, points: list[Point], look: dict, is_level: bool) -> Line2D:
    estimates = np.array([point.level for point in points], float)
    level, low, high = np.where(np.isfinite(estimates), estimates, np.nan).T  # NaN leaves a gap
    (line,) = axes.plot(at, level, **(look | {"marker": ""} if is_level else look))
    colour = line.get_color()
    if is_level:
        axes.fill_between(at, low, high, color=colour, alpha=0.2, linewidth=0)
    else:
        bar: dict = {"marker": "_", "markersize": 2 * line.get_markersize(), "markeredgewidth": 0.8}
        axes.plot([at, at], [low, high], linestyle="-", linewidth=0.8, color=colour, **bar)
    moving, slower = np.array([(point.is_moving, point.is_slower) for point in points]).T
    open_marker: dict = {"marker": look["marker"], "markerfacecolor": axes.get_facecolor()}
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
