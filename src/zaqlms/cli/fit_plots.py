"""Figures for `zaqlms predict` and `zaqlms identify`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zaqlms.fitting import REPEAT, Fit
from zaqlms.quaternion import Array
from zaqlms.report.style import draw_stems, line_style, styled

SHOWN = 200  # samples
WINDOWS = 50
PARTS = ("Scalar", "i", "j", "k")


@styled
def prediction(title: str, signal: Array, fits: list[Fit]) -> Figure:
    """The end of each channel beside the best filter's prediction, and every error's level."""
    best = max((fit for fit in fits if fit.algorithm != REPEAT), key=lambda fit: fit.gain_db)
    parts = np.flatnonzero(signal.any(axis=0))
    figure = Figure(figsize=(6, 1.1 * len(parts) + 2.8))
    *channels, errors = figure.subplots(len(parts) + 1, height_ratios=[1] * len(parts) + [2])
    samples = np.arange(len(signal))[-min(SHOWN, len(best.output)) :]
    for axes, part in zip(channels, parts, strict=True):
        axes.plot(samples, signal[samples, part], "-", color="0.7", label="Recorded")
        predicted = best.output[-len(samples) :, part]
        axes.plot(samples, predicted, linewidth=0.8, label=best.label, **line_style(1))
        axes.set(ylabel=PARTS[part], xmargin=0)
        axes.tick_params(labelbottom=axes is channels[-1])
    channels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    _finish(figure, title, errors, signal, fits)
    return figure


@styled
def identification(title: str, output: Array, fits: list[Fit], weights: Array) -> Figure:
    """The magnitude of each weight, and the level of every residual."""
    figure = Figure(figsize=(6, 4.8))
    taps, errors = figure.subplots(2)
    draw_stems(taps, weights)
    _finish(figure, title, errors, output, fits)
    return figure


def _finish(figure: Figure, title: str, axes: Axes, wanted: Array, fits: list[Fit]) -> None:
    """Draw the level of each error over the second half."""
    scored = np.arange(len(wanted))[-len(fits[0].output) :]
    windows = np.array_split(scored, min(WINDOWS, len(scored)))
    middles = [window.mean() for window in windows]
    for index, fit in enumerate(fits):
        squared_errors = np.square(wanted[scored] - fit.output).sum(axis=1)
        powers = [part.mean() for part in np.array_split(squared_errors, len(windows))]
        levels = 10 * np.log10(np.maximum(powers, 1e-300))
        name = f"{fit.label}, gain {fit.gain_db:z.2f} dB"
        axes.plot(middles, levels, label=name, **line_style(index))
    axes.set(xlabel="Sample", ylabel="Error power (dB)", xmargin=0)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle(title, parse_math=False)
    figure.align_ylabels()
