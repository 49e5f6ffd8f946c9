"""The soft Viterbi decoder, compiled, sixteen butterflies at a time."""

from typing import Any

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.simd import interleave, load, maximum, store

_WIDTH = 16
_LANES = (0,) * _WIDTH


@kernel
def decode(llr: Floats, signs: Floats) -> Ints:
    """The input bits of the best path from state 0 to state 0, tail included.

    `signs` holds the symbols sent, by input bit, output and state. Input `bit` takes state s to
    2 s + bit, less the top bit.
    """
    steps, states = len(llr) // 2, signs.shape[2]
    half = states // 2
    old, new = np.full(states, -np.inf, np.float32), np.empty(states, np.float32)
    old[0] = 0
    from_upper = np.empty((steps, half // _WIDTH, 2), np.uint16)
    for step in range(steps):
        # Taking off state 0's metric keeps the others small, and so precise.
        received = llr[2 * step], llr[2 * step + 1], old[0]
        for group in range(half // _WIDTH):
            low, high = group * _WIDTH, group * _WIDTH + half
            zero_low = _extend(old, signs, received, low, 0)
            zero_high = _extend(old, signs, received, high, 0)
            one_low = _extend(old, signs, received, low, 1)
            one_high = _extend(old, signs, received, high, 1)
            from_upper[step, group, 0] = zero_high > zero_low
            from_upper[step, group, 1] = one_high > one_low
            survivors = interleave(maximum(zero_low, zero_high), maximum(one_low, one_high))
            store(new, 2 * low, survivors)
        old, new = new, old

    bits, state = np.empty(steps, np.int8), 0
    for step in range(steps - 1, -1, -1):
        bits[step] = bit = state & 1
        state >>= 1
        state += half * (from_upper[step, state // _WIDTH, bit] >> state % _WIDTH & 1)
    return bits


@kernel
def _extend(old: Floats, signs: Floats, received: Any, state: int, bit: int) -> Any:
    """The metrics of the paths that leave `state` and the states after it on input `bit`."""
    first, second, offset = received
    at = 2 * bit * len(old) + state
    branch = load(signs, at, _LANES) * first + load(signs, at + len(old), _LANES) * second
    return load(old, state, _LANES) + branch - offset
