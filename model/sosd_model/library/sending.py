"""Test signals as arrays: what a design's ADC gives for some symbols or packets."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, one_of, whole_number
from sosd_model.fixed.adc import digitise
from sosd_model.library.checks import checked_design, whole_numbers
from sosd_model.link import channel_stream, waveform
from sosd_model.link.channels import MODELS, Channel, Measured, for_design, for_rails
from sosd_model.settings import Design


def make_channel(source: str | ArrayLike | Channel) -> Channel:
    """A channel model by its name, or a channel that draws from these impulse responses.

    The array holds one response, or one in each row, at the ADC's rate. Complex ones are I/Q.
    """
    if isinstance(source, Channel):
        return source
    if isinstance(source, str):
        one_of("channel", source, MODELS)
        return MODELS[source]
    try:
        responses = np.asarray(source)
    except ValueError:
        raise InputError("the impulse responses must all have the same length") from None
    return Measured(responses)


def make_frame(
    symbols: ArrayLike,
    design: Design,
    esn0_db: float,
    channel: str | ArrayLike | Channel = "cm2",
    seed: int = 0,
) -> Ints:
    """The ADC codes of a frame that carries these symbols, each +1 or -1, through noise.

    There is one row for the reference symbol, and one for each of the others.
    """
    config = checked_design(design).config
    sent = whole_numbers("symbols", symbols, -1, 1)
    if sent.ndim != 1 or not sent.all():
        raise InputError("symbols must be one row of +1 and -1; for bits, give 1 - 2 * bits")
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    drawn = for_rails(make_channel(channel), config.rails)
    samples = waveform.receive(sent, drawn, esn0_db, config.symbol_samples, rng)
    return digitise(samples, config, design.settings.adc_step).astype(np.int16)


def make_stream(
    payloads: Iterable[bytes],
    design: Design,
    esn0_db: float,
    channel: str | ArrayLike | Channel = "cm2",
    seed: int = 0,
) -> Ints:
    """The ADC words of a stream of packets, I before Q.

    Timing, gain, DC and crystal error are drawn from the seed, over the ranges of `sosd ber`.
    """
    if isinstance(payloads, bytes | bytearray | str):
        raise InputError("payloads must be a list of bytes objects, such as [b'hello']")
    drawn = for_design(make_channel(channel), checked_design(design))
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    scenario, level = channel_stream.Scenario.of(design), waveform.checked_esn0(esn0_db)
    return np.concatenate([*channel_stream.stream(payloads, drawn, design, scenario, level, rng)])
