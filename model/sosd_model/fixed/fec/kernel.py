"""The Viterbi decoder, compiled. It is tested against `fec.reference`."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel


@kernel
def decode(llr: Ints, coded: Ints, nu: int, traceback_bits: int, depth: int) -> Ints:
    """`coded[output, register]` is a coded bit; a register's lowest bit is its newest."""
    steps, states = len(llr) // 2, 1 << nu
    oldest = np.empty((steps, states), np.bool_)
    metrics, extended = np.zeros(states, np.int64), np.empty(2 * states, np.int64)
    for step in range(steps):
        # A coded 1 costs its LLR. The masks and the flat loops are for the vectoriser.
        first, second = llr[2 * step], llr[2 * step + 1]
        for register in range(2 * states):
            extended[register] = (first & -coded[0, register]) + (second & -coded[1, register])
        for state in range(states):
            extended[2 * state] += metrics[state]
            extended[2 * state + 1] += metrics[state]
        for state in range(states):
            zero, one = extended[state], extended[states + state]
            oldest[step, state] = choice = (one < zero) & (step >= nu)
            metrics[state] = one if choice else zero

    bits = np.empty(max(steps - nu, 0), np.int8)
    for start in range(0, len(bits), traceback_bits):
        end = min(start + traceback_bits + depth, len(bits))
        state = 0
        for place in range(end - 1, start - 1, -1):
            bits[place] = oldest[place + nu, state]
            state = (state + states * oldest[place + nu, state]) >> 1
    return bits
