"""DC removal and gain control: from the ADC's words to codes of a few bits."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.sync.params import (
    DC_SHIFT,
    FAST_GAIN_SHIFT,
    ROUND_PERIODS,
    SLOW_GAIN_SHIFT,
    SyncSizes,
)

_F = np.float32


class Agc:
    """code = floor((word - DC) / step), saturated. What a round measures acts two rounds later."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        # Row r % 2 serves round r.
        self._dc_sums = np.zeros((2, sizes.rails), np.int64)
        self._levels = np.full(2, sizes.level_range[1])
        self._rounds = 0

    def run(self, words: Ints) -> tuple[Ints, Ints]:
        """The codes, one period a row, and the level that stood in each round."""
        s = self._sizes
        beats = words.reshape(-1, ROUND_PERIODS * s.beats, s.lanes)
        totals = _dc_totals(beats, s.dc_beats, s.dc_lanes, s.rails)
        codes, levels = _control(
            words.reshape(len(beats), ROUND_PERIODS * s.period),
            totals,
            (self._rounds, self._dc_sums, self._levels),
            (s.adc_bits, s.fraction_bits, s.dc_shift, s.level_shift),
            s.large_target,
            s.level_range,
        )
        self._rounds += len(beats)
        return codes.reshape(-1, s.period), levels


@kernel
def _dc_totals(rounds: Ints, beats: int, lanes: int, rails: int) -> Ints:
    totals = np.zeros((len(rounds), rails), np.int64)
    columns = np.empty(lanes, np.int32)
    for n in range(len(rounds)):
        columns[:] = 0
        for beat in range(beats):
            for lane in range(lanes):
                columns[lane] += rounds[n, beat, lane]
        for lane in range(lanes):
            totals[n, lane & rails - 1] += columns[lane]
    return totals


@kernel
def _control(
    rounds: Ints,
    totals: Ints,
    state: tuple[int, Ints, Ints],
    words: tuple[int, int, int, int],
    large_target: int,
    level_range: tuple[int, int, int],
) -> tuple[Ints, Ints]:
    first, dc_sums, levels = state
    adc_bits, fraction_bits, dc_shift, level_shift = words
    codes, stood = np.empty(rounds.shape, np.int8), np.empty(len(rounds), np.int64)
    for n in range(len(rounds)):
        now, newest = (first + n) % 2, (first + n + 1) % 2
        stood[n] = levels[now]
        minus_dc = ~(dc_sums[now, 0] >> dc_shift), ~(dc_sums[now, -1] >> dc_shift)
        step = levels[now] >> level_shift
        large = _quantise(rounds[n], codes[n], fraction_bits, minus_dc, step, adc_bits)
        for rail in range(totals.shape[1]):
            kept = dc_sums[newest, rail] - (dc_sums[newest, rail] >> DC_SHIFT)
            dc_sums[now, rail] = kept + totals[n, rail]

        level = levels[newest]
        far_off = large == 0 or large >= rounds.shape[1] // 2
        change = level >> (FAST_GAIN_SHIFT if far_off else SLOW_GAIN_SHIFT)
        if large >= large_target:
            levels[now] = level + change if level < level_range[2] else level
        else:
            levels[now] = level - change if level >= level_range[0] else level
    return codes, stood


@kernel
def _quantise(
    words: Ints, codes: Ints, fraction_bits: int, minus_dc: tuple[int, int], step: int, bits: int
) -> int:
    """Fill `codes`, and count the large ones: those in the outer half of their range."""
    # Half a unit keeps each quotient clear of the whole numbers, so float32 floors it exactly.
    even, odd = _F(minus_dc[0] + 0.5), _F(minus_dc[1] + 0.5)
    unit, inverse, outer = _F(1 << fraction_bits), _F(1 / step), _F(1 << bits - 2)
    low, high = np.int32(-1 << bits - 1), np.int32(~(-1 << bits - 1))
    large = np.int32(0)
    for t in range(len(words)):
        steps = (_F(words[t]) * unit + (odd if t & 1 else even)) * inverse
        codes[t] = min(max(np.int32(np.floor(steps)), low), high)
        large = np.int32(large + (abs(steps) > outer))
    return int(large)
