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
    bits = _scrambler_bits(packet, SCRAMBLER_SEED, packet.symbols(MAX_PAYLOAD_BYTES))
    if seed is not None:
        body = bits[packet.header_symbols :]
        body[:] = _scrambler_bits(packet, seed | 1 << SEED_BITS, len(body))
    signs = 1 - 2 * bits
    signs.flags.writeable = False
    return signs


def _scrambler_bits(packet: PacketFormat, start: int, count: int) -> Ints:
    length = packet.scrambler_bits
    state = np.array([start >> n & 1 for n in range(length)], np.int8)
    return lfsr_bits(state, (length, length - packet.scrambler_tap), count)[:count]


def lfsr_bits(state: Ints, lags: tuple[int, int], count: int) -> Ints:
    """The p bits of `state`, and `count` more by bit(n) = bit(n - p) xor bit(n - q), with p > q."""
    p, q = lags
    bits, known = np.concatenate([state, np.zeros(count, state.dtype)]), p
    while known < len(bits):
        # Squaring a polynomial over GF(2) doubles its lags, so each pass can go further.
        if known >= 2 * p:
            p, q = 2 * p, 2 * q
        n = min(q, len(bits) - known)
        bits[known : known + n] = bits[known - p :][:n] ^ bits[known - q :][:n]
        known += n
    return bits
