"""The ADC: from voltages to codes, and from codes to the levels they stand for."""

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed.acr.params import AcrParams


def code_range(config: AcrParams) -> tuple[int, int]:
    """The least and the greatest code that the ADC gives."""
    half = 1 << (config.sample_bits - 1)
    return (-1, 1) if config.ternary else (-half, half - 1)


def digitise(samples: Floats, config: AcrParams, step: float) -> Ints:
    """Quantise `samples` to int8 codes. `step` is in the samples' own unit."""
    steps = samples / step + (0.5 if config.ternary else 0.0)
    codes: Ints = np.clip(np.floor(steps), *code_range(config)).astype(np.int8)
    return codes


def levels(codes: Ints, config: AcrParams) -> Ints:
    """What the ACR multiplies: a mid-rise code c is 2c + 1, and a ternary code is its sign."""
    wide = codes.astype(np.int16)
    return np.sign(wide) if config.ternary else 2 * wide + 1


def level_size(config: AcrParams, step: float) -> float:
    """The input that one unit of `levels` stands for."""
    return step if config.ternary else step / 2
