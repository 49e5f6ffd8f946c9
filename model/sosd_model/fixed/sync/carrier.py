"""The carrier loop and its rotator, compiled. Their references say what they compute."""

from functools import cache

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel, lean_kernel
from sosd_model.fixed.sync.params import (
    CFO_BITS,
    COARSE_BITS,
    CORDIC_DIRECTIONS,
    CORDIC_GUARD_BITS,
    CORDIC_SHIFTS,
    PHASE_BITS,
    PULSE_GAIN,
    SECTOR_BITS,
    CarrierLoop,
    SyncSizes,
)
from sosd_model.fixed.sync.records import Records, record

_STATE = record("phase", "frequency", "sign")
_I = np.int16
_ANGLE_BITS = 2 + SECTOR_BITS
_HALF_CYCLE = 1 << PHASE_BITS - 1


class Carrier:
    """Derotates I/Q symbols, and tracks the carrier frequency offset (CFO)."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._bits, self._loop, self._known = sizes.adc_bits, sizes.carrier, sizes.horizons.known
        self._state, self._pulse = np.zeros(1, _STATE), np.zeros(sizes.window, _I)
        self._decided = np.zeros((sizes.carrier_delay, sizes.window), _I)
        self._starts = np.array(sizes.start_frequencies)
        self._leads = np.zeros(sizes.carrier_delay, np.int64)

    def run(self, windows: Ints, symbols: Records) -> tuple[Ints, Ints]:
        """The derotated windows, and the estimate of the CFO that each was derotated by."""
        derotated, cfos = np.empty_like(windows), np.empty(len(windows), np.int64)
        state = self._state, self._pulse, self._decided, self._leads, np.empty_like(self._pulse)
        rules = self._bits, _rotations(self._bits), self._starts, self._loop, self._known
        _track(windows, symbols, *rules, *state, derotated, cfos)
        return derotated, cfos


@lean_kernel
def _track(
    windows: Ints,
    symbols: Records,
    bits: int,
    rotations: Ints,
    start_frequencies: Ints,
    loop: CarrierLoop,
    known: int,
    states: Records,
    pulse: Ints,
    decided: Ints,
    leads: Ints,
    levels: Ints,
    derotated: Ints,
    cfos: Ints,
) -> None:
    state, shift = states[0], loop.pulse_shift
    for n in range(len(windows)):
        number = symbols[n]["number"]
        oldest = number % len(leads)
        if number == 0:
            state["phase"], state["frequency"] = 0, start_frequencies[symbols[n]["coarse_cfo"]]
            state["sign"] = 1
        if number < len(leads):
            pulse[:] = 0
        else:
            gear = min(number // loop.gear_symbols, len(loop.phase_steps) - 1)
            step = leads[oldest] * loop.frequency_steps[gear]
            state["frequency"] = _wrapped(state["frequency"] + step)
            state["phase"] += leads[oldest] * loop.phase_steps[gear]
            _learn(pulse, decided[oldest], shift)
        state["phase"] = _wrapped(state["phase"] + state["frequency"])
        cfos[n] = state["frequency"] >> PHASE_BITS - CFO_BITS
        angle = (state["phase"] >> PHASE_BITS - _ANGLE_BITS) % (1 << _ANGLE_BITS)
        _look_up(windows[n], rotations[angle], bits, derotated[n])

        real, imaginary = _correlate(derotated[n], pulse, shift, bits - COARSE_BITS, levels)
        if number >= known:
            state["sign"] = -1 if real < 0 else 1
        elif (number & 1) != symbols[n]["flips"]:
            state["sign"] = -state["sign"]
        leads[oldest] = -state["sign"] if imaginary < 0 else state["sign"]
        _scale(levels, PULSE_GAIN * state["sign"], decided[oldest])


@cache
def _rotations(bits: int) -> Ints:
    """What `derotate` makes of every I/Q pair, by angle and by the pair's bits."""
    codes = np.fft.ifftshift(np.arange(-1 << bits - 1, 1 << bits - 1, dtype=np.int8))
    pairs = np.stack(np.meshgrid(codes, codes, indexing="ij"), axis=-1).ravel()
    table = np.empty((1 << _ANGLE_BITS, len(pairs)), np.int8)
    for angle, row in enumerate(table):
        derotate(pairs, angle, bits, row)
    return table


@lean_kernel
def _look_up(codes: Ints, rotation: Ints, bits: int, derotated: Ints) -> None:
    mask = (1 << bits) - 1
    for t in range(len(codes) // 2):
        place = np.uint32(2 * ((codes[2 * t] & mask) << bits | codes[2 * t + 1] & mask))
        derotated[2 * t], derotated[2 * t + 1] = rotation[place], rotation[place + np.uint32(1)]


@lean_kernel
def derotate(codes: Ints, angle: int, bits: int, derotated: Ints) -> None:
    """Derotate I/Q codes by `angle`, whose top two bits are the quadrant. They saturate.

    A word stands for itself plus a half, so inverting its bits negates it.
    """
    quadrant, directions = angle >> SECTOR_BITS & 3, CORDIC_DIRECTIONS[angle % (1 << SECTOR_BITS)]
    swap, negate_i, negate_q = quadrant & 1, _I(-(quadrant >> 1)), _I(-(quadrant in (1, 2)))
    low, high = _I(-1 << bits - 1), _I(~(-1 << bits - 1))
    for t in range(len(codes) // 2):
        i, q = (codes[2 * t + 1], codes[2 * t]) if swap else (codes[2 * t], codes[2 * t + 1])
        i = _I((2 * (i ^ negate_i) + 1) << CORDIC_GUARD_BITS - 1)
        q = _I((2 * (q ^ negate_q) + 1) << CORDIC_GUARD_BITS - 1)
        for stage in range(len(CORDIC_SHIFTS)):
            shift, back, carry = CORDIC_SHIFTS[stage], _I(directions[stage] >> 1), stage & 1
            i, q = _I(i + (q >> shift ^ back) + carry), _I(q + (i >> shift ^ ~back) + carry)
        derotated[2 * t] = min(max(_I(i >> CORDIC_GUARD_BITS), low), high)
        derotated[2 * t + 1] = min(max(_I(q >> CORDIC_GUARD_BITS), low), high)


@lean_kernel
def _correlate(codes: Ints, pulse: Ints, shift: int, drop: int, levels: Ints) -> tuple[int, int]:
    """The codes' signs times the conjugate of the estimate. It also fills `levels`."""
    real, imaginary = np.int32(0), np.int32(0)
    for t in range(len(pulse) // 2):
        i, q = codes[2 * t], codes[2 * t + 1]
        mean_i, mean_q = _mean(pulse[2 * t], shift), _mean(pulse[2 * t + 1], shift)
        real = np.int32(real + (-mean_i if i < 0 else mean_i) + (-mean_q if q < 0 else mean_q))
        imaginary = np.int32(
            imaginary + (-mean_i if q < 0 else mean_i) - (-mean_q if i < 0 else mean_q)
        )
    for t in range(len(codes)):
        levels[t] = 2 * (codes[t] >> (drop & 7)) + 1
    return int(real), int(imaginary)


@lean_kernel
def _learn(pulse: Ints, decided: Ints, shift: int) -> None:
    for t in range(len(pulse)):
        pulse[t] += decided[t] - _mean(pulse[t], shift)


@lean_kernel
def _scale(levels: Ints, gain: int, scaled: Ints) -> None:
    for t in range(len(levels)):
        scaled[t] = gain * levels[t]


@kernel(inline="always")
def _mean(total: int, shift: int) -> np.int16:
    return _I(total >> (shift & 7) | 1)


@kernel(inline="always")
def _wrapped(cycles: int) -> int:
    return (cycles + _HALF_CYCLE) % (2 * _HALF_CYCLE) - _HALF_CYCLE
