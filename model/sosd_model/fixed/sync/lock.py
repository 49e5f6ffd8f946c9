"""The packet lock and its fade detector. They act only on a detection, so they need no kernel."""

from typing import Protocol

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.lock_params import (
    FADE_BLOCKS,
    FADE_MEMORY,
    FADE_REFERENCE,
    WEAK_SNR,
    LockTimes,
)
from sosd_model.fixed.sync.params import ROUND_PERIODS, SyncSizes
from sosd_model.packet.format import SYMBOLS_PER_BYTE


class CurrentFrame(Protocol):
    """What is fed back to the lock. `ReceivedFrame` explains each."""

    @property
    def sfd(self) -> int | None: ...
    @property
    def length(self) -> int | None: ...
    def correlations(self, count: int) -> Ints: ...


def faded(z: Ints, settled: int, block: int) -> bool:
    """Whether the signal was missing in the last `FADE_MEMORY` of these whole blocks of z.

    This is a CUSUM test. It sums how far |z| falls short of 5/8 of its mean just before the
    symbol `settled`, and raises an alarm when the sum reaches 8 times that mean. All of it is in
    eighths of z's unit.
    """
    sizes = abs(z).tolist()
    mean = 8 * sum(sizes[settled - FADE_REFERENCE : settled]) // FADE_REFERENCE
    shortfall, alarms = 0, []
    for index in range(settled, len(sizes)):
        if shortfall >= 8 * mean:
            shortfall = 0
            alarms.append(index)
        else:
            shortfall = max(shortfall + mean // 2 + mean // 8 - 8 * sizes[index], 0)
    return any(index >= len(sizes) - FADE_MEMORY * block for index in alarms)


class Lock:
    """Admits a detection, which ends the current frame, or ignores it.

    Times are periods since reset, and a detection comes at the end of a round.
    """

    def __init__(self, sizes: SyncSizes, times: LockTimes) -> None:
        self._times, self._packet, self._horizons = times, sizes.packet, sizes.horizons
        # The current frame's detection: when it came, and what was measured on its SYNC field.
        self._since, self._snr, self._power = 0, 0, 0.0
        # The earliest time for the verdict on the current frame's header.
        self._earliest_verdict = 0

    def admits(self, now: int, snr: int, power: float, frame: CurrentFrame | None) -> bool:
        if now <= self._horizons.history:
            return False
        if frame is not None and self._times.holds:
            finished = self._finished(now, frame)
            if finished is None and not self._gives_way(now, snr, power, frame):
                return False
            self._note_backlog(now, finished, frame)
        self._since, self._snr, self._power = now, snr, power
        return True

    def _sfd(self, age: int, frame: CurrentFrame) -> int | None:
        """The frame's SFD, if the circuit is sure to know it by this age."""
        sfd = frame.sfd
        return sfd if sfd is not None and age >= sfd + self._times.detector else None

    def _finished(self, now: int, frame: CurrentFrame) -> int | None:
        """When the frame's packet had ended or its header had failed, if that is in the past."""
        if (sfd := self._sfd(now - self._since, frame)) is None:
            return None
        header_end = self._since + self._times.detector + sfd + self._packet.header_symbols
        finished = max(header_end + self._times.header, self._earliest_verdict)
        if finished <= now and (length := frame.length):
            finished = max(finished, header_end + self._packet.body_symbols(length))
        return -(-finished // ROUND_PERIODS) * ROUND_PERIODS if finished <= now else None

    def _gives_way(self, now: int, snr: int, power: float, frame: CurrentFrame) -> bool:
        """Whether an unfinished frame yields to a new preamble."""
        age, clearer = now - self._since, snr > self._snr
        if power > 2 * self._power or (clearer and power > 1.25 * self._power):
            return True
        overdue = age >= self._horizons.usual_sfd + self._times.detector
        if self._sfd(age, frame) is None and (clearer or overdue):
            return True
        # A short packet may be over while its header still waits for the iterative decoder.
        if self._packet.iterative and now < self._earliest_verdict and self._snr <= WEAK_SNR:
            return True
        # The circuit reads each block's result a round before the next block ends.
        block = FADE_BLOCKS[self._packet.version]
        rows = max((age + ROUND_PERIODS) // block - 1, 0) * block
        return faded(frame.correlations(rows), self._horizons.settled, block)

    def _note_backlog(self, now: int, finished: int | None, frame: CurrentFrame) -> None:
        """The next header must wait while the decoder works off this frame's last symbols."""
        most = SYMBOLS_PER_BYTE * self._times.backlog_bytes
        if finished is None:
            finished, behind = now, most
        elif length := frame.length:
            behind = min(self._packet.body_symbols(length), most)
        else:
            return
        self._earliest_verdict = finished + behind + self._times.body + self._times.header
