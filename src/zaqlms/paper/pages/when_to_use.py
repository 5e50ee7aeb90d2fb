"""When to use ZA-QLMS: beside a rival, which is QLMS with a larger step size."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from zaqlms.analysis.measures import Estimate
from zaqlms.paper.claims import ALIKE
from zaqlms.paper.pages.figures import given_or_new
from zaqlms.paper.pages.rows import by_scenario, column, difference, having, known, span
from zaqlms.paper.pages.wording import DIFFERENCE, in_scenario, outcome_name
from zaqlms.report.formatting import CHANGE, RATIO, label, listed, named, number, table
from zaqlms.report.style import line_style, rule, styled
from zaqlms.storage import PathLike, Row

CHEAP_DB = 0.3  # a rise in steady-state MSE that the advice treats as affordable


def texts(rows: list[Row], folder: PathLike) -> dict[str, str]:
    return {"finding": sentences(rows), "summary": summary(rows), "advice": advice(rows)}


def summary(rows: list[Row]) -> str:
    """A table of both sweeps, for each scenario."""
    scenarios = by_scenario(rows).items()
    return "\n\n".join(f"**{named(name)}**\n\n{_sweeps(cases)}" for name, cases in scenarios)


def _sweeps(rows: list[Row]) -> str:
    header = ["ρ", "Active taps", "κ", "Speed-up", DIFFERENCE]
    return table(
        [*header, "Rival's μ", "Rival's speed-up", "Rival's steady-state MSE minus ZA-QLMS's (dB)"],
        (
            [
                number(row["rho"]),
                row["active_taps"],
                number(row["kappa"], ".2g"),
                number(row.get("speed_up") or outcome_name(row["outcome"]), RATIO),
                number(row.get("difference_db"), CHANGE),
                number(row.get("rival_mu"), ".2g")
                + (" (capped)" if row.get("rival_capped") else ""),
                number(row.get("rival_speed_up"), ".1f"),
                number(row.get("rival_gap_db"), CHANGE),
            ]
            for row in rows
        ),
    )


def rival(rows: list[Row]) -> str:
    """The rival's speed-up beside ZA-QLMS's, at each scenario's own ρ."""
    chosen = [row for row in rows if row["default"] and row.get("rival_speed_up") is not None]
    if not chosen:
        return "QLMS with a larger step size was not timed at the scenarios' own ρ."
    rivals = (f"{row['rival_speed_up']:.3g} {in_scenario(row['scenario'])}" for row in chosen)
    attracted = (number(row["speed_up"], ".2f") for row in chosen)
    return (
        "If the step size of plain QLMS is raised until its steady-state MSE equals ZA-QLMS's, it "
        f"speeds up by a factor of {listed(rivals)}. "
        f"For ZA-QLMS, that factor is {listed(attracted)}."
    )


def sentences(rows: list[Row]) -> str:
    """How often the rival is faster, and how sparse a system ZA-QLMS needs."""
    found = [rival(rows)]
    if timed := [row for row in rows if row.get("rival_speed_up") and row.get("speed_up")]:
        wins = sum(row["rival_speed_up"] > row["speed_up"] for row in timed)
        found.append(
            "Over the values of ρ and the numbers of active taps that we tried, the larger step "
            f"size beats the attractor in {wins} of the {len(timed)} cases in which both converge."
        )
    found += [_sparsity(name, cases) for name, cases in by_scenario(rows).items()]
    return " ".join(found)


def _sparsity(scenario: str, cases: list[Row]) -> str:
    swept = having(cases, sweep="active_taps")
    faster = [str(row["active_taps"]) for row in swept if _is_faster(row)]
    others = [str(row["active_taps"]) for row in swept if not _is_faster(row)]
    opening = f"{in_scenario(scenario).capitalize()}, at the same step size, ZA-QLMS is"
    if not faster:
        return (
            f"{opening} not shown to be faster than QLMS with {listed(others, 'or')} active taps."
        )
    exceptions = f", but not with {listed(others, 'or')}" if others else ""
    return f"{opening} faster than QLMS with {listed(faster, 'or')} active taps{exceptions}."


def _is_faster(row: Row) -> bool:
    return Estimate.from_columns(row, "speed_up").within(low=1 + ALIKE) == "holds"


def advice(rows: list[Row]) -> str:
    """How to choose ρ for speed."""
    swept = having(rows, sweep="rho")
    useful = [row for row in swept if _is_faster(row) and row["speed_up"]]
    if not useful:
        return "No ρ that was tried makes ZA-QLMS faster here. Use QLMS, or try a smaller ρ."
    best = [max(cases, key=lambda row: row["speed_up"]) for cases in by_scenario(useful).values()]
    steps = [
        "Choose κ, and set ρ = κ μ P m for an input of power P and active taps of size m.",
        f"The speed-up peaks at {span(known(best, 'speed_up'), '.2f')}, for κ of "
        f"{span(known(best, 'kappa'))}. The steady-state MSE then differs from that of QLMS by "
        f"{span(known(best, 'difference_db'), '+.2f')} dB.",
    ]
    if cheap := [row for row in useful if difference(row).high < CHEAP_DB]:
        limit = number(max(known(cheap, "kappa")), ".2g")
        steps.append(f"To lose less than {CHEAP_DB} dB at this SNR, keep κ to {limit} or less.")
    if failed := having(swept, outcome="fails to learn"):
        lowest = number(min(known(failed, "kappa")), ".2g")
        steps.append(f"At κ = {lowest}, ZA-QLMS fails to learn.")
    return " ".join(steps)


@styled
def draw(rows: list[Row], folder: PathLike = ".", figure: Figure | None = None) -> Figure:
    """The speed-ups and the steady state, against ρ and the number of active taps."""
    figure = given_or_new(figure, 6.2)
    grid = figure.subplots(3, 2, sharex="col", sharey="row")
    styles = [line_style(1) | {"marker": "o"}, line_style(0) | {"marker": "s"}]  # by scenario
    for (speed, rival, floor), sweep in zip(grid.T, ("rho", "active_taps"), strict=True):
        for (name, cases), style in zip(by_scenario(rows).items(), styles, strict=False):
            cases = having(cases, sweep=sweep)
            panels = {speed: "speed_up", rival: "rival_speed_up", floor: "difference_db"}
            for axes, key in panels.items():
                axes.plot(column(cases, sweep), column(cases, key), label=label(name), **style)
                chosen = [row for row in cases if row["default"]]
                ring = {"color": "black", "fillstyle": "none", "markersize": 10}
                axes.plot(column(chosen, sweep), column(chosen, key), "o", **ring)
            capped = having(cases, rival_capped=True)
            hollow = style | {"linestyle": "", "markerfacecolor": "white"}
            rival.plot(column(capped, sweep), column(capped, "rival_speed_up"), **hollow)
        for axes, level in ((speed, 1), (rival, 1), (floor, 0)):
            rule(axes, level)
        floor.set_xscale("log", base=10 if sweep == "rho" else 2)
        rival.set_yscale("log")
        for axis in (floor.xaxis, rival.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: number(float(value), "g")))
            axis.set_minor_formatter(NullFormatter())
    grid[2, 0].set(
        xlabel="ρ (each scenario's own is ringed)", ylabel="Steady-state MSE,\nZA-QLMS − QLMS (dB)"
    )
    grid[2, 1].set_xlabel("Active taps")
    grid[0, 0].set_ylabel("Speed-up of ZA-QLMS\nat the same μ")
    grid[1, 0].set_ylabel("Speed-up of QLMS with μ\nraised to the same MSE")
    grid[0, 0].legend(loc="lower left")
    figure.align_ylabels()
    return figure


in_brief, plot = rival, draw
