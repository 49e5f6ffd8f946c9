"""The search for the start-of-frame delimiter (SFD), written to be read.

A receiver of version 1 has decided flips. One of version 2 has decided pulses, which halves the
errors, but they may all be inverted.
"""

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import FOREIGN_SFD_ERRORS, HORIZONS, SFD_ERRORS
from sosd_model.packet.format import FORMATS, PacketFormat
from sosd_model.packet.preamble import SFD_SYMBOLS, preamble, sfd_flips


def find_sfd(signs: Ints, packet: PacketFormat = FORMATS[1], foreign: bool = False) -> int | None:
    """The first decision whose predecessors are within a Hamming distance of the SFD, if any.

    With `foreign`, a receiver of `packet` looks for the other version's SFD.
    """
    horizons = HORIZONS[packet.version]
    version = packet.other_version if foreign else packet.version
    pulses, flips = preamble(version)[-SFD_SYMBOLS:], [(-1) ** n for n in sfd_flips(version)]
    patterns = [pulses, [-each for each in pulses]] if packet.iterative else [flips]
    for index in range(horizons.settled, min(horizons.sfd_deadline, len(signs))):
        before = signs[index - SFD_SYMBOLS : index]
        distance = min(sum(before != pattern) for pattern in patterns)
        if distance <= (FOREIGN_SFD_ERRORS if foreign else SFD_ERRORS):
            return index
    return None
