"""Frames of received waveforms, and long streams of them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.fixed.adc import digitise
from sosd_model.link.channels import Channel
from sosd_model.link.waveform import ESN0_LIMIT_DB, receive
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.frames import sample_frame
from sosd_model.vectors.vector_set import Vectors

#: The Es/N0, in dB, that stands for no signal.
NOISE_ALONE: Final = -float(ESN0_LIMIT_DB)

_SAMPLES_AT_ONCE = 1 << 22
_SLIDING_SYMBOLS = 25


def snr_name(esn0_db: float) -> str:
    return "noise alone" if esn0_db == NOISE_ALONE else f"{esn0_db:g} dB"


def random_codes(config: Config, shape: tuple[int, ...], rng: np.random.Generator) -> Ints:
    """Every pattern of an ADC code's bits, equally often."""
    half = 1 << (config.sample_bits - 1)
    return rng.integers(-half, half, shape, dtype=np.int8)


def fill_period(windows: Ints, config: Config, rng: np.random.Generator) -> Ints:
    """Pad each symbol's window to the period with codes that must make no difference."""
    rest = random_codes(config, (len(windows), config.symbol_samples - config.window), rng)
    return np.hstack([windows.astype(np.int8), rest])


def received_codes(
    sent: Ints, design: Design, channel: Channel, esn0_db: float, rng: np.random.Generator
) -> Ints:
    """The ADC's codes for one frame, one symbol a row."""
    samples = receive(sent, channel, esn0_db, design.config.window, rng)
    windows = digitise(samples, design.config, design.settings.adc_step)
    return fill_period(windows, design.config, rng)


def waveform_frame(
    design: Design,
    channel: Channel,
    esn0_db: float,
    symbols: int,
    rng: np.random.Generator,
    priors: bool = False,
) -> Case:
    """Random symbols over one draw of the channel.

    With `priors`, a design that takes them gets random ones in place of zeros. Its errors then say
    nothing of the design, so the symbols are not kept.
    """
    sent = rng.choice([1, -1], symbols)
    codes = received_codes(sent, design, channel, esn0_db, rng)
    if priors and (most := design.config.max_prior):
        prior = rng.integers(-most, most, symbols) >> rng.integers(3)
        return sample_frame(snr_name(esn0_db), codes, design, prior=prior)
    frame = sample_frame(snr_name(esn0_db), codes, design)
    return frame if esn0_db == NOISE_ALONE else replace(frame, sent=sent)


def most_blocks(config: Config) -> int:
    """How many blocks a stream holds in memory at once."""
    return max(_SAMPLES_AT_ONCE // (config.block_symbols * max(config.symbol_samples, 64)), 2)


def scaled_blocks(design: Design, blocks: int) -> int:
    """`blocks`, or more where a block is one symbol, so that the detector has time to settle."""
    return blocks * (_SLIDING_SYMBOLS if design.config.sliding else 1)


def waveform_stream(
    design: Design,
    channels: Sequence[Channel],
    esn0_db: float,
    blocks: int,
    frame_blocks: int,
    rng: np.random.Generator,
    priors: bool = False,
) -> Iterator[Vectors]:
    """`blocks` blocks, in sets of bounded size. The frames take the channels in turn."""
    size, most = design.config.block_symbols, most_blocks(design.config)
    frame_blocks = min(frame_blocks, most)
    starts = range(0, blocks, frame_blocks)
    frames = (
        waveform_frame(
            design, channel, esn0_db, size * min(frame_blocks, blocks - start), rng, priors
        )
        for start, channel in zip(starts, itertools.cycle(channels))
    )
    for batch in itertools.batched(frames, most // frame_blocks, strict=False):
        yield Vectors(design, batch)
