"""One block's tree search, node by node, as `reference.TreeSearch` records it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Final

import numpy as np
from numpy.typing import ArrayLike

from sosd_model.config import Config
from sosd_model.errors import InputError, whole_number
from sosd_model.fixed import reference
from sosd_model.fixed.detector import Detection, checked_prior, checked_rows, detect
from sosd_model.settings import Design, optional_limit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The reference takes some seconds over this many, and no picture shows more.
MAX_NODES: Final = 20_000

_OUTCOMES: Final = {
    "pruned": "pruned",
    "expanded": "expanded",
    "best": "leaf: the best so far",
    "counter": "leaf: a counter-hypothesis",
    "unused": "leaf: improves nothing",
}


@dataclass(frozen=True)
class SearchTrace:
    """What a tree search did on one block. `str` gives it as a table.

    Attributes:
        block: The block's number in its frame, from 0.
        nodes: The branches that it evaluated, in order. There are C_SD of them.
        detection: What came of them: the same as `detect` gives for this block.
    """

    config: Config
    block: int
    nodes: tuple[reference.Node, ...]
    detection: Detection

    def rows(self) -> list[dict[str, Any]]:
        """The nodes as plain data. `b` runs from b_1, and an infinite radius is None."""
        return [
            {
                "node": number,
                "depth": len(node.b) - 1,
                "b": list(node.b[1:]),
                "metric": node.metric,
                "bound": node.bound,
                "radius": node.radius if math.isfinite(node.radius) else None,
                "outcome": node.outcome,
            }
            for number, node in enumerate(self.nodes, 1)
        ]

    def title(self) -> str:
        pruned = sum(node.outcome == "pruned" for node in self.nodes)
        size, found = len(self.detection.signs), self.detection
        ending = "; stopped" * bool(found.stopped[0]) + "; cut off" * bool(found.cut_off[0])
        return (
            f"Block {self.block}, {self.config.search} search, {size} symbols: "
            f"{len(self.nodes)} of {(2 << size) - 2} nodes visited, {pruned} pruned{ending}"
        )

    def __str__(self) -> str:
        found = self.detection
        numbers = ["metric", *["bound"] * (self.config.search == "lookahead"), "radius"]
        width = max(len(found.signs), len("b_1..b_i"))
        heading = "".join(f"{name:>8}" for name in numbers)
        lines = [self.title(), "", f" node  depth  {'b_1..b_i':{width}}{heading}  outcome"]
        for number, node in enumerate(self.nodes, 1):
            path = "".join("+" if b > 0 else "-" for b in node.b[1:])
            values = "".join(f"{getattr(node, name):>8}" for name in numbers)
            outcome = _OUTCOMES[node.outcome]
            lines.append(f"{number:5}  {len(path):5}  {path:{width}}{values}  {outcome}")
        lines += ["", f"signs     {' '.join(f'{sign:+d}' for sign in found.signs)}"]
        lines.append(f"LLRs      {' '.join(map(str, found.llr))}")
        if saturated := int(found.saturated.sum()):
            lines.append(f"{saturated} of them rest on a metric that saturated.")
        return "\n".join(lines)

    def figure(self) -> Figure:
        """The tree, and below it each node against the radius, as a Matplotlib figure."""
        from sosd_model.fixed.tree.trace_plot import tree_figure

        return tree_figure(self.nodes, self.title(), self.config.search == "lookahead")


def require_tree(config: Config) -> None:
    """Refuse a search that has no tree to trace."""
    if config.fixed_time:
        raise InputError(
            f"a trace needs search 'paper' or 'lookahead': search {config.search!r} has no tree"
        )


def trace_search(
    z: ArrayLike,
    config: Config,
    clip: int | None = None,
    stop: bool = False,
    budget: int | None = None,
    prior: ArrayLike | None = None,
    *,
    block: int = 0,
) -> SearchTrace:
    """Follow the tree search through one block of a frame. The other arguments are `detect`'s."""
    if isinstance(config, Design):
        raise InputError("trace_search takes a Config, not a Design: give it design.config")
    require_tree(config)
    frame, size = checked_rows(z, config), config.block_size
    if not len(frame):
        raise InputError("z has no rows, so there is no block to trace")
    block = whole_number("block", block, 0, (len(frame) - 1) // size)
    symbols, priors = (
        slice(block * size, (block + 1) * size),
        checked_prior(prior, len(frame), config),
    )
    rows, own = frame[symbols], None if priors is None else priors[symbols]
    level, limit = (
        math.inf if optional_limit(name, value) is None else min(int(value or 0), 1 << 62)
        for name, value in (("clip", clip), ("budget", budget))
    )
    if detect(rows, config, clip, stop, int(min(limit, MAX_NODES + 1)), own).nodes[0] > MAX_NODES:
        raise InputError(
            f"this block takes more than {MAX_NODES} nodes, which is too many to trace; "
            "set a budget or a clip level, or use search 'lookahead'"
        )
    own = np.zeros(len(rows), int) if own is None else own
    pairs = reference.block_pairs(reference.with_prior(rows, own))
    search = reference.TreeSearch(
        pairs, len(rows), config, reference.search_clip(level, own), stop, limit
    )
    found = reference.in_words([search.run()], config, level, own)
    return SearchTrace(config, block, tuple(search.visited), found)
