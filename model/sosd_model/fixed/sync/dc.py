"""DC removal, compiled. `dc_reference` states what it computes."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.sync.params import DC_SHIFT, ROUND_PERIODS, SyncSizes

_I = np.int32


class DcRemoval:
    """Subtracts the mean of each rail."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        self._rail_sums = np.zeros((2, 2), np.int64)

    def run(self, words: Ints) -> Ints:
        """The centred words for some whole rounds, a period a row."""
        s = self._sizes
        rounds = words.reshape(-1, ROUND_PERIODS * s.period)
        measured = s.lanes, s.dc_lanes, s.dc_beats, s.rails
        means = _rail_means(rounds, self._rail_sums, measured, s.dc_shift)
        return _subtract(rounds, means, s.fraction_bits).reshape(-1, s.period)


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
def _subtract(rounds: Ints, means: Ints, fraction_bits: int) -> Ints:
    centred, unit = np.empty(rounds.shape, _I), _I(1 << fraction_bits)
    for n in range(len(rounds)):
        even, odd = ~means[n, 0], ~means[n, 1]
        for t in range(rounds.shape[1]):
            centred[n, t] = rounds[n, t] * unit + (odd if t & 1 else even)
    return centred
