"""The trellis's forward pass, compiled. `trellis.reference` says what it must do.

Bit j of a state is set where the decision j symbols before the newest is -1. A branch costs plus
or minus its whole coupling, so differences of metrics are twice those of the reference.
"""

import math
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.simd import interleave, load, minimum, store

# A vector holds the states that differ in their newest four decisions.
_VECTOR_BITS = 4
_WIDTH = 1 << _VECTOR_BITS
_LANES = (0,) * _WIDTH

#: A smaller trellis does not fill the vectors, so its rows are padded with zeros to this length.
LEAST_LAGS: Final = _VECTOR_BITS + 2

# [d, state]: the product of the state's newest d decisions.
_SIGNS = np.array(
    [[(-1.0) ** (s % 2**d).bit_count() for s in range(_WIDTH)] for d in range(_VECTOR_BITS + 1)]
)


@kernel
def advance(rows: Floats, lags: int, metrics: Floats, spare: Floats) -> tuple[Floats, Floats]:
    """Return the gap of the decision that each row settles, and the metrics after the last."""
    gaps, half = np.empty(len(rows)), len(metrics) // 2
    least = np.empty(2 * _WIDTH)
    settled = 1 << min(lags - 2, _VECTOR_BITS)  # That decision's bit in an index of `least`.
    for i in range(len(rows)):
        signs: Any = load(_SIGNS, 0, _LANES)
        near, least_plus = signs * rows[i, 0], signs * math.inf
        least_minus, offset = least_plus, metrics[0]
        for lag in range(1, _VECTOR_BITS + 1):
            signs = load(_SIGNS, lag * _WIDTH, _LANES)
            near = near + signs * rows[i, lag]

        # A butterfly: two states that differ in their oldest decision, and their two successors.
        for first in range(0, half, _WIDTH):
            far, sign = 0.0, 1
            for lag in range(_VECTOR_BITS + 1, rows.shape[1] - 1):
                sign *= 1 - 2 * (first >> (lag - 1) & 1)
                far += sign * rows[i, lag]
            oldest = sign * rows[i, rows.shape[1] - 1]
            on_plus, on_minus = near + signs * (far + oldest), near + signs * (far - oldest)
            plus: Any = load(metrics, first, _LANES) - offset
            minus: Any = load(metrics, first + half, _LANES) - offset
            to_plus = minimum(plus - on_plus, minus - on_minus)
            to_minus = minimum(plus + on_plus, minus + on_minus)
            store(spare, 2 * first, interleave(to_plus, to_minus))
            least_plus = minimum(least_plus, plus - abs(on_plus))
            least_minus = minimum(least_minus, minus - abs(on_minus))

        store(least, 0, least_plus)
        store(least, _WIDTH, least_minus)
        best_plus = best_minus = math.inf
        for lane in range(_WIDTH):
            index = np.uintp(lane + (lane & -settled))
            best_plus = min(best_plus, least[index])
            best_minus = min(best_minus, least[index + np.uintp(settled)])
        gaps[i] = (best_minus - best_plus) / 2
        metrics, spare = spare, metrics
    return gaps, metrics
