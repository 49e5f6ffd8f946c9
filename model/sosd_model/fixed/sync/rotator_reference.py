"""The rotator, written to be read, and the complex arithmetic that the other references share."""

import math

import numpy as np

from sosd_model.arrays import Complexes, Ints
from sosd_model.fixed.sync.params import (
    COARSE_BITS,
    CORDIC_DIRECTIONS,
    CORDIC_GUARD_BITS,
    CORDIC_SHIFTS,
    SECTORS,
    SyncSizes,
)

#: A word stands for the middle of its step.
HALF = 0.5 + 0.5j


def derotate(codes: Ints, angle: int, bits: int) -> Ints:
    """I/Q codes times `CORDIC_GAIN` exp(-j `radians(angle)`), within 8 degrees and saturated."""
    quadrant, sector = divmod(angle % (4 * SECTORS), SECTORS)
    x = (to_complex(codes) + HALF) * [1, -1j, -1, 1j][quadrant] * 2**CORDIC_GUARD_BITS
    for stage, shift in enumerate(CORDIC_SHIFTS):
        # x (1 - j t) is x, rotated by -atan(t) and a little longer.
        tangent = CORDIC_DIRECTIONS[sector][stage] / 2**shift
        # Each floor loses half a unit on average, so every other stage adds one.
        x = x + floor(-1j * tangent * (x + HALF)) + (1 + 1j) * (stage % 2)
    parts = floor(x / 2**CORDIC_GUARD_BITS).view(float)
    return np.asarray(np.clip(parts, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1), codes.dtype)


def radians(angle: int) -> float:
    """The middle of that sector. Sector 0 starts at -45 degrees; no detector sees a fixed phase."""
    return (angle + 0.5) / SECTORS * math.pi / 2 - math.pi / 4


def to_complex(words: Ints) -> Complexes:
    """Interleaved I and Q as complex numbers."""
    return np.asarray(words[..., ::2] + 1j * words[..., 1::2])


def coarse_levels(codes: Ints, sizes: SyncSizes) -> Complexes:
    """The codes cut to `COARSE_BITS`, as the odd numbers that those stand for."""
    levels = 2 * (codes.astype(int) // 2 ** (sizes.adc_bits - COARSE_BITS)) + 1
    return to_complex(levels) if sizes.rails == 2 else levels.astype(complex)


def floor(x: Complexes) -> Complexes:
    return np.asarray(np.floor(x.real) + 1j * np.floor(x.imag))


def signs(x: Complexes) -> Complexes:
    return np.asarray(np.sign(x.real) + 1j * np.sign(x.imag))
