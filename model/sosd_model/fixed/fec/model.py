"""The receiver's back end, bit for bit: the Viterbi decoder, and the deframer around it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError
from sosd_model.fixed.fec import reference as plain
from sosd_model.fixed.fec.params import FecParams
from sosd_model.packet.format import (
    CHECK_BYTES,
    HEADER_SYMBOLS,
    LENGTH_BITS,
    MAX_PAYLOAD_BYTES,
    VERSION,
    code_pair,
    packet_symbols,
)
from sosd_model.packet.symbols import places, scrambler
from sosd_model.packet.transmitter import with_check


@dataclass(frozen=True)
class Packet:
    """A payload as it was decoded, and whether its CRC holds."""

    payload: bytes
    good: bool


def viterbi(llr: Ints, config: FecParams) -> Ints:
    """The bits of one frame, less its tail of nu zeros. `fec.reference.viterbi` is the rule.

    `llr` holds the two LLRs of each step in turn. A positive one favours a coded bit of 0.
    """
    from sosd_model.fixed.fec.kernel import decode

    pairs = _checked(llr, config)
    if len(pairs) % 2:
        raise InputError(f"the code has two LLRs a step, so {len(pairs)} is no whole frame")
    nu = config.code_memory
    bits: Ints = decode(pairs, _coded_bits(nu), nu, config.traceback_bits, config.traceback_depth)
    return bits


def read_header(llr: Ints, config: FecParams, reference: bool = False) -> int | None:
    """The payload's length, or None if the header is damaged, incomplete or of another version.

    `llr` starts with the first decision after the preamble, and may go on beyond the header.
    """
    header = _read_section(llr, 0, HEADER_SYMBOLS, config, reference)
    if header is None or not header.good:
        return None
    version, length = divmod(int.from_bytes(header.payload, "little"), 1 << LENGTH_BITS)
    return length if version == VERSION and 1 <= length <= MAX_PAYLOAD_BYTES else None


def read_body(llr: Ints, length: int, config: FecParams, reference: bool = False) -> Packet | None:
    """The payload behind a header that gave this length, or None if `llr` ends too soon."""
    return _read_section(llr, HEADER_SYMBOLS, packet_symbols(length), config, reference)


def deframe(llr: Ints, config: FecParams) -> Packet | None:
    """The packet in a frame of LLRs, or None if it has no sound header or the frame ends early."""
    length = read_header(llr, config)
    return None if length is None else read_body(llr, length, config)


def _read_section(
    llr: Ints, start: int, end: int, config: FecParams, reference: bool
) -> Packet | None:
    if len(llr) < end:
        return None
    # The most negative word has no opposite, and counts as the one next to it.
    received = np.maximum(_checked(llr[start:end], config), -config.llr_max)
    in_order = np.empty_like(received)
    in_order[places(end - start)] = received * scrambler()[start:end]
    # The code is back in state 0 after nu of the tail's eight bits.
    coded = in_order[: len(in_order) - 2 * (8 - config.code_memory)]
    bits = plain.viterbi(coded.tolist(), config) if reference else viterbi(coded, config)
    checked = np.packbits(bits, bitorder="little").tobytes()
    payload = checked[:-CHECK_BYTES]
    return Packet(payload, with_check(payload) == checked)


def _checked(llr: Ints, config: FecParams) -> Ints:
    words = np.asarray(llr)
    least, most = -config.llr_max - 1, config.llr_max
    whole = np.issubdtype(words.dtype, np.integer)
    if words.ndim != 1 or (
        words.size and not (whole and least <= words.min() <= words.max() <= most)
    ):
        raise InputError(f"LLRs must be one row of whole numbers from {least} to {most}")
    return np.ascontiguousarray(words, np.int64)


@cache
def _coded_bits(nu: int) -> Ints:
    """By output, and by the contents of the encoder's register."""
    pairs = np.array([code_pair(register, nu) for register in range(2 << nu)], np.int64)
    return np.stack([pairs & 1, pairs >> 1])
