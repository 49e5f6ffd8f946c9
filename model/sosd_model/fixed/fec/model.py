"""The receiver's back end, bit for bit: the deframer, and the decoders in it."""

from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError
from sosd_model.fixed.fec import reference as plain
from sosd_model.fixed.fec import turbo_reference
from sosd_model.fixed.fec.params import MAX_PASSES, FecParams
from sosd_model.packet.format import (
    CHECK_BYTES,
    LENGTH_BITS,
    MAX_PAYLOAD_BYTES,
    VERSION_BITS,
    code_pair,
    packet_format,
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
    """The length in a sound header, from the first LLR after the preamble on."""
    return Deframer(config, reference).header(llr).length


def deframe(llr: Ints, config: FecParams, passes: int = MAX_PASSES) -> Packet | None:
    """The packet in a frame of LLRs, or None if it has no sound header or the frame ends early."""
    deframer = Deframer(config, most_passes=passes)
    header = deframer.header(llr)
    return None if header.length is None else deframer.body(llr, header)


class Header(NamedTuple):
    """`length` is None if the header is damaged, incomplete or of another version."""

    length: int | None = None
    seed: int | None = None


class Deframer:
    """Decodes one frame. Its methods take the LLRs from the first after the preamble on.

    For version 2 those are soft values of the pulses, and for version 1 of the flips.

    Attributes:
        passes: How many the iterative decoder has taken, over all sections.
    """

    def __init__(
        self, config: FecParams, reference: bool = False, most_passes: int = MAX_PASSES
    ) -> None:
        self._config, self._reference, self._most_passes = config, reference, most_passes
        self._packet, self.passes = packet_format(config), 0

    def header(self, llr: Ints) -> Header:
        packet = self._packet
        read = self._sections(llr, 0, packet.header_bytes, None)
        if read is None or not read.good:
            return Header()
        rest, length = divmod(int.from_bytes(read.payload, "little"), 1 << LENGTH_BITS)
        seed, version = divmod(rest, 1 << VERSION_BITS)
        sound = version == packet.version and 1 <= length <= MAX_PAYLOAD_BYTES
        return Header(length, seed if packet.iterative else None) if sound else Header()

    def body(self, llr: Ints, header: Header) -> Packet | None:
        """The payload behind a sound header, or None if `llr` ends too soon."""
        return self._sections(llr, self._packet.header_symbols, header.length or 0, header.seed)

    def _sections(self, llr: Ints, start: int, length: int, seed: int | None) -> Packet | None:
        packet, config, read = self._packet, self._config, []
        last = start + packet.body_symbols(length)
        for size in packet.sections(length):
            end = start + packet.body_symbols(size)
            if len(llr) < min(end + 1, last):  # Once the frame has ended, nothing more is begun.
                return None
            # The most negative word has no opposite, and counts as the one next to it.
            received = np.maximum(_checked(llr[start:end], config), -config.llr_max)
            signs = scrambler(packet, seed)[start:end]
            if packet.iterative:
                pulses = (received * np.cumprod(signs)).reshape(-1, packet.pulses_per_bit(size))
                read.append(self._iterate(pulses.sum(1).clip(-config.llr_max, config.llr_max)))
            else:
                read.append(self._viterbi(received * signs))
            start = end
        return Packet(b"".join(each.payload for each in read), all(each.good for each in read))

    def _viterbi(self, received: Ints) -> Packet:
        config, in_order = self._config, np.empty_like(received)
        in_order[places(len(received))] = received
        # The code is back in state 0 after nu of the tail's eight bits.
        coded = in_order[: len(in_order) - 2 * (8 - config.code_memory)]
        bits = plain.viterbi(coded.tolist(), config) if self._reference else viterbi(coded, config)
        return _verified(bits)

    def _iterate(self, y: Ints) -> Packet:
        """Decode until the CRC holds, or no pass is left."""
        from sosd_model.fixed.fec import turbo_kernel

        decoder = turbo_reference if self._reference else turbo_kernel
        tries = decoder.passes(y, places(len(y), self._packet), self._config.llr_max)
        for bits in islice(tries, self._most_passes):
            self.passes += 1
            if (section := _verified(bits[:-8])).good:
                break
        return section


def _verified(bits: Ints | list[int]) -> Packet:
    """A section's bytes, from its bits without the tail."""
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
