"""A scenario's figures. One panel goes on your axes, and several go on your figure or a new one.

`run` is what `Results.scenario` returns. The drawing follows your matplotlib style: call
`use_paper_style()` first for ours. `Figure` is matplotlib's, and shows itself without pyplot.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from zaqlms.analysis.ensemble import Ensemble, Measure
from zaqlms.report import figures
from zaqlms.report.folders import NotebookError
from zaqlms.report.style import Figure, draw_stems, iterations_axis, panel_below, use_paper_style
from zaqlms.report.style import place_legend as legend

if TYPE_CHECKING:
    from zaqlms.notebook.run import Run

__all__ = ["curves", "differences", "spectrum", "taps", "theory", "weights"]
__all__ += ["Figure", "legend", "panel_below", "use_paper_style"]

Names = Sequence[str] | None


def taps(ax: Axes, run: "Run") -> None:
    """The magnitude of each tap of the system, as in Figure 1."""
    draw_stems(ax, _with_system(run).system.taps)


def curves(ax: Axes, run: "Run", algorithms: Names = None, measure: Measure = "mse") -> None:
    """Learning curves with their 95% bands, as in Figures 2 and 3.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    run : Run
        The results.
    algorithms : list of str, optional
        By default, ``run.algorithms``.
    measure : {"mse", "msd"}
        The mean squared error, or the weight error.
    """
    figures.draw_curves(ax, run._trials, _names(run, algorithms), measure)
    iterations_axis(ax, run.settings.iterations)


def differences(ax: Axes, run: "Run", algorithms: Names = None, measure: Measure = "mse") -> None:
    """Each learning curve minus the baseline's. The parameters are those of `curves`."""
    figures.draw_differences(ax, run._trials, _names(run, algorithms), measure)


def spectrum(run: "Run", figure: Figure | None = None) -> Figure:
    """The input's spectrum and the eigenvalues of its correlation, on `figure` if it is given."""
    return figures.coloured_input(_with_system(run), figure)


def theory(run: "Run", figure: Figure | None = None) -> Figure:
    """The predicted curves over the simulated ones, on `figure` if it is given."""
    if not run.has_theory:
        raise NotebookError("The theory covers none of these algorithms: see run.has_theory.")
    return figures.theory(run._trials, figure)


def weights(run: "Run", figure: Figure | None = None) -> Figure:
    """The final weights against the true taps, and the weight error, on `figure` if it is given."""
    return figures.estimates(_with_system(run), figure)


def _names(run: "Run", algorithms: Names) -> list[str]:
    given = [algorithms] if isinstance(algorithms, str) else algorithms
    return [run._known(name) for name in given or run.algorithms]


def _with_system(run: "Run") -> Ensemble:
    if run.taps is None:
        raise NotebookError("A function of yours makes these signals, so the system is not known.")
    return run._trials
