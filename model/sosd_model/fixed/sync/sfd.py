"""The search for the start-of-frame delimiter (SFD). `sfd_reference` is the rule."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import FOREIGN_SFD_ERRORS, HORIZONS, SFD_ERRORS
from sosd_model.packet.format import FORMATS, PacketFormat
from sosd_model.packet.preamble import SFD_SYMBOLS, sfd_flips


def find_sfd(signs: Ints, packet: PacketFormat = FORMATS[1], foreign: bool = False) -> int | None:
    """The index of the first decision after the SFD, if the frame has both."""
    horizons = HORIZONS[packet.version]
    searched = signs[:-1][horizons.settled - SFD_SYMBOLS : horizons.sfd_deadline - 1]
    if len(searched) < SFD_SYMBOLS:
        return None
    sent = 1 - 2 * np.array(sfd_flips(packet.other_version if foreign else packet.version))
    match = np.correlate(searched, np.cumprod(sent) if packet.iterative else sent)
    errors = (SFD_SYMBOLS - (abs(match) if packet.iterative else match)) // 2
    near = np.flatnonzero(errors <= (FOREIGN_SFD_ERRORS if foreign else SFD_ERRORS))
    return horizons.settled + int(near[0]) if near.size else None
