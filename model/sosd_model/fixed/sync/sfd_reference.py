"""The search for the start-of-frame delimiter (SFD), written to be read."""

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import SETTLED_SYMBOLS, SFD_DEADLINE, SFD_ERRORS
from sosd_model.packet.preamble import SFD, SFD_SYMBOLS


def find_sfd(signs: Ints) -> int | None:
    """The first decision whose predecessors are within a Hamming distance of the SFD, if any."""
    flips = [int(sign < 0) for sign in signs]
    for index in range(SETTLED_SYMBOLS, min(SFD_DEADLINE, len(flips))):
        before = flips[index - SFD_SYMBOLS : index]
        if sum(got != sent for got, sent in zip(before, SFD, strict=True)) <= SFD_ERRORS:
            return index
    return None
