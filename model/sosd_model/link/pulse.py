"""The paper's pulse and receive filter, sampled at 10 GS/s. Times are in ns, frequencies in GHz.

Both are the second derivative of a Gaussian. The filter has peak gain 1.
"""

import math
from functools import cache
from typing import Final

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.link.crystal import BASEBAND_RATE

SAMPLE_RATE: Final = 10.0
PEAK_FREQUENCY: Final = 2.25
WINDOW: Final = 300

#: B_eq, the integral of the filter's power gain over positive frequencies: 1.95 GHz.
NOISE_BANDWIDTH: Final = 3 / 8 * math.sqrt(math.pi / 32) * math.e**2 * PEAK_FREQUENCY

_HALF_SPAN = 7  # Samples either side of its peak that hold a filtered pulse.
_SUBSAMPLES = 32  # A ray's delay is rounded to this fraction of a sample.
_NOISE_HALF_SPAN = 5


def filtered_pulse(time: Floats) -> Floats:
    """The pulse after the receive filter, with peak 1. It is the noise's autocorrelation too."""
    square = (math.pi * PEAK_FREQUENCY * time) ** 2
    return np.asarray((1 - 2 * square + square**2 / 3) * np.exp(-square / 2))


@cache
def _delayed_pulses() -> Floats:
    offsets = np.arange(-_HALF_SPAN, _HALF_SPAN + 1) - np.arange(_SUBSAMPLES)[:, None] / _SUBSAMPLES
    return filtered_pulse(offsets / SAMPLE_RATE)


def superpose(delays: Floats, amplitudes: Floats) -> Floats:
    """Sample the sum of one filtered pulse per ray, from the onset of a pulse with delay 0."""
    return _sum_of_rays(_delayed_pulses(), delays * SAMPLE_RATE, amplitudes)


def superpose_at_baseband(delays: Floats, gains: Floats) -> Floats:
    """The same for complex gains, as I and Q interleaved, with a raised cosine 4 ns long."""
    offsets = np.arange(-2, 3) - np.arange(_SUBSAMPLES)[:, None] / _SUBSAMPLES
    pulses = np.cos(np.pi / 4 * np.clip(offsets, -2, 2)) ** 2
    places = delays * BASEBAND_RATE / 1e9
    return np.stack([_sum_of_rays(pulses, places, x) for x in (gains.real, gains.imag)], 1).ravel()


def _sum_of_rays(pulses: Floats, delays: Floats, amplitudes: Floats) -> Floats:
    """`pulses` has a row for each fraction of a sample, and `delays` are in samples."""
    first, phase = np.divmod(np.rint(delays * _SUBSAMPLES).astype(int), _SUBSAMPLES)
    shapes = pulses[phase] * amplitudes[:, None]
    places = first[:, None] + np.arange(shapes.shape[1])
    return np.asarray(np.bincount(places.ravel(), shapes.ravel()), dtype=np.float64)


@cache
def noise_filter() -> Floats:
    """Taps that give white samples the spectrum of the filtered noise, aliasing included."""
    lags = np.fft.fftfreq(64, 1 / 64)
    spectrum = np.abs(np.fft.rfft(filtered_pulse(lags / SAMPLE_RATE)))
    taps = np.fft.irfft(np.sqrt(spectrum))[np.arange(-_NOISE_HALF_SPAN, _NOISE_HALF_SPAN + 1)]
    return np.asarray(taps / np.linalg.norm(taps), dtype=np.float32)
