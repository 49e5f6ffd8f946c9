"""The vectors that a bundle carries, and what its testbench must know about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Final

import numpy as np

from sosd_hdl.detectors.detector import SEARCHES
from sosd_hdl.export.datasheet import early_end_clocks, front_latency, latency, rows_ahead
from sosd_hdl.tops import describe
from sosd_hdl.tops.frame_top import FrameTop
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.vector_set import Vectors

# An event-driven simulator plays this many clocks of the default design in some seconds.
MOST_CLOCKS: Final = 12_000


@dataclass(frozen=True)
class MemoryFile:
    """A file of vectors, and its address in the testbench's one memory."""

    name: str
    first: int
    count: int
    checksum: int


def bundle_vectors(design: Design, top: str) -> Vectors:
    """As many of the corner cases as a slow simulator has time for."""
    return describe(design.config, top).short_corners(design, MOST_CLOCKS)


def testbench_facts(vectors: Vectors, top: str) -> dict[str, Any]:
    """The values that the testbench's template needs."""
    described, cases = describe(vectors.design.config, top), vectors.frames
    if isinstance(described, FrameTop):
        timing = _frame_timing(cases, described)
    else:
        settle = 32 + 2 * described.beat_clocks
        busy = described.figures(vectors.design).get("latency", 0)
        longest = settle + busy + max(case.silence for case in cases)
        timing = {"settle": settle, "patience": 1000 + 2 * longest}
    return timing | {
        "frames": len(cases),
        "outputs": sum(map(described.outputs, cases)),
        "layout": vectors.layout,
        "tables": _files(vectors),
        "idles": described.takes_idles,
    }


def _frame_timing(cases: Sequence[Case], top: FrameTop) -> dict[str, Any]:
    config, totals = top.config, top.counters(cases)
    del totals["cycles"]
    block_clocks = SEARCHES[config.search].block_clocks(config, totals["max_nodes"])
    settle = 8 + front_latency(config, top.name) + rows_ahead(config) * block_clocks
    return {
        "rows_ahead": rows_ahead(config),
        "first_block": _first_block(cases[0], top),
        "settle": settle,
        "patience": 1000 + 4 * (settle + latency(config, top.name, totals["max_nodes"])),
        "totals": totals,
    }


def _first_block(frame: Case, top: FrameTop) -> dict[str, int] | None:
    """The beats and the latency of a frame's first block, if that is whole."""
    config, found = top.config, frame.detection
    if len(frame.z) < config.block_size:
        return None
    beats = min(top.beats_before(config.block_size), len(frame.streams[top.source]))
    ends_early = bool(found.stopped[0] or found.cut_off[0])
    clocks = latency(config, top.name, int(found.nodes[0])) + ends_early * early_end_clocks(config)
    return {"beats": beats, "latency": clocks}


def _files(vectors: Vectors) -> list[MemoryFile]:
    """A signed word is stored in its own width."""
    config, tables, first = vectors.design.config, [], 0
    by_case = [vectors.layout.words(case, config) for case in vectors.frames]
    for name, table in vectors.layout.tables.items():
        words = np.concatenate([part[name].ravel() for part in by_case]).astype(np.int64)
        words %= 1 << table.word.bits
        checksum = reduce(lambda total, word: (33 * total + word) % 2**64, words.tolist(), 0)
        tables.append(MemoryFile(name, first, len(words), checksum))
        first += len(words)
    return tables
