"""Estimating how long a search will take, to warn of a very long one."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.detector import detect
from sosd_model.settings import Design

_NODES_PER_SECOND = 5e7
_PATIENCE_SECONDS = 120
_PROBE_NODES = 100_000


def slow_search_warning(probes: Iterable[Ints], design: Design, symbols: int) -> str | None:
    """What to tell the user before searching `symbols` rows like these, each starting a block."""
    blocks = -(-symbols // design.config.block_symbols)
    seconds = nodes_per_block(probes, design, symbols) * blocks / _NODES_PER_SECOND
    if seconds < _PATIENCE_SECONDS:
        return None
    count, unit = next(
        (seconds / size, unit)
        for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60))
        if seconds >= 2 * size
    )
    faster = ", --search lookahead" * (design.config.search == "paper")
    return (
        f"the search may take about {count:.0f} {unit}; --budget, --clip{faster} or a smaller "
        "--block-size shortens it, and Ctrl-C stops it"
    )


def nodes_per_block(probes: Iterable[Ints], design: Design, symbols: int) -> float:
    """Search ever longer beginnings of blocks while that is cheap, and extrapolate to L."""
    config, settings = design.config, design.settings
    size = min(config.block_size, symbols)
    most = min(2 << size, settings.budget or 2 << size)
    if size < 12 or config.fixed_time:
        return min(most, 1000)
    blocks = [rows[:size] for rows in probes if len(rows) >= size]
    means = []
    for part in range(4 + (size - 4) % 2, size + 1, 2):
        rows = np.concatenate([block[:part, :part] for block in blocks])
        found = detect(rows, replace(config, block_size=part), settings.clip, settings.stop)
        means.append(float(found.nodes.mean()))
        if means[-1] > min(_PROBE_NODES, most) and len(means) > 2:
            break
    growth = (means[-1] / means[-3]) ** (1 / 4)
    return min(float(means[-1] * growth ** (size - part)), most)
