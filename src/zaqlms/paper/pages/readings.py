"""Other readings: which claims survive other guesses at what the paper's text leaves out?"""

from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import CLAIMS, Claim, claims_about
from zaqlms.paper.pages.wording import (
    FIGURES,
    FORMS,
    MARGINS,
    Writers,
    claims_in,
    column,
    grouped,
    having,
    known,
    paragraphs,
    reproducing,
    span,
    statement,
    tested,
    within,
)
from zaqlms.paper.studies.cases import NEAR_DB
from zaqlms.paper.studies.readings import ALONE, KAPPAS, READINGS
from zaqlms.report.formatting import CHANGE, RATIO, label, listed, named, number, table
from zaqlms.report.style import rule
from zaqlms.storage import Row, read_csv

HEIGHT = 5.4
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


def texts(rows: list[Row], folder: Path) -> Writers:
    return {
        "title": lambda: "Other readings",
        "finding": lambda: finding(_crossed(rows)),
        "summary": lambda: summary(_crossed(rows)),
        "kappa": lambda: about_kappa(_if_made(folder, "kappa"), rows),
        "check": lambda: paragraphs(agreement(rows), _checks(rows)),
        "alone": lambda: cells([row for row in rows if row["reading"] in ALONE]),
        "cells": lambda: cells(_crossed(rows)),
    }


def kappa_texts(rows: list[Row], folder: Path) -> Writers:
    return {
        "finding": lambda: about_kappa(rows, _if_made(folder, "readings")),
        "summary": lambda: _bands(rows),
    }


def _if_made(folder: Path, name: str) -> list[Row]:
    """Results that an earlier release stored have no kappa.csv."""
    file = folder / f"reports/{name}.csv"
    return read_csv(file) if file.exists() else []


def _crossed(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["reading"] not in ALONE]


def _learns(row: Row) -> bool:
    return row["outcome"] not in ("fails to learn", "diverges")


def _passes(claim: Claim, value: float | None) -> bool:
    """Whether a number with no interval passes the claim's test."""
    return value is not None and claim.judge(Estimate(value, value, value)) == "holds"


def _mostly(rows: list[Row], claim: Claim, test: Callable[[Row], bool] | None = None) -> set[str]:
    """The readings of which most draws reproduce a claim, or pass another test in its scenario."""
    test = test or (lambda row: row.get(claim.test) == "holds")
    readings = grouped(having(rows, scenario=claim.scenario), "reading").items()
    return {name for name, draws in readings if 2 * sum(map(test, draws)) > len(draws)}


def finding(rows: list[Row]) -> str:
    """The first three claims together, and the fourth both on a plot and in the steady state."""
    claims = claims_in(rows)
    found = [f"We tried {len(grouped(rows, 'reading'))} plain *readings* of the paper's text."]
    if len(claims) == len(CLAIMS):
        together = set.intersection(*(_mostly(rows, claim) for claim in _OTHERS))
        found.append(f"The first three claims hold together in {len(together) or 'none'} of them.")
    if _FOURTH in claims:
        found.append(f"The lower steady state is found in {len(_mostly(rows, _FOURTH)) or 'none'}.")
    if _FOURTH in claims and "end_difference_db" in rows[0]:  # earlier releases' tables lack it
        plotted = _mostly(rows, _FOURTH, lambda row: _passes(_FOURTH, row["end_difference_db"]))
        found.append(
            f"In {len(plotted) or 'none'}, ZA-QLMS would look over {MARGINS['lower']} lower on a "
            f"plot that stops when QLMS comes within {NEAR_DB:g} dB of the noise floor."
        )
    return " ".join(found)


def summary(rows: list[Row]) -> str:
    """A table of how many readings reproduce each claim, and why others do not."""

    def line(claim: Claim) -> list[object]:
        small = _mostly(rows, claim, lambda r: _learns(r) and claim.is_too_small(tested(r, claim)))
        unlearnt = _mostly(rows, claim, lambda row: not _learns(row))
        return [statement(claim), len(_mostly(rows, claim)), len(small), len(unlearnt)]

    header = ["Claim", "Reproduced", "Claimed sign, but too small", "ZA-QLMS does not learn"]
    return paragraphs(
        table(header, map(line, claims_in(rows))),
        f"Each reading has {len(grouped(rows, 'draw'))} random draws of the system and the "
        "colouring filter, and counts if most of them do.",
    )


def cells(rows: list[Row]) -> str:
    """A table of the claims under each reading, and how to read it."""
    claims = claims_in(rows)
    header = ["Reading", "From", *(f"{named(c.scenario)}: {c.test}" for c in claims)]
    lines = [
        [_title(name), listed(grouped(cases, "source")), *(_cell(cases, c) for c in claims)]
        for name, cases in grouped(rows, "reading").items()
    ]
    return paragraphs(
        "Each cell counts the draws that reproduce the claim, in bold if most do. In brackets is "
        "the median speed-up, or the median of ZA-QLMS's steady-state MSE minus that of QLMS in "
        "dB. A draw in which ZA-QLMS does not learn counts as the slowest.",
        table(header, lines),
    )


def _title(reading: str) -> str:
    return "; ".join(READINGS[choice].title for choice in reading.split("+")).capitalize()


def _cell(rows: list[Row], claim: Claim) -> str:
    draws, held = having(rows, scenario=claim.scenario), len(reproducing(rows, claim))
    values = known(draws, "difference_db")
    if claim.test == "faster":
        values = known([row if _learns(row) else {"speed_up": 0} for row in draws], "speed_up")
    typical = number(median(values), FORMS[claim.test]) if values else "not measured"
    if claim.test == "faster" and 2 * values.count(0) >= len(values) > 0:
        typical = "does not learn"
    bold = "**" if 2 * held > len(draws) else ""
    return f"{bold}{held} of {len(draws)}{bold} ({typical})"


def _checked(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row.get("simulated_difference_db") is not None]


def agreement(rows: list[Row]) -> str:
    """How well the cases that were both predicted and simulated agree."""
    cases = _checked(rows)
    found = [f"To check the theory, we simulated {len(cases)} cases."]
    if timed := [row for row in cases if row["speed_up"] and row["simulated_speed_up"]]:
        gaps = [row["simulated_speed_up"] - row["speed_up"] for row in timed]
        found.append(f"In the {len(gaps)} that converge, the speed-up agrees {within(gaps, 3)}.")
    if settled := having(cases, simulated_settled=True):
        gaps = [row["simulated_difference_db"] - row["difference_db"] for row in settled]
        found.append(f"In the {len(gaps)} that settle, the steady state agrees {within(gaps)} dB.")
    return " ".join(found)


def _checks(rows: list[Row]) -> str:
    header = ["Case", "Speed-up, theory", "Speed-up, simulated", "Difference (dB), theory"]
    return table(
        [*header, "Difference (dB), simulated", "Settled"],
        (
            [f"{named(row['scenario'])}: {_title(row['reading']).lower()}"]
            + [number(row[key], RATIO) for key in ("speed_up", "simulated_speed_up")]
            + [number(row[key], CHANGE) for key in ("difference_db", "simulated_difference_db")]
            + ["yes" if row["simulated_settled"] else "no"]
            for row in _checked(rows)
        ),
    )


def band(theory: list[Row], scenario: str) -> list[float]:
    """The least and the greatest κ at which the scenario's plot passes its tests, if any does."""
    if not (line := having(theory, scenario=scenario, default=False)):
        return []
    logs = np.log(column(line, "kappa"))
    fine = np.linspace(logs[0], logs[-1], 1000)
    for claim in claims_about(scenario):
        values = np.interp(fine, logs, column(line, _PLOTTED[claim.test]))
        fine = fine[np.array([_passes(claim, value) for value in values], bool)]
    return np.exp(fine[[0, -1]]).tolist() if len(fine) else []


def _bands(theory: list[Row]) -> str:
    header = ["Our systems", "μLP", "QLMS's misadjustment (dB)", "κ"]
    return table(
        [*header, "κ at which the plot looks as described"],
        (
            [FIGURES[row["scenario"]]]
            + [number(row.get(key), ".2g") for key in ("load", "misadjustment_db", "kappa")]
            + [span(band(theory, row["scenario"]))]
            for row in having(theory, default=True)
        ),
    )


def about_kappa(theory: list[Row], readings: list[Row]) -> str:
    """What κ can do at the scenarios' own μLP, and what it leaves open."""
    if not known(theory, "difference_db"):
        return "The theory does not cover these settings." if theory else ""
    text = "At that μLP, no κ gains more than that misadjustment. A stronger input raises it."
    if ends := band(theory, "scenario2"):
        draws = having(_crossed(readings), scenario="scenario2")
        if inside := [row for row in draws if ends[0] <= row["kappa"] <= ends[1]]:
            text += (
                " The speed-up also depends on the colouring filter: of the "
                f"{len(inside)} draws of the readings inside scenario 2's band, only "
                f"{len(having(inside, faster='holds'))} are faster."
            )
    return paragraphs(_bands(theory), text)


def draw(figure: Figure, rows: list[Row], folder: Path) -> None:
    """The theory as lines and the readings as points, against κ. Each scenario has a column."""
    scenarios, theory = grouped(_crossed(rows)), _if_made(folder, "kappa")
    grid = figure.subplots(len(_PANELS), len(scenarios), sharex=True, sharey="row", squeeze=False)
    for panels, (name, cases) in zip(grid.T, scenarios.items(), strict=True):
        panels[0].set_title(label(name))
        ends = band(theory, name)
        for axes, (measure, title, level, limits) in zip(panels, _PANELS, strict=True):
            if ends:
                axes.axvspan(*ends, label="As the paper describes", **_BAND)
            _draw_panel(axes, measure, cases, having(theory, scenario=name, default=False))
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


def _draw_panel(axes: Axes, measure: str, readings: list[Row], line: list[Row]) -> None:
    for rows, shape, style in (
        (line, "-", {"label": "Theory", "color": "#004F80", "zorder": 3}),
        (readings, "o", {"label": "Readings"} | _POINT),
        (having(readings, reading="default", draw=0), "o", {"label": "Our default"} | _RING),
    ):
        if rows:
            axes.plot(column(rows, "kappa"), column(rows, measure), shape, **style)
