"""What becomes of a plot's two curves when the run goes on, from the default run's own results.

steady_state.csv has each filter's mean MSE, from zero weights, over stretches of iterations.
"""

import numpy as np
from matplotlib.axes import Axes

from zaqlms.experiment.settings import PAIR
from zaqlms.paper.claims import claims_about, overtaken_at
from zaqlms.paper.pages.rows import column
from zaqlms.paper.pages.verdict import Verdict
from zaqlms.paper.pages.wording import FIGURES, STATEMENTS, above_or_below, result
from zaqlms.paper.settling import RUNS
from zaqlms.quaternion import Array
from zaqlms.report.formatting import label, whole
from zaqlms.report.style import Figure, iterations_axis, line_style, styled

SHOWN_DB = 2.5  # above the higher of the two final levels


def sentences(verdict: Verdict, scenario: str = "scenario2") -> str:
    """Where the plot ends, what the longer run shows, and what follows for the claim."""
    _, claim = claims_about(scenario)
    figure, steady = FIGURES[scenario], verdict.estimate(claim)
    plotted = verdict.at_end(claim).value
    if steady.value is None or plotted is None:
        return f"The longer run of {figure} shows no steady state: {_why_not(verdict, scenario)}."
    crossed = _crossing(verdict, scenario)
    if crossed is not None and crossed > _plot_length(verdict, scenario):
        course = (
            f"When the run goes on, the curves cross near iteration {_rounded(crossed)}, "
            "and ZA-QLMS"
        )
    else:
        course = "It"
    if verdict.plotted_outcome(claim) == "holds" and verdict.outcome(claim) == "fails":
        ending = "holds for the plot, and not for the steady state"
    else:
        ending = f"is {result(claim, steady)}"
    return (
        f"Over the last tenth of {figure}, ZA-QLMS is {above_or_below(plotted)} QLMS. {course} "
        f"settles {above_or_below(steady.value)} QLMS. So the claim that "
        f"{STATEMENTS[claim.test]} {ending}."
    )


def caption(scenario: str = "scenario2") -> str:
    return (
        f"The experiment of {FIGURES[scenario]}, run from zero weights to its steady state. Each "
        f"point is the mean of {RUNS} trials over a stretch of iterations, relative to the power "
        "of the noiseless output."
    )


def draw(axes: Axes, verdict: Verdict, scenario: str = "scenario2") -> None:
    """The last few dB of both curves, with the plot's extent shaded and any crossing ringed."""
    middles, levels = _curves(verdict, scenario)
    plotted = _plot_length(verdict, scenario)
    for index, (name, curve) in enumerate(zip(PAIR, levels, strict=True)):
        axes.plot(middles, curve, marker="o", markersize=3, label=label(name), **line_style(index))
    extent = f"Shown in {FIGURES[scenario]}"
    axes.axvspan(0, plotted, color="0.5", alpha=0.13, linewidth=0, label=extent)
    if len(middles):
        axes.set_ylim(levels[:, -1].min() - 0.25, levels[:, -1].max() + SHOWN_DB)
    if (crossed := _crossing(verdict, scenario)) is not None:
        ring: dict = {"color": axes.xaxis.label.get_color(), "fillstyle": "none", "markersize": 11}
        text = f"QLMS leads from about {_rounded(crossed)}"
        axes.plot(crossed, np.interp(crossed, middles, levels[0]), "o", label=text, **ring)
    axes.set_ylabel("Normalised MSE (dB)")
    iterations_axis(axes, max(plotted, verdict.rows(scenario, "steady_state")[-1]["stop"]))
    axes.legend(loc="upper right")


@styled
def plot(verdict: Verdict, scenario: str = "scenario2") -> Figure:
    """`draw`, on a figure of its own."""
    figure = Figure(figsize=(5.2, 3.0))
    draw(figure.subplots(), verdict, scenario)
    return figure


def _curves(verdict: Verdict, scenario: str) -> tuple[Array, Array]:
    """The middle of each stretch before any divergence, and a row of levels for each filter."""
    rows = [row for row in verdict.rows(scenario, "steady_state") if not row["diverged"]]
    levels = np.array([column(rows, f"{name}_from_zero_db") for name in PAIR])
    return (column(rows, "start") + column(rows, "stop")) / 2, levels


def _crossing(verdict: Verdict, scenario: str) -> float | None:
    """None unless QLMS is shown to end lower: curves that run together cross by chance."""
    _, claim = claims_about(scenario)
    if verdict.estimate(claim).within(low=0) != "holds":
        return None
    middles, (plain, attracted) = _curves(verdict, scenario)
    return overtaken_at(middles, attracted - plain)


def _plot_length(verdict: Verdict, scenario: str) -> float:
    last = verdict.rows(scenario, "learning_curves")[-1]["iteration"]  # the last window's centre
    return last + (verdict.window(scenario) + 1) / 2


def _why_not(verdict: Verdict, scenario: str) -> str:
    last = verdict.rows(scenario, "steady_state")[-1]
    if last["diverged"] or last["settled"]:  # if it settled, the plot's own trials diverged
        return "a filter diverges"
    return f"the filters have not settled by iteration {whole(last['stop'])}. Raise settling_limit"


def _rounded(iteration: float) -> str:
    return whole(float(f"{iteration:.2g}"))
