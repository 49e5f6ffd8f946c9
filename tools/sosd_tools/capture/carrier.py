"""Measuring the carrier offset of I/Q samples, with no known bits.

Two windows d symbols apart correlate as b_l b_i E exp(j d theta), where theta is the angle that
the carrier gains in a symbol. Squaring drops the unknown signs, and leaves a tone at twice that
angle. So theta is known only modulo pi: half a cycle more just inverts every decision.
"""

import math

import numpy as np

from sosd_model.arrays import Floats
from sosd_tools.capture.samples import Samples
from sosd_tools.capture.timing import Timing

_RUN_SYMBOLS, _RUNS = 128, 32
_GRID = 1 << 15
# The log-likelihood by which an offset must lead, and the tone's height in standard deviations.
_SURE, _PLAIN = 8.0, 6.0


def carrier_rotation(samples: Samples, timing: Timing, dc: complex) -> float:
    """The radians that the carrier gains in a symbol, or 0 unless the capture shows some."""
    size = min(_RUN_SYMBOLS, timing.count)
    firsts = np.linspace(0, timing.count - size, min(_RUNS, timing.count // size)).astype(int)
    later, earlier = np.tril_indices(size, -1)
    by_lag, power = np.zeros(size, complex), 0.0
    for first in firsts:
        windows = timing.windows(samples, int(first), size, dc).view(np.complex128)
        squares = np.einsum("it,lt->il", windows, windows.conj())[later, earlier] ** 2
        np.add.at(by_lag, later - earlier, squares)
        power += float(np.square(np.abs(squares)).sum())

    tone = np.fft.fft(by_lag, _GRID).real
    best, pairs = int(tone.argmax()), len(firsts) * len(later)
    if not tone[best] > _PLAIN * math.sqrt(power / 2):
        return 0.0
    # What the tone does not explain of a square's size is noise.
    variance = math.sqrt(power / pairs) - 0.999 * tone[best] / pairs
    if not 2 * (tone[best] - tone[0]) > _SURE * size * variance:
        return 0.0
    return math.pi * float(np.fft.fftfreq(_GRID)[best])


def derotated(windows: Floats, rotation: float, first: int) -> Floats:
    """Rows of interleaved I and Q from symbol `first` on, as they would be with no offset."""
    angles = rotation * np.arange(first, first + len(windows))
    return np.asarray(windows.view(np.complex128) * np.exp(-1j * angles)[:, None]).view(np.float64)
