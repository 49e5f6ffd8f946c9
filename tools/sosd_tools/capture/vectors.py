"""A user's capture as test cases."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.frames import sample_frame, z_frame
from sosd_model.vectors.vector_set import Vectors
from sosd_model.vectors.waveforms import most_blocks
from sosd_tb.running.plans import recorded_jobs
from sosd_tb.running.runner import Job
from sosd_tools.capture.bits import ErrorCounter
from sosd_tools.capture.source import Capture


def capture_symbols(capture: Capture, blocks: int | None) -> int:
    """The information symbols in the first `blocks` blocks, or in all of them."""
    return min(capture.symbols, (blocks or capture.symbols) * capture.design.config.block_symbols)


def capture_frames(capture: Capture, design: Design, blocks: int | None) -> Iterator[Case]:
    """Frames of bounded size. They are cut between blocks, so the LLRs are those of the whole.

    A sliding detector starts afresh at a cut, so its frames are longer: some 16 million samples.
    """
    symbols = capture_symbols(capture, blocks)
    config = design.config
    stride = most_blocks(config) * (4 if config.sliding else config.block_symbols)
    alignment = None if capture.sent is None else ErrorCounter(capture.sent)
    for first in range(0, symbols, stride):
        count = min(stride, symbols - first)
        piece, name = capture.piece(first, count), f"capture from symbol {first}"
        if piece.codes is None:
            frame = z_frame(name, piece.z, design)
        else:
            frame = sample_frame(name, piece.codes, design)
        if alignment and capture.sent is not None:
            alignment.add(frame.detection.signs)
            places = np.arange(first, first + count) + alignment.shift
            frame = replace(frame, sent=capture.sent.take(places, mode="wrap"))
        yield frame


def capture_jobs(
    capture: Capture, design: Design, top: str | None, blocks: int | None
) -> Iterator[Job]:
    """A capture on `top`, or else on the largest top that it can drive."""
    frames = capture_frames(capture, design, blocks)
    return recorded_jobs((Vectors(design, (frame,)) for frame in frames), top)
