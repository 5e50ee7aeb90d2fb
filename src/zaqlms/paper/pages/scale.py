"""The unstated scale: what the simulated cases show, and how well they agree with the theory."""

from collections import Counter
from pathlib import Path

from matplotlib.figure import Figure

from zaqlms.paper.pages import scale_map
from zaqlms.paper.pages.rows import by_scenario, having, known, span, within
from zaqlms.paper.pages.wording import DIFFERENCE, in_scenario, outcome_name
from zaqlms.report.formatting import named, number, table
from zaqlms.storage import PathLike, Row, read_csv

OUTCOMES = ("fails to learn", "slower", "faster", "lower floor", "alike", "diverges")


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    return {
        "finding": sentences(rows),
        "summary": summary(rows),
        "check": check(rows),
        "cells": cells(rows),
    }


def in_brief(rows: list[Row]) -> str:
    lower = having(rows, outcome="lower floor")
    text = (
        f"ZA-QLMS has the lower steady-state MSE in {len(lower) or 'none'} of {len(rows)} "
        "combinations of scenario, input power and tap size."
    )
    if lower and (own := known(having(rows, default=True), "load")):
        text += (
            " Where it is lower, μLP (step size × filter length × input power) is at least "
            f"{number(min(known(lower, 'load')), '.2g')}. Our default reading has at most "
            f"{number(max(own), '.1g')}."
        )
    return text


def sentences(rows: list[Row]) -> str:
    """Where ZA-QLMS has the lower steady-state MSE, for each scenario."""
    found = [_about(name, cases) for name, cases in by_scenario(rows).items()]
    if unsettled := len(having(rows, outcome="not settled")):
        found.append(f"The filters did not settle in {unsettled} of the cases.")
    return " ".join(found)


def _about(name: str, cases: list[Row]) -> str:
    opening = f"{in_scenario(name).capitalize()}, ZA-QLMS has the lower steady-state MSE in"
    if not (lower := having(cases, outcome="lower floor")):
        return f"{opening} none of the {len(cases)} cases."
    powers, kappas = (span(known(lower, key)) for key in ("input_power", "kappa"))
    return (
        f"{opening} {len(lower)} of the {len(cases)} cases, by up to "
        f"{-min(known(lower, 'difference_db')):.2f} dB. "
        f"These have P of {powers}, and κ of {kappas}."
    )


def check(rows: list[Row]) -> str:
    """How well the simulations agree with the theory."""
    predicted = [row for row in rows if row.get("predicted_outcome")]
    both = [row for row in predicted if row.get("difference_db") is not None]
    if not both:
        return "No case has both a simulated and a predicted steady state, so the map is unchecked."
    gaps = [row["difference_db"] - row["predicted_difference_db"] for row in both]
    outcomes = [(row["predicted_outcome"], row["outcome"]) for row in both]
    misses = Counter((expected, found) for expected, found in outcomes if expected != found)
    agreed = len(both) - misses.total()
    text = (
        f"In the {len(both)} cases that are both simulated and predicted, the difference in "
        f"steady-state MSE is {within(gaps)} of the theory's. The outcome is the same in {agreed}."
    )
    for (expected, found), count in misses.items():
        text += (
            f" In {count}, the theory says “{outcome_name(expected)}” "
            f"and the simulation “{outcome_name(found)}”."
        )
    return text


def summary(rows: list[Row]) -> str:
    """A table of the cases with each outcome."""

    def line(outcome: str) -> list[object]:
        cases = having(rows, outcome=outcome)
        return [
            outcome_name(outcome, capital=True),
            len(cases),
            len(having(cases, source="theory")),
            span(known(cases, "kappa")),
            span(known(cases, "input_power"), ".3g"),
            span(known(cases, "difference_db"), "+.2f"),
        ]

    header = ["ZA-QLMS", "Cases", "Of which by theory", "κ", "Input power P"]
    return table([*header, DIFFERENCE], map(line, OUTCOMES))


def cells(rows: list[Row]) -> str:
    """A table for each scenario, with the speed-up and the difference in steady-state MSE."""

    def cell(row: Row) -> str:
        if row["outcome"] == "fails to learn":
            text = "no learning"
        elif row["outcome"] in ("diverges", "not settled"):
            text = row["outcome"]
        else:
            text = f"×{number(row['speed_up'], '.2f')}, {number(row['difference_db'], '+.2f')}"
        return f"*{text}*" if row.get("source") == "theory" else text

    def grid(cases: list[Row]) -> str:
        at = {(row["input_power"], row["tap_size"]): cell(row) for row in cases}
        powers, sizes = (sorted(set(axis)) for axis in zip(*at, strict=True))
        return table(
            ["P", *(f"m = {number(size)}" for size in sizes)],
            ([number(p), *(at.get((p, size), "–") for size in sizes)] for p in reversed(powers)),
        )

    return "\n\n".join(f"**{named(n)}**\n\n{grid(cases)}" for n, cases in by_scenario(rows).items())


def draw(rows: list[Row], folder: PathLike, figure: Figure | None = None) -> Figure:
    return scale_map.plot(rows, read_csv(Path(folder, "reports/scale_map.csv")), figure)
