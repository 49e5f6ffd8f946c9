"""The constants of the packet format, for the model and the circuits alike.

A packet is the preamble and two *sections*: the header, then the body. A section is some bytes,
their CRC-32 and a tail, coded and interleaved on its own.
"""

from typing import Final

#: Raised whenever the transmitted signal changes. A receiver ignores versions it does not know.
VERSION: Final = 1
MAX_PAYLOAD_BYTES: Final = 1000

#: The header is one little-endian word: the payload's length, with the version above it.
HEADER_BYTES: Final = 2
LENGTH_BITS: Final = 12

CHECK_BYTES: Final = 4
#: What a section adds to its bytes: the CRC, and a byte of zeros that returns the code to state 0.
TRAILER_BYTES: Final = CHECK_BYTES + 1
SYMBOLS_PER_BYTE: Final = 16
HEADER_SYMBOLS: Final = SYMBOLS_PER_BYTE * (HEADER_BYTES + TRAILER_BYTES)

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

#: A section is interleaved in *spans* of this many bytes. Its last span takes in the remainder.
SPAN_BYTES: Final = 32
#: Consecutive symbols are this far apart in their span. A prime, so it suits every span's size.
STRIDE: Final = 79

#: The scrambler's first bits, lowest first. It goes on by s(p + 15) = s(p + 1) xor s(p).
SCRAMBLER_SEED: Final = 0x4B1D
SCRAMBLER_BITS: Final = 15


def packet_symbols(length: int) -> int:
    """The symbols after the preamble, for a payload of `length` bytes."""
    return HEADER_SYMBOLS + SYMBOLS_PER_BYTE * (length + TRAILER_BYTES)


def code_pair(register: int, nu: int) -> int:
    """The two coded bits, the first lowest. Bit d of `register` is the input of d steps ago."""
    oldest_first = sum((register >> delay & 1) << (nu - delay) for delay in range(nu + 1))
    first, second = ((oldest_first & taps).bit_count() & 1 for taps in GENERATORS[nu])
    return first | second << 1
