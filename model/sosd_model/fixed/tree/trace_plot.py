"""The picture of a tree search: its tree, and each node against the radius."""

import math
from collections.abc import Sequence
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sosd_model.fixed.reference import Hypothesis, Node

# A wider tree has no room for numbers in its nodes.
_MOST_LABELLED_COLUMNS = 24
_ROOT: Final = (1,)
_BACKING: Final = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
_STYLES: Final[dict[str, dict[str, Any]]] = {
    "expanded": {"marker": "o", "c": "white", "edgecolors": "0.25", "label": "expanded"},
    "pruned": {"marker": "s", "c": "#f6d0c8", "edgecolors": "#c0392b", "label": "pruned"},
    "best": {"marker": "o", "c": "#9fdcae", "edgecolors": "#1e7b34", "label": "best so far"},
    "counter": {
        "marker": "D",
        "c": "#c4dcf4",
        "edgecolors": "#1f5fa8",
        "label": "counter-hypothesis",
    },
    "unused": {"marker": "o", "c": "0.85", "edgecolors": "0.5", "label": "unused leaf"},
}


def tree_figure(nodes: Sequence[Node], title: str, look_ahead: bool) -> Figure:
    columns = _columns(nodes)
    width, depth = max(columns.values()) + 1, max(len(node.b) for node in nodes)
    labelled = width <= _MOST_LABELLED_COLUMNS
    height = min(0.62 * depth + 0.3, 9.0) if labelled else 4.5
    figure = Figure((min(max(0.55 * width, 8.0), 13.0), height + 2.9), layout="constrained")
    tree, radius = figure.subplots(2, height_ratios=[height, 2.0])
    quantity = "metric + look-ahead" if look_ahead else "metric"
    _draw_tree(tree, nodes, columns, labelled)
    tree.set_title(title)
    key = f"In each node, its {quantity}. On its branch, its number and b$_i$. " * labelled
    tree.set_xlabel(f"{key}The best sequence is bold.")
    _draw_radius(radius, nodes, quantity)
    handles, _ = radius.get_legend_handles_labels()
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=6,
        frameon=False,
        fontsize=9,
        columnspacing=1,
    )
    return figure


def _columns(nodes: Sequence[Node]) -> dict[Hypothesis, float]:
    """Nodes with no child stand side by side in the order visited, and a parent above its own."""
    parents = {node.b[:-1] for node in nodes}
    ends = [node.b for node in nodes if node.b not in parents]
    columns = {b: float(column) for column, b in enumerate(ends)}
    for b in sorted(parents, key=len, reverse=True):
        children = [columns[child] for child in ((*b, +1), (*b, -1)) if child in columns]
        columns[b] = sum(children) / len(children)
    return columns


def _draw_tree(
    axes: Axes, nodes: Sequence[Node], columns: dict[Hypothesis, float], labelled: bool
) -> None:
    place = {b: (column, len(b) - 1) for b, column in columns.items()}
    best = next(node.b for node in reversed(nodes) if node.outcome == "best")
    on_best = [node.b == best[: len(node.b)] for node in nodes]
    edges = LineCollection(
        [(place[node.b[:-1]], place[node.b]) for node in nodes],
        colors=["#1e7b34" if bold else "0.6" for bold in on_best],
        linewidths=[2.5 if bold else 0.7 for bold in on_best],
        zorder=1,
    )
    axes.add_collection(edges)
    axes.plot(*place[_ROOT], "ko", markersize=5)
    for outcome, style in _STYLES.items():
        if places := [place[node.b] for node in nodes if node.outcome == outcome]:
            x, y = zip(*places, strict=True)
            axes.scatter(x, y, s=250 if labelled else 12, **style)
    for number, node in enumerate(nodes if labelled else (), 1):
        axes.text(*place[node.b], str(node.bound), ha="center", va="center_baseline", fontsize=8)
        note = f"{number}: " + ("+" if node.b[-1] > 0 else "\N{MINUS SIGN}")
        column, parent = columns[node.b], columns[node.b[:-1]]
        middle = column + 0.45 * (parent - column), len(node.b) - 1.45
        axes.text(*middle, note, ha="center", va="center", fontsize=7, bbox=_BACKING)
    depth = len(best) - 1
    axes.set(xticks=[], ylabel="depth i", ylim=(depth + 0.5, -0.4))
    axes.set_xlim(-0.7, max(columns.values()) + 0.7)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def _draw_radius(axes: Axes, nodes: Sequence[Node], quantity: str) -> None:
    numbered = list(enumerate(nodes, 1))
    radii = [node.radius if math.isfinite(node.radius) else math.nan for node in nodes]
    edges = [number + 0.5 for number in range(len(nodes) + 1)]
    axes.stairs(radii, edges, baseline=None, color="k", label="radius, where finite", zorder=3)
    for outcome, style in _STYLES.items():
        if points := [(number, node.bound) for number, node in numbered if node.outcome == outcome]:
            x, y = zip(*points, strict=True)
            axes.scatter(x, y, s=30 if len(nodes) < 100 else 9, **style)
    axes.set(xlabel="node, in the order visited", ylabel=f"{quantity},\nin units of z")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)
