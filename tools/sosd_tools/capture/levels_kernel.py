"""The scaling of `levels.Scaling`, compiled into one pass."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel


@kernel
def to_words(samples: NDArray[Any], even_dc: float, odd_dc: float, gain: float, bits: int) -> Ints:
    words, half = np.empty(len(samples), np.int16), float(1 << bits - 1)
    for t in range(len(samples)):
        steps = np.rint((samples[t] - (odd_dc if t & 1 else even_dc)) * gain)
        words[t] = np.int32(min(max(steps, -half), half - 1))
    return words
