"""What the synchroniser's stages tell each other, as arrays of records."""

from collections.abc import Sequence
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in names])


def joined(parts: Sequence[Records]) -> Records:
    """Arrays of one type, end to end. NumPy would copy records slowly, a field at a time."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


#: What acquisition knows at the end of a round.
#:   found: A SYNC field has just ended.
#:   beat: The beat of the period at which the strongest sum of matches ends.
#:   flips: The pulses of the even periods are the ones that flip.
#:   coarse_cfo: The carrier frequency offset (CFO), as an index of `start_frequencies`.
#:   snr: Es/N0 in dB.
#:   score: The statistic that is compared with the detection threshold.
DETECTION: Final = record("found", "beat", "flips", "coarse_cfo", "snr", "score")

#: What goes with each symbol of a frame. The last three fields are those of the frame's detection.
#:   period: The period in which the symbol leaves timing recovery.
#:   number, last: Its index in the frame, and whether it ends the frame.
#:   start: Where its window starts within its own period, in samples.
SYMBOL: Final = record("period", "number", "last", "start", "flips", "coarse_cfo", "snr")
