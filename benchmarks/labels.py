"""Names beside the points of a plot, placed so that they cover nothing."""

from collections.abc import Mapping

import textalloc
from matplotlib.axes import Axes


def label_points(axes: Axes, points: Mapping[tuple[float, float], str]) -> None:
    """Call it last: the places are chosen for the axes as they stand."""
    axes.figure.draw_without_rendering()
    x, y = zip(*points, strict=True)
    textalloc.allocate(
        axes,
        x,
        y,
        list(points.values()),
        x_scatter=x,
        y_scatter=y,
        textsize=8,
        min_distance=0.02,
        avoid_label_lines_overlap=True,
        linecolor="0.6",
        linewidth=0.6,
    )
