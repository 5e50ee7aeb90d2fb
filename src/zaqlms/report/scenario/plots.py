"""The paper's figures, and their companions, for any scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from zaqlms.analysis.ensemble import Curve, Ensemble, Measure, decibels
from zaqlms.analysis.predictions import forecasts
from zaqlms.analysis.spectrum import eigenvalues, spectrum
from zaqlms.analysis.sweeps import featured
from zaqlms.quaternion import Array, magnitude
from zaqlms.report.formatting.canvas import (
    Figure,
    draw_stems,
    iterations_axis,
    key_below,
    line_style,
    marker,
    next_style,
    panel_below,
    rule,
    styled,
    tap_ticks,
)
from zaqlms.report.formatting.labels import label
from zaqlms.report.formatting.legends import legend_text, place_legend


@styled
def taps(weights: Array) -> Figure:
    """The magnitude of each of these (length, 4) taps, as in Figure 1."""
    figure = Figure(figsize=(5.2, 2.6))
    draw_stems(figure.subplots(), weights)
    return figure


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


@styled
def learning_curves(
    ensemble: Ensemble, names: Sequence[str] | None = None, measure: Measure = "mse"
) -> Figure:
    """Figures 2 and 3: the curves, and below them each one's difference from the baseline."""
    names = [name for name in names or () if name in ensemble.names] or featured(ensemble)
    figure = Figure()
    axes = figure.subplots()
    draw_curves(axes, ensemble, names, measure)
    iterations_axis(axes, ensemble.scenario.iterations)
    if len(names) > 1:
        draw_differences(panel_below(axes), ensemble, names, measure)
    place_legend(axes)
    return figure


def draw_curves(
    axes: Axes, ensemble: Ensemble, names: Sequence[str], measure: Measure = "mse"
) -> None:
    """Draw each algorithm's mean curve with its 95% band, and under the MSE the noise floor."""
    for index, name in enumerate(names):
        curve = ensemble.curve(name, measure)
        text = legend_text(label(name, ensemble.scenario.labels))
        _draw_banded(axes, ensemble, curve, index, label=text, **next_style(index))
    if measure == "mse" and ensemble.has_noise_floor:
        rule(axes, ensemble.noise_floor_db, label="Noise floor")
    axes.set_ylabel(f"{measure.upper()} (dB)")
    axes.legend(loc="upper right")


def draw_differences(
    axes: Axes, ensemble: Ensemble, names: Sequence[str], measure: Measure = "mse"
) -> None:
    """Draw each algorithm's curve minus the baseline's, in the colours that `draw_curves` gives."""
    baseline, labels = ensemble.baseline, ensemble.scenario.labels
    others = [name for name in names if name != baseline]
    for name in others:
        curve = ensemble.difference(name, baseline, measure)
        index = names.index(name)
        _draw_banded(axes, ensemble, curve, index, **line_style(index))
    rule(axes, 0)
    lead = "Difference from"
    if len(others) == 1:
        lead = _short(f"{label(others[0], labels)} −", lead)
    axes.set_ylabel(f"{lead}\n{_short(label(baseline, labels), 'baseline')} (dB)")


def _short(text: str, otherwise: str) -> str:
    return text if len(text) <= 12 else otherwise


def _draw_banded(axes: Axes, ensemble: Ensemble, curve: Curve, index: int, **style: Any) -> None:
    layer = 4 if index == 0 else 3  # the first is dashed, so the others show through it
    (line,) = axes.plot(ensemble.centres, curve.db, zorder=layer, **style)
    if ensemble.scenario.runs > 1:
        band = (ensemble.centres, curve.low, curve.high)
        axes.fill_between(*band, color=line.get_color(), alpha=0.3, linewidth=0)


@styled
def theory(ensemble: Ensemble, figure: Figure | None = None) -> Figure:
    """Prediction over simulation, and the gap, for the algorithms that the theory covers."""
    figure = figure or Figure()
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(2.2, 1))
    for index, (name, forecast) in enumerate(forecasts(ensemble).items()):
        if "refusal" in forecast:
            continue
        style, simulated, predicted = line_style(index), ensemble.curve(name).db, forecast["mse_db"]
        text = label(name, ensemble.scenario.labels)
        wide = {"color": style["color"], "linestyle": "-", "linewidth": 4, "alpha": 0.35}
        upper.plot(ensemble.centres, simulated, label=f"{text}, simulated", **wide)
        thin = style | {"color": "black", "linewidth": 0.7}
        upper.plot(ensemble.centres, predicted, label=f"{text}, predicted", **thin)
        lower.plot(ensemble.centres, simulated - predicted, linewidth=0.7, **style)
    upper.set_ylabel("MSE (dB)")
    rule(lower, 0)
    lower.set_ylabel("Simulated −\npredicted (dB)")
    iterations_axis(lower, ensemble.scenario.iterations)
    figure.align_ylabels()
    place_legend(upper)
    return figure


@styled
def estimates(ensemble: Ensemble, figure: Figure | None = None) -> Figure:
    """The mean final weights against the true taps, and how the weight error fell."""
    scenario, system = ensemble.scenario, ensemble.system
    truth = system.taps if scenario.change_at is None else system.later_taps
    places = np.arange(1, scenario.length + 1)
    figure = figure or Figure(figsize=(5.2, 5.2))
    sizes, errors, deviation = figure.subplots(3, height_ratios=(1.3, 1, 1))
    key: list = [sizes.bar(places, magnitude(truth), color="0.82", label="True")]
    for index, name in enumerate(featured(ensemble)):
        style, mean = line_style(index), ensemble.weights(name).mean(axis=0)
        marks = {"color": style["color"], "marker": marker(index), "linestyle": ""}
        sizes.plot(places, magnitude(mean), fillstyle="none", **marks)
        key += sizes.plot(
            [], [], label=label(name, scenario.labels), fillstyle="none", **marks | style
        )
        errors.plot(places, decibels(magnitude(mean - truth) ** 2), fillstyle="none", **marks)
        deviation.plot(ensemble.centres, ensemble.curve(name, "msd").db, **style)
    for axes, quantity in ((sizes, "Magnitude"), (errors, "Bias (dB)")):
        axes.set(xlabel="Tap", ylabel=quantity, xlim=(0.3, scenario.length + 0.7))
        tap_ticks(axes, magnitude(truth))
    key_below(figure, key)
    deviation.set_ylabel("Weight error (dB)")
    iterations_axis(deviation, scenario.iterations)
    figure.align_ylabels()
    return figure
