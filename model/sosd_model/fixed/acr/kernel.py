"""The saturating accumulator, compiled. `formats.integrate` says what it must do."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel

# numba widens every integer operation to 64 bits. Narrowing again keeps the vectors dense.
_I = np.int32


@kernel(inline="always")
def add_beat(total: int, peak: int, beat: int, most: int) -> tuple[int, int]:
    """The accumulator after one more beat, and the extreme value that it has been asked to hold."""
    wanted = _I(total + beat)
    # In two's complement, -n - 1 needs as many bits as n.
    farther = max(wanted, _I(~wanted)) > max(_I(peak), _I(~peak))
    return min(max(wanted, _I(~most)), _I(most)), wanted if farther else _I(peak)  # type: ignore[return-value]


@kernel
def accumulate_by_beat(levels: Ints, lags: int, lanes: int, most: int) -> tuple[Ints, Ints]:
    """The sums and their peaks, shape (lags, symbols), of levels, shape (window, symbols + 1).

    With a symbol in each column, the vectors run along the symbols, however few the lanes are.
    """
    window, symbols = levels.shape[0], levels.shape[1] - 1
    sums, peaks = np.zeros((lags, symbols), _I), np.zeros((lags, symbols), _I)
    for lag in range(1, min(lags, symbols) + 1):
        totals, extremes = sums[lag - 1, lag - 1 :], peaks[lag - 1, lag - 1 :]
        beat = np.zeros(len(totals), _I)
        for t in range(window):
            earlier, now = levels[t, :-lag], levels[t, lag:]
            for i in range(len(beat)):
                beat[i] += _I(earlier[i]) * _I(now[i])
            if (t + 1) % lanes == 0 or t + 1 == window:
                for i in range(len(beat)):
                    totals[i], extremes[i] = add_beat(totals[i], extremes[i], beat[i], most)
                    beat[i] = 0
    return sums, peaks
