"""The soft-in, soft-out decoder: BCJR's forward and backward passes, in max-log form."""

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.fixed.jit import kernel


@kernel
def extrinsic(llr: Floats, signs: Floats) -> Floats:
    """For each coded symbol, what the code and all the other symbols say of it.

    A path from state 0 to state 0 scores half the sum of its symbols times their LLRs. A symbol's
    a-posteriori LLR is the best score with it at +1, less the best with it at -1. The extrinsic
    LLR is that less its own input.

    `signs` holds the symbols sent, by input bit, output and state. Input `bit` takes state s to
    2 s + bit, less the top bit.
    """
    steps, states = len(llr) // 2, signs.shape[2]

    def branch(step: int, state: int, bit: int) -> float:
        first, second = signs[bit, 0, state], signs[bit, 1, state]
        return float(first * llr[2 * step] + second * llr[2 * step + 1]) / 2

    forward = np.full((steps + 1, states), -np.inf)
    backward = np.full((steps + 1, states), -np.inf)
    forward[0, 0] = backward[steps, 0] = 0
    for step in range(steps):
        for state in range(states):
            for bit in range(2):
                after = (2 * state + bit) & (states - 1)
                score = forward[step, state] + branch(step, state, bit)
                forward[step + 1, after] = max(forward[step + 1, after], score)

    best = np.full((2 * steps, 2), -np.inf)  # By symbol, with it at +1 and at -1.
    for step in range(steps - 1, -1, -1):
        for state in range(states):
            for bit in range(2):
                after = (2 * state + bit) & (states - 1)
                onward = branch(step, state, bit) + backward[step + 1, after]
                backward[step, state] = max(backward[step, state], onward)
                for output in range(2):
                    place = 2 * step + output, int(signs[bit, output, state] < 0)
                    best[place] = max(best[place], forward[step, state] + onward)
    extrinsic: Floats = best[:, 0] - best[:, 1] - llr
    return extrinsic
