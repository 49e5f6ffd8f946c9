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


class FrontEnd:
    """DC removal, the narrowband filter if there is one, and the AGC.

    `reference` picks their plain forms.
    """

    def __init__(self, sizes: SyncSizes, reference: bool = False) -> None:
        self._dc = (dc_reference if reference else dc).DcRemoval(sizes)
        canceller = (narrowband_reference if reference else narrowband).NarrowbandFilter
        self._filter = canceller(sizes) if sizes.filtered else None
        self._agc = (agc_reference if reference else agc).Agc(sizes)

    def run(self, words: Ints) -> Conditioned:
        """Take some whole rounds. The filter looks ahead, so it holds the last few back."""
        centred = self._dc.run(words)
        notches = np.zeros((len(centred) // ROUND_PERIODS, 2), np.int64)
        if self._filter:
            centred, notches = self._filter.run(centred)
        codes, levels = self._agc.run(centred)
        return Conditioned(codes, levels, centred, notches)
