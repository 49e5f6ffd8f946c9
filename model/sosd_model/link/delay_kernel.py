"""A different delay for each row of samples, compiled."""

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed.jit import kernel


@kernel
def filter_rows(rows: Floats, weights: Floats, first_delays: Ints, parts: int) -> Floats:
    """Filter each row with its own weights, the first of which delays it by `first_delays`.

    A sample is `parts` numbers. What leaves the row is lost, and zeros come in.
    """
    result, width = np.zeros_like(rows), rows.shape[1]
    for row in range(len(rows)):
        for tap in range(weights.shape[1]):
            delay, weight = (first_delays[row] + tap) * parts, weights[row, tap]
            source, target = rows[row, max(-delay, 0) :], result[row, max(delay, 0) :]
            for t in range(width - abs(delay)):
                target[t] += weight * source[t]
    return result
