"""Finding the empty windows before and after a burst. In doubt, a window is kept."""

import math
from collections.abc import Iterator

import numpy as np

from sosd_model.arrays import Floats
from sosd_tools.capture.samples import Samples
from sosd_tools.capture.survey import Survey
from sosd_tools.readers.table import CHUNK

# A weak burst's edge is sought in the outer half of this many windows, and the rest give its pulse.
_EDGE_WINDOWS, _FEWEST_WINDOWS = 256, 48
# The log-likelihood by which silence must lead for a window to go.
_SURE = 7.0


class Burst:
    """Windows of `length` samples, a period apart from `offset` on, with a mean pulse `energy`."""

    def __init__(
        self, samples: Samples, found: Survey, offset: float, length: int, energy: float
    ) -> None:
        self._samples, self._dc, self._offset, self._length = samples, found.dc, offset, length
        self._energy, self._noise = energy, length * found.noise_power
        self._spread = found.noise_power * math.sqrt(4 * length)

    def extent(self, count: int) -> range:
        """Which of `count` windows lie in the burst."""
        strong = self._energy >= 16 * self._spread
        empty = self._quiet_windows if strong else self._unlike_windows
        kept = range(empty(range(count)), count - empty(range(count)[::-1]))
        return kept if len(kept) > 1 else range(count)

    def _rows(self, indices: range) -> Iterator[Floats]:
        """These windows in this order, a few at a time."""
        period = self._samples.period
        step = max(int(CHUNK / period), 1)
        for first in range(0, len(indices), step):
            starts = self._offset + period * np.sort(indices[first : first + step]).astype(float)
            yield self._samples.windows(starts, self._length, self._dc)[:: indices.step]

    def _excess(self, rows: Floats) -> Floats:
        """Each window's energy above that of noise."""
        return np.asarray(np.square(rows).sum(axis=1) / self._samples.parts - self._noise)

    def _quiet_windows(self, indices: range) -> int:
        """The number of windows before the first that is clearly stronger than noise."""
        quiet = 0
        for rows in self._rows(indices):
            if (loud := np.flatnonzero(self._excess(rows) > 5 * self._spread)).size:
                return quiet + int(loud[0])
            quiet += len(rows)
        return 0

    def _unlike_windows(self, indices: range) -> int:
        """The number of windows before the first that may hold the same pulse as the later ones.

        A matched filter detects silence at an SNR where energy cannot. It ignores the phase,
        which a carrier or clock offset rotates.
        """
        if len(indices) < _FEWEST_WINDOWS:
            return 0
        rows = np.concatenate(list(self._rows(indices[:_EDGE_WINDOWS])))
        analytic = rows.view(np.complex128) if self._samples.parts == 2 else np.fft.rfft(rows)
        half, last_quarter = len(rows) // 2, len(rows) * 3 // 4
        pulse = np.linalg.svd(analytic[last_quarter:], full_matrices=False)[2][0]
        matched = np.abs(analytic @ pulse.conj())
        inner = matched[half:last_quarter]
        # A spread that is measured too small would make a weak symbol look like silence.
        mean, sigma = inner.mean(), inner.std() * (1 + 1.2 / math.sqrt(len(inner)))
        if not mean > 3 * sigma > 0:
            return 0
        size = math.sqrt(mean**2 - sigma**2)
        # Rayleigh against Rice, with log I0(x) taken as x - log(1 + 2 pi x) / 2.
        x = matched[:half] * size / sigma**2
        for_silence = np.append(
            0, size**2 / (2 * sigma**2) - x + np.log1p(2 * np.pi * x) / 2
        ).cumsum()
        empty = int(np.argmax(for_silence > for_silence.max() - _SURE))
        # A pulse that has changed its shape does not match either, but it keeps its energy.
        quiet = self._excess(rows[:empty]).sum() < empty * self._energy * 0.6
        return empty if quiet else 0
