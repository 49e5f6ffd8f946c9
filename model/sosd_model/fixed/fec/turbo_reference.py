"""The iterative decoder, written to be read. It is slow; the kernel is tested against it.

The pulses b_i carry the coded bits differentially, as a_i = b_(i-1) b_i. That makes the inner code
of a serial concatenation, whose outer code is the convolutional one. Each has a max-log BCJR
decoder, and they pass each other extrinsic LLRs. A positive LLR favours +1, which is a bit of 0.
"""

from collections.abc import Iterator
from itertools import product
from math import inf

from sosd_model.arrays import Ints
from sosd_model.fixed.fec.params import ITERATIVE_NU
from sosd_model.packet.format import code_pair

_STATES = range(1 << ITERATIVE_NU)


def boxplus(x: int, y: int) -> int:
    """The LLR of a product of two signs, which is as sure as the less sure of them."""
    return min(abs(x), abs(y)) * (1 if (x < 0) == (y < 0) else -1)


def inner(y: list[int], prior: list[int]) -> list[int]:
    """The extrinsic LLR of each a_i, from the pulses' soft values y_i and the priors of the a_i."""
    # What all that lies before a_i says of b_(i-1), and what all that lies after it says of b_i.
    before, after = [0] * len(y), list(y)
    for i in range(1, len(y)):
        before[i] = y[i - 1] + boxplus(before[i - 1], prior[i - 1])
    for i in reversed(range(1, len(y))):
        after[i - 1] = y[i - 1] + boxplus(after[i], prior[i])
    return list(map(boxplus, before, after, strict=True))


def outer(llr: list[int], most: int) -> tuple[list[int], list[int]]:
    """The extrinsic LLR of each coded bit, and the decoded bits.

    A path costs the LLRs of its coded bits that are 1. Bit d of a branch is the input of d steps
    ago, so it leads from the state `branch >> 1` to the state `branch % 4`. A path may start and
    end anywhere, but at a cost of twice the largest LLR unless that is state 0.
    """
    steps, branches = len(llr) // 2, range(2 * len(_STATES))

    def coded(branch: int, output: int) -> int:
        return code_pair(branch, ITERATIVE_NU) >> output & 1

    def cost(step: int, branch: int) -> int:
        return coded(branch, 0) * llr[2 * step] + coded(branch, 1) * llr[2 * step + 1]

    ends = [2 * most * (state != 0) for state in _STATES]
    alpha, beta = [ends], [ends]
    for step in range(steps):
        into = ([b for b in branches if b % len(_STATES) == state] for state in _STATES)
        alpha.append([min(alpha[-1][b >> 1] + cost(step, b) for b in each) for each in into])
    for step in reversed(range(steps)):
        out_of = ([b for b in branches if b >> 1 == state] for state in _STATES)
        beta.insert(0, [min(cost(step, b) + beta[0][b % 4] for b in each) for each in out_of])

    extrinsic, bits = [], []
    for step in range(steps):
        # The cheapest path with a 0 and with a 1: in each coded bit, and in the input bit.
        best = [[inf, inf] for _ in range(3)]
        for b, which in product(branches, range(3)):
            bit = b & 1 if which == 2 else coded(b, which)
            total = alpha[step][b >> 1] + cost(step, b) + beta[step + 1][b % 4]
            best[which][bit] = min(best[which][bit], total)
        *margins, margin = (int(one - zero) for zero, one in best)
        extrinsic += [each - llr[2 * step + output] for output, each in enumerate(margins)]
        bits.append(int(margin < 0))
    return extrinsic, bits


def passes(y: Ints, order: Ints, most: int) -> Iterator[list[int]]:
    """The decoded bits after each pass. Pulse i carries the coded bit `order[i]`.

    Messages saturate at `most`. Max-log decoding overrates the outer code's, so a quarter is taken
    off them, rounded to the nearest with a half going away from zero.
    """
    prior = [0] * len(y)
    while True:
        llr = [0] * len(y)
        for place, message in zip(order, inner(y.tolist(), prior), strict=True):
            llr[place] = max(-most, min(message, most))
        extrinsic, bits = outer(llr, most)
        scaled = [
            min((3 * abs(each) + 2) // 4, most) * (-1 if each < 0 else 1) for each in extrinsic
        ]
        prior = [scaled[place] for place in order]
        yield bits
