"""DC removal in plain NumPy."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import DC_SHIFT, ROUND_PERIODS, SyncSizes


class DcRemoval:
    """Subtracts the mean of each rail.

    A centred word has `fraction_bits` below the ADC's step, and stands for itself plus a half.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        # For this round and the next: what a round measures acts two rounds later.
        self._rail_sums = [np.zeros(sizes.rails, int)] * 2

    def run(self, words: Ints) -> Ints:
        """The centred words for some whole rounds, a period a row."""
        s = self._sizes
        rounds = words.reshape(-1, ROUND_PERIODS * s.beats, s.lanes).astype(int)
        centred = np.empty(rounds.shape, np.int32)
        for n, beats in enumerate(rounds):
            centred[n] = self._subtract(beats, self._rail_means(beats))
        return centred.reshape(-1, s.period)

    def _subtract(self, words: Ints, dc: Ints) -> Ints:
        return np.asarray(np.floor(words * 2**self._sizes.fraction_bits - (dc + 0.5)), int)

    def _rail_means(self, beats: Ints) -> Ints:
        """Measure a round, and return the mean that applies to it, for each lane."""
        s, (sums, newest) = self._sizes, self._rail_sums
        totals = beats[: s.dc_beats, : s.dc_lanes].reshape(-1, s.rails).sum(axis=0)
        self._rail_sums = [newest, newest - newest // 2**DC_SHIFT + totals]
        return np.resize(sums // 2**s.dc_shift, s.lanes)
