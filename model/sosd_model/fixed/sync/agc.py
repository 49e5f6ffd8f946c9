"""Automatic gain control, compiled. `agc_reference` states what it computes."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.sync.params import FAST_GAIN_SHIFT, ROUND_PERIODS, SLOW_GAIN_SHIFT, SyncSizes

_F = np.float32


class Agc:
    """code = floor(word / step), saturated. What a round measures acts two rounds later."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._coming = sizes, np.full(2, sizes.level_range[1])

    def run(self, centred: Ints) -> tuple[Ints, Ints]:
        """The codes, a period a row, and the level that the port shows in each round."""
        s = self._sizes
        rounds = centred.reshape(-1, ROUND_PERIODS * s.period)
        loop = s.level_shift, s.large_target, s.level_range
        codes, levels = _control(rounds, self._coming, s.adc_bits, *loop)
        return codes.reshape(-1, s.period), levels >> s.level_guard_bits


@kernel
def _control(
    rounds: Ints,
    coming: Ints,
    bits: int,
    level_shift: int,
    large_target: int,
    level_range: tuple[int, int, int],
) -> tuple[Ints, Ints]:
    codes, levels = np.empty(rounds.shape, np.int8), np.empty(len(rounds), np.int64)
    for n in range(len(rounds)):
        levels[n], level = coming[0], coming[1]
        large = _quantise(rounds[n], codes[n], levels[n] >> level_shift, bits)
        far_off = large == 0 or large >= rounds.shape[1] // 2
        change = level >> (FAST_GAIN_SHIFT if far_off else SLOW_GAIN_SHIFT)
        coming[0] = level
        if large >= large_target:
            coming[1] = level + change if level < level_range[2] else level
        else:
            coming[1] = level - change if level >= level_range[0] else level
    return codes, levels


@kernel(inline="always")
def _quantise(words: Ints, codes: Ints, step: int, bits: int) -> int:
    """Fill `codes`, and count the large ones: those in the outer half of their range."""
    inverse, outer = _F(1 / step), _F(1 << bits - 2)
    low, high = np.int32(-1 << bits - 1), np.int32((1 << bits - 1) - 1)
    large = np.int32(0)
    for t in range(len(words)):
        # Half a unit keeps each quotient clear of the whole numbers, so float32 floors it exactly.
        steps = (_F(words[t]) + _F(0.5)) * inverse
        codes[t] = min(max(np.int32(np.floor(steps)), low), high)
        large = np.int32(large + (abs(steps) > outer))
    return int(large)
