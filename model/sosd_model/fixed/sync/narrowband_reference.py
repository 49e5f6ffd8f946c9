"""The narrowband filter in plain NumPy: find the interferer, rebuild it, and subtract it.

Every word stands for the middle of its step, so the values here are whole numbers plus a half.
"""

import cmath
import math

import numpy as np

from sosd_model.arrays import Complexes, Ints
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
from sosd_model.fixed.sync.rotator_reference import HALF, floor, signs

_CYCLE = 2**ANGLE_BITS


class NarrowbandFilter:
    """Keeps all of its input, and filters it afresh on each call."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._period = NarrowbandSizes(sizes), sizes.period
        self._words, self._rounds = np.zeros(0), 0

    def run(self, centred: Ints) -> tuple[Ints, Ints]:
        """The rounds that are finished, a period a row, and the notch at the start of each."""
        s, round_samples = self._sizes, ROUND_PERIODS * self._period // 2
        self._words = np.append(self._words, centred)
        x = self._words.view(complex) + HALF
        x = x[: len(x) // s.interval * s.interval]
        # The low-pass filter looks ahead, so the last interval must wait for the next.
        rounds = max(len(x) - s.interval, 0) // round_samples
        new, self._rounds = slice(self._rounds * round_samples, rounds * round_samples), rounds
        if new.start == new.stop:
            return np.zeros((0, self._period), np.int32), np.zeros((0, 2), np.int64)

        active, frequency = np.repeat(locate(x, s), s.interval, axis=0).T
        y = x - active * rebuild(x, frequency, s)
        words = (y[new] - HALF).view(float).astype(np.int32).reshape(-1, self._period)
        return words, np.column_stack([active, active * frequency])[new][::round_samples]


def locate(x: Complexes, sizes: NarrowbandSizes) -> Ints:
    """A row for each interval: whether there is an interferer, and its frequency."""
    now = signs(x)
    earlier = {lag: np.append(np.full(lag, 1 + 1j), now[:-lag]) for lag in LAGS}
    products = np.array([now * np.conj(earlier[lag]) / 2 for lag in LAGS])
    totals = products.reshape(len(LAGS), -1, sizes.interval).sum(axis=2).T
    peaks = abs(x.real[:: sizes.pairs]).reshape(-1, sizes.interval_beats).max(axis=1)

    sums, active, rows = np.zeros(len(LAGS), np.complex128), False, []
    for total, peak in zip(totals, peaks, strict=True):
        sums += total - floor(sums / 2**LEAK_SHIFT)
        if peak < sizes.silence_limit:
            sums[:] = 0
        r12, r13, r16 = sums + HALF
        threshold = sizes.off_threshold if active else sizes.on_threshold
        active = abs(r16.real) + abs(r16.imag) > threshold
        over_1 = angle(r13) - angle(r12)
        over_4 = _unwrapped(angle(r16) - angle(r12), near=4 * over_1)
        over_16 = _unwrapped(angle(r16), near=4 * over_4)
        rows.append((active, _wrapped(over_16, 2**FREQUENCY_BITS)))
    return np.array(rows)


def angle(z: complex) -> int:
    """The angle of z, measured along the diamond |Re| + |Im| = 1 instead of the unit circle.

    The two differ by at most 4 degrees, and the signs of a strong tone correlate along the diamond.
    """
    quadrant = math.floor(cmath.phase(z) / (math.pi / 2)) % 4
    z *= (-1j) ** quadrant
    return QUADRANT * quadrant + math.floor(QUADRANT * z.imag / (z.real + z.imag))


def rebuild(x: Complexes, frequency: Ints, sizes: NarrowbandSizes) -> Complexes:
    """The part of x that lies near `frequency`, which has a value for each sample."""
    phase = np.cumsum(frequency) - frequency
    angles = phase // 2 ** (FREQUENCY_BITS - ANGLE_BITS) % _CYCLE
    limit = 2 ** (sizes.mixer_bits - 2)
    coarse = np.clip(floor(x / 2**sizes.mixer_shift).view(float), -limit, limit - 1).view(complex)
    baseband = np.conj(mix(np.conj(coarse + HALF), angles))

    blocks = 2 * baseband.reshape(-1, sizes.block)[:, :: sizes.stride].sum(axis=1)
    # The taps are even in number, so each output lies on the edge between two blocks.
    edges = np.convolve(blocks, TAPS)[len(TAPS) // 2 - 1 :][: len(blocks) + 1]
    edges = floor(edges * sizes.gain / 2**sizes.gain_shift)
    weights = 2 * np.arange(sizes.block) + sizes.stride
    lines = np.outer(edges[:-1], 2 * sizes.block - weights) + np.outer(edges[1:], weights)
    smooth = floor(lines.ravel() / 2**sizes.interpolator_shift) + HALF
    return np.asarray(mix(smooth, angles) * 2**sizes.mixer_shift)


def mix(z: Complexes, angles: Ints) -> Complexes:
    """A CORDIC. It gives about z * MIXER_GAIN * exp(j theta), 45 degrees short of each angle."""
    quadrants, rest = np.divmod(angles, QUADRANT)
    z = z * np.array([1, 1j, -1, -1j])[quadrants]
    for directions, shift in zip(np.array(MIXER_DIRECTIONS)[rest].T, MIXER_SHIFTS, strict=True):
        z = z + np.round(1j * directions * z / 2**shift)
    return np.asarray(z)


def _wrapped(value: int, cycle: int) -> int:
    return (value + cycle // 2) % cycle - cycle // 2


def _unwrapped(measured: int, near: int) -> int:
    """The angle, with as many whole cycles added as bring it nearest to `near`."""
    return near + _wrapped(measured - near, _CYCLE)
