"""The whole receiver run over a capture: the packets that it hears, and a trace to plot."""

from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.fixed import radio
from sosd_model.fixed.sync.params import CFO_BITS, LOOK_BACK, ROUND_PERIODS
from sosd_model.packet.preamble import PREAMBLE
from sosd_tools.capture.words import AdcWords

#: However long the capture, its trace has no more points than this.
TRACE_POINTS: Final = 8000


@dataclass(frozen=True)
class Heard:
    """A packet, with what the registers read for it.

    Attributes:
        start: About where its preamble begins, in the capture's samples.
        offset: The carrier's, in turns a symbol. None for real samples.
    """

    payload: bytes
    good: bool
    start: int
    esn0_db: int
    offset: float | None


class Listening:
    """Runs the receiver, a piece at a time.

    Attributes:
        preambles: How many were found, with a packet behind them or not.
        stride: The symbols for each point of a trace.
        level, score: The most in each stride of the input's RMS, in ADC steps, and of the score
            that acquisition gives a preamble.
        offset, llr: One of each stride's values, or NaN outside a frame.
    """

    def __init__(self, words: AdcWords) -> None:
        self.words, self.preambles = words, 0
        self.packets: list[Heard] = []
        self._symbols = symbols = -(-len(words.samples) // words.period)
        self.stride = -(-symbols // TRACE_POINTS)
        traces = np.full((4, -(-symbols // self.stride)), np.nan)
        self.level, self.score, self.offset, self.llr = traces

    def run(self) -> None:
        done = 0
        for progress in radio.run(self.words, self.words.design):
            stages = progress.stages
            periods = done + np.arange(len(stages.codes))
            done += len(periods)
            level = stages.levels * self.words.sizes.level_unit
            self._trace(self.level, periods, level.repeat(ROUND_PERIODS), most=True)
            self._trace(
                self.score, periods, stages.detections["score"].repeat(ROUND_PERIODS), most=True
            )
            leaving = stages.symbols["period"]
            found_inside = leaving - stages.symbols["number"] <= self._symbols
            turns = np.where(found_inside, stages.cfos / (1 << CFO_BITS), np.nan)
            self._trace(self.offset, leaving - LOOK_BACK, turns)
            for frame in progress.frames:
                self._add(frame)

    def _add(self, frame: radio.ReceivedFrame) -> None:
        sizes = self.words.sizes
        if not frame.packet and frame.start // sizes.period + LOOK_BACK > self._symbols:
            return  # The silence that follows the capture may pass for a preamble.
        self.preambles += 1
        self._trace(self.llr, frame.start // sizes.period + np.arange(len(frame.llr)), frame.llr)
        if frame.packet and frame.sfd is not None:
            start = (frame.start + (frame.sfd - len(PREAMBLE)) * sizes.period) // sizes.rails
            offset = frame.cfo / (1 << CFO_BITS) if sizes.rails == 2 else None
            packet = frame.packet
            self.packets.append(
                Heard(packet.payload, packet.good, max(start, 0), frame.snr, offset)
            )

    def _trace(self, trace: Floats, periods: Any, values: Any, most: bool = False) -> None:
        points = periods // self.stride
        inside = (points >= 0) & (points < len(trace))
        if most:
            np.fmax.at(trace, points[inside], values[inside])
        else:
            trace[points[inside]] = values[inside]

    @property
    def symbol_rate(self) -> float | None:
        rate = self.words.samples.rate
        return rate and rate / self.words.period
