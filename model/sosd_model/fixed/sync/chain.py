"""The synchroniser's stages, joined."""

from dataclasses import dataclass

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.acquisition import Acquisition
from sosd_model.fixed.sync.carrier import Carrier
from sosd_model.fixed.sync.gain import Gain
from sosd_model.fixed.sync.params import HISTORY_PERIODS, SyncSizes
from sosd_model.fixed.sync.records import Records
from sosd_model.fixed.sync.window import Window


@dataclass(frozen=True)
class Stages:
    """What each of the synchroniser's circuits makes of some rounds of input.

    Attributes:
        codes: From the gain control, a row for each period.
        levels: The gain control's level in each round.
        sightings: From acquisition, a `SIGHTING` for each round.
        windows, symbols: From the window, a row and a `SYMBOL` for each symbol of a frame.
        turned, offsets: The same after the carrier loop. Real samples pass it unchanged.
    """

    codes: Ints
    levels: Ints
    sightings: Records
    windows: Ints
    symbols: Records
    turned: Ints
    offsets: Ints


class Synchroniser:
    """From the ADC's words to frames of symbols, at a set gain and with no carrier offset."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._gain, self._acquisition = Gain(sizes), Acquisition(sizes)
        self._window = Window(sizes)
        self._carrier = Carrier(sizes) if sizes.rails == 2 else None
        self._history = np.zeros((HISTORY_PERIODS, sizes.period), np.int8)

    def run(self, words: Ints) -> Stages:
        codes, levels = self._gain.run(words)
        recent = np.concatenate([self._history, codes])
        self._history = recent[-HISTORY_PERIODS:]
        sightings = self._acquisition.run(recent)
        windows, symbols = self._window.run(recent, sightings)
        turned, offsets = windows, np.zeros(len(windows), np.int64)
        if self._carrier:
            turned, offsets = self._carrier.run(windows, symbols)
        return Stages(codes, levels, sightings, windows, symbols, turned, offsets)
