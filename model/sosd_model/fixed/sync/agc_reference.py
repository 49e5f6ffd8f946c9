"""Automatic gain control in plain NumPy."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import FAST_GAIN_SHIFT, ROUND_PERIODS, SLOW_GAIN_SHIFT, SyncSizes


class Agc:
    """code = floor(word / step), saturated. The step follows the count of large codes."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        # For this round and the next: what a round measures acts two rounds later.
        self._levels = [sizes.level_range[1]] * 2

    def run(self, centred: Ints) -> tuple[Ints, Ints]:
        """The codes, a period a row, and the level that the port shows in each round."""
        s, half = self._sizes, 2 ** (self._sizes.adc_bits - 1)
        rounds = centred.reshape(-1, ROUND_PERIODS * s.period)
        codes, levels = np.empty(rounds.shape, np.int8), np.empty(len(rounds), np.int64)
        for n, words in enumerate(rounds):
            levels[n] = self._levels.pop(0)
            step = levels[n] // 2**s.level_shift
            codes[n] = np.clip(words // step, -half, half - 1)
            large = int(np.count_nonzero(abs(codes[n] + 0.5) > half / 2))
            self._levels.append(self._adjusted(self._levels[0], large, len(words)))
        return codes.reshape(-1, s.period), levels // 2**s.level_guard_bits

    def _adjusted(self, level: int, large: int, count: int) -> int:
        least, _, most = self._sizes.level_range
        far_off = large == 0 or large >= count // 2
        change: int = level // 2 ** (FAST_GAIN_SHIFT if far_off else SLOW_GAIN_SHIFT)
        if large >= self._sizes.large_target:
            return level + change if level < most else level
        return level - change if level >= least else level
