"""The unstated scale: the theory's map over input power and tap size, and its simulated cases."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from zaqlms.paper.claims import ALIKE, LOWER_DB
from zaqlms.paper.pages.wording import DIFFERENCE, Rows, paragraphs, within
from zaqlms.report.formatting import label, named, number, table
from zaqlms.storage import Row

TITLE, HEIGHT = "The unstated scale", 4.5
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


def finding(rows: Rows, folder: Path) -> str:
    lower = rows.where(outcome="lower floor")
    text = (
        f"ZA-QLMS has the lower steady-state MSE in {len(lower) or 'none'} of {len(rows)} "
        "combinations of scenario, input power and tap size."
    )
    if lower:
        gain = -lower.column("difference_db").min()
        text += f" Those have μLP of {lower.span('load')}, and gain up to {gain:.2f} dB."
    if own := rows.where(default=True):
        text += f" The scenarios' own μLP is {own.span('load', '.1g')}."
    return text


def summary(rows: Rows, folder: Path) -> str:
    lines = []
    for outcome, cases in sorted(rows.by("outcome").items()):
        predicted = len(cases) - len(cases.where(source="simulation"))
        spans = cases.span("load"), cases.span("kappa"), cases.span("difference_db", "+.2f")
        lines.append([_name(outcome), len(cases), predicted, *spans])
    return table(["ZA-QLMS", "Cases", "Of which by theory", "μLP", "κ", DIFFERENCE], lines)


scale_map_finding, scale_map_summary = finding, summary


def _name(outcome: str) -> str:
    return "Lower MSE" if outcome == "lower floor" else outcome.capitalize()


def check(rows: Rows, folder: Path) -> str:
    if not (both := rows.having("predicted_outcome", "difference_db")):
        return "No case has both a simulated and a predicted steady state, so the map is unchecked."
    gaps = both.column("difference_db") - both.column("predicted_difference_db")
    agreed = sum(row["predicted_outcome"] == row["outcome"] for row in both)
    return (
        f"In the {len(both)} cases that are both simulated and predicted, the difference in steady-"
        f"state MSE is {within(gaps)} dB of the theory's. The outcome is the same in {agreed}."
    )


def cells(rows: Rows, folder: Path) -> str:
    tables = []
    for name, cases in rows.by("scenario").items():
        at = {(row["input_power"], row["tap_size"]): _cell(row) for row in cases}
        powers, sizes = sorted(cases.by("input_power"), reverse=True), sorted(cases.by("tap_size"))
        lines = ([number(p), *(at.get((p, m), "–") for m in sizes)] for p in powers)
        tables += [f"**{named(name)}**", table(["P", *(f"m = {number(m)}" for m in sizes)], lines)]
    return paragraphs(*tables)


def _cell(row: Row) -> str:
    text = row["outcome"]
    if text not in ("fails to learn", "diverges", "not settled"):
        text = f"×{number(row['speed_up'], '.2f')}, {number(row['difference_db'], '+.2f')}"
    return f"*{text}*" if row.get("source") == "theory" else text


def draw(figure: Figure, rows: Rows, folder: Path) -> None:
    """The outcome at each input power and tap size, for each scenario."""
    scenarios, maps = rows.by("scenario"), Rows.of_study(folder, "scale_map").by("scenario")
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


def _draw_theory(axes: Axes, rows: Rows) -> None:
    """Each region is painted over those that it outranks, with edges between the grid's points."""
    sizes, powers = (np.unique(rows.column(key)) for key in ("tap_size", "input_power"))
    speed_up, difference, floor = (
        rows.column(key).reshape(len(powers), len(sizes))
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


def _draw_cases(axes: Axes, rows: Rows) -> list[Line2D]:
    """Mark the simulated cases, and return the marks for a legend."""

    def marks(chosen: Rows, **style: Any) -> Line2D:
        places = chosen.column("tap_size"), chosen.column("input_power")
        return axes.add_line(Line2D(*places, clip_on=False, in_layout=False, zorder=4, **style))

    simulated = Rows(row for row in rows if row.get("source") != "theory")
    keys = [
        marks(simulated.where(outcome=name), label=_name(name), c=c, marker=m, **_MARK)
        for name, (c, m) in _LOOKS.items()
    ]
    keys.append(marks(rows.where(default=True), label="Our default", **_RING))
    axes.autoscale_view()
    return keys
