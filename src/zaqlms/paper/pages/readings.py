"""Other readings: which claims survive other guesses at what the paper's text leaves out?"""

import math
from statistics import median

from zaqlms.paper.claims import CLAIMS, Claim
from zaqlms.paper.pages import readings_counts as counts
from zaqlms.paper.pages import readings_plot
from zaqlms.paper.pages.kappa import passes
from zaqlms.paper.pages.readings_counts import TITLES, claims_in, crossed, learns, survivals
from zaqlms.paper.pages.rows import grouped, having, known, tested, within
from zaqlms.paper.pages.wording import MARGINS, how_many_reproduce, statement, subject
from zaqlms.paper.studies.outcomes import NEAR_DB
from zaqlms.paper.studies.readings import ALONE
from zaqlms.report.formatting import CHANGE, RATIO, listed, named, number, table
from zaqlms.storage import PathLike, Row

Survival, draw = counts.Survival, readings_plot.draw
*_OTHERS, _FOURTH = CLAIMS


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    return {
        "finding": sentences(rows),
        "summary": summary(rows),
        "check": f"{check(rows)}\n\n{check_table(rows)}",
        "alone": alone(rows),
        "cells": cells(rows),
    }


def in_brief(rows: list[Row]) -> str:
    """The fourth claim, both on a plot and in the steady state, and the other three together."""
    rows, claims = crossed(rows), claims_in(rows)
    text = f"We tried {len(grouped(rows, 'reading'))} plain *readings* of the paper's text."
    if _FOURTH in claims and "end_difference_db" in rows[0]:  # earlier releases' tables lack it
        plotted, steady = _lower_on_the_plot(rows), counts.reproducing(rows, _FOURTH)
        text += (
            f" In scenario 2, ZA-QLMS is over {MARGINS['lower']} lower in {len(plotted) or 'none'} "
            f"of them if the plot stops when QLMS comes within {NEAR_DB:g} dB of the noise floor, "
            f"and in {len(steady) or 'none'} in the steady state."
        )
    if len(claims) == len(CLAIMS):
        together = set.intersection(*(counts.reproducing(rows, claim) for claim in _OTHERS))
        text += f" The other three claims hold together in {len(together) or 'none'}."
    return text


what_survives = in_brief


def _lower_on_the_plot(rows: list[Row]) -> set[str]:
    scenario = _FOURTH.scenario
    return counts.mostly(rows, scenario, lambda row: passes(_FOURTH, row.get("end_difference_db")))


def sentences(rows: list[Row]) -> str:
    """The finding, each claim's count, and how the readings are counted."""
    each_claim = how_many_reproduce({each.claim: each.supporting for each in survivals(rows)})
    text = (
        f"{in_brief(rows)}\n\n{each_claim} Each reading has {len(grouped(rows, 'draw'))} random "
        "draws of the system and the colouring filter, and counts if most of them pass."
    )
    if first := _lower_on_the_plot(having(crossed(rows), draw=0)):
        text += f" In the first draw alone, {len(first)} are lower where the plot stops."
    return text


def summary(rows: list[Row]) -> str:
    """A table of how many of the crossed readings reproduce each claim, and why others do not."""

    def line(claim: Claim) -> list[object]:
        tests = (
            lambda row: row.get(claim.test) == "holds",
            lambda row: learns(row) and claim.is_too_small(tested(row, claim)),
            lambda row: not learns(row),
        )
        found = (counts.mostly(crossed(rows), claim.scenario, test) for test in tests)
        return [statement(claim), *map(len, found)]

    header = ["Claim", "Reproduced", "Claimed sign, but too small", "ZA-QLMS does not learn"]
    return table(header, map(line, claims_in(rows)))


def alone(rows: list[Row]) -> str:
    """What the readings that are crossed with no other reproduce."""
    found = []
    for name, cases in grouped([row for row in rows if row["reading"] in ALONE], "reading").items():
        held = [subject(claim) for claim in claims_in(rows) if counts.reproducing(cases, claim)]
        finding = f"It reproduces {listed(held) if held else 'no claim'}."
        if not any(map(learns, cases)):
            finding = "ZA-QLMS does not learn."
        elif _lower_on_the_plot(cases):
            ends = known(having(cases, scenario=_FOURTH.scenario), "end_difference_db")
            finding += f" Near the floor in scenario 2, ZA-QLMS is {-median(ends):.2f} dB lower."
        found.append(f"- **{TITLES[name]}.** {finding}")
    return "\n".join(found)


def cells(rows: list[Row]) -> str:
    """A table of the claims under every reading, and how to read it."""
    claims = claims_in(rows)
    header = ["Reading", "From", *(f"{named(c.scenario)}: {c.test}" for c in claims)]
    lines = [
        [_title(name), listed(grouped(cases, "source")), *(_cell(cases, c) for c in claims)]
        for name, cases in grouped(rows, "reading").items()
    ]
    key = (
        "Each cell counts the draws that reproduce the claim, in bold if most do. In brackets is "
        "the median speed-up, or the median of ZA-QLMS's steady-state MSE minus that of QLMS. A "
        "draw in which ZA-QLMS does not learn counts as the slowest."
    )
    return f"{key}\n\n{table(header, lines)}"


def _title(reading: str) -> str:
    return "; ".join(TITLES[choice] for choice in reading.split("+")).capitalize()


def _cell(rows: list[Row], claim: Claim) -> str:
    draws = having(rows, scenario=claim.scenario)
    reproduced = len(having(draws, **{claim.test: "holds"}))
    bold = "**" if 2 * reproduced > len(draws) else ""
    return f"{bold}{reproduced} of {len(draws)}{bold} ({_typical(draws, claim)})"


def _typical(draws: list[Row], claim: Claim) -> str:
    if claim.test != "faster":
        differences = known(draws, "difference_db")
        return f"{number(median(differences), CHANGE)} dB" if differences else "not measured"
    unlearnt = [row for row in draws if not learns(row)]
    if 2 * len(unlearnt) >= len(draws):
        return "does not learn"
    timed = known([row for row in draws if learns(row)], "speed_up")
    if len(timed) <= len(unlearnt):
        return "not measured"
    never_converging = [0.0 for _ in unlearnt]
    return f"×{median(never_converging + timed):.3f}"


def checked(rows: list[Row]) -> list[Row]:
    """The rows that have both a prediction and a simulation."""
    return [row for row in rows if row.get("simulated_difference_db") is not None]


def check(rows: list[Row]) -> str:
    """How well the simulations agree with the theory."""
    cases = checked(rows)
    if not cases:
        return "No case was both predicted and simulated."
    found = [f"To check the theory, we simulated {len(cases)} cases."]
    if timed := [row for row in cases if row["speed_up"] and row["simulated_speed_up"]]:
        gap = max(abs(row["simulated_speed_up"] - row["speed_up"]) for row in timed)
        which = "" if len(timed) == len(cases) else f" in the {len(timed)} that converge"
        bound = math.ceil(1000 * gap) / 1000
        found.append(f"The speed-up is within {bound:.3f} of the theory's{which}.")
    if settled := having(cases, simulated_settled=True):
        gaps = [row["simulated_difference_db"] - row["difference_db"] for row in settled]
        which = "" if len(settled) == len(cases) else f" in the {len(settled)} that settle"
        found.append(f"The difference in steady-state MSE is {within(gaps)} of it{which}.")
    return " ".join(found)


def check_table(rows: list[Row]) -> str:
    """A table of each simulated check, beside the theory."""

    def line(row: Row) -> list[str]:
        so_far = "" if row["simulated_settled"] else " (not settled)"
        return [
            f"{named(row['scenario'])}: {_title(row['reading']).lower()}",
            number(row["speed_up"], RATIO),
            number(row["simulated_speed_up"], RATIO),
            number(row["difference_db"], "+.3f"),
            number(row["simulated_difference_db"], "+.3f") + so_far,
        ]

    header = ["Case", "Speed-up, theory", "Speed-up, simulated"]
    header += ["Difference (dB), theory", "Difference (dB), simulated"]
    return table(header, map(line, checked(rows)))
