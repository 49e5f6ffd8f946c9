"""The tree search, compiled. `reference.TreeSearch` says what it must do.

numba's cache misses edits to a callee in another file, so these functions stay together.
Decisions are kept as bit masks: bit k - 1 is set where a_k = -1.
"""

import numpy as np
from numba import njit, types

from sosd_model.arrays import Flags, Floats, Ints

# Compiled code has to look for Ctrl-C by itself. numba cannot raise KeyboardInterrupt, so the
# kernel raises InterruptedError in its place.
_check_signals = types.ExternalFunction("PyErr_CheckSignals", types.int32())
_SIGNAL_CHECK_MASK = (1 << 18) - 1


@njit(cache=True)
def search_frame(
    rows: Floats, lookahead: bool, clip: float, stop: bool, flip: bool, budget: int
) -> tuple[Ints, Floats, Ints, Flags, Flags]:
    """Return signs and margins per symbol, then nodes, stopped and cut-off per block."""
    symbols, block_size = rows.shape
    blocks = -(-symbols // block_size)
    signs, margins = np.empty(symbols, np.int64), np.empty(symbols)
    nodes = np.empty(blocks, np.int64)
    stopped, cut_off = np.empty(blocks, np.bool_), np.empty(blocks, np.bool_)
    z = np.zeros((block_size + 1, block_size + 1))
    for block in range(blocks):
        start = block * block_size
        size = min(block_size, symbols - start)
        least = np.inf
        for i in range(1, size + 1):
            for j in range(i):
                z[j, i] = z[i, j] = rows[start + i - 1, i - j - 1]
                least = min(least, abs(z[j, i]))
        stop_level = size * least / 2 if stop else -1.0
        found = margins[start : start + size]
        best, nodes[block], stopped[block], cut_off[block] = _search_block(
            z, found, lookahead, clip, stop_level, max(budget, size)
        )
        for k in range(size):
            signs[start + k] = 1 - 2 * (best >> k & 1)
        if flip and (stopped[block] or cut_off[block]):
            _cap_by_flips(z, signs[start : start + size], found)
        if _check_signals():
            raise InterruptedError
    return signs, margins, nodes, stopped, cut_off


@njit(cache=True)
def _search_block(
    z: Floats, margins: Floats, lookahead: bool, clip: float, stop_level: float, budget: int
) -> tuple[int, int, bool, bool]:
    size = len(margins)
    # pull[i, j] is the sum of b_l z(l,j) over l <= i. It favours the b_j of its own sign.
    pull = np.empty((size + 1, size + 1))
    bound, b, toll = np.zeros(size + 1), np.ones(size + 1), np.zeros(size + 1)
    pull[0] = z[0, : size + 1]
    counter = np.full(size, np.inf)
    best_metric, best, path, waiting = np.inf, 0, 0, 0
    nodes, i, second = 0, 1, False
    stopped = cut_off = False
    if not lookahead:
        for j in range(1, size + 1):
            toll[j] = np.abs(z[j, :j]).sum()

    while True:
        nodes += 1
        s = pull[i - 1, i]
        b[i] = b_i = -1.0 if (s < 0) != second else 1.0
        bit = 1 << (i - 1)
        path = path & (bit - 1) | (bit if b_i != b[i - 1] else 0)
        if lookahead:
            metric = bound[i - 1] + (abs(s) if second else 0.0)
            for j in range(i + 1, size + 1):
                before, term = pull[i - 1, j], b_i * z[i, j]
                pull[i, j] = before + term
                metric += (abs(before) + abs(term) - abs(before + term)) / 2
        else:
            metric = bound[i - 1] + (toll[i] - b_i * s) / 2

        relevant = (path ^ best) | -bit
        radius = 0.0
        for k in range(size):
            radius = max(radius, counter[k] if relevant >> k & 1 else 0.0)
        admitted = metric < radius
        if not second and (admitted or lookahead):
            waiting |= bit

        if admitted and i < size:
            bound[i] = metric
            if not lookahead:
                s = 0.0
                for j in range(i + 1):
                    s += b[j] * z[i + 1, j]
                pull[i, i + 1] = s
            i, second = i + 1, False
        else:
            if admitted:
                differing, loser = path ^ best, max(metric, best_metric)
                if metric < best_metric:
                    best, best_metric = path, metric
                for k in range(size):
                    candidate = loser if differing >> k & 1 else np.inf
                    counter[k] = min(counter[k], candidate, best_metric + clip)
                stopped = metric <= stop_level
            if stopped or not waiting:
                break
            while not waiting >> (i - 1) & 1:
                i -= 1
            waiting ^= 1 << (i - 1)
            second = True

        if nodes >= budget:
            cut_off = True
            break
        if not nodes & _SIGNAL_CHECK_MASK and _check_signals():
            raise InterruptedError

    for k in range(size):
        margins[k] = clip if counter[k] >= best_metric + clip else counter[k] - best_metric
    return best, nodes, stopped, cut_off


@njit(cache=True)
def _cap_by_flips(z: Floats, signs: Ints, margins: Floats) -> None:
    size = len(signs)
    b = np.ones(size + 1)
    b[1:] = np.cumprod(signs)
    for j in range(size + 1):
        cost = max(b[j] * (b * z[j, : size + 1]).sum(), 0.0)
        for k in range(max(j - 1, 0), min(j + 1, size)):
            margins[k] = min(margins[k], cost)
