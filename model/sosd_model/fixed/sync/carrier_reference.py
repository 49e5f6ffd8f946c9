"""The carrier loop, written to be read. It is slow; the kernel is tested against it.

Phase is in cycles and frequency in cycles a symbol, both in units of 2**-`PHASE_BITS`.
"""

from collections import deque

import numpy as np

from sosd_model.arrays import Complexes, Ints
from sosd_model.fixed.sync.params import (
    CFO_BITS,
    PHASE_BITS,
    PULSE_GAIN,
    SECTORS,
    SyncSizes,
)
from sosd_model.fixed.sync.records import Records
from sosd_model.fixed.sync.rotator_reference import HALF, coarse_levels, derotate, floor, signs

CYCLE = 2**PHASE_BITS


class Carrier:
    """The frequency steps up if a symbol leads a running estimate of the pulse, and else down.

    In a phase loop the phase steps too, which makes it a second-order phase-locked loop.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        self._start(0)

    def _start(self, coarse_cfo: int) -> None:
        self._phase, self._frequency = 0, self._sizes.start_frequencies[coarse_cfo]
        self._polarity, self._pulse_sum = +1, np.zeros(self._sizes.window // 2, complex)
        self._decisions: deque[tuple[bool, Complexes]] = deque()

    def run(self, windows: Ints, symbols: Records) -> tuple[Ints, Ints]:
        """The derotated windows, and the estimate of the CFO that each was derotated by."""
        derotated, estimates = np.empty_like(windows), np.empty(len(windows), np.int64)
        for n, symbol in enumerate(symbols):
            number = int(symbol["number"])
            if number == 0:
                self._start(int(symbol["coarse_cfo"]))
            if len(self._decisions) == self._sizes.carrier_delay:
                self._update(number, *self._decisions.popleft())
            self._phase = (self._phase + self._frequency) % CYCLE
            angle = self._phase * 4 * SECTORS // CYCLE
            derotated[n] = derotate(windows[n], angle, self._sizes.adc_bits)
            estimates[n] = self._frequency * 2**CFO_BITS // CYCLE
            self._decide(coarse_levels(derotated[n], self._sizes), number, int(symbol["flips"]))
        return derotated, estimates

    def _pulse(self) -> Complexes:
        """The leaky sum over its memory, to the nearest odd numbers."""
        return 2 * (floor(self._pulse_sum / 2 ** (self._sizes.carrier.pulse_shift + 1)) + HALF)

    def _decide(self, levels: Complexes, number: int, flips: int) -> None:
        """Find the symbol's polarity, and whether its phase is ahead of the estimate's."""
        correlation = np.sum(signs(levels) * self._pulse().conj())
        if number >= self._sizes.horizons.known:
            self._polarity = +1 if correlation.real >= 0 else -1
        elif number % 2 != flips:  # In the SYNC field, every other pulse is known to flip.
            self._polarity = -self._polarity
        leads = (correlation.imag >= 0) == (self._polarity > 0)
        self._decisions.append((leads, self._polarity * levels))

    def _update(self, number: int, leads: bool, pulse: Complexes) -> None:
        """Act on the decision of `carrier_delay` symbols ago."""
        loop, direction = self._sizes.carrier, 1 if leads else -1
        gear = min(number // loop.gear_symbols, len(loop.frequency_steps) - 1)
        self._phase += direction * loop.phase_steps[gear]
        frequency = self._frequency + direction * loop.frequency_steps[gear]
        self._frequency = (frequency + CYCLE // 2) % CYCLE - CYCLE // 2
        self._pulse_sum += PULSE_GAIN * pulse - self._pulse()
