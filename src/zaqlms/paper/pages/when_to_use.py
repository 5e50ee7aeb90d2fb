"""When to use ZA-QLMS: beside QLMS with a larger step size, and with the theory's best ρ."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import ALIKE
from zaqlms.paper.pages.wording import (
    DIFFERENCE,
    Writers,
    column,
    grouped,
    having,
    in_scenario,
    known,
    paragraphs,
    span,
    within,
)
from zaqlms.report.formatting import CHANGE, RATIO, label, listed, named, number, table
from zaqlms.report.style import line_style, ring_style, rule
from zaqlms.storage import Row

HEIGHT = 6.2
_CHEAP_DB = 0.3  # a rise in steady-state MSE that the advice treats as affordable


def texts(rows: list[Row], folder: Path) -> Writers:
    return {
        "title": lambda: "A larger step size instead",
        "finding": lambda: finding(rows),
        "summary": lambda: paragraphs(*(_sweeps(*each) for each in grouped(rows).items())),
        "advice": lambda: advice(having(rows, sweep="rho")),
    }


def best_rho_texts(rows: list[Row], folder: Path) -> Writers:
    return {"finding": lambda: gains(rows), "summary": lambda: _best_rhos(rows)}


def finding(rows: list[Row]) -> str:
    """The rival's speed-up beside ZA-QLMS's: at each scenario's own ρ, and over both sweeps."""
    timed = [row for row in rows if row.get("rival_speed_up") and row.get("speed_up")]
    wins = sum(row["rival_speed_up"] > row["speed_up"] for row in timed)
    text = (
        "Plain QLMS, with its step size raised until its steady-state MSE equals ZA-QLMS's, is the "
        f"faster of the two in {wins} of the {len(timed)} cases in which both converge."
    )
    if own := having(timed, default=True):
        rivals = (f"{row['rival_speed_up']:.3g} {in_scenario(row['scenario'])}" for row in own)
        attracted = (number(row["speed_up"], ".2f") for row in own)
        text += (
            f" At the scenarios' own settings its speed-up is {listed(rivals)}, where ZA-QLMS's "
            f"is {listed(attracted)}."
        )
    return text


def _sweeps(scenario: str, rows: list[Row]) -> str:
    def line(row: Row) -> list[object]:
        return [
            number(row["rho"]),
            row["active_taps"],
            number(row["kappa"], ".2g"),
            number(row.get("speed_up") or row["outcome"], RATIO),
            number(row.get("difference_db"), CHANGE),
            number(row.get("rival_mu"), ".2g") + (" (capped)" if row.get("rival_capped") else ""),
            number(row.get("rival_speed_up"), ".1f"),
            number(row.get("rival_gap_db"), CHANGE),
        ]

    header = ["ρ", "Active taps", "κ", "Speed-up", DIFFERENCE, "Rival's μ", "Rival's speed-up"]
    header.append("Rival's steady-state MSE minus ZA-QLMS's (dB)")
    return paragraphs(f"**{named(scenario)}**", table(header, map(line, rows)))


def advice(swept: list[Row]) -> str:
    """How to choose ρ for speed."""
    useful = [row for row in swept if row.get("speed_up") and _is_faster(row)]
    if not useful:
        return "No ρ that was tried makes ZA-QLMS faster here. Use QLMS, or try a smaller ρ."
    best = [max(cases, key=lambda row: row["speed_up"]) for cases in grouped(useful).values()]
    steps = [
        "Choose κ, and set ρ = κ μ P m for an input of power P and active taps of size m.",
        f"The speed-up peaks at {span(known(best, 'speed_up'), '.2f')}, for κ of "
        f"{span(known(best, 'kappa'))}. The steady-state MSE then differs from that of QLMS by "
        f"{span(known(best, 'difference_db'), '+.2f')} dB.",
    ]
    if cheap := [r for r in useful if Estimate.from_columns(r, "difference_db").high < _CHEAP_DB]:
        limit = number(max(known(cheap, "kappa")), ".2g")
        steps.append(f"To lose less than {_CHEAP_DB} dB at this SNR, keep κ to {limit} or less.")
    if failed := known(having(swept, outcome="fails to learn"), "kappa"):
        steps.append(f"At κ = {number(min(failed), '.2g')}, ZA-QLMS fails to learn.")
    return " ".join(steps)


def _is_faster(row: Row) -> bool:
    return Estimate.from_columns(row, "speed_up").within(low=1 + ALIKE) == "holds"


def gains(rows: list[Row]) -> str:
    """What the best ρ gains, and how well simulation agrees."""
    checked = [row for row in rows if row.get("gain_db") is not None]
    if not checked:
        return "The theory has no advice for these settings that could be simulated."
    least, most = (end(checked, key=lambda row: row["gain_db"]) for end in (min, max))
    gaps = [row["gain_db"] - row["predicted_gain_db"] for row in checked]
    gaps += known(rows, "gain_at_largest_db")  # where the theory predicts no gain
    return (
        f"The best ρ lowers the steady-state MSE by between {number(least['gain_db'], '.1g')} dB, "
        f"at a μLP of {number(least['load'], '.1g')}, and {number(most['gain_db'], '.2g')} dB, at "
        f"{number(most['load'], '.1g')}. Every simulated gain is {within(gaps)} dB of the theory's."
    )


def _best_rhos(rows: list[Row]) -> str:
    header = ["Scenario", "μLP", "Best ρ", "Gain, predicted (dB)", "Gain, simulated (dB)"]
    forms = {"best_rho": ".2g", "predicted_gain_db": "+.4f", "gain_db": "+.4f"}
    forms |= {"largest_rho": ".2g", "gain_at_largest_db": "+.4f"}
    return table(
        [*header, "Largest useful ρ", "Gain at that ρ, simulated (dB)"],
        (
            [named(row["scenario"])]
            + [number(row["load"], ".2g") + (" (its own μ)" if row["default"] else "")]
            + [number(row.get(key), form) for key, form in forms.items()]
            for row in rows
        ),
    )


def draw(figure: Figure, rows: list[Row], folder: Path) -> None:
    """The speed-ups and the steady state, against ρ and the number of active taps."""
    grid = figure.subplots(3, 2, sharex="col", sharey="row")
    styles = [line_style(1) | {"marker": "o"}, line_style(0) | {"marker": "s"}]  # by scenario
    for (speed, rival, floor), sweep in zip(grid.T, ("rho", "active_taps"), strict=True):
        panels = {speed: "speed_up", rival: "rival_speed_up", floor: "difference_db"}
        swept = grouped(having(rows, sweep=sweep)).items()
        for (name, cases), style in zip(swept, styles, strict=False):
            own, capped = having(cases, default=True), having(cases, rival_capped=True)
            for axes, key in panels.items():
                axes.plot(column(cases, sweep), column(cases, key), label=label(name), **style)
                axes.plot(column(own, sweep), column(own, key), **ring_style(axes))
            hollow = style | {"linestyle": "", "markerfacecolor": "white"}
            rival.plot(column(capped, sweep), column(capped, "rival_speed_up"), **hollow)
        for axes, level in ((speed, 1), (rival, 1), (floor, 0)):
            rule(axes, level)
        floor.set_xscale("log", base=10 if sweep == "rho" else 2)
        rival.set_yscale("log")
        for axis in (floor.xaxis, rival.yaxis):
            axis.set_major_formatter(lambda value, _: number(float(value), "g"))
            axis.set_minor_formatter(NullFormatter())
    grid[0, 0].set_ylabel("Speed-up of ZA-QLMS\nat the same μ")
    grid[1, 0].set_ylabel("Speed-up of QLMS with μ\nraised to the same MSE")
    grid[2, 0].set_ylabel("Steady-state MSE,\nZA-QLMS − QLMS (dB)")
    grid[2, 0].set_xlabel("ρ (each scenario's own is ringed)")
    grid[2, 1].set_xlabel("Active taps")
    grid[0, 0].legend(loc="lower left")
    figure.align_ylabels()
