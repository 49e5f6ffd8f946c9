"""What `sosd sim` can be asked to run, as jobs for the runner."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

import numpy as np

from sosd_model.fixed.acr.model import lags_in_reach
from sosd_model.link.channels import MODELS, Channel
from sosd_model.presets import PRESETS
from sosd_model.settings import MAX_Z_SHIFT, Design, make_design
from sosd_model.vectors.corners import MOST_NODES, corner_vectors
from sosd_model.vectors.frames import Vectors, z_frame
from sosd_model.vectors.vector_set import AnyVectors, find_sets, read_set
from sosd_model.vectors.waveforms import (
    NOISE_ALONE,
    most_blocks,
    snr_name,
    waveform_frame,
    waveform_stream,
)
from sosd_tb.running.golden_sets import golden_folder
from sosd_tb.running.packet_plans import loopback_job
from sosd_tb.running.runner import Job
from sosd_tb.scoring.script import BENCHES
from sosd_tools.capture.source import Capture
from sosd_tools.capture.vectors import capture_frames

ESN0_LADDER_DB: Final = (NOISE_ALONE, 3.0, 6.0, 10.0, 16.0)

# Beside the golden sets, the default run makes new vectors from its seed for these cores.
_FRESH: Final[tuple[dict[str, Any], ...]] = (
    {"block_size": 2, "search": "lookahead", "z_bits": 10}
    | {"adc_bits": 8, "lanes": 3, "window": 20},
    {"block_size": 15, "search": "paper", "stop_fill": "flip", "z_bits": 3}
    | {"adc_bits": 2, "lanes": 2, "window": 32},
    {},
)
_FRAME_BLOCKS = 20
_SLIDING_SYMBOLS = 25
_CLOCKS_A_RUN = 4_000_000


def matrix_jobs(seed: int, tops: Sequence[str], simulator: str = "verilator") -> list[Job]:
    """The default run. The sets of z cover the detector, so the sets of samples skip that top."""
    jobs = [
        replace(job, name=f"golden {job.name}")
        for job in stored_jobs(golden_folder(), tops)
        if not (job.top == "detector" and job.vectors.has_samples)
    ]
    for values in _FRESH if "core" in tops else ():
        jobs += corner_jobs(make_design(values), seed, ["core"])
    if "receiver" in tops and simulator == "verilator":  # It needs the compiled harness.
        jobs.append(loopback_job(make_design(PRESETS["radio"]), seed))
    return jobs


def stored_jobs(folder: Path, tops: Sequence[str]) -> list[Job]:
    """The set or sets in a folder, each on those of `tops` that it can drive."""
    sets = {path: read_set(path) for path in find_sets(folder)}
    return [
        Job(path.resolve().name, vectors, top, folder=path)
        for path, vectors in sorted(sets.items(), key=lambda item: _place(item[1]))
        for top in vectors.tops
        if top in tops
    ]


def _place(vectors: AnyVectors) -> tuple[bool, int]:
    return not vectors.blocks, vectors.design.config.block_size


def corner_jobs(design: Design, seed: int, tops: Sequence[str]) -> list[Job]:
    return [Job("corners", corner_vectors(design, top, seed), top) for top in tops]


def bounded(design: Design) -> Design:
    """The design with a budget, if it has none and a search on noise might take hours."""
    config, settings = design.config, design.settings
    if settings.budget is None and not config.fixed_time and config.max_nodes > MOST_NODES:
        return Design(config, replace(settings, budget=MOST_NODES))
    return design


def scaled_blocks(design: Design, blocks: int) -> int:
    """`blocks`, or more where a block is one symbol, so that the detector has time to settle."""
    return blocks * (_SLIDING_SYMBOLS if design.config.sliding else 1)


def affordable_blocks(design: Design, wanted: int) -> int:
    """`wanted`, or as many blocks as take a few seconds at the worst."""
    config = design.config
    if config.fixed_time:
        search = config.search_clocks
    else:
        search = min(config.max_nodes, design.settings.budget or config.max_nodes)
    worst = max(search, config.block_symbols * config.symbol_beats)
    return max(min(scaled_blocks(design, wanted), _CLOCKS_A_RUN // worst), 1)


def stream_jobs(
    design: Design,
    top: str,
    channels: Sequence[Channel],
    esn0_db: Sequence[float],
    blocks: int,
    seed: int,
) -> Iterator[Job]:
    """`blocks` blocks of waveforms, shared among the Es/N0."""
    for point, level in enumerate(esn0_db):
        count = len(range(point, blocks, len(esn0_db)))
        frame_blocks = min(max(count // len(channels), 1), scaled_blocks(design, _FRAME_BLOCKS))
        rng = np.random.default_rng([seed, point])
        sets = waveform_stream(design, channels, level, count, frame_blocks, rng)
        for number, vectors in enumerate(sets):
            yield _long_job(snr_name(level), vectors, top, number)


def capture_jobs(
    capture: Capture, design: Design, top: str | None, blocks: int | None
) -> Iterator[Job]:
    """A capture on `top`, or else on the most of the receiver that it can drive."""
    for number, frame in enumerate(capture_frames(capture, design, blocks)):
        vectors = Vectors(design, (frame,))
        yield _long_job("capture", vectors, top or vectors.tops[-1], number)


def hardest_jobs(
    design: Design,
    top: str,
    blocks: int,
    seed: int,
    channel: Channel = MODELS["cm2"],
) -> Iterator[Job]:
    """The inputs that are hardest to keep up with, `blocks` of each, in long frames."""
    config, rng = design.config, np.random.default_rng(seed)
    # A mid-rise ADC has no level for zero, so it is the scaling that makes every z zero.
    tied = Design(config, replace(design.settings, z_gain=1, z_shift=MAX_Z_SHIFT))
    for name, run_as in (("noise alone", design), ("all ties", tied)):
        for vectors in waveform_stream(run_as, [channel], NOISE_ALONE, blocks, blocks, rng):
            yield _long_job(name, replace(vectors, design=design), top)
    if config.sliding:
        frames = [waveform_frame(design, channel, 6.0, 1 + n % 4 // 3, rng) for n in range(64)]
        yield _long_job("shortest frames", Vectors(design, tuple(frames)), top)
    # Equal negative z tie many sequences at a high metric. No waveform gives them, but a port can.
    for start in range(0, blocks if top == "detector" else 0, most_blocks(config)):
        symbols = min(most_blocks(config), blocks - start) * config.block_symbols
        z = config.z_min * lags_in_reach(symbols, config)
        name = "most negative word"
        yield _long_job(name, Vectors(design, (z_frame(name, z, design),)), top)


def paced(job: Job, pace: int | None) -> Job:
    """The job with a beat every `pace` clocks. A radio, the default, sends samples on every one."""
    radio = job.vectors.design.config.symbol_beats if job.top == "detector" else 1
    return replace(job, pace=pace or radio)


def _long_job(name: str, vectors: Vectors, top: str, number: int = 0) -> Job:
    """Part `number` of a stream. The first gets every bench, and the rest run at full rate."""
    benches = BENCHES[:1] if number else BENCHES
    return Job(name, vectors, top, benches=benches, harness="compiled", optimised=True)
