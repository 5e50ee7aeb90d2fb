"""The figure of the study `readings`: a panel for each claim, and a bar for each choice."""

from collections import Counter

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from zaqlms.report.formatting.canvas import styled
from zaqlms.report.formatting.text import named
from zaqlms.report.studies import readings_counts as counts
from zaqlms.report.studies.figures import given_or_new
from zaqlms.storage import PathLike, Row

PASSING = "#004F80"  # the colour of the readings that reproduce a claim
COLOURS = dict(zip(counts.FATES, (PASSING, "#8CC4E8", "#F0E442", "#E69F00", "0.85"), strict=True))
LINEAR_DB = 0.1  # released, though no axis uses it now
_HEADINGS = {"faster": "faster", "similar": "similar\nsteady state", "lower": "lower\nsteady state"}


@styled
def draw(rows: list[Row], folder: PathLike = ".", figure: Figure | None = None) -> Figure:
    """The share of the readings with each fate: of them all, and of those that make each choice."""
    claims = counts.claims_in(rows)
    figure = given_or_new(figure, 5.0)
    panels = figure.subplots(1, len(claims), sharey=True, squeeze=False)[0]
    lines = _lines(rows)
    for axes, claim in zip(panels, claims, strict=True):
        deciding = counts.deciding(rows, claim)
        for place, (_, assumption, group) in enumerate(lines):
            if group:
                _draw_bar(axes, place, counts.fates(group, claim))
            elif assumption in deciding:
                axes.text(0, place + 0.1, "Matters most:", va="center", size=8.5, weight="bold")
        heading = f"{named(claim.scenario)}: {_HEADINGS[claim.test]}"
        axes.set_title(heading, fontsize=9.5)
        axes.set(xlim=(0, 1.36), ylim=(len(lines) - 0.4, -0.6), xticks=[], frame_on=False)
        axes.tick_params(length=0)
        axes.grid(False)
    labels = panels[0].set_yticks(range(len(lines)), [line[0] for line in lines], fontsize=8.5)
    for tick, (_, assumption, group) in zip(labels, lines, strict=True):
        tick.label1.set_fontweight("normal" if assumption and group else "bold")
    seen = {fate for claim in claims for fate in counts.fates(counts.crossed(rows), claim)}
    key = [Patch(color=colour, label=fate) for fate, colour in COLOURS.items() if fate in seen]
    figure.legend(handles=key, loc="outside lower center", ncols=4, handlelength=1.2)
    return figure


plot = draw


def _lines(rows: list[Row]) -> list[tuple[str, str, list[Row]]]:
    """Each line's label, its assumption and its rows. A heading has no rows."""
    lines = [("All readings", "", counts.crossed(rows))]
    for assumption, (name, ours) in counts.ASSUMPTIONS.items():
        lines.append((name.capitalize(), assumption, []))
        for choice, group in counts.by_choice(rows, assumption).items():
            title = f"{ours} (ours)" if choice == "default" else counts.TITLES[choice]
            lines.append((title, assumption, group))
    return lines


def _draw_bar(axes: Axes, place: int, fates: Counter[str]) -> None:
    left = 0.0
    for fate, colour in COLOURS.items():
        share = fates[fate] / fates.total()
        axes.barh(place, share, 0.76, left, color=colour, linewidth=0)
        left += share
    text = f"{fates[counts.REPRODUCED]}/{fates.total()}"
    axes.text(1.03, place, text, va="center", size=8.5, color=PASSING)
