"""The search for the start-of-frame delimiter (SFD). `sfd_reference` is the rule."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import SETTLED_SYMBOLS, SFD_DEADLINE, SFD_ERRORS
from sosd_model.packet.preamble import SFD, SFD_SYMBOLS


def find_sfd(signs: Ints) -> int | None:
    """The index of the first decision after the SFD, if the frame has both."""
    searched = signs[:-1][SETTLED_SYMBOLS - SFD_SYMBOLS : SFD_DEADLINE - 1]
    if len(searched) < SFD_SYMBOLS:
        return None
    errors = (SFD_SYMBOLS - np.correlate(searched, 1 - 2 * np.array(SFD))) // 2
    near = np.flatnonzero(errors <= SFD_ERRORS)
    return SETTLED_SYMBOLS + int(near[0]) if near.size else None
