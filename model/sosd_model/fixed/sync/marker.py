"""The search for the start marker in a frame's decisions."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import MARKER_DEADLINE, MARKER_ERRORS, SETTLED_SYMBOLS
from sosd_model.packet.preamble import MARKER, MARKER_SYMBOLS


def find_marker(signs: Ints) -> int | None:
    """The place of the first decision after the marker, if the frame has both."""
    searched = signs[:-1][SETTLED_SYMBOLS - MARKER_SYMBOLS : MARKER_DEADLINE - 1]
    if len(searched) < MARKER_SYMBOLS:
        return None
    errors = (MARKER_SYMBOLS - np.correlate(searched, 1 - 2 * np.array(MARKER))) // 2
    near = np.flatnonzero(errors <= MARKER_ERRORS)
    return SETTLED_SYMBOLS + int(near[0]) if near.size else None
