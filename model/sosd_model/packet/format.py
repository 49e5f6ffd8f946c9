"""The constants of the packet format, for the model and the circuits alike.

A packet is the preamble, the header and the body. The header is one *section*, and the body one or
more. A section is some bytes, their CRC-32 and a tail, coded and interleaved on its own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Final, Protocol

from sosd_model.packet.preamble import preamble

MAX_PAYLOAD_BYTES: Final = 1000

#: The header is one little-endian word: the payload's length, the version, and then any seed.
LENGTH_BITS: Final = 12
VERSION_BITS: Final = 4
SEED_BITS: Final = 16

CHECK_BYTES: Final = 4
#: What a section adds to its bytes: the CRC, and a byte of zeros that returns the code to state 0.
TRAILER_BYTES: Final = CHECK_BYTES + 1
SYMBOLS_PER_BYTE: Final = 16

#: By nu. The highest of a generator's nu + 1 bits taps the newest input bit.
GENERATORS: Final = {
    1: (0o1, 0o3),
    2: (0o5, 0o7),
    3: (0o15, 0o17),
    4: (0o23, 0o35),
    5: (0o53, 0o75),
    6: (0o133, 0o171),
    7: (0o247, 0o371),
    8: (0o561, 0o753),
}

#: Version 1 interleaves in *spans* of this many bytes. The last span takes in the remainder.
SPAN_BYTES: Final = 32
#: Consecutive symbols are this far apart in their span. A prime, so it suits every span's size.
STRIDE: Final = 79
#: Version 2 interleaves whole sections, by the triangular numbers times this. Of 120 odd numbers,
#: it gave about the largest distances between codewords over all sizes of section.
QUADRATIC_FACTOR: Final = 2347

#: The scrambler's first bits, lowest first. In version 2, they last only for the header.
SCRAMBLER_SEED: Final = 0x4B1D
#: Our hardware adds this to its seed for each packet, so that even a constant input gives them all.
SEED_STEP: Final = 0x9E37


@dataclass(frozen=True)
class PacketFormat:
    """What differs between the versions. docs/packet.md defines them.

    Attributes:
        iterative: Whether it is made for an iterative decoder, and has a seed for each packet.
        section_bytes: The most bytes of the payload in one section.
        doubled_below: A section of fewer bytes, trailer included, spends two pulses on each bit.
        scrambler_bits, scrambler_tap: The scrambler goes on by s(p + bits) = s(p + tap) xor s(p).
    """

    version: int
    iterative: bool
    header_bytes: int
    section_bytes: int
    doubled_below: int
    scrambler_bits: int
    scrambler_tap: int

    @cached_property
    def preamble(self) -> tuple[int, ...]:
        return preamble(self.version)

    @property
    def other_version(self) -> int:
        (other,) = FORMATS.keys() - {self.version}
        return other

    def sections(self, length: int) -> list[int]:
        """The bytes in each section of a payload."""
        most = self.section_bytes
        return [min(length - start, most) for start in range(0, length, most)]

    def pulses_per_bit(self, size: int) -> int:
        """For each coded bit of a section that holds `size` bytes ahead of its trailer."""
        return 2 if size + TRAILER_BYTES < self.doubled_below else 1

    def body_symbols(self, length: int) -> int:
        sent = ((n + TRAILER_BYTES) * self.pulses_per_bit(n) for n in self.sections(length))
        return SYMBOLS_PER_BYTE * sum(sent)

    @property
    def header_symbols(self) -> int:
        return self.body_symbols(self.header_bytes)

    def symbols(self, length: int) -> int:
        """The symbols after the preamble, for a payload of `length` bytes."""
        return self.header_symbols + self.body_symbols(length)

    def pulses(self, length: int) -> int:
        """All of the packet's symbols."""
        return len(self.preamble) + self.symbols(length)


FORMATS: Final = {
    1: PacketFormat(1, False, 2, MAX_PAYLOAD_BYTES, 0, scrambler_bits=15, scrambler_tap=1),
    2: PacketFormat(2, True, 4, 128, 32, scrambler_bits=17, scrambler_tap=3),
}

#: Those of version 1.
VERSION, HEADER_BYTES, SCRAMBLER_BITS = 1, FORMATS[1].header_bytes, FORMATS[1].scrambler_bits
HEADER_SYMBOLS, packet_symbols = FORMATS[1].header_symbols, FORMATS[1].symbols


class _Keys(Protocol):
    @property
    def packet_version(self) -> int | None: ...


def packet_format(config: _Keys) -> PacketFormat:
    """The format that a design sends and receives."""
    return FORMATS[config.packet_version or 1]


def code_pair(register: int, nu: int) -> int:
    """The two coded bits, the first lowest. Bit d of `register` is the input of d steps ago."""
    oldest_first = sum((register >> delay & 1) << (nu - delay) for delay in range(nu + 1))
    first, second = ((oldest_first & taps).bit_count() & 1 for taps in GENERATORS[nu])
    return first | second << 1
