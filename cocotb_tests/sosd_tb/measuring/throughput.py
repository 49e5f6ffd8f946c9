"""Speed, as the RTL shows it in simulation. Every beat is checked against the model on the way."""

from dataclasses import replace

import numpy as np

from sosd_model.errors import whole_number
from sosd_model.link.channels import MODELS, Channel
from sosd_model.settings import Design
from sosd_model.vectors.waveforms import waveform_stream
from sosd_tb.running.plans import affordable_blocks
from sosd_tb.running.runner import Job, observe

_WARM_UP_BLOCKS = 8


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
    blocks = (
        affordable_blocks(design, 2000) if blocks is None else whole_number("blocks", blocks, 1)
    )
    size, rng = design.config.block_symbols, np.random.default_rng(seed)
    frame_blocks = -(-blocks // 10) + _WARM_UP_BLOCKS
    clocks = symbols = 0
    for vectors in waveform_stream(
        design, [channel], esn0_db, 10 * frame_blocks, frame_blocks, rng
    ):
        for frame in vectors.frames:
            job = Job("throughput", replace(vectors, frames=(frame,)), top, optimised=True)
            block_ends = observe(job).taken_at[size - 1 :: size]
            # A trellis gives out a frame's last decisions with no input behind them.
            block_ends = block_ends[
                : len(block_ends) - design.config.block_size * design.config.sliding
            ]
            steady = block_ends[min(_WARM_UP_BLOCKS, len(block_ends) // 2 + 1) - 1 :]
            clocks += int(steady[-1] - steady[0])
            symbols += size * (len(steady) - 1)
    return clocks / symbols
