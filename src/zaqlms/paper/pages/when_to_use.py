"""When to use ZA-QLMS: beside QLMS with a larger step size, and with the theory's best ρ."""

from operator import itemgetter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from zaqlms.paper.claims import ALIKE
from zaqlms.paper.pages.wording import DIFFERENCE, Rows, in_scenario, within
from zaqlms.report.formatting import label, listed, named, number
from zaqlms.report.style import line_style, ring_style, rule

TITLE, HEIGHT = "A larger step size instead", 6.2
_SWEEPS = {
    "ρ": "rho:.3g",
    "Active taps": "active_taps",
    "κ": "kappa:.2g",
    "Speed-up": "speed_up:.3f",
    DIFFERENCE: "difference_db:+.3f",
    "Rival's μ": "rival_mu:.2g",
    "Capped": "rival_capped",
    "Rival's speed-up": "rival_speed_up:.1f",
    "Rival's MSE minus ZA-QLMS's (dB)": "rival_gap_db:+.3f",
}
_BEST_RHOS = {
    "Scenario": "scenario",
    "μLP": "load:.2g",
    "Its own μ": "default",
    "Best ρ": "best_rho:.2g",
    "Gain, predicted (dB)": "predicted_gain_db:+.4f",
    "Gain, simulated (dB)": "gain_db:+.4f",
    "Largest useful ρ": "largest_rho:.2g",
    "Gain at that ρ, simulated (dB)": "gain_at_largest_db:+.4f",
}


def finding(rows: Rows, folder: Path) -> str:
    timed = rows.having("speed_up", "rival_speed_up")
    wins = sum(row["rival_speed_up"] > row["speed_up"] for row in timed)
    text = (
        "Plain QLMS, with its step size raised until its steady-state MSE equals ZA-QLMS's, is the "
        f"faster of the two in {wins} of the {len(timed)} cases in which both converge."
    )
    if own := timed.where(default=True):
        rivals = listed(f"{r['rival_speed_up']:.3g} {in_scenario(r['scenario'])}" for r in own)
        text += f" At the scenarios' own settings its speed-up is {rivals}, where ZA-QLMS's is "
        text += listed(f"{row['speed_up']:.2f}" for row in own) + "."
    return text


def summary(rows: Rows, folder: Path) -> str:
    worded = Rows(row | {"speed_up": row.get("speed_up") or row["outcome"]} for row in rows)
    scenarios = worded.by("scenario").items()
    return "\n\n".join(f"**{named(name)}**\n\n{each.table(_SWEEPS)}" for name, each in scenarios)


def advice(rows: Rows, folder: Path) -> str:
    timed = rows.where(sweep="rho").having("speed_up", "speed_up_low")
    useful = Rows(r for r in timed if r["speed_up_low"] > 1 + ALIKE)
    if not useful:
        return "No ρ that was tried makes ZA-QLMS faster here. Use QLMS, or try a smaller ρ."
    best = Rows(max(each, key=itemgetter("speed_up")) for each in useful.by("scenario").values())
    return (
        f"The speed-up peaks at {best.span('speed_up', '.2f')}, for κ of {best.span('kappa')}. The "
        f"steady-state MSE then differs from QLMS's by {best.span('difference_db', '+.2f')} dB."
    )


def best_rho_finding(rows: Rows, folder: Path) -> str:
    if not (checked := rows.having("gain_db")):
        return "The theory has no advice for these settings that could be simulated."
    least, most = (end(checked, key=itemgetter("gain_db")) for end in (min, max))
    at_best = rows.column("gain_db") - rows.column("predicted_gain_db")
    gaps = np.append(at_best, rows.column("gain_at_largest_db"))  # where it predicts no gain
    return (
        f"The best ρ lowers the steady-state MSE by between {number(least['gain_db'], '.1g')} dB, "
        f"at a μLP of {number(least['load'], '.1g')}, and {number(most['gain_db'], '.2g')} dB, at "
        f"{number(most['load'], '.1g')}. Every simulated gain is {within(gaps)} dB of the theory's."
    )


def best_rho_summary(rows: Rows, folder: Path) -> str:
    return rows.table(_BEST_RHOS)


def draw(figure: Figure, rows: Rows, folder: Path) -> None:
    """The speed-ups and the steady state, against ρ and the number of active taps."""
    grid = figure.subplots(3, 2, sharex="col", sharey="row")
    styles = [line_style(1) | {"marker": "o"}, line_style(0) | {"marker": "s"}]  # by scenario
    for (speed, rival, floor), sweep in zip(grid.T, ("rho", "active_taps"), strict=True):
        panels = {speed: "speed_up", rival: "rival_speed_up", floor: "difference_db"}
        swept = rows.where(sweep=sweep).by("scenario").items()
        for (name, cases), style in zip(swept, styles, strict=False):
            own, capped = cases.where(default=True), cases.where(rival_capped=True)
            for axes, key in panels.items():
                axes.plot(cases.column(sweep), cases.column(key), label=label(name), **style)
                axes.plot(own.column(sweep), own.column(key), **ring_style(axes))
            hollow = style | {"linestyle": "", "markerfacecolor": "white"}
            rival.plot(capped.column(sweep), capped.column("rival_speed_up"), **hollow)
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
