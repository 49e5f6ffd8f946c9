"""The preamble of every packet: the SYNC field, and the start-of-frame delimiter (SFD).

Both are given as flips: 1 where a pulse is the opposite of the one before it. The pulse before the
first counts as +1.
"""

from itertools import accumulate
from typing import Final

#: Every other pulse flips, so neighbours' products alternate. Those of DC or a tone never do.
SYNC_SYMBOLS: Final = 448

#: Sent from its highest bit. It differs in 29 flips or more from every earlier run of 64, and it
#: anticorrelates with the SYNC field, so the receiver soon sees that the field has ended.
SFD_WORD: Final = 0x16CA_DE74_8664_6AD1
SFD_SYMBOLS: Final = 64
SFD: Final = tuple(SFD_WORD >> bit & 1 for bit in reversed(range(SFD_SYMBOLS)))

_FLIPS = (0, 1) * (SYNC_SYMBOLS // 2) + SFD

#: The pulses' polarities, SFD included: + - - + + - - + and so on.
PREAMBLE: Final = tuple(1 - 2 * (flips & 1) for flips in accumulate(_FLIPS))
