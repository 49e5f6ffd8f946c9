"""The vectors that a bundle carries, and what its testbench must know about them."""

from dataclasses import dataclass
from functools import reduce
from typing import Any, Final

import numpy as np

from sosd_hdl.detectors.detector import SEARCHES
from sosd_hdl.export.datasheet import early_end_clocks, front_latency, latency, rows_ahead
from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.settings import Design
from sosd_model.vectors.corners import corner_vectors
from sosd_model.vectors.frames import Frame, Vectors
from sosd_model.vectors.vector_set import FRAME_COLUMNS, frame_words, settings_columns

# An event-driven simulator plays this many clocks of the default design in some seconds.
MOST_CLOCKS: Final = 12_000
_MOST_NODES: Final = 2048


@dataclass(frozen=True)
class Table:
    """A file of vectors, and its place in the testbench's one memory."""

    name: str
    first: int
    count: int
    checksum: int


def bundle_vectors(design: Design, top: str) -> Vectors:
    """As many of the corner frames as a slow simulator has time for, and at least one block."""
    config = design.config
    frames = corner_vectors(design, top, most_nodes=_MOST_NODES).frames
    clocks = [_clocks(frame, config) for frame in frames]
    cheapest_first = sorted(range(len(frames)), key=clocks.__getitem__)
    chosen = {next(n for n in cheapest_first if len(frames[n].z) >= config.block_size)}
    # Waveforms and changes of settings are the longest frames, but one of each is worth its time.
    waveform = next(n for n, frame in enumerate(frames) if frame.name.endswith("dB"))
    change = next(n for n, frame in enumerate(frames) if frame.change)
    for n in (waveform, change, *cheapest_first):
        if sum(clocks[k] for k in chosen | {n}) <= MOST_CLOCKS:
            chosen.add(n)
    # The testbench times the first block, which must be whole for that.
    first = min(n for n in chosen if len(frames[n].z) >= config.block_size)
    return Vectors(design, tuple(frames[n] for n in (first, *sorted(chosen - {first}))))


def _clocks(frame: Frame, config: Config) -> int:
    search = sum(_block_clocks(config, nodes) for nodes in frame.detection.nodes.tolist())
    return search + len(frame.z if frame.samples is None else frame.samples)


def _block_clocks(config: Config, nodes: int) -> int:
    return SEARCHES[config.search].block_clocks(config, nodes)


def testbench_facts(vectors: Vectors, top: str) -> dict[str, Any]:
    """The values that the testbench's template needs."""
    config, frames = vectors.design.config, vectors.frames
    nodes = np.concatenate([frame.detection.nodes for frame in frames])
    most_nodes = int(nodes.max(initial=0))
    settle = 8 + front_latency(config, top) + rows_ahead(config) * _block_clocks(config, most_nodes)
    signed_bits = {"samples": config.sample_bits, "z": config.z_bits, "llr": config.llr_bits}
    return {
        "frames": len(frames),
        "symbols": sum(len(frame.z) for frame in frames),
        "frame_columns": FRAME_COLUMNS,
        "settings_columns": settings_columns(config),
        "rows_ahead": rows_ahead(config),
        "tables": tables_of([frame_words(frame, config) for frame in frames], signed_bits),
        "idles": True,
        "first_block": _first_block(frames[0], config, top),
        "settle": settle,
        "patience": 1000 + 4 * (settle + latency(config, top, most_nodes)),
        "totals": {
            "blocks": len(nodes),
            "nodes": int(nodes.sum()),
            "max_nodes": most_nodes,
            "saturations": sum(frame.saturations for frame in frames),
            "truncated": sum(frame.truncated for frame in frames),
        },
    }


def _first_block(frame: Frame, config: Config, top: str) -> dict[str, int] | None:
    """The beats and the latency of a frame's first block, if that is whole."""
    size, found = config.block_size, frame.detection
    if len(frame.z) < size:
        return None
    beats = size
    if frame.samples is not None:
        beats = min((size + 1) * config.symbol_beats, len(frame.samples))
    ends_early = bool(found.stopped[0] or found.cut_off[0])
    clocks = latency(config, top, int(found.nodes[0])) + ends_early * early_end_clocks(config)
    return {"beats": beats, "latency": clocks}


def tables_of(by_frame: list[dict[str, Ints]], signed_bits: dict[str, int]) -> list[Table]:
    """The files that hold these words. A signed word is stored in its own width."""
    tables, first = [], 0
    for name in by_frame[0]:
        words = np.concatenate([part[name].ravel() for part in by_frame]).astype(np.int64)
        if name in signed_bits:
            words %= 1 << signed_bits[name]
        checksum = reduce(lambda total, word: (33 * total + word) % 2**64, words.tolist(), 0)
        tables.append(Table(name, first, len(words), checksum))
        first += len(words)
    return tables
