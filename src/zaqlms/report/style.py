"""Figures in the project's style, saved with the same bytes every time."""

import io
import itertools
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from zaqlms.quaternion import Array, magnitude
from zaqlms.storage import PathLike, atomic

_UNDATED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}

_MARKERS = "ox+s^vD*P<>Xph1234dH"
_DASHES = ("-", "--", "-.", ":", (0, (4, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 3)))

CORNERS: Any = ("upper right", "lower left", "upper left", "lower right")
# The layout is not final, so a legend must stay clear even if the axes shrink by this factor.
SHRINKAGE = 1.2
SMALL_POINTS = 8

_STYLE = Path(__file__).with_name("paper.mplstyle")

paper = partial(matplotlib.style.context, _STYLE, after_reset=True)
# A decorator for every function that makes a figure. One that is given axes follows its caller.
styled = paper()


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
    has_dashes = "linestyle" in mpl.rcParams["axes.prop_cycle"].keys
    return {} if has_dashes else {"linestyle": style["linestyle"]}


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


def ink(axes: Axes) -> Any:
    """The colour of the labels, which shows on any background."""
    return axes.xaxis.label.get_color()


def rule(axes: Axes, level: float, **options: Any) -> None:
    """A level to compare with."""
    axes.axhline(level, **rule_style(axes), **options)


def rule_style(axes: Axes) -> dict[str, Any]:
    return {"color": ink(axes), "alpha": 0.75, "linewidth": 0.7, "linestyle": ":"}


def ring_style(axes: Axes) -> dict[str, Any]:
    """To single out a point."""
    return {"marker": "o", "markersize": 11, "fillstyle": "none", "color": ink(axes), "ls": ""}


def iterations_axis(axes: Axes, last: float) -> None:
    """Whole numbers with commas, and no more of them than fit."""
    axes.set(xlabel="Iteration", xlim=(0, last))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    label_points = 0.6 * (len(f"{last:,.0f}") + 2) * _points(mpl.rcParams["xtick.labelsize"])
    axes_points = 72 * axes.bbox.width / axes.figure.dpi
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=int(np.clip(axes_points / label_points, 2, 5)))


def _points(size: str | float) -> float:
    return FontProperties(size=size).get_size()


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


def legend_text(text: str) -> str:
    """A user's text, such that matplotlib neither typesets it nor leaves it out of a legend."""
    text = text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text


def note(text: str) -> Line2D:
    """An entry of a legend that has only words."""
    return Line2D([], [], label=text, linestyle="")


def place_legend(axes: Axes, handles: Sequence[Artist] | None = None) -> None:
    """Use a free corner if there is one. Call this after setting the limits and the labels.

    Otherwise a figure of ours grows to hold the legend below. A caller's figure keeps its size,
    so we try smaller type, and then the space below the axes.
    """
    handles = handles or axes.get_legend_handles_labels()[0]
    if not handles or _fits_in_corner(axes, handles):
        return
    if isinstance(axes.figure, Figure):
        axes.legend([], []).remove()
        key_below(axes.figure, handles)
        return
    size = min(_points(mpl.rcParams["legend.fontsize"]), SMALL_POINTS)
    with mpl.rc_context({"legend.fontsize": size, "legend.columnspacing": 1}):
        if not _fits_in_corner(axes, handles):
            _put_below(axes, handles)


def _fits_in_corner(axes: Axes, handles: Sequence[Artist]) -> bool:
    """Stops at the first corner that is free, and leaves the legend there."""
    return any(_is_clear(axes, axes.legend(handles=handles, loc=each), each) for each in CORNERS)


def _put_below(axes: Axes, handles: Sequence[Artist]) -> None:
    figure = axes.figure.figure  # the whole figure, also from within a subfigure
    labels = axes.xaxis.get_tightbbox() or axes.bbox
    drop = ScaledTranslation(0, (labels.y0 - axes.bbox.y0) / figure.dpi, figure.dpi_scale_trans)
    anchor: dict = {"bbox_to_anchor": (0.5, 0), "bbox_transform": axes.transAxes + drop}
    for columns in range(min(len(handles), 4), 0, -1):  # as many as fit
        legend = axes.legend(handles=handles, ncols=columns, loc="upper center", **anchor)
        if legend.get_window_extent().width < axes.bbox.width:
            break
    overhang = 0.01 - legend.get_window_extent().y0 / figure.bbox.height
    if overhang > 0 and figure.get_layout_engine() is None:  # nothing else will make room
        margins = figure.subplotpars
        figure.subplots_adjust(bottom=min(margins.bottom + overhang, 0.85 * margins.top))


def _is_clear(axes: Axes, legend: Legend, corner: str) -> bool:
    """Whether no line enters the box from the corner to a little past the legend."""
    axes.autoscale_view()
    box = legend.get_window_extent().transformed(axes.transAxes.inverted())
    width = SHRINKAGE * (1 - box.x0 if "right" in corner else box.x1)
    height = SHRINKAGE * (1 - box.y0 if "upper" in corner else box.y1)
    if max(width, height) > 1:
        return False
    left = 1 - width if "right" in corner else 0
    bottom = 1 - height if "upper" in corner else 0
    room = Bbox.from_bounds(left, bottom, width, height).transformed(axes.transAxes)
    paths = (line.get_transform().transform_path(line.get_path()) for line in axes.lines)
    return not any(
        room.count_contains(path.vertices) or path.intersects_bbox(room, filled=False)
        for path in paths
        if len(path)
    )
