"""Acquisition: finds a preamble's pattern, and reports it when it ends."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.sync.params import (
    COARSE_BITS,
    COMB_LAGS,
    HISTORY_PERIODS,
    PROFILE_SHIFT,
    ROUND_PERIODS,
    SCORE_SHIFT,
    SCORE_THRESHOLD,
    STRENGTH_SHIFT,
    VOTE,
    WARM_UP_ROUNDS,
    SyncSizes,
)
from sosd_model.fixed.sync.records import DETECTION, Records, record

_STATE = record("round", "clear_round", "peak")
_I16 = np.int16


class Acquisition:
    """A profile says where and how the pattern would show, and each new period votes on that."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        self._snr_steps = np.array(sizes.snr_steps)
        self._profile = np.zeros((sizes.beats, 2), np.int64)
        self._state, self._detection = np.zeros(1, _STATE), np.zeros(1, DETECTION)

    def run(self, codes: Ints) -> Records:
        """A `DETECTION` for each round. `codes` begins with `HISTORY_PERIODS` of earlier ones."""
        s = self._sizes
        drop = s.adc_bits - COARSE_BITS
        matches = _match(codes, HISTORY_PERIODS - 1, s.lanes, s.rails, drop)
        sums = _slide(matches, s.beats, s.search_beats).reshape(-1, ROUND_PERIODS, s.beats, 2)
        iq = s.rails == 2
        return _watch(sums, iq, self._profile, self._state, self._detection, self._snr_steps)


@kernel
def _match(codes: Ints, first: int, lanes: int, rails: int, drop: int) -> Ints:
    """For each beat from period `first` on, its levels times the conjugate of the comb."""
    period = codes.shape[1]
    beats = period // lanes
    matches = np.zeros(((len(codes) - first) * beats, 2), np.int32)
    level, comb = np.empty(period, _I16), np.empty(period, _I16)
    products = np.zeros((2, period), _I16)
    for p in range(first, len(codes)):
        now, real, imaginary = codes[p], products[0], products[1]
        a, b = codes[p - COMB_LAGS[0]], codes[p - COMB_LAGS[1]]
        c, d = codes[p - COMB_LAGS[2]], codes[p - COMB_LAGS[3]]
        for t in range(period):
            level[t] = 2 * (now[t] >> (drop & 7)) + 1
            comb[t] = _I16(b[t] < 0) - _I16(a[t] < 0) + _I16(d[t] < 0) - _I16(c[t] < 0)
        for t in range(period):
            real[t] = level[t] * comb[t]
        if rails == 2:
            for t in range(period // 2):
                imaginary[2 * t] = level[2 * t + 1] * comb[2 * t] - level[2 * t] * comb[2 * t + 1]
        for rail in range(rails):
            for beat in range(beats):
                total = _I16(0)
                for lane in range(lanes):
                    total = _I16(total + products[rail, np.uint32(beat * lanes + lane)])
                matches[(p - first) * beats + beat, rail] = total
    return matches


@kernel
def _slide(matches: Ints, first: int, length: int) -> Ints:
    """From beat `first` on, the sum of the last `length`. The older half of them counts twice."""
    sums = np.zeros((len(matches) - first, 2), np.int32)
    for back in range(length):
        weight = 1 + (back >= length // 2)
        for beat in range(len(sums)):
            sums[beat, 0] += weight * matches[first + beat - back, 0]
            sums[beat, 1] += weight * matches[first + beat - back, 1]
    return sums


@kernel
def _watch(
    sums: Ints, iq: bool, profile: Ints, states: Records, last: Records, snr_steps: Ints
) -> Records:
    detections = np.empty(len(sums), DETECTION)
    state, seen = states[0], last[0]
    for n in range(len(sums)):
        clear = state["round"] < WARM_UP_ROUNDS or state["round"] == state["clear_round"]
        votes, strength, best = 0, -1, (0, False, 0)
        for period in range(ROUND_PERIODS):
            invert = -(period & 1)
            real, imaginary = sums[n, period, seen["beat"], 0], sums[n, period, seen["beat"], 1]
            match = real + (imaginary ^ -(seen["coarse_cfo"] < 0) if seen["coarse_cfo"] else 0)
            votes += VOTE if (match ^ invert < 0) == seen["flips"] else -VOTE

            for beat in range(len(profile)):
                for rail in range(1 + iq):
                    kept = profile[beat, rail] - (profile[beat, rail] >> PROFILE_SHIFT)
                    new = sums[n, period, beat, rail] ^ invert
                    profile[beat, rail] = 0 if clear else kept + new
                if period == 0:
                    real, imaginary = _size(profile[beat, 0]), _size(profile[beat, 1])
                    if real + (imaginary >> 1) > strength:
                        strength, flips = real + (imaginary >> 1), profile[beat, 0] < 0
                        turn = 1 if (profile[beat, 1] < 0) == flips else -1
                        best = beat, flips, turn if imaginary > real >> 1 else 0
        seen["beat"], seen["flips"], seen["coarse_cfo"] = best

        score = 0 if clear or seen["found"] else seen["score"]
        score += 0 if clear else votes - (score >> SCORE_SHIFT)
        peak = 0 if seen["found"] else state["peak"]
        armed = peak >= SCORE_THRESHOLD
        if not armed:
            seen["snr"] = 0
        elif seen["snr"] < len(snr_steps) and strength >= snr_steps[seen["snr"]]:
            seen["snr"] += 1
        seen["found"], seen["score"] = armed and score < peak - (peak >> 2), score
        if seen["found"]:
            state["clear_round"] = state["round"] + 2
        state["peak"], state["round"] = max(peak, score), state["round"] + 1
        detections[n] = seen
    return detections


@kernel(inline="always")
def _size(value: int) -> int:
    return (value if value >= 0 else ~value) >> STRENGTH_SHIFT
