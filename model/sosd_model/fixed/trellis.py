"""The trellis detector, for a frame that may come in pieces. `trellis_reference` has its rule."""

import numpy as np

from sosd_model.arrays import Floats, Ints


class Trellis:
    """One frame's forward pass. A gap is a margin with its decision's sign, and 0 decides +1."""

    def __init__(self, lags: int) -> None:
        # numba takes most of a second to import, which `sosd --help` should not pay.
        from sosd_model.fixed.trellis_kernel import LEAST_LAGS, advance

        self._lags, self._rows, self._advance = lags, 0, advance
        self._metrics: Floats = np.zeros(1 << (max(lags, LEAST_LAGS) - 1))

    def push(self, z: Ints | Floats) -> Floats:
        """Take the next rows. Return the gaps that they settle, which are L - 1 rows behind."""
        rows = np.zeros((len(z), len(self._metrics).bit_length()))
        rows[:, : self._lags] = z
        unsettled = max(self._lags - 1 - self._rows, 0)
        for index, row in enumerate(rows[:unsettled], self._rows):
            row[index + 1 :] = 0  # These lags reach back before the frame.
        self._rows += len(rows)
        settled, self._metrics = self._advance(
            rows, self._lags, self._metrics, np.empty_like(self._metrics)
        )
        return settled[unsettled:]

    def finish(self) -> Floats:
        """End the frame, and return the gaps that are left."""
        return self.push(np.zeros((self._lags - 1, self._lags)))


def gaps(z: Ints | Floats) -> Floats:
    """The gap of every decision of a whole frame, shape (symbols, L). Integers come out exact."""
    trellis = Trellis(z.shape[1])
    return np.concatenate([trellis.push(z), trellis.finish()])
