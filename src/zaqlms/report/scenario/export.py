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


def figure(ensemble: Ensemble | Variation, kind: str) -> Figure:
    """A new figure in the project's style. `kind` is "mse", "msd" or "tradeoff"."""
    if isinstance(ensemble, Variation):
        return varied_plot.figure(ensemble, _measure(kind))
    if kind == "tradeoff":
        return tradeoff.figure(ensemble)
    return plots.learning_curves(ensemble, measure=_measure(kind))


def draw(axes: Axes, ensemble: Ensemble | Variation, kind: str) -> None:
    """The main panel of that figure, on the caller's axes and in the caller's style."""
    if not isinstance(axes, Axes):
        raise ValueError(
            f"ax must be one matplotlib Axes, not {type(axes).__name__}. "
            "Make one with: figure, ax = plt.subplots()"
        )
    if isinstance(ensemble, Variation):
        varied_plot.draw_final_levels(axes, ensemble, _measure(kind))
    elif kind == "tradeoff":
        place_legend(axes, tradeoff.draw_tradeoff(axes, ensemble, ensemble.scenario.criterion))
    else:
        plots.draw_curves(axes, ensemble, featured(ensemble), _measure(kind))
        iterations_axis(axes, ensemble.scenario.iterations)
        place_legend(axes)


def write_figure(ensemble: Ensemble | Variation, kind: str, *paths: PathLike) -> None:
    """Save that figure at each path, in the format that its suffix names."""
    # The workflow names its outputs before it knows whether there is a weight error to draw.
    is_missing = kind == "msd" and not ensemble.has_weight_error
    drawn = _note(NO_WEIGHT_ERROR) if is_missing else figure(ensemble, kind)
    for path in paths:
        save(drawn, path)


@styled
def _note(text: str) -> Figure:
    blank = Figure(figsize=(5.2, 0.8))
    blank.text(0.5, 0.5, text, ha="center", va="center")
    return blank


def _measure(kind: str) -> Measure:
    if kind not in ("mse", "msd"):
        raise ValueError(f"there is no figure {kind!r}. Choose from: mse, msd, tradeoff.")
    return "mse" if kind == "mse" else "msd"
