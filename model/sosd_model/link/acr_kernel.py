"""Signal plus noise, the ADC and the ACR's accumulators in one pass, compiled.

`waveform.receive`, `fixed.adc` and `fixed.acr` say what it must do. It works in float32, and is
exact all the same: a lane adds at most 256 products of 8-bit levels, which stays below 2**24, and
the lanes are summed in double precision.
"""

from typing import Any

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.simd import load, total

_LANES = (0,) * 16
_F = np.float32


@kernel(inline="always")
def _level(value: np.float32, step: float, ternary: bool, code_range: tuple[int, int]) -> Any:
    offset, gain, bias = (_F(0.5), _F(1), _F(0)) if ternary else (_F(0), _F(2), _F(1))
    code = np.floor(value / _F(step) + offset)
    return gain * min(max(code, _F(code_range[0])), _F(code_range[1])) + bias


@kernel(error_model="numpy")
def digitise(
    b: Ints, pulses: Floats, noise: Floats, step: float, ternary: bool, code_range: tuple[int, int]
) -> Ints:
    """The ADC's levels alone, for a detector that has no ACR."""
    levels = np.empty(noise.shape, np.int16)
    for symbol in range(len(b)):
        sign, shape = _F(b[symbol]), pulses[symbol % len(pulses)]
        for t in range(len(shape)):
            value = noise[symbol, t] + sign * shape[t]
            levels[symbol, t] = np.int32(_level(value, step, ternary, code_range))
    return levels


@kernel(error_model="numpy")
def accumulate(
    b: Ints,
    pulse: Floats,
    noise: Floats,
    block_size: int,
    step: float,
    ternary: bool,
    code_range: tuple[int, int],
    sliding: bool = False,
) -> Floats:
    """The sums for `b[i] * pulse + noise[i]`, shape (symbols, L). Step 0 is an ideal ADC.

    `pulse` is one for all symbols, or a row for each. Lags end at the edge of the block or, if
    `sliding`, of the frame.
    """
    pulses = np.atleast_2d(pulse)
    sums = np.zeros((len(b) - 1, block_size))
    width = -(-pulses.shape[1] // len(_LANES)) * len(_LANES)
    delay_line = np.zeros((block_size + 1, width), np.float32)
    for symbol in range(len(b)):
        newest, sign = symbol % (block_size + 1), _F(b[symbol])
        shape = pulses[symbol % len(pulses)]
        for t in range(len(shape)):
            value = noise[symbol, t] + sign * shape[t]
            delay_line[newest, t] = _level(value, step, ternary, code_range) if step else value
        older = newest
        lags = min(symbol, block_size if sliding else (symbol - 1) % block_size + 1)
        for lag in range(lags):
            older = older - 1 if older else block_size
            here, there = newest * width, older * width
            products = load(delay_line, here, _LANES) * load(delay_line, there, _LANES)
            for t in range(len(_LANES), width, len(_LANES)):
                product = load(delay_line, here + t, _LANES) * load(delay_line, there + t, _LANES)
                products = products + product
            sums[symbol - 1, lag] = total(products)
    return sums
