"""From a payload to the polarities of its pulses."""

import zlib

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError
from sosd_model.packet.format import (
    CHECK_BYTES,
    GENERATORS,
    HEADER_BYTES,
    LENGTH_BITS,
    MAX_PAYLOAD_BYTES,
    VERSION,
)
from sosd_model.packet.preamble import PREAMBLE
from sosd_model.packet.symbols import places, scrambler
from sosd_model.settings import Design


def polarities(payload: bytes, design: Design) -> Ints:
    """The packet's pulses, +1 or -1, one a symbol, preamble included."""
    if not isinstance(design, Design):
        raise InputError(f"polarities takes a Design from make_design, not {type(design).__name__}")
    after = PREAMBLE[-1] * np.cumprod(decisions(payload, design.config.code_memory))
    return np.concatenate([PREAMBLE, after])


def decisions(payload: bytes, nu: int) -> Ints:
    """The a_k after the preamble: +1 where a pulse repeats the one before it, and -1 if not."""
    if not isinstance(payload, bytes | bytearray):
        raise InputError(f"a payload must be bytes, not {type(payload).__name__}")
    if not 1 <= len(payload) <= MAX_PAYLOAD_BYTES:
        raise InputError(f"a payload holds 1 to {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}")
    header = (VERSION << LENGTH_BITS | len(payload)).to_bytes(HEADER_BYTES, "little")
    return scrambled(section(with_check(header), nu), section(with_check(payload), nu))


def with_check(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(CHECK_BYTES, "little")


def section(checked: bytes, nu: int) -> Ints:
    """The bytes and their tail, coded and interleaved."""
    bits = np.unpackbits(np.frombuffer(checked + b"\0", np.uint8), bitorder="little")
    coded = encode(bits.astype(np.int8), nu)
    return coded[places(len(coded))]


def encode(bits: Ints, nu: int) -> Ints:
    """The two coded bits of each input bit in turn, from state 0. No tail is added."""
    taps = [[word >> (nu - delay) & 1 for delay in range(nu + 1)] for word in GENERATORS[nu]]
    return np.stack([np.convolve(bits, row)[: len(bits)] & 1 for row in taps], axis=1).ravel()


def scrambled(header: Ints, body: Ints) -> Ints:
    signs = 1 - 2 * np.concatenate([header, body])
    return np.asarray(signs * scrambler()[: len(signs)])
