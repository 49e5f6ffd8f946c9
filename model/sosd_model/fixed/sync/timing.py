"""The kernel of timing recovery. `timing_reference` is the rule."""

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.sync.params import (
    MOVE_DELAY,
    PARTS,
    PULL_IN_SYMBOLS,
    ROUND_PERIODS,
    Horizons,
    SyncSizes,
)
from sosd_model.fixed.sync.records import SYMBOL, Records, record

_STATE = record("active", "ends", "wait", "slot", "error", "move")


class TimingRecovery:
    """Cuts a frame's symbols out of the stream of codes, and follows their drift."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        # The next symbol of this frame, and the first of the next frame.
        self._state, self._symbols = np.zeros(1, _STATE), np.zeros(2, SYMBOL)

    def run(self, codes: Ints, detections: Records) -> tuple[Ints, Records]:
        """The frames' windows, and a `SYMBOL` for each. `codes` is as for acquisition."""
        s = self._sizes
        shape = s.period, s.window, s.lanes, s.timing_step
        timing = s.search_beats, s.lead, s.frame_gap, s.intervals
        large = 1 << s.adc_bits - 2
        state = self._state, self._symbols
        return _cut(codes.ravel(), detections, *state, shape, timing, s.horizons, large)


@kernel
def _cut(
    codes: Ints,
    detections: Records,
    states: Records,
    pair: Records,
    shape: tuple[int, int, int, int],
    timing: tuple[int, int, int, tuple[int, int]],
    horizons: Horizons,
    large: int,
) -> tuple[Ints, Records]:
    (period, window, lanes, step), (search_beats, lead, frame_gap, intervals) = shape, timing
    periods, count = len(detections) * ROUND_PERIODS, 0
    windows, symbols = np.empty((periods, window), np.int8), np.empty(periods, SYMBOL)
    state, symbol, coming = states[0], pair[0], pair[1]
    for p in range(periods):
        if state["wait"] == 1:
            coming["period"] = symbol["period"]
            pair[0] = coming
            state["active"], state["slot"], state["error"] = 1, coming["start"] % lanes, 0
        state["wait"] = max(state["wait"] - 1, 0)

        if state["active"]:
            if symbol["number"] > MOVE_DELAY and _ends_interval(
                symbol["number"] - MOVE_DELAY, intervals
            ):
                symbol["start"] += state["move"]
                state["slot"] = (state["slot"] + state["move"]) % window
            start = (horizons.history + p - horizons.look_back) * period + symbol["start"]
            samples, slot = codes[start : start + window], state["slot"]
            _copy(samples[: window - slot], windows[count, slot:])
            _copy(samples[window - slot :], windows[count])
            state["error"] += PARTS * _count(samples[: window // PARTS], large) - _count(
                samples, large
            )
            if _ends_interval(symbol["number"] + 1, intervals):
                state["move"], state["error"] = -step if state["error"] > 0 else step, 0
            symbol["last"] = state["ends"] or symbol["number"] == horizons.frame_symbols - 1
            symbols[count], count = symbol, count + 1
            state["active"], symbol["number"] = not symbol["last"], symbol["number"] + 1

        symbol["period"] += 1
        seen = detections[p // ROUND_PERIODS]
        round_ends = p % ROUND_PERIODS == ROUND_PERIODS - 1
        state["ends"] = round_ends and seen["found"]
        if state["ends"]:
            state["wait"] = frame_gap + 1
            coming["start"] = (seen["beat"] + 1 - search_beats) * lanes - lead * step
            coming["flips"], coming["coarse_cfo"], coming["snr"] = (
                seen["flips"],
                seen["coarse_cfo"],
                seen["snr"],
            )
    return windows[:count], symbols[:count]


@kernel(inline="always")
def _ends_interval(symbols: int, intervals: tuple[int, int]) -> bool:
    """Whether an interval ends after so many symbols."""
    return symbols % (intervals[0] if symbols <= PULL_IN_SYMBOLS else intervals[1]) == 0


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for t in range(len(source)):
        target[t] = source[t]


@kernel
def _count(codes: Ints, large: int) -> int:
    total, high, low = np.int16(0), np.int8(large), np.int8(-large)
    for t in range(len(codes)):
        total = np.int16(total + ((codes[t] >= high) | (codes[t] < low)))
    return int(total)
