"""The unstated scale: the theory's map over input power and tap size, and its simulated cases."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from zaqlms.paper.claims import ALIKE, LOWER_DB
from zaqlms.paper.pages.wording import (
    DIFFERENCE,
    Writers,
    column,
    grouped,
    having,
    known,
    outcome_name,
    paragraphs,
    span,
    study_rows,
    within,
)
from zaqlms.report.formatting import label, named, number, table
from zaqlms.storage import Row

HEIGHT = 4.5
_LOOKS = {  # each outcome's colour, and a marker so that the map can be read without colour
    "fails to learn": ("#F0C08A", "X"),
    "slower": ("#FAE9B8", "<"),
    "alike": ("#ECECEC", "o"),
    "faster": ("#BBDDF2", ">"),
    "lower floor": ("#5FA8D8", "v"),
    "diverges": ("#9A9A9A", "s"),
}
_MARK: dict = {"linestyle": "", "markersize": 6, "markeredgecolor": "k", "markeredgewidth": 0.6}
_RING = _MARK | {"marker": "o", "markersize": 13, "fillstyle": "none", "markeredgewidth": 1.1}
_CONTOURS_DB = (-0.5, 0.5, 3.0)
_BEYOND_DB = 1e3  # further from 0 dB than any MSE


def texts(rows: list[Row], folder: Path) -> Writers:
    return scale_map_texts(rows, folder) | {
        "title": lambda: "The unstated scale",
        "check": lambda: check(rows),
        "cells": lambda: paragraphs(*(_cells(*each) for each in grouped(rows).items())),
    }


def scale_map_texts(rows: list[Row], folder: Path) -> Writers:
    return {"finding": lambda: finding(rows), "summary": lambda: summary(rows)}


def finding(rows: list[Row]) -> str:
    lower = having(rows, outcome="lower floor")
    text = (
        f"ZA-QLMS has the lower steady-state MSE in {len(lower) or 'none'} of {len(rows)} "
        "combinations of scenario, input power and tap size."
    )
    if lower:
        text += (
            f" Those have μLP of {span(known(lower, 'load'))}, and gain up to "
            f"{-min(known(lower, 'difference_db')):.2f} dB."
        )
    if own := known(having(rows, default=True), "load"):
        text += f" The scenarios' own μLP is {span(own, '.1g')}."
    return text


def summary(rows: list[Row]) -> str:
    """A table of the cases with each outcome."""

    def line(outcome: str, cases: list[Row]) -> list[object]:
        predicted = [row for row in cases if row.get("source") != "simulation"]
        forms = {"load": ".2g", "kappa": ".2g", "difference_db": "+.2f"}
        spans = (span(known(cases, key), form) for key, form in forms.items())
        return [outcome_name(outcome), len(cases), len(predicted), *spans]

    header = ["ZA-QLMS", "Cases", "Of which by theory", "μLP", "κ", DIFFERENCE]
    return table(header, (line(*each) for each in sorted(grouped(rows, "outcome").items())))


def check(rows: list[Row]) -> str:
    """How well the simulations agree with the theory."""
    both = [r for r in rows if r.get("predicted_outcome") and r.get("difference_db") is not None]
    if not both:
        return "No case has both a simulated and a predicted steady state, so the map is unchecked."
    gaps = [row["difference_db"] - row["predicted_difference_db"] for row in both]
    agreed = sum(row["predicted_outcome"] == row["outcome"] for row in both)
    return (
        f"In the {len(both)} cases that are both simulated and predicted, the difference in "
        f"steady-state MSE is {within(gaps)} dB of the theory's. The outcome is the same in "
        f"{agreed}."
    )


def _cells(scenario: str, rows: list[Row]) -> str:
    """A table of the speed-up and the difference in steady-state MSE."""

    def cell(row: Row) -> str:
        text = row["outcome"]
        if text not in ("fails to learn", "diverges", "not settled"):
            text = f"×{number(row['speed_up'], '.2f')}, {number(row['difference_db'], '+.2f')}"
        return f"*{text}*" if row.get("source") == "theory" else text

    at = {(row["input_power"], row["tap_size"]): cell(row) for row in rows}
    powers, sizes = (sorted(set(axis)) for axis in zip(*at, strict=True))
    lines = ([number(p), *(at.get((p, size), "–") for size in sizes)] for p in reversed(powers))
    return paragraphs(
        f"**{named(scenario)}**", table(["P", *(f"m = {number(size)}" for size in sizes)], lines)
    )


def draw(figure: Figure, rows: list[Row], folder: Path) -> None:
    """The outcome at each input power and tap size, for each scenario."""
    scenarios, maps = grouped(rows), grouped(study_rows(folder, "scale_map"))
    panels = figure.subplots(1, len(scenarios), sharey=True, squeeze=False)[0]
    for axes, (name, cases) in zip(panels, scenarios.items(), strict=True):
        axes.set(title=label(name), xlabel="RMS size m of an active tap")
        axes.set(xscale="log", yscale="log")
        if name in maps:
            _draw_theory(axes, maps[name])
        keys = _draw_cases(axes, cases)
        axes.grid(False)
        axes.minorticks_off()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda value, _: number(float(value), ".4g"))
    panels[0].set_ylabel("Input power P")
    blank = Patch(facecolor="white", edgecolor="0.6", linewidth=0.5, label="No prediction")
    contour = Line2D([], [], color="0.25", linewidth=0.5, linestyle="-", label="MSE minus QLMS's")
    look: dict = {"loc": "outside lower center", "ncols": 5, "fontsize": 8, "handlelength": 1.6}
    figure.legend(handles=[*keys, blank, contour], **look)


def _draw_theory(axes: Axes, rows: list[Row]) -> None:
    """Each region is painted over those that it outranks, with edges between the grid's points."""
    sizes, powers = (np.unique(column(rows, key)) for key in ("tap_size", "input_power"))
    speed_up, difference, floor = (
        column(rows, key).reshape(len(powers), len(sizes))
        for key in ("speed_up", "difference_db", "floor_db")
    )
    failed = np.reshape([row["outcome"] == "fails to learn" for row in rows], floor.shape)
    # The level that counts as failing lies between the MSEs of the two kinds of point.
    worst_learnt = np.max(floor, where=~failed & np.isfinite(floor), initial=-_BEYOND_DB)
    best_failed = np.min(floor, where=failed, initial=_BEYOND_DB)
    # Where ZA-QLMS learns but was too slow to time, any value under 1 will do.
    speed_up = np.where(np.isfinite(floor), np.nan_to_num(speed_up, nan=0.9), np.nan)
    excesses = {  # each is positive inside its outcome's region
        "alike": np.where(np.isfinite(floor), 1.0, np.nan),
        "slower": 1 - ALIKE - speed_up,
        "faster": speed_up - 1 - ALIKE,
        "lower floor": -LOWER_DB - difference,
        "fails to learn": floor - (worst_learnt + best_failed) / 2,
    }
    for outcome, excess in excesses.items():
        if (excess > 0).any():
            axes.contourf(sizes, powers, excess, [0, np.inf], colors=[_LOOKS[outcome][0]])
    if levels := [db for db in _CONTOURS_DB if (difference < db).any() and (difference > db).any()]:
        thin: dict = {"colors": "0.25", "linewidths": 0.5, "linestyles": "-"}
        lines = axes.contour(sizes, powers, difference, levels, **thin)
        axes.clabel(lines, fmt=lambda db: f"{number(float(db), '+g')} dB", fontsize=7)
    if (unstable := rows[0]["unstable_power"]) < powers[-1]:
        axes.axhspan(max(unstable, powers[0]), powers[-1], color=_LOOKS["diverges"][0], linewidth=0)


def _draw_cases(axes: Axes, rows: list[Row]) -> list[Line2D]:
    """Mark the simulated cases, and return the marks for a legend."""

    def marks(chosen: list[Row], **style: Any) -> Line2D:
        places = column(chosen, "tap_size"), column(chosen, "input_power")
        return axes.add_line(Line2D(*places, clip_on=False, in_layout=False, zorder=4, **style))

    simulated = [row for row in rows if row.get("source") != "theory"]
    keys = [
        marks(having(simulated, outcome=name), label=outcome_name(name), c=c, marker=m, **_MARK)
        for name, (c, m) in _LOOKS.items()
    ]
    keys.append(marks(having(rows, default=True), label="Our default", **_RING))
    axes.autoscale_view()
    return keys
