"""The interleaver and the scrambler: where each symbol of a packet belongs, and its sign."""

from functools import cache, lru_cache

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.packet.format import (
    MAX_PAYLOAD_BYTES,
    SCRAMBLER_BITS,
    SCRAMBLER_SEED,
    SPAN_BYTES,
    STRIDE,
    SYMBOLS_PER_BYTE,
    packet_symbols,
)


@lru_cache
def places(symbols: int) -> Ints:
    """For each of a section's symbols, in the order sent, the coded bit that it carries."""
    span = SPAN_BYTES * SYMBOLS_PER_BYTE
    starts = span * np.arange(max(symbols // span, 1))
    sizes = np.diff(starts, append=symbols)
    start, size = np.repeat(starts, sizes), np.repeat(sizes, sizes)
    order = np.asarray(start + STRIDE * (np.arange(symbols) - start) % size)
    order.flags.writeable = False
    return order


@cache
def scrambler() -> Ints:
    """The sign, +1 or -1, that each symbol after the preamble is multiplied by."""
    bits = [SCRAMBLER_SEED >> n & 1 for n in range(SCRAMBLER_BITS)]
    for n in range(packet_symbols(MAX_PAYLOAD_BYTES) - SCRAMBLER_BITS):
        bits.append(bits[n] ^ bits[n + 1])
    signs = 1 - 2 * np.array(bits, np.int8)
    signs.flags.writeable = False
    return signs
