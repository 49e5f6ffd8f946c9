"""Acquisition, compiled. `acquisition_reference` says what it computes."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.sync.params import (
    ANGLE_BITS,
    COARSE_BITS,
    COMB_LAGS,
    ROUND_PERIODS,
    STRENGTH_SHIFT,
    VOTE,
    WARM_UP_ROUNDS,
    Horizons,
    SyncSizes,
)
from sosd_model.fixed.sync.records import DETECTION, Records, joined, record

_STATE = record("round", "clear_round", "peak", "tilt")
_I16, _I32 = np.int16, np.int32
# So many words are taken at a time, so that the arrays between the kernels stay in the cache.
_CACHED_WORDS = 1 << 16


class Acquisition:
    """Detects the SYNC field, and estimates its timing, its SNR and the CFO."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        self._snr_steps = np.array(sizes.snr_steps)
        self._profile = np.zeros((2, sizes.beats), _I32)
        self._state, self._latest = np.zeros(1, _STATE), np.zeros(1, DETECTION)

    def run(self, codes: Ints) -> Records:
        """A `DETECTION` for each round. `codes` begins with a `history` of earlier ones."""
        history = self._sizes.horizons.history
        step = ROUND_PERIODS * max(_CACHED_WORDS // (ROUND_PERIODS * self._sizes.period), 1)
        starts = range(0, max(len(codes) - history, 1), step)
        return joined([self._run(codes[n : n + history + step]) for n in starts])

    def _run(self, codes: Ints) -> Records:
        s = self._sizes
        first, drop = s.horizons.history - 1, s.adc_bits - COARSE_BITS
        totals = _running_totals(codes, first, s.lanes, drop, s.rails, s.wide_cfo)
        matches = _slide(totals, s.beats, s.search_beats)
        rounds = matches.reshape(2, -1, ROUND_PERIODS, s.beats)
        state = self._profile, self._state, self._latest
        return _detect(rounds, *state, self._snr_steps, s.horizons, s.rails, s.fine_cfo)


@kernel
def _running_totals(codes: Ints, first: int, lanes: int, drop: int, rails: int, wide: bool) -> Ints:
    """From period `first` on, the sum of level x conj(template) ahead of each beat. It may wrap."""
    flat, period = codes.ravel(), codes.shape[1]
    size = len(flat) - first * period
    levels = _levels(flat[(first - 1) * period :], drop)
    level, template = levels[period:], levels[:size] if wide else np.empty(size, _I16)
    if not wide:
        a, b = flat[(first - COMB_LAGS[0]) * period :], flat[(first - COMB_LAGS[1]) * period :]
        c, d = flat[(first - COMB_LAGS[2]) * period :], flat[(first - COMB_LAGS[3]) * period :]
        for t in range(size):
            template[t] = _I16(b[t] < 0) - _I16(a[t] < 0) + _I16(d[t] < 0) - _I16(c[t] < 0)

    products = np.empty((rails, size // rails), _I16)
    real, imaginary = products[0], products[-1]
    if rails == 1:
        for t in range(size):
            real[t] = level[t] * template[t]
    else:
        for t in range(size // 2):
            i, q = level[2 * t], level[2 * t + 1]
            real[t] = i * template[2 * t] + q * template[2 * t + 1]
            imaginary[t] = q * template[2 * t] - i * template[2 * t + 1]

    totals = np.empty((2, size // lanes + 1), _I32)
    totals[:, 0], totals[rails:] = 0, 0
    for rail in range(rails):
        _accumulate(products[rail], lanes // rails, totals[rail, 1:])
    return totals


@kernel
def _levels(codes: Ints, drop: int) -> Ints:
    levels = np.empty(len(codes), _I16)
    for t in range(len(codes)):
        levels[t] = 2 * (codes[t] >> (drop & 7)) + 1
    return levels


@kernel
def _accumulate(products: Ints, samples: int, totals: Ints) -> None:
    """The running total after each beat of so many samples."""
    total = _I32(0)
    if samples == 1:  # An inner loop of one step would take most of the time.
        for beat in range(len(totals)):
            totals[beat] = total = _I32(total + products[beat])
        return
    for beat in range(len(totals)):
        part = _I16(0)
        for t in range(samples):
            part = _I16(part + products[np.uint64(beat * samples + t)])
        totals[beat] = total = _I32(total + part)


@kernel
def _slide(totals: Ints, first: int, length: int) -> Ints:
    """From beat `first` on, the sum of the last `length`. The older half of them counts twice."""
    sums = np.empty((2, totals.shape[1] - 1 - first), _I32)
    for rail in range(2):
        row, out = totals[rail], sums[rail]
        newest, middle = row[first + 1 :], row[first + 1 - length // 2 :]
        oldest = row[first + 1 - length :]
        for beat in range(len(out)):
            out[beat] = newest[beat] + middle[beat] - 2 * oldest[beat]
    return sums


@kernel
def _detect(
    matches: Ints,
    profile: Ints,
    states: Records,
    latest: Records,
    snr_steps: Ints,
    horizons: Horizons,
    rails: int,
    fine: bool,
) -> Records:
    reports = np.empty(matches.shape[1], DETECTION)
    state, seen = states[0], latest[0]
    leak = _I32(horizons.profile_shift & 15)
    for n in range(len(reports)):
        clear = state["round"] < WARM_UP_ROUNDS or state["round"] == state["clear_round"]
        votes, strength, voting = 0, 0, (seen["beat"], seen["flips"], state["tilt"])
        for period in range(ROUND_PERIODS):
            invert, (beat, flips, tilt) = _I32(-(period & 1)), voting
            real, imaginary = matches[0, n, period, beat], matches[1, n, period, beat]
            along = real + (imaginary ^ -(tilt < 0) if tilt else 0)
            votes += VOTE if (along ^ invert < 0) == flips else -VOTE

            for rail in range(rails):
                for beat in range(profile.shape[1]):
                    kept = profile[rail, beat] - (profile[rail, beat] >> leak)
                    new = matches[rail, n, period, beat] ^ invert
                    profile[rail, beat] = 0 if clear else kept + new
            if period == 0:
                best = _strongest(profile, fine)
                strength, seen["beat"], seen["flips"], state["tilt"], seen["coarse_cfo"] = best

        score = 0 if clear or seen["found"] else seen["score"]
        score += 0 if clear else votes - (score >> horizons.score_shift)
        peak = 0 if seen["found"] else state["peak"]
        armed = peak >= horizons.threshold
        if not armed:
            seen["snr"] = 0
        elif seen["snr"] < len(snr_steps) and strength >= snr_steps[seen["snr"]]:
            seen["snr"] += 1
        seen["found"], seen["score"] = armed and score < peak - (peak * horizons.fall >> 4), score
        if seen["found"]:
            state["clear_round"] = state["round"] + 2
        state["peak"], state["round"] = max(peak, score), state["round"] + 1
        reports[n] = seen
    return reports


@kernel(inline="always")
def _strongest(profile: Ints, fine: bool) -> tuple[int, int, bool, int, int]:
    """The strongest beat's strength, index, `flips`, tilt and coarse CFO."""
    strength, best = -1, 0
    for beat in range(profile.shape[1]):
        real, imaginary = _size(profile[0, beat]), _size(profile[1, beat])
        size = max(real + (imaginary >> 1), imaginary + (real >> 1) if fine else 0)
        strength, best = (size, beat) if size > strength else (strength, best)
    real, imaginary, flips = _size(profile[0, best]), _size(profile[1, best]), profile[0, best] < 0
    sign = 1 if (profile[1, best] < 0) == flips else -1
    tilt = sign if imaginary > real >> 1 else 0
    cfo = sign * ((imaginary << ANGLE_BITS) // (real + imaginary + 1)) if fine else tilt
    return strength, best, flips, tilt, cfo


@kernel(inline="always")
def _size(value: int) -> int:
    return (value if value >= 0 else ~value) >> STRENGTH_SHIFT
