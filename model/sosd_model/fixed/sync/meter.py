"""The signal meter: the received power ahead of the AGC, and whether the noise is white."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.lock_params import (
    METER_AGE,
    METER_PERIODS,
    SQUARED_BITS,
    WHITE_LAGS,
    meter_groups,
)
from sosd_model.fixed.sync.params import SyncSizes

_KEPT = (METER_AGE + 2) * METER_PERIODS


class Reading(NamedTuple):
    """`power` is a sum of squared ADC steps. It is infinite while it is not yet known."""

    power: float
    white: bool


def measure(rows: Ints, sizes: SyncSizes) -> Reading:
    """The reading of a block. `rows` holds its centred words, after those of the period before."""
    squared, first_group = _places(sizes.period, sizes.lanes, meter_groups(sizes))
    steps = np.floor(abs(rows.take(squared) + 0.5) / 2**sizes.fraction_bits)
    unit = 2.0 ** np.maximum(np.frexp(steps)[1] - SQUARED_BITS, 0)
    power = int(np.square(np.floor(steps / unit) * unit).sum())

    if sizes.rails == 2:
        return Reading(power, white=False)
    signs = np.where(rows.ravel() < 0, -1, 1)
    correlations = [np.mean(signs[first_group] * signs[first_group - lag]) for lag in WHITE_LAGS]
    return Reading(power, all(abs(each) < 1 / 4 for each in correlations))


@cache
def _places(words: int, lanes: int, groups: int) -> tuple[Ints, Ints]:
    """In a block's flattened rows, the words whose group's turn it is, and those of group 0."""
    period, word = np.indices((METER_PERIODS, words))
    group = word % lanes % groups
    return words + np.flatnonzero(group == period % groups), words + np.flatnonzero(group == 0)


class SignalMeter:
    """Keeps the recent words, and measures only the blocks that a detection asks for."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._first = sizes, -_KEPT
        self._older = np.zeros((_KEPT, sizes.period), np.int32)
        self._newest = self._older[:0]

    def take(self, centred: Ints) -> None:
        """Take the next periods. `reading` then answers for any time within them."""
        self._older = np.concatenate([self._older, self._newest[-_KEPT:]])[-_KEPT:]
        self._first, self._newest = self._first + len(self._newest), centred

    def reading(self, now: int) -> Reading:
        """What the meter shows once `now` periods have passed. It moves on in mid-block."""
        block = (now - 1 + METER_PERIODS // 2) // METER_PERIODS - 1 - METER_AGE
        if block < 0:
            return Reading(math.inf, False)
        first = block * METER_PERIODS - 1 - self._first
        end = first + 1 + METER_PERIODS
        newer = self._newest[max(first - _KEPT, 0) : max(end - _KEPT, 0)]
        return measure(np.concatenate([self._older[first:end], newer]), self._sizes)
