"""Figures in the project's style, saved with the same bytes every time."""

import io
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter, MaxNLocator

from zaqlms.quaternion import Array, magnitude
from zaqlms.storage import PathLike, atomic

_UNDATED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}

_MARKERS = "ox+s^vD*P<>Xph1234dH"
_DASHES = ("-", "--", "-.", ":", (0, (4, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 3)))

_STYLE = Path(__file__).with_name("paper.mplstyle")

# A decorator for every function that makes a figure. One that is given axes follows its caller.
styled = matplotlib.style.context(_STYLE, after_reset=True)


def use_paper_style() -> None:
    """Draw in the project's style from now on. For a notebook, whose cells make their own axes."""
    matplotlib.style.use(["default", _STYLE])


class Figure(matplotlib.figure.Figure):
    """Keeps the style when a user saves it, and shows itself in a notebook without pyplot."""

    @styled
    def savefig(self, *arguments: Any, **options: Any) -> None:
        super().savefig(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return encode(self, "png"), {"width": round(110 * self.get_figwidth())}


def line_style(index: int) -> dict[str, Any]:
    """An algorithm's look, by its place in the list. When the colours run out, markers begin."""
    styles = _styles()
    lap, place = divmod(index, len(styles))
    if lap == 0:
        return styles[place]
    dashes = styles[(place + lap) % len(styles)]["linestyle"]
    stagger = index % 5 / 50  # so that the markers of neighbouring curves do not coincide
    marks = {"marker": marker(index), "markevery": (stagger, 0.1)}
    return styles[place] | {"linestyle": dashes} | marks


def next_style(index: int) -> dict[str, Any]:
    """For curves that are drawn in order: leave their colours to the axes, while those last."""
    style = line_style(index)
    if index >= len(_styles()):
        return style
    return (
        {}
        if "linestyle" in mpl.rcParams["axes.prop_cycle"].keys
        else {"linestyle": style["linestyle"]}
    )


def _styles() -> list[dict[str, Any]]:
    """The present style's cycle. If it has only colours, dashes are added for printing in grey."""
    cycle, colour = mpl.rcParams["axes.prop_cycle"], {"color": mpl.rcParams["lines.color"]}
    if "linestyle" in cycle.keys:
        return [colour | style for style in cycle]
    pairs = zip(itertools.cycle(cycle), _DASHES)
    return [colour | style | {"linestyle": dashes} for style, dashes in pairs]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def key_below(figure: matplotlib.figure.Figure, handles: Sequence[Artist]) -> None:
    """A legend under the plots, for which the figure grows."""
    labels = [str(handle.get_label()) for handle in handles]
    column = 0.7 + 0.056 * max(map(len, labels))  # inches
    width, height = figure.get_size_inches()
    columns = min(max(int(width / column), 1), 4)
    figure.set_size_inches(max(width, column), height + 0.19 * math.ceil(len(labels) / columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def rule(axes: Axes, level: float, **options: Any) -> None:
    """A level to compare with."""
    axes.axhline(level, **rule_style(axes), **options)


def rule_style(axes: Axes) -> dict[str, Any]:
    """In the colour of the labels, which shows on any background."""
    return {
        "color": axes.xaxis.label.get_color(),
        "alpha": 0.75,
        "linewidth": 0.7,
        "linestyle": ":",
    }


def ring_style(axes: Axes) -> dict[str, Any]:
    """To single out a point."""
    colour = axes.xaxis.label.get_color()
    return {"marker": "o", "markersize": 11, "fillstyle": "none", "color": colour, "linestyle": ""}


def iterations_axis(axes: Axes, last: float) -> None:
    axes.set(xlabel="Iteration", xlim=(0, last))
    iteration_ticks(axes)


def iteration_ticks(axes: Axes) -> None:
    """Whole numbers with commas, and no more of them than fit."""
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    characters = len(f"{axes.get_xlim()[1]:,.0f}") + 2
    label_points = (
        0.6 * characters * FontProperties(size=mpl.rcParams["xtick.labelsize"]).get_size()
    )
    axes_points = 72 * axes.bbox.width / axes.figure.dpi
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=int(np.clip(axes_points / label_points, 2, 5)))


def panel_below(axes: Axes, height: float = 0.45) -> Axes:
    """Add axes under a figure's only axes, `height` times as high. They take over its x label."""
    figure = axes.figure
    grid = figure.add_gridspec(2, height_ratios=(1, height))
    axes.set_subplotspec(grid[0])
    panel = figure.add_subplot(grid[1], sharex=axes, xlabel=axes.get_xlabel())
    panel.locator_params("y", steps=[1, 2, 5, 10], min_n_ticks=3)  # a low panel would get two
    axes.label_outer()
    figure.align_ylabels()
    return panel


def draw_stems(axes: Axes, weights: Array) -> None:
    places, sizes = np.arange(1, len(weights) + 1), magnitude(weights)
    colour = line_style(1)["color"]
    axes.vlines(places, 0, sizes, color=colour)
    axes.plot(places, sizes, "o", color=colour, clip_on=False, zorder=3)
    axes.set(xlabel="Tap", ylabel="Magnitude", xlim=(0.3, len(weights) + 0.7), ylim=(0, None))
    tap_ticks(axes, sizes)


def tap_ticks(axes: Axes, sizes: Array) -> None:
    """Name the active taps, if there is room."""
    active = np.flatnonzero(sizes) + 1
    if len(sizes) <= 16:
        axes.set_xticks(range(1, len(sizes) + 1))
    elif len(sizes) <= 32 and len(active) <= 8 and 1 not in np.diff(active):
        axes.set_xticks(active)
        axes.set_xticks(range(1, len(sizes) + 1), minor=True)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


@styled
def encode(figure: matplotlib.figure.Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=_UNDATED.get(kind))
    figure.set_layout_engine("none")  # lay out once, so that every format shows the same
    return buffer.getvalue()


def save(figure: matplotlib.figure.Figure, path: PathLike) -> None:
    """In the format that the suffix names."""
    data = encode(figure, Path(path).suffix[1:].lower())
    with atomic(path) as file:
        file.write(data)
