"""The preamble of every packet: the SYNC field, and the start-of-frame delimiter (SFD).

Both are given as flips: 1 where a pulse is the opposite of the one before it. The pulse before the
first counts as +1. In the SYNC field every other pulse flips, so neighbours' products alternate.
Those of DC or a tone never do.
"""

from itertools import accumulate
from typing import Final

SFD_SYMBOLS: Final = 64

#: By version. Each anticorrelates with the SYNC field, so the receiver soon sees the field end.
#: Version 1's differs from every earlier run of 64 in 29 flips or more. Version 2's is made for a
#: receiver that compares pulses, and differs in 28 of those or more, in either polarity.
SFD_WORDS: Final = {1: 0x16CA_DE74_8664_6AD1, 2: 0x0A60_F2C6_BCD1_1DB2}
SYNC_LENGTHS: Final = {1: 448, 2: 512}


def sfd_flips(version: int) -> tuple[int, ...]:
    """The SFD's word is sent from its highest bit."""
    return tuple(SFD_WORDS[version] >> bit & 1 for bit in reversed(range(SFD_SYMBOLS)))


def preamble(version: int) -> tuple[int, ...]:
    """The pulses' polarities, SFD included: + - - + + - - + and so on."""
    flips = (0, 1) * (SYNC_LENGTHS[version] // 2) + sfd_flips(version)
    return tuple(1 - 2 * (count & 1) for count in accumulate(flips))


#: Those of version 1.
SYNC_SYMBOLS, SFD_WORD, SFD, PREAMBLE = SYNC_LENGTHS[1], SFD_WORDS[1], sfd_flips(1), preamble(1)
