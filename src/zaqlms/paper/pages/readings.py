"""Other readings: which claims survive other guesses at what the paper's text leaves out?"""

from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zaqlms.paper.claims import CLAIMS, Claim, claims_about, exactly
from zaqlms.paper.pages.wording import (
    FIGURES,
    FORMS,
    MARGINS,
    Rows,
    span,
    statement,
    tested,
    within,
)
from zaqlms.paper.studies.cases import NEAR_DB
from zaqlms.paper.studies.readings import ALONE, KAPPAS
from zaqlms.report.formatting import label, listed, named, number, table
from zaqlms.report.style import rule
from zaqlms.storage import Row

TITLE, HEIGHT = "Other readings", 5.4
*_OTHERS, _FOURTH = CLAIMS
# What a plot shows of each claim. Figure 2 runs to the steady state, and Figure 3 stops short.
_PLOTTED = {"faster": "speed_up", "similar": "difference_db", "lower": "end_difference_db"}
# Each row of panels: its column of the tables, its label, the level of no effect, and its limits.
_PANELS = (
    ("speed_up", "Speed-up", 1, (0.85, 1.35)),
    ("end_difference_db", "MSE difference (dB)\nnear the floor", 0, (-1.2, 2)),
    ("difference_db", "MSE difference (dB)\nin the steady state", 0, (-0.4, 2)),
)
_BAND: dict = {"color": "#56B4E9", "alpha": 0.2, "linewidth": 0}
_POINT: dict = {"color": "#D55E00", "alpha": 0.55, "markersize": 3, "markeredgewidth": 0}
_RING: dict = {"color": "black", "fillstyle": "none", "markersize": 9, "markeredgewidth": 1.3}
_CHECKS = {
    "Scenario": "scenario",
    "Reading": "title",
    "Speed-up, theory": "speed_up:.3f",
    "Speed-up, simulated": "simulated_speed_up:.3f",
    "Difference (dB), theory": "difference_db:+.3f",
    "Difference (dB), simulated": "simulated_difference_db:+.3f",
    "Settled": "simulated_settled",
}
_BANDS = {
    "Our systems": "figure",
    "μLP": "load:.2g",
    "QLMS's misadjustment (dB)": "misadjustment_db:.2g",
    "κ": "kappa:.2g",
    "κ at which the plot looks as described": "band",
}


def _if_made(folder: Path, name: str) -> Rows:
    """Results that an earlier release stored have no kappa.csv."""
    return Rows.of_study(folder, name) if (folder / f"reports/{name}.csv").exists() else Rows()


def _crossed(rows: Rows) -> Rows:
    return Rows(row for row in rows if row["reading"] not in ALONE)


def _learns(row: Row) -> bool:
    return row["outcome"] not in ("fails to learn", "diverges")


def _title(reading: str) -> str:
    return reading.replace("+", ", ").replace("_", " ")


def _mostly(rows: Rows, claim: Claim, test: Callable[[Row], bool] | None = None) -> set[str]:
    """The crossed readings of which most draws reproduce a claim, or else pass this test."""
    test = test or (lambda row: row.get(claim.test) == "holds")
    readings = _crossed(rows).where(scenario=claim.scenario).by("reading").items()
    return {name for name, draws in readings if 2 * sum(map(test, draws)) > len(draws)}


def finding(rows: Rows, folder: Path) -> str:
    """The first three claims together, and the fourth both on a plot and in the steady state."""
    text = f"We tried {len(_crossed(rows).by('reading'))} plain *readings* of the paper's text."
    if len(rows.claims) == len(CLAIMS):
        together = set.intersection(*(_mostly(rows, claim) for claim in _OTHERS))
        text += f" The first three claims hold together in {len(together) or 'none'} of them."
    if _FOURTH in rows.claims:
        text += f" The lower steady state is found in {len(_mostly(rows, _FOURTH)) or 'none'}."
    if _FOURTH in rows.claims and "end_difference_db" in rows[0]:  # earlier releases lack it
        plotted = _mostly(rows, _FOURTH, lambda row: _passes(_FOURTH, row["end_difference_db"]))
        text += (
            f" In {len(plotted) or 'none'}, ZA-QLMS would look over {MARGINS['lower']} lower on a "
            f"plot that stops when QLMS comes within {NEAR_DB:g} dB of the noise floor."
        )
    return text


def _passes(claim: Claim, value: float | None) -> bool:
    return claim.judge(exactly(value)) == "holds"


def summary(rows: Rows, folder: Path) -> str:
    def line(claim: Claim) -> list[object]:
        small = _mostly(rows, claim, lambda r: _learns(r) and claim.is_too_small(tested(r, claim)))
        unlearnt = _mostly(rows, claim, lambda row: not _learns(row))
        return [statement(claim), len(_mostly(rows, claim)), len(small), len(unlearnt)]

    header = ["Claim", "Reproduced", "Claimed sign, but too small", "ZA-QLMS does not learn"]
    return table(header, map(line, rows.claims))


def cells(rows: Rows, folder: Path) -> str:
    return _cells(_crossed(rows))


def alone(rows: Rows, folder: Path) -> str:
    return _cells(Rows(row for row in rows if row["reading"] in ALONE))


def _cells(rows: Rows) -> str:
    claims = rows.claims
    lines = (
        [_title(name), listed(cases.by("source")), *(_cell(cases, claim) for claim in claims)]
        for name, cases in rows.by("reading").items()
    )
    return table(["Reading", "From", *(f"{named(c.scenario)}: {c.test}" for c in claims)], lines)


def _cell(rows: Rows, claim: Claim) -> str:
    draws, held = rows.where(scenario=claim.scenario), len(rows.reproducing(claim))
    # A draw in which ZA-QLMS does not learn counts as the slowest.
    found = (tested(r, claim).value if _learns(r) or claim.test != "faster" else 0 for r in draws)
    values = [value for value in found if value is not None]
    typical = number(median(values), FORMS[claim.test]) if values else "not measured"
    if claim.test == "faster" and 2 * values.count(0) >= len(values) > 0:
        typical = "does not learn"
    bold = "**" if 2 * held > len(draws) else ""
    return f"{bold}{held} of {len(draws)}{bold} ({typical})"


def check(rows: Rows, folder: Path) -> str:
    cases = Rows(
        r | {"title": _title(r["reading"])} for r in rows.having("simulated_difference_db")
    )
    return f"{agreement(rows)}\n\n{cases.table(_CHECKS)}"


def agreement(rows: Rows) -> str:
    cases = rows.having("simulated_difference_db")
    text = f"To check the theory, we simulated {len(cases)} cases."
    if timed := cases.having("speed_up", "simulated_speed_up"):
        gaps = timed.column("simulated_speed_up") - timed.column("speed_up")
        text += f" In the {len(gaps)} that converge, the speed-up agrees {within(gaps, 3)}."
    if settled := cases.where(simulated_settled=True):
        gaps = settled.column("simulated_difference_db") - settled.column("difference_db")
        text += f" In the {len(gaps)} that settle, the steady state agrees {within(gaps)} dB."
    return text


def band(theory: Rows, scenario: str) -> list[float]:
    """The least and the greatest κ at which the scenario's plot passes its tests, if any does."""
    if not (line := theory.where(scenario=scenario, default=False)):
        return []
    logs = np.log(line.column("kappa"))
    fine = np.linspace(logs[0], logs[-1], 1000)
    for claim in claims_about(scenario):
        values = np.interp(fine, logs, line.column(_PLOTTED[claim.test]))
        fine = fine[np.array([_passes(claim, value) for value in values], bool)]
    return np.exp(fine[[0, -1]]).tolist() if len(fine) else []


def kappa_summary(theory: Rows, folder: Path) -> str:
    return Rows(
        row | {"figure": FIGURES[row["scenario"]], "band": span(band(theory, row["scenario"]))}
        for row in theory.where(default=True)
    ).table(_BANDS)


def kappa_finding(theory: Rows, folder: Path) -> str:
    """What κ can do at the scenarios' own μLP, and what it leaves open."""
    if not theory.having("difference_db"):
        return "The theory does not cover these settings." if theory else ""
    text = "At that μLP, no κ gains more than that misadjustment. A stronger input raises it."
    ends = band(theory, "scenario2")
    draws = _crossed(_if_made(folder, "readings")).where(scenario="scenario2")
    if inside := Rows(row for row in draws if ends and ends[0] <= row["kappa"] <= ends[1]):
        faster = len(inside.where(faster="holds"))
        text += (
            f" The speed-up also depends on the colouring filter: of the {len(inside)} draws of "
            f"the readings inside scenario 2's band, only {faster} are faster."
        )
    return f"{kappa_summary(theory, folder)}\n\n{text}"


def kappa(rows: Rows, folder: Path) -> str:
    return kappa_finding(_if_made(folder, "kappa"), folder)


def draw(figure: Figure, rows: Rows, folder: Path) -> None:
    """The theory as lines and the readings as points, against κ. Each scenario has a column."""
    scenarios, theory = _crossed(rows).by("scenario"), _if_made(folder, "kappa")
    grid = figure.subplots(len(_PANELS), len(scenarios), sharex=True, sharey="row", squeeze=False)
    for panels, (name, cases) in zip(grid.T, scenarios.items(), strict=True):
        panels[0].set_title(label(name))
        ends = band(theory, name)
        for axes, (measure, title, level, limits) in zip(panels, _PANELS, strict=True):
            if ends:
                axes.axvspan(*ends, label="As the paper describes", **_BAND)
            _draw_panel(axes, measure, cases, theory.where(scenario=name, default=False))
            rule(axes, level)
            axes.set(xscale="log", xlim=(KAPPAS[0], KAPPAS[-1]), xlabel="κ = ρ / (μ P m)")
            axes.set(ylim=limits, ylabel=title)
            axes.xaxis.set_major_formatter(lambda at, _: number(float(at), "g"))
            axes.locator_params(axis="y", nbins=6)
            axes.minorticks_off()  # they would take half the time of drawing
            axes.label_outer()
    figure.align_ylabels()
    key = {each.get_label(): each for ax in grid[0] for each in ax.get_legend_handles_labels()[0]}
    figure.legend(handles=list(key.values()), loc="outside lower center", ncols=4)


def _draw_panel(axes: Axes, measure: str, readings: Rows, line: Rows) -> None:
    for rows, shape, style in (
        (line, "-", {"label": "Theory", "color": "#004F80", "zorder": 3}),
        (readings, "o", {"label": "Readings"} | _POINT),
        (readings.where(reading="default", draw=0), "o", {"label": "Our default"} | _RING),
    ):
        if rows:
            axes.plot(rows.column("kappa"), rows.column(measure), shape, **style)
