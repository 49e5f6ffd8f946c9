"""DC removal, compiled. `dc_reference` states what it computes."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.sync.params import DC_SHIFT, OFFSET_TEST_LIMIT, ROUND_PERIODS, SyncSizes

_I = np.int32


class DcRemoval:
    """Subtracts the mean of each rail, or of each lane once the lanes are seen to differ."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._rounds = sizes, 0
        self._rail_sums = np.zeros((2, 2), np.int64)
        self._excess = np.zeros(sizes.lanes, _I)
        # The first round in which each lane has its own mean, once that is known.
        self._by_lane_from = 0 if sizes.always_by_lane else None
        self._lane_sums, self._errors = np.zeros((2, sizes.lanes), np.int64)

    def run(self, words: Ints) -> Ints:
        """The centred words for some whole rounds, a period a row."""
        s, first = self._sizes, self._rounds
        rounds = words.reshape(-1, ROUND_PERIODS * s.period)
        centred, self._rounds = np.empty(rounds.shape, _I), first + len(rounds)
        if self._by_lane_from is None or 0 < self._by_lane_from >= first:
            self._by_rail(rounds, centred, first)
        if self._by_lane_from is not None:
            start = max(self._by_lane_from - first, 0)
            raw, kept = (each[start:].reshape(-1, s.lanes) for each in (rounds, centred))
            _track(raw, kept, self._lane_sums, self._errors, s.fraction_bits, s.lane_shift)
        return centred.reshape(-1, s.period)

    def _by_rail(self, rounds: Ints, centred: Ints, first: int) -> None:
        """Subtract the rails' means, test the lanes, and start their sums when that is due."""
        s = self._sizes
        measured = s.lanes, s.dc_lanes, s.dc_beats, s.rails
        means = _rail_means(rounds, self._rail_sums, measured, s.dc_shift)
        _subtract(rounds, centred, means, s.fraction_bits)
        if self._by_lane_from is None and s.lanes > s.rails:
            beats = centred.reshape(-1, ROUND_PERIODS * s.beats, s.lanes)
            if (seen := _test(beats, self._excess, first, s.offset_test_rounds, s.rails)) >= 0:
                self._by_lane_from = first + seen + 2
        if self._by_lane_from is not None and self._by_lane_from < self._rounds:
            starts = np.resize(means[self._by_lane_from - first], s.lanes)
            self._lane_sums = starts.astype(np.int64) << s.lane_shift


@kernel
def _rail_means(rounds: Ints, sums: Ints, measured: tuple[int, int, int, int], shift: int) -> Ints:
    """For each round, the means of its even and its odd words. With one rail they are the same."""
    lanes, dc_lanes, dc_beats, rails = measured
    # If every lane counts, the measured words are one run.
    runs, length = (1, dc_beats * lanes) if dc_lanes == lanes else (dc_beats, dc_lanes)
    means = np.empty((len(rounds), 2), _I)
    for n in range(len(rounds)):
        both, odd = _I(0), _I(0)
        for run in range(runs):
            for t in range(length):
                word = rounds[n, np.uint32(run * lanes + t)]
                both, odd = _I(both + word), _I(odd + word * (t & 1))
        for rail in range(2):
            total = both if rails == 1 else odd if rail else both - odd
            means[n, rail], sums[0, rail] = sums[0, rail] >> shift, sums[1, rail]
            sums[1, rail] += total - (sums[1, rail] >> DC_SHIFT)
    return means


@kernel
def _subtract(rounds: Ints, centred: Ints, means: Ints, fraction_bits: int) -> None:
    unit = _I(1 << fraction_bits)
    for n in range(len(rounds)):
        even, odd = ~means[n, 0], ~means[n, 1]
        for t in range(rounds.shape[1]):
            centred[n, t] = rounds[n, t] * unit + (odd if t & 1 else even)


@kernel
def _test(rounds: Ints, excess: Ints, first: int, test_rounds: int, rails: int) -> int:
    """The first of these rounds after which the lanes differ, or -1."""
    negatives = np.empty_like(excess)
    for n in range(len(rounds)):
        negatives[:] = 0
        for beat in range(rounds.shape[1] - 1):
            for lane in range(len(excess)):
                negatives[lane] += rounds[n, beat, lane] < 0
        differ, even, odd = False, negatives[0], negatives[rails - 1]
        for lane in range(len(excess)):
            excess[lane] += negatives[lane] - (odd if lane & 1 else even)
            differ |= bool(np.uint32(excess[lane] + OFFSET_TEST_LIMIT) >= 2 * OFFSET_TEST_LIMIT)
        if differ:
            return n
        if (first + n + 1) % test_rounds == 0:
            excess[:] = 0
    return -1


@kernel
def _track(beats: Ints, centred: Ints, sums: Ints, errors: Ints, fraction: int, shift: int) -> None:
    for beat in range(len(beats)):
        for lane in range(len(sums)):
            word = (beats[beat, lane] << (fraction & 7)) + ~(sums[lane] >> (shift & 63))
            centred[beat, lane] = word
            sums[lane] += errors[lane]
            errors[lane] = 2 * word + 1
