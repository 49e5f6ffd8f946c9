"""The inner loops of a channel: adding pulses and interferers, delaying pulses, and the ADC."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed.jit import kernel


@kernel
def add_pulses(signal: Floats, starts: Ints, kinds: Ints, weights: Floats, shapes: Floats) -> None:
    """Pulse n is the sum over k of `weights[n, k] * shapes[kinds[n], k]`, from `starts[n]` on."""
    for n in range(len(starts)):
        target = signal[starts[n] :]
        for k in range(weights.shape[1]):
            weight, shape = weights[n, k], shapes[kinds[n], k]
            for t in range(len(shape)):
                target[t] += weight * shape[t]


@kernel
def add_interferer(
    signal: Floats,
    rails: int,
    loop: Floats,
    position: float,
    step: float,
    carrier: complex,
    by: complex,
) -> None:
    """Add `loop`, interpolated from `position` on, times a carrier that rotates `by` a sample."""
    index, fraction = int(position), position % 1
    for t in range(len(signal) // rails):
        following = index + 1 if index + 1 < len(loop) else 0
        here, slope = loop[index], loop[following] - loop[index]
        value = carrier * complex(
            here.real + fraction * slope.real, here.imag + fraction * slope.imag
        )
        signal[rails * t] += value.real
        if rails == 2:
            signal[2 * t + 1] += value.imag
        carrier, fraction = carrier * by, fraction + step
        if fraction >= 1:
            index, fraction = following, fraction - 1


@kernel
def to_words(samples: NDArray[Any], gain: Any, even: Any, odd: Any, bits: int) -> Ints:
    """An ADC: add the two offsets to alternate samples, scale, round and clip.

    It works in single precision if all its arguments are in it.
    """
    words = np.empty(len(samples), np.int16)
    low, high = np.float32(-1 << bits - 1), np.float32((1 << bits - 1) - 1)
    for t in range(len(samples)):
        steps = np.rint(gain * (samples[t] + (odd if t & 1 else even)))
        words[t] = np.int32(min(max(steps, low), high))
    return words


@kernel
def filter_rows(rows: Floats, weights: Floats, first_delays: Ints, parts: int) -> Floats:
    """Filter each row with its own weights, the first of which delays it by `first_delays`.

    A sample is `parts` numbers. What leaves the row is lost, and zeros come in.
    """
    result, width = np.zeros_like(rows), rows.shape[1]
    for row in range(len(rows)):
        for tap in range(weights.shape[1]):
            delay, weight = (first_delays[row] + tap) * parts, weights[row, tap]
            source, target = rows[row, max(-delay, 0) :], result[row, max(delay, 0) :]
            for t in range(width - abs(delay)):
                target[t] += weight * source[t]
    return result
