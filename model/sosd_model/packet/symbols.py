"""The interleaver and the scrambler: where each symbol of a packet belongs, and its sign."""

from functools import lru_cache

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.packet.format import (
    FORMATS,
    MAX_PAYLOAD_BYTES,
    QUADRATIC_FACTOR,
    SCRAMBLER_SEED,
    SEED_BITS,
    SPAN_BYTES,
    STRIDE,
    SYMBOLS_PER_BYTE,
    PacketFormat,
)


@lru_cache
def places(symbols: int, packet: PacketFormat = FORMATS[1]) -> Ints:
    """The order in which a section's coded bits are sent."""
    order = (_quadratic_order if packet.iterative else _span_order)(symbols)
    order.flags.writeable = False
    return order


def _span_order(symbols: int) -> Ints:
    span = SPAN_BYTES * SYMBOLS_PER_BYTE
    starts = span * np.arange(max(symbols // span, 1))
    sizes = np.diff(starts, append=symbols)
    start, size = np.repeat(starts, sizes), np.repeat(sizes, sizes)
    return np.asarray(start + STRIDE * (np.arange(symbols) - start) % size)


def _quadratic_order(symbols: int) -> Ints:
    """Triangular numbers permute a power of two (Takeshita and Costello, 2000), and are pruned.

    They are odd twice and then even twice. With that bit on top, at most two in a row are pruned.
    """
    size = 1 << (symbols - 1).bit_length()
    t = np.arange(size)
    upper, lowest = np.divmod(QUADRATIC_FACTOR * t * (t + 1) // 2 % size, 2)
    order = upper + lowest * size // 2
    return np.asarray(order[order < symbols])


@lru_cache(maxsize=8)
def scrambler(packet: PacketFormat = FORMATS[1], seed: int | None = None) -> Ints:
    """The sign, +1 or -1, that each symbol after the preamble is multiplied by.

    With a seed, the scrambler starts afresh at the body, from the seed's bits and then a 1.
    """
    bits = _shift_register(packet, SCRAMBLER_SEED, packet.symbols(MAX_PAYLOAD_BYTES))
    if seed is not None:
        body = bits[packet.header_symbols :]
        body[:] = _shift_register(packet, seed | 1 << SEED_BITS, len(body))
    signs = 1 - 2 * bits
    signs.flags.writeable = False
    return signs


def _shift_register(packet: PacketFormat, start: int, count: int) -> Ints:
    length, tap = packet.scrambler_bits, packet.scrambler_tap
    bits = np.array([start >> n & 1 for n in range(length)], np.int8)
    while len(bits) < count:
        bits = np.append(bits, bits[-length:-tap] ^ bits[tap - length :])
        # Modulo 2, squaring the polynomial doubles both lags, so the rule holds for those too.
        if len(bits) >= 2 * length:
            length, tap = 2 * length, 2 * tap
    return bits[:count]
