"""Put a legend where it covers no data, in a figure of any size and style."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, ScaledTranslation

from zaqlms.report.formatting.canvas import Figure, key_below

CORNERS: Any = ("upper right", "lower left", "upper left", "lower right")
# The layout is not final, so a legend must stay clear even if the axes shrink by this factor.
SHRINKAGE = 1.2
MOST_STRETCH = 1.8  # of the vertical range, to make room above the data
SMALL_POINTS = 8


def legend_text(text: str) -> str:
    """A user's text, such that matplotlib neither typesets it nor leaves it out of a legend."""
    text = text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text


def place_legend(axes: Axes, handles: Sequence[Artist] | None = None) -> None:
    """Use a free corner if there is one. Call this after setting the limits and the labels.

    Otherwise a figure of ours grows to hold the legend below. A caller's figure keeps its size,
    so we try smaller type, then a higher upper limit, and only then the space below the axes.
    """
    handles = handles or axes.get_legend_handles_labels()[0]
    if not handles or _fits_in_corner(axes, handles):
        return
    if isinstance(axes.figure, Figure):
        axes.legend([], []).remove()
        key_below(axes.figure, handles)
        return
    size = min(FontProperties(size=mpl.rcParams["legend.fontsize"]).get_size(), SMALL_POINTS)
    with mpl.rc_context({"legend.fontsize": size, "legend.columnspacing": 1}):
        if not _fits_in_corner(axes, handles) and not _fits_above_data(axes, handles):
            _put_below(axes, handles)


def _fits_in_corner(axes: Axes, handles: Sequence[Artist]) -> bool:
    """Stops at the first corner that is free, and leaves the legend there."""
    for corner in CORNERS:
        if _is_clear(axes, axes.legend(handles=handles, loc=corner), corner):
            return True
    return False


def _fits_above_data(axes: Axes, handles: Sequence[Artist]) -> bool:
    """Raise the upper limit by as little as will do, or else leave it as it was."""
    legend = _widest_legend(axes, handles, 0.95 * axes.bbox.width / SHRINKAGE, loc="upper right")
    top = axes.get_ylim()[1]
    to_data = axes.transAxes + axes.transData.inverted()  # right for a log scale too
    higher = [to_data.transform((0, stretch))[1] for stretch in np.linspace(1.1, MOST_STRETCH, 8)]
    for limit in higher:
        axes.set_ylim(top=limit)
        if _is_clear(axes, legend, "upper right"):
            return True
    axes.set_ylim(top=top)
    return False


def _put_below(axes: Axes, handles: Sequence[Artist]) -> None:
    figure = axes.figure.figure  # the whole figure, also from within a subfigure
    labels = axes.xaxis.get_tightbbox() or axes.bbox
    drop = ScaledTranslation(0, (labels.y0 - axes.bbox.y0) / figure.dpi, figure.dpi_scale_trans)
    anchor = {"bbox_to_anchor": (0.5, 0), "bbox_transform": axes.transAxes + drop}
    legend = _widest_legend(axes, handles, axes.bbox.width, loc="upper center", **anchor)
    overhang = 0.01 - legend.get_window_extent().y0 / figure.bbox.height
    if overhang > 0 and figure.get_layout_engine() is None:  # nothing else will make room
        margins = figure.subplotpars
        figure.subplots_adjust(bottom=min(margins.bottom + overhang, 0.85 * margins.top))


def _widest_legend(axes: Axes, handles: Sequence[Artist], width: float, **options: Any) -> Legend:
    """The legend with as many columns as fit in `width` pixels."""
    for columns in range(min(len(handles), 4), 0, -1):
        legend = axes.legend(handles=handles, ncols=columns, **options)
        if legend.get_window_extent().width < width:
            break
    return legend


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
