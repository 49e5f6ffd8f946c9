"""The constants and sizes of a board's channel emulator, which its model and its circuit share."""

import math
from functools import cache
from itertools import count, pairwise
from typing import Final

from sosd_model.config import Config
from sosd_model.fixed.sync.params import SyncSizes

#: The width of a sample of the pulse, and the noise's standard deviation in the same steps.
PULSE_BITS: Final = 8
NOISE_RMS: Final = 8

# A noise sample takes these random bits, the lowest first, and then one for its sign.
ROW_BITS: Final = 8
THRESHOLD_BITS: Final = 10
RANDOM_BITS: Final = ROW_BITS + THRESHOLD_BITS + 1
MAGNITUDE_BITS: Final = 6

# The lags (p, q) of bit(n) = bit(n - p) xor bit(n - q). Each trinomial is irreducible and each
# 2**p - 1 is prime, so that is the period, however many bits a clock takes.
LFSR_LAGS: Final = ((89, 51), (521, 353), (1279, 861), (3217, 2641))

_GAP_SYMBOLS: Final = 192
_LOADING_CLOCKS: Final = 2100  # The longest payload goes into the transmitter in fewer.


class EmulatorParams:
    """What follows from a receiver's Config.

    Attributes:
        lanes, beats, input_bits: The receiver's samples a clock, clocks a symbol, and word.
        lags: The shortest LFSR that gives a clock's random bits with one XOR each.
        shift: A sample goes to the receiver shifted left by this, or right if it is negative.
        gap: The clocks of silence before each packet. They are no whole number of symbols, so
            successive packets meet the receiver at every timing.
    """

    def __init__(self, config: Config) -> None:
        sizes = SyncSizes(config)
        self.lanes, self.beats, self.input_bits = sizes.lanes, sizes.beats, sizes.input_bits
        self.lags = next(lags for lags in LFSR_LAGS if lags[1] >= RANDOM_BITS * self.lanes)
        bits = self.input_bits
        self.shift = bits - PULSE_BITS if bits > PULSE_BITS else min(bits - MAGNITUDE_BITS, 0)
        slip = next(n for n in count(3 * self.beats // 8) if math.gcd(n, self.beats) == 1)
        self.gap = max(_GAP_SYMBOLS, -(-_LOADING_CLOCKS // self.beats)) * self.beats + slip


def magnitude_weights() -> list[int]:
    """In how many of 2**18 draws a Gaussian's magnitude lies between m and m + 1 steps."""
    draws = 1 << ROW_BITS + THRESHOLD_BITS
    edges = range((1 << MAGNITUDE_BITS) + 1)
    below = [round(draws * math.erf(edge / NOISE_RMS / math.sqrt(2))) for edge in edges]
    return [upper - lower for lower, upper in pairwise(below)]


@cache
def alias_table() -> tuple[tuple[int, int], ...]:
    """Walker's alias table for those weights, with a threshold and an alias in each row.

    A draw under the row's threshold gives the magnitude row mod 64, and any other its alias.
    """
    rows, full = 1 << ROW_BITS, 1 << THRESHOLD_BITS
    weights = magnitude_weights()
    left = dict(enumerate(weights + [0] * (rows - len(weights))))
    table = {}
    while left:
        poorest, richest = min(left, key=left.__getitem__), max(left, key=left.__getitem__)
        threshold = left.pop(poorest) % full  # A row that is exactly full becomes its own alias.
        table[poorest] = threshold, richest
        if richest != poorest:
            left[richest] -= full - threshold
    return tuple(table[row] for row in range(rows))
