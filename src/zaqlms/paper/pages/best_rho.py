"""Choosing ρ for the lowest steady-state MSE: the theory's advice, beside its simulation."""

from collections.abc import Iterator

from zaqlms.paper.pages.rows import known, span, within
from zaqlms.paper.pages.wording import in_scenario
from zaqlms.report.formatting import named, number, table
from zaqlms.storage import PathLike, Row


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    return {"finding": sentences(rows), "summary": summary(rows)}


def summary(rows: list[Row]) -> str:
    """A table of the best ρ and the largest useful one, at each step size."""
    header = ["Scenario", "μLP", "Best ρ", "Gain, predicted (dB)", "Gain, simulated (dB)"]
    return table(
        [*header, "Largest useful ρ", "Gain at that ρ, simulated (dB)"],
        (
            [
                named(row["scenario"]),
                number(row["load"], ".2g") + (" (its own μ)" if row["default"] else ""),
                number(row.get("best_rho"), ".2g"),
                *(number(row.get(key), "+.4f") for key in ("predicted_gain_db", "gain_db")),
                number(row.get("largest_rho"), ".2g"),
                number(row.get("gain_at_largest_db"), "+.4f"),
            ]
            for row in rows
        ),
    )


def sentences(rows: list[Row]) -> str:
    """What the best ρ gains, and how well simulation agrees."""
    found = [*_at_the_own_step_size(rows), *_simulated(rows)]
    return " ".join(found) or "The theory has no advice for these settings."


def _at_the_own_step_size(rows: list[Row]) -> Iterator[str]:
    own = [row for row in rows if row["default"] and row.get("largest_rho")]
    if not own:
        return
    gains = span(known(own, "predicted_gain_db"), ".1g")
    yield f"At each scenario's own step size, the best ρ lowers the steady-state MSE by {gains} dB."
    ratios = [row["rho"] / row["largest_rho"] for row in own]
    if min(ratios) > 1:
        yield (
            "The scenarios' own ρ is too large to lower it at all, and would have to be "
            f"{span(ratios, ',.1f')} times smaller."
        )
    else:
        yield f"The scenarios' own ρ is {span(ratios)} times the largest ρ that lowers it."


def _simulated(rows: list[Row]) -> Iterator[str]:
    checked = [row for row in rows if row.get("gain_db") is not None]
    if not checked:
        return
    best = max(checked, key=lambda row: row["gain_db"])
    yield (
        f"The largest simulated gain is {best['gain_db']:.2f} dB, "
        f"{in_scenario(best['scenario'])} at μLP = {number(best['load'], '.2g')}."
    )
    gaps = [row["gain_db"] - row["predicted_gain_db"] for row in checked]
    gaps += known(rows, "gain_at_largest_db")  # where the theory predicts no gain
    yield f"Every simulated gain is {within(gaps)} of the theory's."
