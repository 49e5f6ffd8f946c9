"""The feedback detector's loop, compiled. `feedback.reference` says what it must do."""

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed.acr.kernel import add_beat
from sosd_model.fixed.jit import kernel, lean_kernel

# numba widens every integer operation to 64 bits. Narrowing again keeps the vectors dense.
_I, _F = np.int32, np.float32


@kernel(inline="always")
def estimate(w: int, shift: int, max_estimate: int) -> int:
    """q for one sample's w. `shift` is log2 of the memory."""
    mean = _I(_I(_I(w) >> _I(shift)) | _I(1))
    size = min(max(_I(_I(abs(mean)) - _I(2)), _I(1)), _I(max_estimate))
    return _I(-size) if mean < 0 else size  # type: ignore[return-value]


@lean_kernel
def correlate_symbol(
    r: Ints, symbol: int, w: Ints, decided: Ints, gain: int, shift: int, max_estimate: int
) -> int:
    """y for the levels `r` of symbol number `symbol`, and the update that follows it.

    `w` and `decided`, the last few symbols times their decisions, carry the frame's state.
    """
    y = _products(r, w, shift, max_estimate) if symbol else 0
    _learn(r, symbol, y, w, decided, gain, shift)
    return y


@kernel(inline="always")
def _products(r: Ints, w: Ints, shift: int, max_estimate: int) -> int:
    """The sum of q times r."""
    total = _I(0)
    for t in range(len(w)):
        total = _I(total + _I(estimate(w[t], shift, max_estimate) * _I(r[t])))
    return int(total)


@kernel(inline="always")
def _learn(r: Ints, symbol: int, y: int, w: Ints, decided: Ints, gain: int, shift: int) -> None:
    delay = len(decided)
    oldest = decided[symbol % delay]
    if symbol == 0:
        for t in range(len(w)):
            w[t] = gain * r[t] - 1
    elif symbol > delay:
        for t in range(len(w)):
            w[t] += _I(_I(gain) * _I(oldest[t])) - _I(_I(w[t] >> _I(shift)) | _I(1))
    decision = -1 if y < 0 else 1
    for t in range(len(w)):
        oldest[t] = decision * r[t]


@kernel
def correlate_symbols(
    r: Ints, first: int, w: Ints, decided: Ints, gain: int, shift: int, max_estimate: int
) -> Ints:
    """`correlate_symbol` for each row of `r`, from symbol number `first` on."""
    y = np.empty(len(r), np.int64)
    for row in range(len(r)):
        y[row] = correlate_symbol(r[row], first + row, w, decided, gain, shift, max_estimate)
    return y


@kernel
def correlate_symbols_by_beat(
    r: Ints,
    first: int,
    w: Ints,
    decided: Ints,
    gain: int,
    shift: int,
    max_estimate: int,
    lanes: int,
    most: int,
) -> tuple[Ints, Ints]:
    """`correlate_symbols` in an accumulator that saturates at `most`, with the peak of each y."""
    y, peaks = np.zeros(len(r), np.int64), np.zeros(len(r), np.int64)
    for row in range(len(r)):
        for t in range(0, len(w) if first + row else 0, lanes):
            beat = _products(r[row, t : t + lanes], w[t : t + lanes], shift, max_estimate)
            y[row], peaks[row] = add_beat(y[row], peaks[row], beat, most)
        _learn(r[row], first + row, y[row], w, decided, gain, shift)
    return y, peaks


@kernel(fastmath=True)
def correlate_unquantised(r: Floats, memory: int, delay: int, threshold: float) -> Floats:
    """The same loop with no word lengths, over a whole frame. The estimate is in `r`'s unit."""
    y = np.zeros(len(r))
    rate, cut, least = _F(1 / memory), _F(threshold), _F(threshold / 2)
    mean = r[0] * rate
    for symbol in range(1, len(r)):
        total = _F(0)
        for t in range(len(mean)):
            total += np.copysign(max(abs(mean[t]) - cut, least), mean[t]) * r[symbol, t]
        y[symbol] = total
        if symbol > delay:
            decision = _F(-1 if y[symbol - delay] < 0 else 1)
            for t in range(len(mean)):
                mean[t] += (decision * r[symbol - delay, t] - mean[t]) * rate
    return y
