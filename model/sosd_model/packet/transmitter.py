"""From a payload to the polarities of its pulses."""

import secrets
import zlib

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, whole_number
from sosd_model.packet.format import (
    CHECK_BYTES,
    FORMATS,
    GENERATORS,
    LENGTH_BITS,
    MAX_PAYLOAD_BYTES,
    SEED_BITS,
    SEED_STEP,
    VERSION_BITS,
    PacketFormat,
    packet_format,
)
from sosd_model.packet.symbols import places, scrambler
from sosd_model.settings import Design


def polarities(
    payload: bytes, design: Design, seed: int | np.random.Generator | None = None
) -> Ints:
    """The packet's pulses, +1 or -1, one a symbol, preamble included.

    Version 2 takes a scrambler `seed` of 16 bits, which whoever wrote the payload must not know.
    Left out, it comes from the operating system. A repeatable simulation gives a generator.
    """
    if not isinstance(design, Design):
        raise InputError(f"polarities takes a Design from make_design, not {type(design).__name__}")
    packet = packet_format(design.config)
    if not packet.iterative:
        seed = None
    elif isinstance(seed, np.random.Generator):
        seed = int(seed.integers(1 << SEED_BITS))
    elif seed is None:
        seed = secrets.randbits(SEED_BITS)
    else:
        seed = whole_number("seed", seed, 0, (1 << SEED_BITS) - 1)
    after = np.cumprod(decisions(payload, design.config.code_memory, packet, seed))
    return np.concatenate([packet.preamble, packet.preamble[-1] * after])


def hardware_seed(design: Design, sent: int) -> int:
    """The seed that our transmitter's circuit uses, after so many packets since its reset."""
    return ((design.settings.scrambler_seed or 0) + SEED_STEP * sent) % (1 << SEED_BITS)


def decisions(
    payload: bytes, nu: int, packet: PacketFormat = FORMATS[1], seed: int | None = None
) -> Ints:
    """The a_k after the preamble: +1 where a pulse repeats the one before it, and -1 if not."""
    if not isinstance(payload, bytes | bytearray):
        raise InputError(f"a payload must be bytes, not {type(payload).__name__}")
    if not 1 <= len(payload) <= MAX_PAYLOAD_BYTES:
        raise InputError(f"a payload holds 1 to {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}")
    word = ((seed or 0) << VERSION_BITS | packet.version) << LENGTH_BITS | len(payload)
    header, most = word.to_bytes(packet.header_bytes, "little"), packet.section_bytes
    parts = (payload[start : start + most] for start in range(0, len(payload), most))
    body = np.concatenate([section(with_check(part), nu, packet) for part in parts])
    return scrambled(section(with_check(header), nu, packet), body, packet, seed)


def with_check(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(CHECK_BYTES, "little")


def section(checked: bytes, nu: int, packet: PacketFormat = FORMATS[1]) -> Ints:
    """The bytes and their tail, coded and interleaved. If it is doubled, a 0 follows each bit."""
    bits = np.unpackbits(np.frombuffer(checked + b"\0", np.uint8), bitorder="little")
    coded = encode(bits.astype(np.int8), nu)
    sent = np.zeros((len(coded), packet.pulses_per_bit(len(checked) - CHECK_BYTES)), coded.dtype)
    sent[:, 0] = coded[places(len(coded), packet)]
    return sent.ravel()


def encode(bits: Ints, nu: int) -> Ints:
    """The two coded bits of each input bit in turn, from state 0. No tail is added."""
    taps = [[word >> (nu - delay) & 1 for delay in range(nu + 1)] for word in GENERATORS[nu]]
    return np.stack([np.convolve(bits, row)[: len(bits)] & 1 for row in taps], axis=1).ravel()


def scrambled(
    header: Ints, body: Ints, packet: PacketFormat = FORMATS[1], seed: int | None = None
) -> Ints:
    signs = 1 - 2 * np.concatenate([header, body])
    return np.asarray(signs * scrambler(packet, seed)[: len(signs)])
