"""The figures that a user takes from their scenario into a paper."""

from matplotlib.axes import Axes

from zaqlms.analysis.ensemble import Ensemble, Measure
from zaqlms.analysis.sweeps import featured
from zaqlms.analysis.variation import Variation
from zaqlms.report.formatting.canvas import Figure, iterations_axis, save, styled
from zaqlms.report.formatting.legends import place_legend
from zaqlms.report.scenario import plots, tradeoff, varied_plot
from zaqlms.storage import PathLike

NO_WEIGHT_ERROR = "There is no weight error to draw: the signals come without true taps."


def figure(ensemble: Ensemble | Variation, kind: str, against: str | None = None) -> Figure:
    """A new figure in the project's style. The arguments are those of `Comparison.plot`."""
    if isinstance(ensemble, Ensemble) and against is None:
        if kind == "tradeoff":
            return tradeoff.figure(ensemble)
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
        varied_plot.draw_varied(axes, ensemble, _measure(ensemble, kind))
    elif against is not None:
        if not is_level:
            raise ValueError(f'against draws a final level. Choose "mse" or "msd", not {kind!r}.')
        varied_plot.draw_swept(axes, ensemble, against, _measure(ensemble, kind))
    elif kind == "tradeoff":
        place_legend(axes, tradeoff.draw_tradeoff(axes, ensemble, ensemble.scenario.criterion))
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
