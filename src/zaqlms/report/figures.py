"""A scenario's plots. The notebook's cells compose Figures 1–3 from the `draw_` functions."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, cast

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from zaqlms.analysis.comparison import overlaid
from zaqlms.analysis.ensemble import Curve, Ensemble, Measure, decibels
from zaqlms.analysis.predictions import eigenvalues, forecasts, spectrum
from zaqlms.analysis.sweeps import featured
from zaqlms.experiment.signals import window_edges
from zaqlms.quaternion import magnitude
from zaqlms.report import final_levels, style
from zaqlms.report.formatting import label, label_in, level_axis, quantity
from zaqlms.report.style import Figure, line_style, styled

_MOST_MARKS = 60  # about, on a curve of `overlay`
_LOG_RANGE = 30  # a ratio beyond which a recorded value gets a log axis


def plot(
    ensembles: Sequence[Ensemble],
    key: str | None,
    kind: str,
    against: str | None,
    axes: Axes | None,
) -> matplotlib.figure.Figure:
    """What `Comparison.plot` describes."""
    if not isinstance(axes, Axes | None):
        raise ValueError(f"ax must be one Axes, as plt.subplots() gives, not {type(axes).__name__}")
    ensemble, is_level, measure = ensembles[0], kind in ("mse", "msd"), cast(Measure, kind)
    if kind not in (kinds := ["mse", "msd", "tradeoff", *ensemble.scenario.record]):
        raise ValueError(f"there is no figure {kind!r}. Choose from: {', '.join(kinds)}.")
    if key is not None and (not is_level or against not in (None, key)):
        call = f'"{kind}"' + (f', against="{against}"' if against else "")
        raise ValueError(f"each point of vary has its own figure: use at(value).plot({call})")
    if against is not None and not is_level:
        raise ValueError(f'against draws a final level. Choose "mse" or "msd", not {kind!r}.')

    is_whole = axes is None  # our own figure has our style, and may have a second panel
    if is_whole and kind == "tradeoff":
        return final_levels.tradeoff_figure(ensemble)
    with style.paper() if is_whole else nullcontext():
        has_curves = is_level and key is None and against is None
        axes = axes or Figure(figsize=None if has_curves else (5.2, 3.4)).subplots()
        legend = None
        if key is not None:
            legend = final_levels.draw_varied(axes, ensembles, key, measure)
        elif against is not None:
            legend = final_levels.draw_swept(axes, ensemble, against, measure)
        elif kind == "tradeoff":
            legend = final_levels.draw_tradeoff(axes, ensemble, ensemble.scenario.criterion)
        elif is_level:
            draw_curves(axes, ensemble, names := featured(ensemble), measure)
            style.iterations_axis(axes, ensemble.scenario.iterations)
            if is_whole and len(names) > 1:
                draw_differences(style.panel_below(axes), ensemble, names, measure)
        else:
            _draw_recorded(axes, ensemble, kind)
        style.place_legend(axes, legend)
    return axes.figure.figure  # the axes may lie in a subfigure


@styled
def only_words(text: str) -> Figure:
    blank = Figure(figsize=(5.2, 0.8))
    blank.text(0.5, 0.5, text, ha="center", va="center")
    return blank


@styled
def coloured_input(ensemble: Ensemble, figure: Figure | None = None) -> Figure:
    """The input's spectrum beside the eigenvalues of its correlation, on one scale."""
    power, colour = ensemble.system.input_power, line_style(1)["color"]
    frequencies, densities = spectrum(ensemble.system.colouring)
    modes = decibels(np.divide(eigenvalues(ensemble), power))
    figure = figure or Figure(figsize=(5.2, 2.4))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    left.plot(frequencies, decibels(densities.mean(axis=0) / power), "-", color=colour)
    left.fill_between(frequencies, *decibels(densities / power), color=colour, alpha=0.2, lw=0)
    left.set(
        xlabel="Frequency (cycles per sample)", ylabel="Relative to the mean (dB)", xlim=(0, 0.5)
    )
    left.set(title="Spectrum", ylim=(modes[-1] - 5, decibels(densities.max() / power) + 3))
    right.plot(np.arange(1, len(modes) + 1), modes, ".", color=colour)
    right.set(title="Eigenvalues", xlabel="Mode")
    right.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    return figure


def draw_curves(
    axes: Axes, ensemble: Ensemble, names: Sequence[str], measure: Measure = "mse"
) -> None:
    """Draw each algorithm's mean curve with its 95% band, and under the MSE the noise floor."""
    colours = {}
    for index, name in enumerate(names):
        curve = ensemble.curve(name, measure)
        look = style.next_style(index) | {"label": _entry(ensemble, name)}
        colours[name] = _draw_banded(axes, ensemble, curve, index, **look).get_color()
    if measure == ensemble.scenario.criterion:
        _draw_overlay(axes, ensemble, colours)
    if measure == "mse" and ensemble.has_noise_floor:
        style.rule(axes, ensemble.noise_floor_db, label="Noise floor")
    if doubts := sorted(filter(None, {ensemble.band_doubt(name, measure) for name in names})):
        axes.add_line(style.note(f"No band: {', '.join(doubts)}"))
    axes.set_ylabel(level_axis(measure, ensemble.scenario))
    axes.legend(loc="upper right")


def _draw_overlay(axes: Axes, ensemble: Ensemble, colours: dict[str, Any]) -> None:
    """Points, in the colour of the algorithm whose name they have."""
    for index, curve in enumerate(overlaid(ensemble)):
        text = style.legend_text(f"{label(curve.name)}, given" if curve.algorithm else curve.name)
        colour = colours.get(curve.algorithm or "", style.ink(axes))
        marks = {"marker": style.marker(index), "markevery": max(len(curve.db) // _MOST_MARKS, 1)}
        look: dict = marks | {"color": colour, "linestyle": "", "fillstyle": "none", "zorder": 5}
        axes.plot(curve.iterations, curve.db, label=text, **look)


def _draw_recorded(axes: Axes, ensemble: Ensemble, attribute: str) -> None:
    """An attribute's mean over the trials. One with a value for each tap has a line for each."""
    recorded, shown = ensemble.recorded(attribute), featured(ensemble)
    # Of a sweep, only the setting whose learning curve is drawn.
    means = {index: recorded[name] for index, name in enumerate(shown) if name in recorded}
    is_real = not any(mean[..., 1:].any() for mean in means.values())
    ends = window_edges(ensemble.scenario.iterations)[1:]
    for index, mean in means.items():
        look: dict = line_style(index) | ({"linewidth": 0.7} if mean.shape[1] > 1 else {})
        values = mean[..., 0] if is_real else np.linalg.norm(mean, axis=-1)
        lines = axes.plot(ends, values, **look)
        lines[0].set_label(_entry(ensemble, shown[index]))
    is_scalar = all(mean.shape[1] == 1 for mean in means.values())
    if is_scalar and axes.dataLim.y1 > _LOG_RANGE * axes.dataLim.y0 > 0:
        axes.set_yscale("log")
    axes.set_ylabel(f"{'Mean' if is_real else 'Magnitude of the mean'} {quantity(attribute)}")
    style.iterations_axis(axes, ensemble.scenario.iterations)


def _entry(ensemble: Ensemble, name: str) -> str:
    return style.legend_text(label_in(ensemble.scenario, name))


def draw_differences(
    axes: Axes, ensemble: Ensemble, names: Sequence[str], measure: Measure = "mse"
) -> None:
    """Draw each algorithm's curve minus the baseline's, in the colours that `draw_curves` gives."""
    baseline = ensemble.baseline
    others = [name for name in names if name != baseline]
    for name in others:
        curve = ensemble.difference(name, baseline, measure)
        index = names.index(name)
        _draw_banded(axes, ensemble, curve, index, **line_style(index))
    style.rule(axes, 0)
    lead = "Difference from"
    if len(others) == 1:
        lead = _short(f"{_entry(ensemble, others[0])} −", lead)
    axes.set_ylabel(f"{lead}\n{_short(_entry(ensemble, baseline), 'baseline')} (dB)")


def _short(text: str, otherwise: str) -> str:
    return text if len(text) <= 12 else otherwise


def _draw_banded(axes: Axes, ensemble: Ensemble, curve: Curve, index: int, **look: Any) -> Line2D:
    layer = 4 if index == 0 else 3  # the first is dashed, so the others show through it
    (line,) = axes.plot(ensemble.centres, curve.db, zorder=layer, **look)
    if ensemble.scenario.runs > 1:
        band = (ensemble.centres, curve.low, curve.high)
        axes.fill_between(*band, color=line.get_color(), alpha=0.3, linewidth=0)
    return line


@styled
def theory(ensemble: Ensemble, figure: Figure | None = None) -> Figure:
    """Prediction over simulation, and the gap, for the algorithms that the theory covers."""
    figure = figure or Figure()
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(2.2, 1))
    for index, (name, forecast) in enumerate(forecasts(ensemble).items()):
        if "refusal" in forecast:
            continue
        look, simulated, predicted = line_style(index), ensemble.curve(name).db, forecast["mse_db"]
        text = _entry(ensemble, name)
        wide = {"color": look["color"], "linestyle": "-", "linewidth": 4, "alpha": 0.35}
        upper.plot(ensemble.centres, simulated, label=f"{text}, simulated", **wide)
        thin = look | {"color": "black", "linewidth": 0.7}
        upper.plot(ensemble.centres, predicted, label=f"{text}, predicted", **thin)
        lower.plot(ensemble.centres, simulated - predicted, linewidth=0.7, **look)
    upper.set_ylabel(level_axis("mse", ensemble.scenario))
    style.rule(lower, 0)
    lower.set_ylabel("Simulated −\npredicted (dB)")
    style.iterations_axis(lower, ensemble.scenario.iterations)
    figure.align_ylabels()
    style.place_legend(upper)
    return figure


@styled
def estimates(ensemble: Ensemble, figure: Figure | None = None) -> Figure:
    """The mean final weights against the true taps, and how the weight error fell.

    If each trial has its own taps, the weights and the taps are the first trial's.
    """
    scenario, system = ensemble.scenario, ensemble.system
    truth = system.taps if scenario.change_at is None else system.later_taps
    places, is_shared = np.arange(1, scenario.length + 1), "taps" not in scenario.redraw
    figure = figure or Figure(figsize=(5.2, 5.2))
    sizes, errors, deviation = figure.subplots(3, height_ratios=(1.3, 1, 1))
    key: list = [sizes.bar(places, magnitude(truth), color="0.82", label="True")]
    for index, name in enumerate(featured(ensemble)):
        mean = ensemble.weights(name)[: None if is_shared else 1].mean(axis=0)
        look = line_style(index)
        marks = {"color": look["color"], "marker": style.marker(index), "linestyle": ""}
        sizes.plot(places, magnitude(mean), fillstyle="none", **marks)
        key += sizes.plot([], [], label=_entry(ensemble, name), fillstyle="none", **marks | look)
        errors.plot(places, decibels(magnitude(mean - truth) ** 2), fillstyle="none", **marks)
        deviation.plot(ensemble.centres, ensemble.curve(name, "msd").db, **look)
    for axes, text in ((sizes, "Magnitude"), (errors, "Bias (dB)" if is_shared else "Error (dB)")):
        axes.set(xlabel="Tap", ylabel=text, xlim=(0.3, scenario.length + 0.7))
        style.tap_ticks(axes, magnitude(truth))
    style.key_below(figure, key)
    deviation.set_ylabel(level_axis("msd", scenario).replace(" ", "\n", 1))
    style.iterations_axis(deviation, scenario.iterations)
    figure.align_ylabels()
    return figure
