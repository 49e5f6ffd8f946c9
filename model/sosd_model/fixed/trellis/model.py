"""The trellis detector, for a whole frame or one in pieces. `trellis.reference` has its rule.

A gap is a margin with its decision's sign, and 0 decides +1. Those of integers come out exact.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from sosd_model.arrays import Floats, Ints


def gaps(z: Ints | Floats) -> Floats:
    """The gap of every decision of a frame, shape (symbols, L)."""
    return np.concatenate(list(gaps_in_pieces([z], z.shape[1])))


def gaps_in_pieces(pieces: Iterable[Ints | Floats], lags: int) -> Iterator[Floats]:
    """The gaps that each piece settles, which are L - 1 rows behind it, and then the rest."""
    from sosd_model.fixed.trellis.kernel import LEAST_LAGS, advance

    width, done = max(lags, LEAST_LAGS), 0
    metrics: Floats = np.zeros(1 << (width - 1))
    for z in itertools.chain(pieces, [np.zeros((lags - 1, lags))]):
        rows = np.zeros((len(z), width))
        rows[:, :lags] = z
        early = max(lags - 1 - done, 0)
        for index, row in enumerate(rows[:early], done):
            row[index + 1 :] = 0  # These lags reach back before the frame.
        settled, metrics = advance(rows, lags, metrics, np.empty_like(metrics))
        done += len(rows)
        yield settled[early:]
