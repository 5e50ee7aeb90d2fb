"""Other draws: how often are the claims reproduced?"""

import numpy as np
from matplotlib.figure import Figure

from zaqlms.paper.claims import LOWER_DB, SIMILAR_DB, claims_about
from zaqlms.paper.pages.figures import given_or_new
from zaqlms.paper.pages.rows import by_scenario, column, difference, having, known, span, tally
from zaqlms.paper.pages.wording import how_many_reproduce, in_scenario
from zaqlms.report.formatting import label
from zaqlms.report.style import line_style, rule, styled
from zaqlms.storage import PathLike, Row

SETTLED = "settled_difference_db"


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    return {"finding": sentences(rows), "summary": summary(rows)}


def in_brief(rows: list[Row]) -> str:
    scenarios = by_scenario(rows)
    counts = {
        claim: len(having(cases, **{claim.test: "holds"}))
        for name, cases in scenarios.items()
        for claim in claims_about(name)
    }
    return (
        f"We simulated {len(rows) // len(scenarios)} other draws of the system and the colouring "
        f"filter. {how_many_reproduce(counts)}"
    )


def sentences(rows: list[Row]) -> str:
    """In how many draws ZA-QLMS is faster or lower, for each scenario."""
    return " ".join(_about(name, cases) for name, cases in by_scenario(rows).items())


def _about(scenario: str, cases: list[Row]) -> str:
    faster = len(having(cases, faster="holds"))
    lower = sum(difference(row).within(high=-LOWER_DB) == "holds" for row in cases)
    text = (
        f"{in_scenario(scenario).capitalize()}, ZA-QLMS converges faster in {faster} of "
        f"{len(cases)} draws, and is lower over the last tenth of the plot in {lower} of them."
    )
    if differences := known(cases, SETTLED):
        which = "" if len(differences) == len(cases) else f" in the {len(differences)} that settle"
        text += (
            f" Its steady-state MSE minus that of QLMS is {span(differences, '+.2f')} dB{which}."
        )
    return text


def summary(rows: list[Row]) -> str:
    """A table of how often each claim is reproduced."""
    return tally(rows, SETTLED)


@styled
def draw(rows: list[Row], folder: PathLike = ".", figure: Figure | None = None) -> Figure:
    """Each draw's difference in MSE against its speed-up."""
    scenarios = by_scenario(rows)
    figure = given_or_new(figure, 3.4)
    panels = figure.subplots(1, len(scenarios), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (name, cases) in zip(panels, scenarios.items(), strict=True):
        speed_ups, ends, floors = (column(cases, k) for k in ("speed_up", "difference_db", SETTLED))
        axes.axhspan(-SIMILAR_DB, SIMILAR_DB, color="0.93", zorder=0, label="“Similar”")
        axes.vlines(speed_ups, ends, floors, color="0.7", linewidth=0.6)
        hollow = {"color": line_style(5)["color"], "fillstyle": "none"}
        axes.plot(speed_ups, ends, "s", label="Last tenth of the plot", **hollow)
        axes.plot(speed_ups, floors, "o", color=line_style(1)["color"], label="Steady state")
        rule(axes, 0)
        axes.axvline(1, color="0.25", linewidth=0.7, linestyle=":")
        untimed = int(np.isnan(speed_ups).sum())
        note = f" ({untimed} not shown: speed-up unknown)" if untimed else ""
        axes.set(title=label(name) + note, xlabel="Speed-up")
    panels[0].set_ylabel("MSE, ZA-QLMS − QLMS (dB)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


plot = draw
