"""The trellis detector written to be read. It is slow; the kernel is tested against it.

A frame has decisions a_1 to a_n, where a_k = b_(k-1) b_k. Its rule is

    D_k(a) = the sum of |z(l,i)| over the pairs with i - l <= L and i <= min(k + L - 1, n)
             whose sign b_l b_i contradicts
    gap_k  = (the least D_k with a_k = -1) - (the least D_k with a_k = +1)

So a_k is judged on every row up to the last one that involves it. One forward pass gives that.
`reference.detect` cuts the gaps to the LLR word.
"""

import itertools
import math

from sosd_model.arrays import Ints

#: Decisions, the newest first.
History = tuple[int, ...]


def _branch_metric(row: list[int], a: History) -> int:
    """The |z| of row i that `a` contradicts. b_(i-d) b_i is the product of its newest d."""
    return sum(abs(z) for d, z in enumerate(row, 1) if math.prod(a[:d]) * z < 0)


def gaps(z: Ints) -> list[int]:
    """The gap of every decision of a frame."""
    lags = z.shape[1]
    # Lags that reach before the frame are left out, and empty rows bring out its last decisions.
    rows = [row[:i] for i, row in enumerate(z.tolist(), 1)] + [[]] * (lags - 1)
    metrics = dict.fromkeys(itertools.product((+1, -1), repeat=lags - 1), 0)
    found = []
    for row in rows:
        branches = {
            (a_i, *state): metric + _branch_metric(row, (a_i, *state))
            for state, metric in metrics.items()
            for a_i in (+1, -1)
        }
        plus, minus = (min(branches[*state, oldest] for state in metrics) for oldest in (+1, -1))
        found.append(minus - plus)
        metrics = {state: min(branches[*state, +1], branches[*state, -1]) for state in metrics}
    return found[lags - 1 :]  # What left the state before a_1 is no part of the frame.
