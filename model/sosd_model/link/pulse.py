"""The paper's pulse and receive filter, sampled at 10 GS/s. Times are in ns, frequencies in GHz.

Both are the second derivative of a Gaussian. The filter has peak gain 1.
"""

import math
from functools import cache
from typing import Final

import numpy as np

from sosd_model.arrays import Floats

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
    first, phase = np.divmod(np.rint(delays * SAMPLE_RATE * _SUBSAMPLES).astype(int), _SUBSAMPLES)
    shapes = _delayed_pulses()[phase] * amplitudes[:, None]
    places = first[:, None] + np.arange(shapes.shape[1])
    return np.asarray(np.bincount(places.ravel(), shapes.ravel()), dtype=np.float64)


@cache
def noise_filter() -> Floats:
    """Taps that give white samples the spectrum of the filtered noise, aliasing included."""
    lags = np.fft.fftfreq(64, 1 / 64)
    spectrum = np.abs(np.fft.rfft(filtered_pulse(lags / SAMPLE_RATE)))
    taps = np.fft.irfft(np.sqrt(spectrum))[np.arange(-_NOISE_HALF_SPAN, _NOISE_HALF_SPAN + 1)]
    return np.asarray(taps / np.linalg.norm(taps), dtype=np.float32)
