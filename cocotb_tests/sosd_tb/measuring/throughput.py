"""Speed, as the RTL shows it in simulation. Every beat is checked against the model on the way."""

from collections.abc import Iterable
from itertools import cycle, islice

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import whole_number
from sosd_model.link.channels import MODELS, Channel
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.vector_set import Vectors
from sosd_model.vectors.waveforms import waveform_stream
from sosd_tb.running.plans import affordable_blocks
from sosd_tb.running.runner import Job, observe

_WARM_UP_BLOCKS = 8
_BLOCKS = 2000
_MOST_PIPELINED_NODES = 10_000_000


def cycles_per_symbol(
    design: Design,
    top: str,
    esn0_db: float,
    channel: Channel = MODELS["cm2"],
    blocks: int | None = None,
    seed: int = 0,
) -> float:
    """Clocks per information symbol in steady state, with input always on offer and no stalls.

    Each of ten or more frames has its own draw of the channel. The clock starts once a frame has
    filled the pipeline, so neither latency nor the reference symbol counts. `blocks` defaults to
    2000, or fewer where blocks are slow.
    """
    wanted = _BLOCKS if blocks is None else whole_number("blocks", blocks, 1)
    blocks = affordable_blocks(design, wanted) if blocks is None else wanted
    size, rng = design.config.block_symbols, np.random.default_rng(seed)
    frame_blocks = -(-blocks // 10) + _WARM_UP_BLOCKS
    total = max(10 * frame_blocks, wanted if design.config.pipeline_depth else 0)
    sets = waveform_stream(design, [channel], esn0_db, total, frame_blocks, rng)
    frames = (frame for vectors in sets for frame in vectors.frames)
    if design.config.pipeline_depth:
        return _pipelined(design, top, frames)
    # A trellis gives out a frame's last decisions with no input behind them.
    flushed, clocks, symbols = design.config.block_size * design.config.sliding, 0, 0
    for frame in frames:
        block_ends = _output_clocks(design, top, [frame])[size - 1 :: size]
        block_ends = block_ends[: len(block_ends) - flushed]
        steady = block_ends[min(_WARM_UP_BLOCKS, len(block_ends) // 2 + 1) - 1 :]
        clocks += int(steady[-1] - steady[0])
        symbols += size * (len(steady) - 1)
    return clocks / symbols


def _output_clocks(design: Design, top: str, frames: Iterable[Case]) -> Ints:
    return observe(Job("throughput", Vectors(design, tuple(frames)), top, optimised=True)).taken_at


def _pipelined(design: Design, top: str, drawn: Iterable[Case]) -> float:
    """A pipeline drains after a lone frame. So the frames play back to back, round and round, and
    one lap is timed, with enough before and after it to keep every slot at work."""
    config, lap, nodes = design.config, [], 0
    for frame in drawn:
        lap.append(frame)
        nodes += int(frame.detection.nodes.sum())
        if nodes > _MOST_PIPELINED_NODES:
            break
    slots = (config.pipeline_depth or 1) * (config.engines or 1)
    spare_frames = -(-_WARM_UP_BLOCKS * slots // len(lap[0].detection.nodes))
    played = tuple(islice(cycle(lap), len(lap) + 2 * spare_frames))
    taken_at = _output_clocks(design, top, played)
    start, symbols = (sum(len(f.z) for f in frames) for frames in (played[:spare_frames], lap))
    return int(taken_at[start + symbols] - taken_at[start]) / symbols
