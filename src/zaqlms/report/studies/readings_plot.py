"""The figure of the study `readings`: a panel for each claim, and a mark for each draw."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from zaqlms.analysis.claims import SIMILAR_DB, Claim
from zaqlms.report.formatting.canvas import line_style, styled
from zaqlms.report.formatting.text import number
from zaqlms.report.studies.readings import TITLES, checked, claims_in, learns
from zaqlms.report.studies.rows import WIDTH, column, grouped, having, known
from zaqlms.report.studies.wording import statement
from zaqlms.storage import Row

PASSING = "#DCEFE4"  # the colour of the region in which a claim is reproduced
LINEAR_DB = 0.1  # the axis of differences is linear up to here, and logarithmic beyond


@styled
def plot(rows: list[Row]) -> Figure:
    """Each draw's speed-up and steady state, under each reading."""
    claims = claims_in(rows)
    scenarios = len(claims) // 2
    figure = Figure(figsize=(WIDTH, 0.5 + 2.6 * scenarios))
    panels = figure.subplots(scenarios, 2, sharex="col", sharey=True, squeeze=False)
    for axes, claim in zip(panels.flat, claims, strict=True):
        _draw_cases(axes, having(rows, scenario=claim.scenario), claim)
        axes.set_title(statement(claim).replace(": ", ":\n"), fontsize=9)
    for axes, claim in zip(panels.flat, claims, strict=True):
        _shade_passing(axes, claim)  # only now are the shared limits known

    titles = [TITLES[name] for name in grouped(rows, "reading")]
    panels[0, 0].set_yticks(range(len(titles)), titles)
    panels[0, 0].set_ylim(len(titles) - 0.5, -0.5)
    panels[-1, 0].set_xlabel("Speed-up")
    panels[-1, 1].set_xlabel("Steady-state MSE, ZA-QLMS − QLMS (dB)")
    key = [Line2D([], [], **style) for style in _marks().values()]
    key_patch = Patch(color=PASSING, label="Claim reproduced")
    figure.legend(handles=[*key, key_patch], loc="outside lower center", ncols=4, handlelength=1.4)
    return figure


def _marks() -> dict[str, dict[str, Any]]:
    blue, orange = line_style(1)["color"], line_style(5)["color"]
    marks: dict[str, dict[str, Any]] = {
        "theory": {"label": "A draw, by theory", "marker": "o", "color": blue, "alpha": 0.6},
        "simulation": {"label": "A draw, simulated", "marker": "s", "color": orange, "alpha": 0.6},
        "check": {"label": "Simulated check", "marker": "|", "color": orange, "markersize": 11},
    }
    return {kind: style | {"linestyle": ""} for kind, style in marks.items()}


def _draw_cases(axes: Axes, rows: list[Row], claim: Claim) -> None:
    key = "speed_up" if claim.test == "faster" else "difference_db"
    marks = _marks()
    for place, cases in enumerate(grouped(rows, "reading").values()):
        for source, draws in grouped(cases, "source").items():
            axes.plot(column(draws, key), [place] * len(draws), **marks[source])
        checks = checked(cases)
        if key == "difference_db":
            checks = having(checks, simulated_settled=True)
        values = known(checks, f"simulated_{key}")
        axes.plot(values, [place] * len(values), **marks["check"])
        unlearnt = sum(not learns(row) for row in cases)
        if unlearnt and key == "speed_up":
            note = f"no learning in {unlearnt}"
            height = axes.get_yaxis_transform()
            axes.text(0.01, place - 0.14, note, transform=height, fontsize=7, color="0.3")

    if key == "speed_up":
        axes.update_datalim([(0.95, 0), (1.05, 0)])
    else:
        axes.set_xscale("symlog", linthresh=LINEAR_DB, linscale=0.6)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda db, _: number(float(db), "g")))
        axes.update_datalim([(-SIMILAR_DB, 0), (SIMILAR_DB, 0)])
    axes.autoscale_view()


def _shade_passing(axes: Axes, claim: Claim) -> None:
    left, right = axes.get_xlim()
    regions = {"faster": (1, right), "similar": (-SIMILAR_DB, SIMILAR_DB), "lower": (left, 0)}
    axes.axvspan(*regions[claim.test], color=PASSING, linewidth=0, zorder=0)
    axes.set_xlim(left, right)
