"""Other draws: how often are the claims reproduced?"""

from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.figure import Figure

from zaqlms.paper.claims import SIMILAR_DB
from zaqlms.paper.pages.wording import FORMS, OUTCOMES, Rows, span, statement, tested
from zaqlms.report.formatting import label, listed, number, table
from zaqlms.report.style import line_style, rule, rule_style

TITLE, HEIGHT = "Other draws", 3.4
_DRAWN = ("speed_up", "difference_db", "settled_difference_db")


def finding(rows: Rows, folder: Path) -> str:
    counts = (str(len(rows.reproducing(claim)) or "none") for claim in rows.claims)
    return (
        f"We simulated {len(rows.by('draw'))} other systems and colouring filters. The claims, in "
        f"the paper's order, are reproduced in {listed(counts)} of them."
    )


def summary(rows: Rows, folder: Path) -> str:
    lines = []
    for claim in rows.claims:
        draws, form = rows.where(scenario=claim.scenario), FORMS[claim.test]
        outcomes = [row.get(claim.test) or "undecided" for row in draws]
        values = [value for row in draws if (value := tested(row, claim).value) is not None]
        spread = f"{number(median(values), form)} ({span(values, form)})" if values else "–"
        lines.append([statement(claim), *map(outcomes.count, OUTCOMES), spread])
    return table(["Claim", *map(str.capitalize, OUTCOMES.values()), "Median (range)"], lines)


def draw(figure: Figure, rows: Rows, folder: Path) -> None:
    """Each draw's difference in MSE against its speed-up."""
    scenarios = rows.by("scenario")
    panels = figure.subplots(1, len(scenarios), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (name, cases) in zip(panels, scenarios.items(), strict=True):
        speed_ups, ends, floors = map(cases.column, _DRAWN)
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
