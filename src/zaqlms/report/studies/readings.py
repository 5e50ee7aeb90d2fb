"""Other readings: which claims survive other guesses at what the paper's text leaves out?"""

import math
from collections.abc import Iterator
from statistics import median

from zaqlms.analysis.claims import Claim
from zaqlms.report.formatting.text import CHANGE, RATIO, listed, named, number, table
from zaqlms.report.studies import readings_counts as counts
from zaqlms.report.studies import readings_plot
from zaqlms.report.studies.readings_counts import TITLES, claims_in, crossed, learns, survivals
from zaqlms.report.studies.rows import grouped, having, known, tested, within
from zaqlms.report.studies.wording import (
    MARGINS,
    effect_size,
    how_many_reproduce,
    in_scenario,
    statement,
    subject,
)
from zaqlms.storage import PathLike, Row
from zaqlms.studies.readings import ALONE

Survival, draw = counts.Survival, readings_plot.draw


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    return {
        "finding": sentences(rows),
        "summary": summary(rows),
        "check": f"{check(rows)}\n\n{check_table(rows)}",
        "alone": alone(rows),
        "cells": cells(rows),
    }


def in_brief(rows: list[Row]) -> str:
    found = survivals(rows)
    source = listed(grouped(crossed(rows), "source"))
    return " ".join(
        [
            f"We tried {found[0].readings} *readings*: every combination of some plain choices for "
            f"what the paper's text leaves open, judged by {source}.",
            how_many_reproduce({each.claim: each.supporting for each in found}),
            *_too_small(rows, [each.claim for each in found if not each.supporting]),
        ]
    )


what_survives = in_brief


def _deciding(rows: list[Row], claim: Claim) -> str:
    return " and ".join(counts.ASSUMPTIONS[name][0] for name in counts.deciding(rows, claim))


def _too_small(rows: list[Row], claims: list[Claim]) -> Iterator[str]:
    for claim in claims:
        if count := counts.fates(crossed(rows), claim)[counts.TOO_SMALL]:
            effects = [tested(row, claim) for row in having(rows, scenario=claim.scenario)]
            sizes = [each.value for each in effects if each.value and claim.is_too_small(each)]
            yield (
                f"ZA-QLMS is slightly {claim.test} {in_scenario(claim.scenario)} under {count} of "
                f"the readings, but by at most {effect_size(claim, max(sizes, key=abs))}, and our "
                f"test needs {MARGINS[claim.test]}."
            )


def sentences(rows: list[Row]) -> str:
    """The finding, every effect that is under its margin, and how the readings are counted."""
    others = [each.claim for each in survivals(rows) if each.supporting]
    method = (
        f"Each reading has {len(grouped(rows, 'draw'))} random draws of the system and the "
        "colouring filter, and counts as its median draw does."
    )
    return f"{in_brief(rows)}\n\n{' '.join([method, *_too_small(rows, others)])}"


def summary(rows: list[Row]) -> str:
    """A table of how many of the crossed readings give each claim each fate."""

    def line(claim: Claim) -> list[object]:
        fates = counts.fates(crossed(rows), claim)
        numbers = (fates[fate] for fate in counts.FATES)
        return [statement(claim), *numbers, _deciding(rows, claim) or "–"]

    return table(["Claim", *counts.FATES, "What matters most"], map(line, claims_in(rows)))


def alone(rows: list[Row]) -> str:
    """What the readings that are crossed with no other reproduce."""
    found = []
    for name, cases in grouped([row for row in rows if row["reading"] in ALONE], "reading").items():
        held = [subject(c) for c in claims_in(rows) if counts.fates(cases, c)[counts.REPRODUCED]]
        finding = f"it reproduces {listed(held) if held else 'no claim'}"
        if not any(map(learns, cases)):
            finding = "ZA-QLMS does not learn"
        found.append(f"- **{TITLES[name]}:** {finding}.")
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
