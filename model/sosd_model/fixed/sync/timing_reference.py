"""Timing recovery, written to be read. It is slow; the kernel is tested against it.

Each symbol's window is read `look_back` periods late, so that a frame starts inside the SYNC field
whose end was detected. An early-late loop then keeps the pulse's leading edge in the first of the
window's `PARTS` equal parts.
"""

from dataclasses import dataclass

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import (
    MOVE_DELAY,
    PARTS,
    PULL_IN_SYMBOLS,
    ROUND_PERIODS,
    SyncSizes,
)
from sosd_model.fixed.sync.records import SYMBOL, Records


@dataclass
class _Tracker:
    """The timing loop of one frame.

    Attributes:
        first, last: The periods in which the frame's first and last symbols leave.
        start: The sample of its period at which the window starts.
        origin: Sample t of a period leaves in slot (t - origin) mod `window`, for any `start`.
        error: The timing error, summed over this interval. It is positive if the pulse is early.
        move, move_at: The next move in samples, and the first symbol that it applies to.
    """

    detection: Records
    first: int
    last: int
    start: int
    origin: int
    error: int = 0
    move: int = 0
    move_at: int = 0


class TimingRecovery:
    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._period = sizes, 0
        self._frames: list[_Tracker] = []

    def run(self, codes: Ints, detections: Records) -> tuple[Ints, Records]:
        """The frames' windows, and a `SYMBOL` for each. `codes` is as for acquisition."""
        s, stream = self._sizes, codes.ravel()
        windows, symbols = [], []
        for p in range(ROUND_PERIODS * len(detections)):
            now = self._period
            for frame in self._frames:
                if frame.first <= now <= frame.last:
                    number, seen = now - frame.first, frame.detection
                    period_starts = (s.horizons.history + p - s.horizons.look_back) * s.period
                    windows.append(self._cut(frame, number, stream, period_starts))
                    about = seen["flips"], seen["coarse_cfo"], seen["snr"]
                    symbols.append((now, number, now == frame.last, frame.start, *about))
            detection, round_ends = detections[p // ROUND_PERIODS], (p + 1) % ROUND_PERIODS == 0
            if round_ends and detection["found"]:
                self._begin(detection, now)
            self._period += 1
        return np.array(windows, np.int8).reshape(-1, s.window), np.array(symbols, SYMBOL)

    def _begin(self, detection: Records, now: int) -> None:
        """A detection ends the current frame after one more symbol, and starts the next."""
        s = self._sizes
        for frame in self._frames:
            frame.last = min(frame.last, now + 1)
        first = now + 1 + s.frame_gap
        start = int(detection["beat"] + 1 - s.search_beats) * s.lanes - s.lead * s.timing_step
        origin = start // s.lanes * s.lanes
        last = first + s.horizons.frame_symbols - 1
        coming = _Tracker(detection.copy(), first, last, start, origin)
        self._frames = [*self._frames[-1:], coming]

    def _cut(self, frame: _Tracker, number: int, stream: Ints, period_starts: int) -> Ints:
        """One symbol's window, with each sample in its slot."""
        s = self._sizes
        if number == frame.move_at:
            frame.start += frame.move
        samples = stream[period_starts + frame.start + np.arange(s.window)]

        # A code stands for the middle of its step, and is large beyond half of full scale.
        large = abs(samples + 0.5) > 2 ** (s.adc_bits - 2)
        frame.error += PARTS * int(large[: s.window // PARTS].sum()) - int(large.sum())
        interval = s.intervals[0] if number < PULL_IN_SYMBOLS else s.intervals[1]
        if (number + 1) % interval == 0:
            frame.move = -s.timing_step if frame.error > 0 else s.timing_step
            frame.move_at, frame.error = number + 1 + MOVE_DELAY, 0
        return np.roll(samples, frame.start - frame.origin)
