"""Fitting samples of any unit into an ADC's word."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from sosd_model.arrays import Floats, Ints

#: The noise's RMS over full scale. For 8 bits it is midway in the 2 to 16 steps that the AGC suits.
NOISE_LEVEL: Final = math.sqrt(2 * 16) / 128
#: The peak over full scale. More clipping would raise a pulse's faint tail to the pulse's level.
MOST_OVERDRIVE: Final = 8
_MEDIAN_PER_SIGMA = 0.6745
_COMPILED_TYPES = [*map(np.dtype, ("i1", "u1", "i2", "f4", "f8"))]
# A prime, so that the dither does not repeat in step with the symbols.
_DITHER_LENGTH = 131_071
# Noise that would lie so far under `NOISE_LEVEL` is too weak for the AGC.
_TOO_QUIET = 4
# Integers that reach this with no noise at all come from a transmitter, not from an ADC.
_LOUD = 32

#: Real numbers in the type that they were stored in, with I before Q.
Flat = NDArray[Any]


@dataclass(frozen=True)
class Scaling:
    """A word is (sample - dc) * gain, rounded and saturated. The default changes nothing.

    With `dithered`, noise at `NOISE_LEVEL` is added first. The AGC needs noise to settle on, and
    the quantiser behind it has no zero, so it would turn silence into a steady level.
    """

    gain: float = 1.0
    dc: complex = 0j
    dithered: bool = False

    def words(self, samples: Flat, rails: int, bits: int, done: int) -> Ints:
        """The words for samples that follow `done` other real numbers."""
        from sosd_model.link.channel_kernel import to_words

        if samples.dtype not in _COMPILED_TYPES:
            samples = samples.astype(np.float64)
        if self.dithered:
            dither = np.resize(np.roll(_dither(), -done), len(samples))
            samples = samples + dither * np.float64(NOISE_LEVEL * (1 << bits - 1) / self.gain)
        even, odd = self.dc.real, self.dc.imag if rails == 2 else self.dc.real
        return to_words(np.asarray(samples), float(self.gain), -even, -odd, bits)


@cache
def _dither() -> Floats:
    return np.random.default_rng(0).standard_normal(_DITHER_LENGTH, np.float32)


def fits(samples: Flat, bits: int) -> bool:
    """Whether these are whole numbers within a signed word."""
    half = 1 << bits - 1
    in_range = -half <= samples.min().item() and samples.max().item() < half
    return bool(in_range and (samples.dtype.kind != "f" or (samples == np.rint(samples)).all()))


def dc_and_noise(samples: Flat, rails: int, dc: complex | None) -> tuple[complex, float]:
    """Pulses fill little of a period, so medians give the DC and the noise's RMS."""
    columns = samples.reshape(-1, rails).astype(np.float64)
    if dc is None:
        dc = complex(*map(_median, columns.T))
    deviations = np.abs(columns - [dc.real, dc.imag][:rails])
    return dc, _median(deviations) / _MEDIAN_PER_SIGMA


def _median(values: Floats) -> float:
    """On a few thousand numbers, a sort is several times as fast as `np.median`."""
    ordered = np.sort(values, axis=None)
    return float(ordered[(values.size - 1) // 2] + ordered[values.size // 2]) / 2


def largest_peaks(samples: Flat, rails: int, period: int, dc: complex, count: int) -> Floats:
    """The `count` largest of the peak magnitudes of each `period` samples, in rising order."""
    numbers = samples.astype(np.float64)
    sizes = np.abs(numbers.view(np.complex128) - dc if rails == 2 else numbers - dc.real)
    return np.sort(np.maximum.reduceat(sizes, np.arange(0, len(sizes), period)))[-count:]


def gain_for(noise: float, peak: float, bits: int) -> float | None:
    """The gain that suits the noise, unless it clips the peak too hard. None for silence."""
    full_scale = max(noise / NOISE_LEVEL, peak / MOST_OVERDRIVE)
    return float((1 << bits - 1) / full_scale) if full_scale > 1e-100 else None


def scaling_for(dc: complex, noise: float, peak: float, bits: int) -> Scaling | None:
    """The scaling with `gain_for`, dithered if that leaves next to no noise."""
    gain = gain_for(noise, peak, bits)
    quiet = noise * _TOO_QUIET * (gain or 0) < NOISE_LEVEL * (1 << bits - 1)
    return Scaling(gain, dc, quiet) if gain else None


def is_synthetic(noise: float, peak: float) -> bool:
    return noise == 0 and peak >= _LOUD
