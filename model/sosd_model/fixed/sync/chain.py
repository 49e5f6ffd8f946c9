"""The synchroniser's blocks, joined."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.fixed.sync import (
    acquisition,
    acquisition_reference,
    carrier,
    carrier_reference,
    timing,
    timing_reference,
)
from sosd_model.fixed.sync.front_end import FrontEnd
from sosd_model.fixed.sync.lock import CurrentFrame, Lock
from sosd_model.fixed.sync.lock_params import WHITE_NOISE_DB, lock_times
from sosd_model.fixed.sync.meter import SignalMeter
from sosd_model.fixed.sync.params import MAX_SNR, ROUND_PERIODS, SyncSizes
from sosd_model.fixed.sync.records import Records, joined


@dataclass(frozen=True)
class Stages:
    """What each of the synchroniser's circuits makes of some rounds of input.

    Attributes:
        codes: From the AGC, a row for each period.
        levels: The AGC's level in each round.
        centred: The AGC's input, a row for each period.
        notches: For each round, whether the narrowband filter is active, and its frequency.
        detections: From acquisition, a `DETECTION` for each round.
        admitted: The same from the lock, with `found` only where a frame is to start.
        windows, symbols: From timing recovery, a row and a `SYMBOL` for each symbol of a frame.
        derotated, cfos: The same after the carrier loop. Real samples pass it unchanged.
    """

    codes: Ints
    levels: Ints
    centred: Ints
    notches: Ints
    detections: Records
    admitted: Records
    windows: Ints
    symbols: Records
    derotated: Ints
    cfos: Ints


class BackEnd(Protocol):
    """Takes the frames' symbols as they come, and tells the lock about the latest frame."""

    @property
    def frame(self) -> CurrentFrame | None: ...
    def extend(self, windows: Ints, symbols: Records, cfos: Ints) -> None: ...


class Synchroniser:
    """From the ADC's words to frames of symbols, at a set gain and with no carrier offset."""

    def __init__(self, config: Config, back_end: BackEnd, reference: bool = False) -> None:
        sizes, self._back_end, self._periods = SyncSizes(config), back_end, 0
        self._front_end = FrontEnd(sizes, reference)
        self._acquisition = (acquisition_reference if reference else acquisition).Acquisition(sizes)
        self._meter, self._lock = SignalMeter(sizes), Lock(sizes, lock_times(config))
        self._timing = (timing_reference if reference else timing).TimingRecovery(sizes)
        loop = (carrier_reference if reference else carrier).Carrier
        self._carrier = loop(sizes) if sizes.rails == 2 else None
        self._history = np.zeros((sizes.horizons.history, sizes.period), np.int8)

    def run(self, words: Ints) -> Stages:
        front = self._front_end.run(words)
        self._meter.take(front.centred)
        recent = np.concatenate([self._history, front.codes])
        history = len(self._history)
        self._history = recent[-history:]
        detections = self._acquisition.run(recent)

        # The lock must see the current frame as it stands, so the input is cut at each detection.
        admitted, pieces = detections.copy(), []
        for first, end in pairwise([0, *np.flatnonzero(detections["found"]), len(detections)]):
            if first < end and detections[first]["found"]:
                self._judge(admitted[first], self._periods + ROUND_PERIODS * int(first + 1))
            codes = recent[ROUND_PERIODS * first : history + ROUND_PERIODS * end]
            pieces.append(self._track(codes, admitted[first:end]))
        self._periods += len(front.codes)
        tracked = map(joined, zip(*pieces, strict=True))
        return Stages(*front, detections, admitted, *tracked)

    def _judge(self, detection: Records, now: int) -> None:
        power, white = self._meter.reading(now)
        snr = int(detection["snr"])
        detection["found"] = self._lock.admits(now, snr, power, self._back_end.frame)
        detection["snr"] = min(snr + WHITE_NOISE_DB * white, MAX_SNR)

    def _track(self, codes: Ints, admitted: Records) -> tuple[Ints, Records, Ints, Ints]:
        windows, symbols = self._timing.run(codes, admitted)
        derotated, cfos = windows, np.zeros(len(windows), np.int64)
        if self._carrier:
            derotated, cfos = self._carrier.run(windows, symbols)
        self._back_end.extend(derotated, symbols, cfos)
        return windows, symbols, derotated, cfos
