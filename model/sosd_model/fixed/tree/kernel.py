"""The tree search, compiled. `reference.TreeSearch` says what it must do.

Lane or bit k stands for symbol k + 1, and decisions are bit masks with a bit set where a = -1.
Each block is scaled by a power of two to fill 32-bit integers, which leaves whole numbers exact
and gives other numbers 27 bits. Metrics are the paper's Lambda: twice those of the reference.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.numbers import leading_zeros

from sosd_model.arrays import Flags, Floats, Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.simd import load, minimum, store, total, where

# Compiled code has to look for Ctrl-C by itself. numba cannot raise KeyboardInterrupt, so the
# kernel raises InterruptedError in its place.
_check_signals = types.ExternalFunction("PyErr_CheckSignals", types.int32())
_release_gil = types.ExternalFunction("PyEval_SaveThread", types.voidptr())
_take_gil = types.ExternalFunction("PyEval_RestoreThread", types.void(types.voidptr))
_NODES_BETWEEN_CHECKS = 1 << 18

_SUM_BITS = 28  # The scaled |z| of a block sum to less than 2**28.
_NO_CLIP = 1 << 30
_NOT_FOUND = (1 << 31) - 1


def search_frame(
    rows: Floats,
    lookahead: bool,
    clip: float | Floats,
    stop: bool,
    flip: bool,
    budget: int,
    ceiling: float = math.inf,
) -> tuple[Ints, Floats, Ints, Flags, Flags, Floats]:
    """Return signs and margins per symbol; then nodes, stopped, cut-off and best metric per block.

    `clip` is one level, or one for each block. Metrics saturate at `ceiling`.
    """
    symbols, block_size = rows.shape
    blocks = -(-symbols // block_size)
    found = (
        np.empty(symbols, np.int64),
        np.empty(symbols),
        np.empty(blocks, np.int64),
        np.empty(blocks, np.bool_),
        np.empty(blocks, np.bool_),
        np.empty(blocks),
    )
    lanes = (0,) * (16 if block_size <= 16 else 32)
    _search_blocks(
        rows, lanes, lookahead, np.full(blocks, clip), stop, flip, budget, ceiling, found
    )
    return found


@kernel
def _search_blocks(
    rows: Floats,
    lanes: tuple[int, ...],
    lookahead: bool,
    clips: Floats,
    stop: bool,
    flip: bool,
    budget: int,
    ceiling: float,
    found: tuple[Ints, Floats, Ints, Flags, Flags, Floats],
) -> None:
    signs, margins, nodes, stopped, cut_off, best_metrics = found
    block_size, width = rows.shape[1], len(lanes)
    # z[l, k] is z(l, k + 1), or 0 unless l <= k. The other arrays are the search's stack.
    z, pulls = np.empty((width + 1, width), np.int32), np.empty((width + 2, width), np.int32)
    reach, siblings = np.empty(width, np.int64), np.empty((width, 3), np.int64)
    counter = np.empty(width, np.int32)
    for block in range(len(nodes)):
        start, clip = block * block_size, clips[block]
        size = min(block_size, len(rows) - start)
        scale, least = _load_block(rows, start, size, lookahead, z, reach)
        level = math.ceil(min(2 * clip * scale, _NO_CLIP))
        most = int(min(2 * ceiling * scale, _NO_CLIP))
        for k in range(width):
            counter[k] = _NOT_FOUND if k < size else 0
        best, best_metric, nodes[block], stopped[block], cut_off[block] = _search_block(
            z, reach, pulls, siblings, counter, lanes, size,
            lookahead, level, min(size * least, most - 1) if stop else -1, max(budget, size), most,
        )  # fmt: skip
        best_metrics[block] = best_metric * (0.5 / scale)
        for k in range(size):
            signs[start + k] = 1 - 2 * (best >> k & 1)
            gap = counter[k] - best_metric
            margins[start + k] = clip if gap >= level else gap * (0.5 / scale)
        if flip and (stopped[block] or cut_off[block]):
            _cap_by_flips(z, scale, signs[start : start + size], margins[start : start + size])
            for k in range(start, start + size):
                margins[k] = min(margins[k], ceiling - best_metrics[block])
        if _check_signals():
            raise InterruptedError


@kernel
def _load_block(
    rows: Floats, start: int, size: int, lookahead: bool, z: Ints, reach: Ints
) -> tuple[float, int]:
    """Fill z, and reach[k]: the sum of the |z| that a metric at depth k + 1 takes in."""
    weight = 0.0
    for k in range(size):
        for lane in range(k + 1):
            weight += abs(rows[start + k, lane])
    scale = math.ldexp(1.0, min(_SUM_BITS - math.frexp(weight)[1], 1000))
    if start == 0 or size < rows.shape[1]:
        z.fill(0)  # Each full block overwrites all of the one before.
    reach.fill(0)
    least = _NOT_FOUND
    for k in range(size):
        for earlier in range(k + 1):
            z[earlier, k] = value = np.int32(rows[start + k, k - earlier] * scale)
            reach[max(earlier - 1, 0) if lookahead else k] += abs(value)
            least = min(least, abs(int(value)))
    for k in range(1, size):
        reach[k] += reach[k - 1]
    return scale, least


@kernel
def _search_block(
    z: Ints,
    reach: Ints,
    pulls: Ints,
    siblings: Ints,
    counters: Ints,
    lanes: tuple[int, ...],
    size: int,
    lookahead: bool,
    clip: int,
    stop_level: int,
    budget: int,
    ceiling: int,
) -> tuple[int, int, int, bool, bool]:
    """Search one block. `counters` comes in as the empty counter-metrics and leaves filled.

    Lane k of `pull` sums b_l z(l, k + 1) over the decided l, and favours the b of its own sign.
    A metric is the |z| taken in, less the pulls' magnitudes, plus the `penalty` for the choices
    made against a pull. Both children are evaluated at once, but counted in the reference's order.
    """
    width = len(lanes)
    counter: Any = load(counters, 0, lanes)
    pull: Any = load(z, 0, lanes)
    best, best_metric = 0, _NOT_FOUND
    k = path = negative = penalty = 0  # `negative` is all ones if the last b is -1.
    waiting = hopeful = 0  # The depths with a sibling yet to count, and yet to try.
    nodes, next_check = 0, min(budget, _NODES_BETWEEN_CHECKS)
    stopped = cut_off = False

    while True:
        store(pulls, width * (width + 1), pull)
        at = np.uintp(k)  # An unsigned index spares numba its test for a negative one.
        s: Any = np.int64(pulls[width + 1, at])
        bit, row = 1 << k, load(z, width * (k + 1), lanes)
        plus, minus = pull + row, pull - row
        prefers_minus = s >> 63
        pull = where(prefers_minus, minus, plus)
        store(pulls, width * k, where(prefers_minus, plus, minus))
        if lookahead:
            on_plus, on_minus = total(abs(plus)), total(abs(minus))
            swap = (on_plus ^ on_minus) & prefers_minus
            metric = reach[at] + penalty - (on_plus ^ swap)
            other_penalty = penalty + 2 * abs(s)
            other = reach[at] + other_penalty - (on_minus ^ swap)
        else:
            other_penalty, penalty = penalty + abs(s), penalty - abs(s)
            metric, other = reach[at] + penalty, reach[at] + other_penalty
        metric, other = min(metric, ceiling), min(other, ceiling)
        path = path & (bit - 1) | (negative ^ prefers_minus) & bit
        negative = prefers_minus
        siblings[at, 0], siblings[at, 1], siblings[at, 2] = other, other_penalty, ~negative

        nodes += 1
        relevant = (path ^ best) | -bit
        admitted = (counter > metric) & relevant != 0
        waiting |= bit * (admitted or lookahead)
        hopeful |= bit * ((counter > other) & relevant != 0)

        while not admitted or k == size - 1:
            if admitted:
                loser = max(metric, best_metric)
                counter = where(path ^ best, minimum(counter, loser), counter)
                if metric < best_metric:
                    best, best_metric = path, metric
                    counter = minimum(counter, metric + clip)
                if metric <= stop_level:
                    stopped = True
                    break
            k = 63 - leading_zeros(hopeful)
            if k < 0:
                nodes += _popcount(waiting)
                break
            bit = 1 << k
            nodes += _popcount(waiting & -bit)
            if nodes > budget:
                break
            waiting &= bit - 1
            hopeful ^= bit
            path ^= bit
            at = np.uintp(k)
            metric, penalty, negative = siblings[at, 0], siblings[at, 1], siblings[at, 2]
            pull = load(pulls, width * k, lanes)
            admitted = (counter > metric) & ((path ^ best) | -bit) != 0
        else:
            k += 1
            if nodes < next_check:
                continue
            if nodes < budget:
                _take_gil(_release_gil())  # Let other threads run.
                if _check_signals():
                    raise InterruptedError
                next_check = min(budget, nodes + _NODES_BETWEEN_CHECKS)
                continue
            cut_off = True
        break

    store(counters, 0, counter)
    return best, best_metric, min(nodes, budget), stopped, cut_off or nodes > budget


@kernel
def _popcount(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@kernel
def _cap_by_flips(z: Ints, scale: float, signs: Ints, margins: Floats) -> None:
    size = len(signs)
    b, costs = np.ones(size + 1, np.int64), np.zeros(size + 1, np.int64)
    for k in range(size):
        b[k + 1] = b[k] * signs[k]
        for earlier in range(k + 1):
            agreement = b[earlier] * b[k + 1] * z[earlier, k]
            costs[earlier] += agreement
            costs[k + 1] += agreement
    for k in range(size):
        margins[k] = min(margins[k], max(min(costs[k], costs[k + 1]), 0) / scale)
