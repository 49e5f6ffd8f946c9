"""The synchroniser's blocks, joined."""

from dataclasses import dataclass

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync import (
    acquisition,
    acquisition_reference,
    carrier,
    carrier_reference,
    timing,
    timing_reference,
)
from sosd_model.fixed.sync.front_end import FrontEnd
from sosd_model.fixed.sync.params import HISTORY_PERIODS, SyncSizes
from sosd_model.fixed.sync.records import Records


@dataclass(frozen=True)
class Stages:
    """What each of the synchroniser's circuits makes of some rounds of input.

    Attributes:
        codes: From the AGC, a row for each period.
        levels: The AGC's level in each round.
        centred: The AGC's input, a row for each period.
        detections: From acquisition, a `DETECTION` for each round.
        windows, symbols: From timing recovery, a row and a `SYMBOL` for each symbol of a frame.
        derotated, cfos: The same after the carrier loop. Real samples pass it unchanged.
    """

    codes: Ints
    levels: Ints
    centred: Ints
    detections: Records
    windows: Ints
    symbols: Records
    derotated: Ints
    cfos: Ints


class Synchroniser:
    """From the ADC's words to frames of symbols, at a set gain and with no carrier offset."""

    def __init__(self, sizes: SyncSizes, reference: bool = False) -> None:
        self._front_end = FrontEnd(sizes, reference)

        self._acquisition = (acquisition_reference if reference else acquisition).Acquisition(sizes)
        loop = (carrier_reference if reference else carrier).Carrier
        self._carrier = loop(sizes) if sizes.rails == 2 else None

        self._timing = (timing_reference if reference else timing).TimingRecovery(sizes)
        self._history = np.zeros((HISTORY_PERIODS, sizes.period), np.int8)

    def run(self, words: Ints) -> Stages:
        front = self._front_end.run(words)
        recent = np.concatenate([self._history, front.codes])
        self._history = recent[-HISTORY_PERIODS:]
        detections = self._acquisition.run(recent)
        windows, symbols = self._timing.run(recent, detections)
        derotated, cfos = windows, np.zeros(len(windows), np.int64)
        if self._carrier:
            derotated, cfos = self._carrier.run(windows, symbols)
        return Stages(*front, detections, windows, symbols, derotated, cfos)
