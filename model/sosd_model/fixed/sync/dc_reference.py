"""DC removal in plain NumPy."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import DC_SHIFT, OFFSET_TEST_LIMIT, ROUND_PERIODS, SyncSizes


class DcRemoval:
    """Subtracts the mean of each rail, or of each lane once the lanes are seen to differ.

    A centred word has `fraction_bits` below the ADC's step, and stands for itself plus a half.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._rounds = sizes, 0
        # These two are for this round and the next: what a round measures acts two rounds later.
        self._rail_sums = [np.zeros(sizes.rails, int)] * 2
        self._by_lane = [sizes.always_by_lane] * 2
        self._excess = np.zeros(sizes.lanes, int)
        self._lane_sums: Ints | None = None
        self._error = np.zeros(sizes.lanes, int)

    def run(self, words: Ints) -> Ints:
        """The centred words for some whole rounds, a period a row."""
        s = self._sizes
        rounds = words.reshape(-1, ROUND_PERIODS * s.beats, s.lanes).astype(int)
        centred = np.empty(rounds.shape, np.int32)
        for n, beats in enumerate(rounds):
            rail_means, (by_lane, next_by_lane) = self._rail_means(beats), self._by_lane
            if by_lane:
                centred[n] = [self._track_lanes(beat, rail_means) for beat in beats]
            else:
                centred[n] = self._subtract(beats, rail_means)
            self._by_lane = [next_by_lane, next_by_lane or self._lanes_differ(centred[n])]
        return centred.reshape(-1, s.period)

    def _subtract(self, words: Ints, dc: Ints) -> Ints:
        return np.asarray(np.floor(words * 2**self._sizes.fraction_bits - (dc + 0.5)), int)

    def _rail_means(self, beats: Ints) -> Ints:
        """Measure a round, and return the mean that applies to it, for each lane."""
        s, (sums, newest) = self._sizes, self._rail_sums
        totals = beats[: s.dc_beats, : s.dc_lanes].reshape(-1, s.rails).sum(axis=0)
        self._rail_sums = [newest, newest - newest // 2**DC_SHIFT + totals]
        return np.resize(sums // 2**s.dc_shift, s.lanes)

    def _lanes_differ(self, centred: Ints) -> bool:
        """A sign test: is some lane negative far more, or far less, often than its rail's first?"""
        negatives = np.sum(centred[:-1] < 0, axis=0)
        self._excess += negatives - np.resize(negatives[: self._sizes.rails], len(negatives))
        differ = bool(np.any(abs(self._excess + 0.5) > OFFSET_TEST_LIMIT))
        self._rounds += 1
        if self._rounds % self._sizes.offset_test_rounds == 0:
            self._excess[:] = 0
        return differ

    def _track_lanes(self, beat: Ints, rail_means: Ints) -> Ints:
        """A one-pole high-pass filter in each lane, with a beat's delay in its loop."""
        scale = 2**self._sizes.lane_shift
        if self._lane_sums is None:
            self._lane_sums = rail_means * scale
        centred = self._subtract(beat, self._lane_sums // scale)
        self._lane_sums, self._error = self._lane_sums + self._error, 2 * centred + 1
        return centred
