"""The receiver's front end: from the ADC's words to codes of a few bits."""

from typing import NamedTuple

from sosd_model.arrays import Ints
from sosd_model.fixed.sync import agc, agc_reference, dc, dc_reference
from sosd_model.fixed.sync.params import SyncSizes


class Conditioned(NamedTuple):
    """Some whole rounds of the input.

    Attributes:
        codes: From the AGC, a row for each period.
        levels: The AGC's level in each round.
        centred: The AGC's input, a row for each period.
    """

    codes: Ints
    levels: Ints
    centred: Ints


class FrontEnd:
    """DC removal, and then the AGC. `reference` picks their plain forms."""

    def __init__(self, sizes: SyncSizes, reference: bool = False) -> None:
        self._dc = (dc_reference if reference else dc).DcRemoval(sizes)
        self._agc = (agc_reference if reference else agc).Agc(sizes)

    def run(self, words: Ints) -> Conditioned:
        centred = self._dc.run(words)
        return Conditioned(*self._agc.run(centred), centred)
