"""The feedback detector, written to be read. It is slow; the kernel is tested against it.

Symbol 0 is the frame's reference. r_i is the window of symbol i, as ADC levels.
"""

import math

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.fixed import formats
from sosd_model.fixed.acr.model import Accumulators, frame_windows
from sosd_model.settings import Design, Settings


def gaps(codes: Ints, config: Config, settings: Settings, pulses: bool = False) -> Accumulators:
    """One frame's rows before they are scaled to z, shape (symbols, 1). With `pulses`: y."""
    r = frame_windows(codes, config).astype(np.int64)
    memory, delay = Design(config, settings).settings.memory or 0, config.feedback_delay

    def mean(w: Ints) -> Ints:
        """w / memory, to the nearest odd number."""
        return 2 * (w // (2 * memory)) + 1

    def learn(w: Ints, pulse: Ints) -> Ints:
        return formats.pulse_sum_format(config).exact(w + config.estimate_gain * pulse - mean(w))

    def estimate(w: Ints) -> Ints:
        """The mean, drawn one step towards zero: most small values are noise alone."""
        steps = formats.estimate_magnitude_format(config).quantise(abs(mean(w)) // 2 - 1)
        return np.asarray(np.sign(mean(w)) * (2 * steps + 1))

    w = learn(np.zeros_like(r[0]), r[0])
    _, largest = formats.accumulator_format(config).limits
    y, d, rows, saturated = [math.inf], [+1], [], []
    for i in range(1, len(r)):
        y_i, y_saturated = formats.integrate(estimate(w) * r[i], config)
        y.append(y_i)
        saturated.append(y_saturated)
        d.append(+1 if y[i] >= 0 else -1)
        sureness = abs(y[i]) if pulses else min(abs(y[i - 1]), abs(y[i]))
        rows.append((1 if pulses else d[i - 1]) * d[i] * min(sureness, largest))
        if i > delay:
            w = learn(w, d[i - delay] * r[i - delay])
    return Accumulators(np.array(rows, np.int64)[:, None], np.array(saturated, bool)[:, None])
