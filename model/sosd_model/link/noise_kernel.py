"""Gaussian noise, compiled: SplitMix64 and Box-Muller, written so that the loops vectorise.

Only plain IEEE operations are used, so a key gives the same samples on every machine. The
radius comes from 31 bits, so the tails reach 6.66 sigma.
"""

import math

import numpy as np
from numba import njit

from sosd_model.arrays import Floats
from sosd_model.fixed.jit import kernel

_F = np.float32
_CHUNK = 2048  # White samples made at a time, so that they are filtered while still in cache.
_SQRT_HALF_BITS = 0x3F3504F3

# Taylor coefficients in x**2, highest power first.
_ATANH = tuple(_F(1 / n) for n in (7, 5, 3, 1))
_SIN = tuple(_F((-1) ** n / math.factorial(2 * n + 1)) for n in range(5, -1, -1))
_COS = tuple(_F((-1) ** n / math.factorial(2 * n)) for n in range(5, -1, -1))


@njit(inline="always")
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    total = coefficients[0]
    for n in range(1, len(coefficients)):
        total = total * x + coefficients[n]
    return total


@njit(inline="always")
def _split_mix(key: np.uint64, counter: int) -> np.uint64:
    word = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@njit(inline="always")
def _log(x: np.float32) -> np.float32:
    bits = np.int32(_F(x).view(np.int32))
    exponent = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> 23)
    mantissa = _F(np.int32(bits - (exponent << 23)).view(np.float32))
    s = (mantissa - _F(1)) / (mantissa + _F(1))
    return _F(_F(exponent) * _F(math.log(2)) + _F(2) * s * _polynomial(_ATANH, s * s))


@kernel(error_model="numpy")
def fill_white(out: Floats, key: np.uint64, first_pair: int) -> None:
    """Fill `out`, of even length, with the stream of `key` from sample 2 * first_pair on."""
    for pair in range(len(out) // 2):
        word = _split_mix(key, first_pair + pair)
        uniform = (_F(np.int32(word >> np.uint64(33))) + _F(0.5)) * _F(2.0**-31)
        radius = np.sqrt(_F(-2) * _log(uniform))
        # The angle covers half a cycle, and one more bit picks the half.
        angle = _F(np.int32(word)) * _F(math.pi * 2.0**-32)
        radius = -radius if word & np.uint64(1 << 32) else radius
        out[2 * pair] = radius * _polynomial(_COS, angle * angle)
        out[2 * pair + 1] = radius * angle * _polynomial(_SIN, angle * angle)


@kernel
def fill_filtered(out: Floats, key: np.uint64, taps: tuple[np.float32, ...]) -> None:
    """Fill `out` with the stream of `key` after a symmetric filter of odd length."""
    last = len(taps) - 1
    white = np.empty(_CHUNK + last, np.float32)
    for start in range(0, len(out), _CHUNK):
        fill_white(white, key, start // 2)
        chunk = out[start : start + _CHUNK]
        for n in range(len(chunk)):
            total = taps[last // 2] * white[n + last // 2]
            for k in range(last // 2):
                total += taps[k] * (white[n + k] + white[n + np.uint32(last - k)])
            chunk[n] = total
