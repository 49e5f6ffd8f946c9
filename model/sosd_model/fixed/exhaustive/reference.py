"""The max-log detector straight from the paper's Gamma, in floating point, with no search.

It shares nothing with the tree search, and serves as its independent reference.
"""

import itertools

import numpy as np

from sosd_model.arrays import Floats, Ints


def max_log_llr(z: Floats | Ints) -> Floats:
    """Per symbol, the largest Gamma with a_k = +1 less the largest with a_k = -1.

    `z` has shape (symbols, L). The result is twice the signed margin; dividing it by
    sigma_n^2 (L + 1) gives the paper's LLR.
    """
    block_size = z.shape[1]
    starts = range(0, len(z), block_size)
    return np.concatenate([_block_llr(z[start : start + block_size]) for start in starts])


def _block_llr(rows: Floats | Ints) -> Floats:
    size = len(rows)
    a = np.array(list(itertools.product((+1, -1), repeat=size)))  # Column k - 1 holds a_k.
    gamma = np.zeros(len(a))
    for i in range(1, size + 1):
        for earlier in range(i):
            gamma += a[:, earlier:i].prod(axis=1) * rows[i - 1, i - earlier - 1]
    return np.array([gamma[a_k == +1].max() - gamma[a_k == -1].max() for a_k in a.T])
