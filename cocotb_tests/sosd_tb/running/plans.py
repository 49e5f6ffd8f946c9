"""The jobs of each kind of run. `planning` chooses among them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

import numpy as np

from sosd_hdl.tops import TOPS, describe, driven_by, read_set
from sosd_model.fixed.acr.model import lags_in_reach
from sosd_model.link.channels import MODELS, Channel
from sosd_model.presets import PRESETS
from sosd_model.settings import MAX_Z_SHIFT, Design, make_design
from sosd_model.vectors.corners import MOST_NODES
from sosd_model.vectors.frames import z_frame
from sosd_model.vectors.packet_corners import ReceiverCases
from sosd_model.vectors.vector_set import Vectors, find_sets
from sosd_model.vectors.waveforms import (
    NOISE_ALONE,
    most_blocks,
    scaled_blocks,
    waveform_frame,
    waveform_stream,
)
from sosd_tb.running.golden_sets import golden_folder
from sosd_tb.running.runner import Job, observe
from sosd_tb.scoring.script import BENCHES

LOOPBACK: Final = "from the RTL transmitter"
MESSAGES: Final = (b"Hello", b"from the transmitter", b"to the receiver.")
ESN0_LADDER_DB: Final = (NOISE_ALONE, 3.0, 6.0, 10.0, 16.0)

# Beside the golden sets, the default run makes new vectors from its seed for these cores.
_FRESH: Final[tuple[dict[str, Any], ...]] = (
    {"block_size": 2, "search": "lookahead", "z_bits": 10}
    | {"adc_bits": 8, "lanes": 3, "window": 20},
    {"block_size": 15, "search": "paper", "stop_fill": "flip", "z_bits": 3}
    | {"adc_bits": 2, "lanes": 2, "window": 32},
)
_PAPER_ESN0_DB, _PAPER_BLOCKS = (3.0, 6.0, 9.0, 12.0), 400
_PAPER_HEADING = (
    "The paper's decoder (--preset paper). Random bits are sent as UWB pulses over a multipath\n"
    "channel, at four Es/N0. The RTL detects them, and every output bit is compared with the model."
)
_OTHERS_HEADING = "The other detectors and tops, on the golden sets and on fresh corner cases."
_LOOPBACK_DB = 10.0
_CLOCKS_A_RUN = 4_000_000


def matrix_jobs(seed: int, tops: Sequence[str], simulator: str = "verilator") -> list[Job]:
    """The default run. The sets of z cover the detector, so the sets of samples skip that top."""
    jobs, paper = [], make_design(PRESETS["paper"])
    if "detector" in tops and simulator == "verilator":
        stream = stream_jobs(
            paper, "detector", [MODELS["cm2"]], _PAPER_ESN0_DB, _PAPER_BLOCKS, seed
        )
        jobs += [replace(job, heading=_PAPER_HEADING, optimised=False) for job in stream]
    # A core that is compared by stage shows its rows of z too, so one build of the ACR will do.
    others = [
        replace(job, name=f"golden {job.name}", by_stage=job.top == "core")
        for job in stored_jobs(golden_folder(), tops)
        if not (job.top == "detector" and job.vectors.has_samples)
        and not (job.top == "acr" and "core" in tops and job.name != "l5-samples")
    ]
    for values in _FRESH if "core" in tops else ():
        others += corner_jobs(make_design(values), seed, ["core"])
    if "receiver" in tops and simulator == "verilator":  # It needs the compiled harness.
        others.append(loopback_job(make_design(PRESETS["radio"]), seed))
    return jobs + [replace(job, heading=_OTHERS_HEADING) for job in others]


def stored_jobs(folder: Path, tops: Sequence[str]) -> list[Job]:
    """The set or sets in a folder, each on those of `tops` that it can drive."""
    sets = {path: read_set(path) for path in find_sets(folder)}
    # The detectors come first, by block size, and then the packet tops.
    order = {path: (not each.blocks, each.design.config.block_size) for path, each in sets.items()}
    return [
        Job(path.resolve().name, sets[path], top, folder=path)
        for path in sorted(sets, key=order.__getitem__)
        for top in driven_by(sets[path])
        if top in tops
    ]


def corner_jobs(
    design: Design, seed: int, tops: Sequence[str], channel: Channel | None = None
) -> list[Job]:
    described = (describe(design.config, top) for top in tops)
    return [Job("corners", top.corners(design, seed, channel), top.name) for top in described]


def loopback_job(design: Design, seed: int) -> Job:
    """`MESSAGES`, as the RTL transmitter sends them, over a channel and into the RTL receiver."""
    transmitter, receiver = (describe(design.config, top) for top in ("transmitter", "receiver"))
    sending = transmitter.case("messages", [np.array([*text]) for text in MESSAGES], design)
    sent = observe(Job("messages", transmitter.vectors(design, [sending]), transmitter.name))
    packets = np.split(sent.tdata.view(np.int8)[:, 0], np.flatnonzero(sent.tlast)[:-1] + 1)
    channel = ReceiverCases(design, None, np.random.default_rng(seed))
    words = channel.carry([(pulses, _LOOPBACK_DB) for pulses in packets])
    vectors = receiver.vectors(design, [receiver.case(LOOPBACK, words, design)])
    return Job(LOOPBACK, vectors, receiver.name, 0, ["steady"], "compiled", payloads=MESSAGES)


def bounded(design: Design) -> Design:
    """The design with a budget, if it has none and a search on noise might take hours."""
    config, settings = design.config, design.settings
    if settings.budget is None and not config.fixed_time and config.max_nodes > MOST_NODES:
        return Design(config, replace(settings, budget=MOST_NODES))
    return design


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
    """`blocks` blocks of waveforms, or so many packets, shared among the Es/N0."""
    described = describe(design.config, top)
    begun: set[str] = set()
    for n, (name, vectors) in enumerate(
        described.waveforms(design, channels, esn0_db, blocks, seed)
    ):
        job = _long_job(name, vectors, top, first=name not in begun)
        begun.add(name)
        if described.free_running:  # A stall costs it no time, so the steady bench adds nothing.
            job = replace(job, seed=seed + n, benches=["backpressure"] + ["reset"] * (n % 4 == 0))
        yield job


def recorded_jobs(parts: Iterable[Vectors], top: str | None) -> Iterator[Job]:
    """The parts of a capture on `top`, or else on the largest top that they can drive."""
    for number, vectors in enumerate(parts):
        name = top or driven_by(vectors)[-1]
        yield _long_job("capture", vectors, name, first=not (number or TOPS[name].free_running))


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
    for start in range(0, blocks if TOPS[top].source == "z" else 0, most_blocks(config)):
        symbols = min(most_blocks(config), blocks - start) * config.block_symbols
        z = config.z_min * lags_in_reach(symbols, config)
        name = "most negative word"
        yield _long_job(name, Vectors(design, (z_frame(name, z, design),)), top)


def paced(job: Job, pace: int | None) -> Job:
    """The job with a beat every `pace` clocks. The default is the pace at which a radio sends."""
    return replace(job, pace=pace or job.described.beat_clocks)


def _long_job(name: str, vectors: Vectors, top: str, first: bool = True) -> Job:
    """A part of a stream. The first gets every bench, and the rest run at full rate."""
    benches = BENCHES if first else BENCHES[:1]
    return Job(name, vectors, top, benches=benches, harness="compiled", optimised=True)
