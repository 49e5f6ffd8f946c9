"""The receiver's front end: from the ADC's words to codes of a few bits."""

from typing import NamedTuple

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync import (
    agc,
    agc_reference,
    dc,
    dc_reference,
    narrowband,
    narrowband_reference,
)
from sosd_model.fixed.sync.params import ROUND_PERIODS, SyncSizes


class Conditioned(NamedTuple):
    """Some whole rounds of the input.

    Attributes:
        codes: From the AGC, a row for each period.
        levels: The AGC's level in each round.
        centred: The AGC's input, a row for each period.
        notches: For each round, whether the narrowband filter is active, and its frequency.
    """

    codes: Ints
    levels: Ints
    centred: Ints
    notches: Ints


def boxcar(words: Ints) -> Ints:
    """The mean of each I/Q sample and the one before it. A half goes to the odd neighbour."""
    total = np.add(words[2:], words[:-2], dtype=np.int32)
    return np.asarray(total >> 1 | total & 1, words.dtype)


class FrontEnd:
    """DC removal, the narrowband and low-pass filters if the design has them, and the AGC.

    `reference` picks their plain forms.
    """

    def __init__(self, sizes: SyncSizes, reference: bool = False) -> None:
        self._dc = (dc_reference if reference else dc).DcRemoval(sizes)
        canceller = (narrowband_reference if reference else narrowband).NarrowbandFilter
        self._filter = canceller(sizes) if sizes.filtered else None
        self._previous = np.zeros(sizes.rails, np.int32) if sizes.lowpass else None
        self._agc = (agc_reference if reference else agc).Agc(sizes)

    def run(self, words: Ints) -> Conditioned:
        """Take some whole rounds. The filter looks ahead, so it holds the last few back."""
        centred = self._dc.run(words)
        notches = np.zeros((len(centred) // ROUND_PERIODS, 2), np.int64)
        if self._filter:
            centred, notches = self._filter.run(centred)
        if self._previous is not None:
            words = np.concatenate([self._previous, centred.ravel()], dtype=centred.dtype)
            centred, self._previous = boxcar(words).reshape(centred.shape), words[-2:]
        codes, levels = self._agc.run(centred)
        return Conditioned(codes, levels, centred, notches)
