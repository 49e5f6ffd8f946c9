"""The received signal, in units of the noise's standard deviation."""

import math
from numbers import Real
from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import InputError
from sosd_model.link.channels import Channel
from sosd_model.link.pulse import noise_filter

ESN0_LIMIT_DB: Final = 100


def receive(
    symbols: Ints,
    channel: Channel,
    esn0_db: float,
    samples_per_symbol: int,
    rng: np.random.Generator,
) -> Floats:
    """Send one frame of information symbols, each +1 or -1, over one draw of the channel.

    Returns float32 samples, shape (len(symbols) + 1, samples_per_symbol), the reference first.
    """
    pulse = draw_pulse(channel, samples_per_symbol, rng) * amplitude(channel, esn0_db)
    noise = draw_noise(channel, (len(symbols) + 1, samples_per_symbol), rng)
    noise += np.outer(encode_differentially(symbols).astype(np.float32), pulse)
    return noise


def encode_differentially(symbols: Ints) -> Ints:
    """From a_1..a_n to b_0..b_n, with b_0 = +1 and b_k = b_(k-1) a_k."""
    return np.cumprod(np.append(1, symbols), dtype=np.int64)


def draw_pulse(channel: Channel, samples: int, rng: np.random.Generator) -> Floats:
    """The first `samples` of a pulse of unit energy. The rest is lost, and disturbs nothing."""
    whole = channel.draw(rng)
    pulse = np.zeros(samples, np.float32)
    pulse[: len(whole)] = whole[:samples] / math.sqrt(np.square(whole).sum())
    return pulse


def amplitude(channel: Channel, esn0_db: float) -> float:
    """The gain that puts a pulse of unit energy at this Es/N0 in noise of unit variance."""
    return math.sqrt(10 ** (checked_esn0(esn0_db) / 10) / channel.noise_variance)


def checked_esn0(esn0_db: object) -> float:
    """Return an Es/N0 as a plain float, or refuse it."""
    if not isinstance(esn0_db, Real) or not abs(float(esn0_db)) <= ESN0_LIMIT_DB:
        limits = f"from -{ESN0_LIMIT_DB} to {ESN0_LIMIT_DB} dB"
        raise InputError(f"Es/N0 must be a number {limits}, not {esn0_db!r}")
    return float(esn0_db)


def draw_noise(channel: Channel, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """The channel's noise as float32 of unit variance. It runs on from one row to the next."""
    from sosd_model.link.noise_kernel import fill_filtered, fill_white

    key, size = np.uint64(rng.integers(1 << 64, dtype=np.uint64)), math.prod(shape)
    noise = np.empty(size + size % 2, np.float32)
    if channel.coloured:
        fill_filtered(noise, key, tuple(noise_filter()))
    else:
        fill_white(noise, key, 0)
    return noise[:size].reshape(shape)
