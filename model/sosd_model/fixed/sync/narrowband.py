"""The narrowband filter, compiled. `narrowband_reference` states what it computes."""

from typing import Final

import numpy as np
from numpy.typing import NDArray

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.sync.narrowband_params import (
    ANGLE_BITS,
    FREQUENCY_BITS,
    LAGS,
    LEAK_SHIFT,
    MIXER_DIRECTIONS,
    MIXER_SHIFTS,
    QUADRANT,
    TAPS,
    NarrowbandSizes,
)
from sosd_model.fixed.sync.params import ROUND_PERIODS, SyncSizes

_F, _I, _U = np.float32, np.int32, np.uint32
# The columns of an interval's row. The phase is that of its first sample.
_ACTIVE, _FREQUENCY, _PHASE = range(3)
# The blocks that the low-pass filter needs on each side of an interval.
_MARGIN: Final = len(TAPS) // 2
# For each CORDIC stage, a bit for each angle at which it rotates clockwise. Shifts of these words
# vectorise, where look-ups in a table do not.
_CLOCKWISE: Final = tuple(
    _U(sum(1 << angle for angle, direction in enumerate(stage) if direction < 0))
    for stage in zip(*MIXER_DIRECTIONS, strict=True)
)
_TANGENTS: Final = tuple(_F(2.0**-shift) for shift in MIXER_SHIFTS)

_Signs = NDArray[np.uint8]


class NarrowbandFilter:
    """Cancels the strongest narrowband interferer. With none, the words pass unchanged."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._period, self._beats = NarrowbandSizes(sizes), sizes.period, sizes.beats
        self._sums = np.zeros((len(LAGS), 2), np.int64)
        # These two begin with the last interval that was finished.
        self._words = np.zeros(2 * self._sizes.interval, np.int32)
        self._rows = np.zeros((1, 3), np.int64)
        # What is finished but fills no round: the words, and a notch for each beat.
        self._filtered, self._notches = np.zeros(0, np.int32), np.zeros((0, 2), np.int64)

    def run(self, centred: Ints) -> tuple[Ints, Ints]:
        """The rounds that are finished, a period a row, and the notch at the start of each.

        A notch is a row of two: whether the filter is active, and if so at which frequency.
        """
        s = self._sizes
        words = np.concatenate([self._words, centred.ravel()])
        limits = s.on_threshold, s.off_threshold, s.silence_limit
        rows = _locate(words, self._rows, self._sums, s.interval, s.pairs, limits)
        finished = max(len(rows) - 2, 0)
        self._words, self._rows = words[2 * s.interval * finished :], rows[finished:]

        filtered = np.concatenate(
            [self._filtered, words[2 * s.interval :][: 2 * s.interval * finished]]
        )
        shape = s.interval, s.block, s.stride, s.mixer_bits, s.mixer_shift
        scaling = s.gain, s.gain_shift, s.interpolator_shift
        _cancel(words, rows, filtered[len(self._filtered) :], shape, scaling)
        notches = rows[1:-1, :_PHASE] * rows[1:-1, _ACTIVE, None]
        notches = np.concatenate([self._notches, np.repeat(notches, s.interval_beats, axis=0)])

        periods = len(notches) // (ROUND_PERIODS * self._beats) * ROUND_PERIODS
        filtered, self._filtered = np.split(filtered, [periods * self._period])
        notches, self._notches = np.split(notches, [periods * self._beats])
        return filtered.reshape(-1, self._period), notches[:: ROUND_PERIODS * self._beats]


@kernel
def _locate(
    words: Ints, known: Ints, sums: Ints, interval: int, pairs: int, limits: tuple[int, int, int]
) -> Ints:
    """The `known` rows, and then a row for each further whole interval of `words`."""
    rows = np.empty((len(words) // (2 * interval), 3), np.int64)
    for n in range(known.size):
        rows.flat[n] = known.flat[n]
    (on, off, silence), longest = limits, LAGS[-1]
    i, q = np.empty(longest + interval, np.uint8), np.empty(longest + interval, np.uint8)
    for k in range(len(known), len(rows)):
        recent = words[2 * (k * interval - longest) :]
        for t in range(len(i)):
            i[t], q[t] = recent[2 * t] < 0, recent[2 * t + 1] < 0
        heard = False
        for t in range(longest, longest + interval, pairs):
            heard |= not -silence <= recent[2 * t] < silence
        for n in range(len(LAGS)):
            then = longest - LAGS[n]
            real, imaginary = _correlate(i[longest:], q[longest:], i[then:], q[then:])
            sums[n, 0] += real - (sums[n, 0] >> LEAK_SHIFT)
            sums[n, 1] += imaginary - (sums[n, 1] >> LEAK_SHIFT)
        if not heard:
            sums[:] = 0

        (first, _), (second, _), (last, size) = _polar(sums[0]), _polar(sums[1]), _polar(sums[2])
        advance = 4 * (second - first)
        advance = 4 * (advance + _wrapped(last - first - advance, ANGLE_BITS))
        advance += _wrapped(last - advance, ANGLE_BITS)
        before = rows[k - 1]
        rows[k, _ACTIVE] = size > (off if before[_ACTIVE] else on)
        rows[k, _FREQUENCY] = _wrapped(advance, FREQUENCY_BITS)
        rows[k, _PHASE] = _wrapped(before[_PHASE] + interval * before[_FREQUENCY], FREQUENCY_BITS)
    return rows


@kernel
def _correlate(i: _Signs, q: _Signs, earlier_i: _Signs, earlier_q: _Signs) -> tuple[int, int]:
    """Half the sum of the signs times the earlier ones' conjugates. A 1 is a negative sign."""
    unlike, imaginary = np.int16(0), np.int16(0)
    for t in range(len(i)):
        unlike = np.int16(unlike + (i[t] ^ earlier_i[t]) + (q[t] ^ earlier_q[t]))
        imaginary = np.int16(imaginary + _I(i[t] ^ earlier_q[t]) - _I(q[t] ^ earlier_i[t]))
    return len(i) - int(unlike), int(imaginary)


@kernel
def _polar(z: Ints) -> tuple[int, int]:
    """The angle along the diamond, and |Re| + |Im|."""
    real, imaginary, odd = abs(2 * z[0] + 1), abs(2 * z[1] + 1), (z[0] < 0) != (z[1] < 0)
    share = QUADRANT * (real if odd else imaginary) // (real + imaginary)
    return QUADRANT * (odd + 2 * (z[1] < 0)) + share, (real + imaginary) // 2


@kernel(inline="always")
def _wrapped(value: int, bits: int) -> int:
    return (value + (1 << bits - 1) & (1 << bits) - 1) - (1 << bits - 1)


@kernel
def _cancel(
    words: Ints,
    rows: Ints,
    filtered: Ints,
    shape: tuple[int, int, int, int, int],
    scaling: tuple[int, int, int],
) -> None:
    """Subtract the interferer from `filtered`: all intervals of `words` but the first and last."""
    interval, block, stride, bits, shift = shape
    margin = _MARGIN * block
    length = interval + 2 * margin
    phases, taken = np.empty(length, _I), np.empty(length // stride, _I)
    i, q = np.empty(length, _F), np.empty(length, _F)
    high, unit = _I((1 << bits - 2) - 1), _F(1 << shift)
    for k in range(1, len(rows) - 1):
        if not rows[k, _ACTIVE]:
            continue
        _ramp(phases[:margin], rows[k - 1], interval - margin)
        _ramp(phases[margin:], rows[k], 0)
        _ramp(phases[margin + interval :], rows[k + 1], 0)
        near = words[2 * (k * interval - margin) :]
        for t in range(len(taken)):
            at = _U(t * stride)
            taken[t] = phases[at]
            i[t] = _F(min(max(_I(near[2 * at] >> shift), ~high), high)) + _F(0.5)
            q[t] = _F(min(max(_I(near[2 * at + 1] >> shift), ~high), high)) + _F(0.5)
        _mix(q, i, taken)  # With I and Q exchanged, it mixes down.
        _low_pass(i, interval, block, stride, scaling)
        _low_pass(q, interval, block, stride, scaling)
        _mix(i, q, phases[margin : margin + interval])
        target = filtered[2 * (k - 1) * interval :]
        for t in range(interval):
            target[2 * t] -= _I(i[t] * unit)
            target[2 * t + 1] -= _I(q[t] * unit)


@kernel
def _ramp(phases: Ints, row: Ints, start: int) -> None:
    first, step = _I(row[_PHASE] + start * row[_FREQUENCY]), _I(row[_FREQUENCY])
    for t in range(len(phases)):
        phases[t] = first + _I(t) * step


@kernel
def _mix(i: Floats, q: Floats, phases: Ints) -> None:
    """Rotate in place. float32 holds every word and its half exactly."""
    for t in range(len(phases)):
        angle, x, y = _U(phases[t] >> FREQUENCY_BITS - ANGLE_BITS), i[t], q[t]
        x, y = (-y, x) if angle & QUADRANT else (x, y)
        x, y = (-x, -y) if angle & 2 * QUADRANT else (x, y)
        bit = _U(_U(1) << _U(angle & QUADRANT - 1))
        for stage in range(len(_TANGENTS)):
            tangent = -_TANGENTS[stage] if _U(_CLOCKWISE[stage] & bit) else _TANGENTS[stage]
            x, y = x - np.rint(tangent * y), y + np.rint(tangent * x)
        i[t], q[t] = x, y


@kernel
def _low_pass(
    rail: Floats, interval: int, block: int, stride: int, scaling: tuple[int, int, int]
) -> None:
    """Replace the samples that were mixed down by a whole interval of smooth ones."""
    gain, gain_shift, shift = scaling
    count, blocks = block // stride, interval // block
    sums = np.zeros(blocks + len(TAPS), _I)
    for t in range(count):
        for j in range(len(sums)):
            sums[j] += _I(rail[_U(j * count + t)] * _F(2))
    for j in range(blocks + 1):
        total = 0
        for n in range(len(TAPS)):
            total += TAPS[n] * sums[_U(j + n)]
        sums[j] = total * gain >> gain_shift
    for j in range(blocks):
        slope = _I(sums[j + 1] - sums[j])
        first = _I(2 * block * sums[j] + stride * slope)
        for t in range(block):
            rail[_U(j * block + t)] = _F(_I(first + 2 * t * slope) >> shift) + _F(0.5)
