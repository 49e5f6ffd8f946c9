"""The feedback detector: from ADC codes to rows of one z, through an estimate of the pulse.

`feedback.reference` is the rule written plainly.
"""

from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.config import Config
from sosd_model.fixed.acr import model as acr
from sosd_model.settings import Design, Settings

#: What the words take off the estimate's magnitude at the default ADC steps, in noise sigmas.
THRESHOLD: Final = 0.08

# The reference symbol's sign is +1 by definition, so its y is beyond any other.
_CERTAIN: Final = 1 << 62


class Feedback:
    """One frame on its way through the detector. It may arrive in pieces of any length.

    With `pulses`, a row is its symbol's y, which is a soft value of the pulse and not of the flip.

    Attributes:
        w: The leaky sum behind the pulse estimate, as it stands.
    """

    def __init__(self, config: Config, settings: Settings, pulses: bool = False) -> None:
        self._config, self._pulses = config, pulses
        self._settings = Design(config, settings).settings
        self._symbols, self._last_y = 0, _CERTAIN
        self._shift = int(self._settings.memory or 0).bit_length() - 1
        self.w = np.zeros(config.window, np.int32)
        self._decided = np.zeros((config.feedback_delay, config.window), np.int16)

    def correlate(self, windows: Ints) -> acr.Correlations:
        """The rows for the next symbols' levels, one window a row. The reference gives none."""
        settings = self._settings
        return self.integrate(windows).scaled(self._config, settings.z_gain, settings.z_shift)

    def accumulate(self, windows: Ints) -> Ints:
        """The rows of `correlate`, before scaling."""
        return self.integrate(windows).sums

    def integrate(self, windows: Ints, peaks: bool = False) -> acr.Accumulators:
        """`accumulate`, with what became of each symbol's y. `peaks` asks for those too."""
        from sosd_model.fixed.feedback.kernel import correlate_symbols, correlate_symbols_by_beat

        config, first = self._config, self._symbols
        if windows.shape[1:] != (config.window,):
            raise ValueError(f"windows of {config.window} levels expected, not {windows.shape}")
        r, most = np.ascontiguousarray(windows, np.int16), (1 << config.accumulator_bits - 1) - 1
        loop = r, first, self.w, self._decided, config.estimate_gain, self._shift
        if peaks or config.accumulator_saturates:
            y, extremes = correlate_symbols_by_beat(*loop, config.max_estimate, config.lanes, most)
        else:
            y, extremes = correlate_symbols(*loop, config.max_estimate), None
        information = slice(0 if first else 1, None)
        y = np.append(self._last_y, y[information])
        self._symbols, self._last_y = first + len(r), int(y[-1])
        gaps = y[1:, None] if self._pulses else _gaps(y).astype(np.int64)
        if extremes is None:
            return acr.Accumulators.exact(gaps)
        return acr.Accumulators.with_peaks(
            gaps.clip(-most, most), extremes[information, None], config
        )


def correlate(codes: Ints, config: Config, settings: Settings) -> acr.Correlations:
    """Run one frame through the detector. `codes` is as for `acr.correlate`."""
    return Feedback(config, settings).correlate(acr.frame_windows(codes, config))


def accumulate_unquantised(
    windows: Floats, memory: int, delay: int, threshold: float = THRESHOLD
) -> Floats:
    """A frame's rows in floating point, for samples in noise sigmas, one window a row.

    In white noise, twice a row is about its LLR. `threshold` 0 is the plain linear estimate.
    """
    from sosd_model.fixed.feedback.kernel import correlate_unquantised

    y = correlate_unquantised(np.ascontiguousarray(windows, np.float32), memory, delay, threshold)
    y[0] = np.inf
    return _gaps(y).astype(np.float64)


def _gaps(y: Ints | Floats) -> Ints | Floats:
    """A differential decision is as sure as the less sure of its two symbols."""
    size = np.minimum(abs(y[:-1]), abs(y[1:]))
    return np.reshape(np.where((y[:-1] < 0) != (y[1:] < 0), -size, size), (-1, 1))
