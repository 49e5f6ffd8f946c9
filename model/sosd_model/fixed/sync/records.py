"""What the synchroniser's stages tell each other, as arrays of records."""

from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in names])


#: What acquisition knows at the end of a round. `found`: a pattern has just ended. `beat`: where in
#: the period its best sum ends. `flips`: its pulses in even periods are flips. `turn`: the carrier
#: offset's sign, or 0 if it is small. `snr`: Es/N0 in dB. `score`: how sure it is of a pattern.
SIGHTING: Final = record("found", "beat", "flips", "turn", "snr", "score")

#: What goes with each symbol of a frame. `period`: when it leaves. `number`: its place in the
#: frame. `start`: where its window starts in its period, in samples. The rest is its sighting.
SYMBOL: Final = record("period", "number", "last", "start", "flips", "turn", "snr")
