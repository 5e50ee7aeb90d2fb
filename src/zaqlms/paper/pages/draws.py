"""Other draws: how often are the claims reproduced?"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from zaqlms.paper.claims import SIMILAR_DB
from zaqlms.paper.pages.wording import (
    Writers,
    claims_in,
    column,
    grouped,
    reproducing,
    tally,
)
from zaqlms.report.formatting import label, listed
from zaqlms.report.style import line_style, rule, rule_style
from zaqlms.storage import Row

HEIGHT = 3.4
SETTLED = "settled_difference_db"


def texts(rows: list[Row], folder: Path) -> Writers:
    return {
        "title": lambda: "Other draws",
        "finding": lambda: finding(rows),
        "summary": lambda: tally(rows, SETTLED),
    }


def finding(rows: list[Row]) -> str:
    counts = (str(len(reproducing(rows, claim)) or "none") for claim in claims_in(rows))
    return (
        f"We simulated {len(grouped(rows, 'draw'))} other systems and colouring filters. The "
        f"claims, in the paper's order, are reproduced in {listed(counts)} of them."
    )


def draw(figure: Figure, rows: list[Row], folder: Path) -> None:
    """Each draw's difference in MSE against its speed-up."""
    scenarios = grouped(rows)
    panels = figure.subplots(1, len(scenarios), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (name, cases) in zip(panels, scenarios.items(), strict=True):
        speed_ups, ends, floors = (column(cases, k) for k in ("speed_up", "difference_db", SETTLED))
        axes.axhspan(-SIMILAR_DB, SIMILAR_DB, color="0.93", zorder=0, label="“Similar”")
        axes.vlines(speed_ups, ends, floors, color="0.7", linewidth=0.6)
        hollow = {"color": line_style(5)["color"], "fillstyle": "none"}
        axes.plot(speed_ups, ends, "s", label="Last tenth of the plot", **hollow)
        axes.plot(speed_ups, floors, "o", color=line_style(1)["color"], label="Steady state")
        rule(axes, 0)
        axes.axvline(1, **rule_style(axes))
        untimed = int(np.isnan(speed_ups).sum())
        note = f" ({untimed} not shown: speed-up unknown)" if untimed else ""
        axes.set(title=label(name) + note, xlabel="Speed-up")
    panels[0].set_ylabel("MSE, ZA-QLMS − QLMS (dB)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
