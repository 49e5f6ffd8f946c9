"""The whole receiver run over a capture: the packets that it decodes, and a trace to plot."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed import radio
from sosd_model.fixed.received_frame import ReceivedFrame, ReceivedPacket
from sosd_model.fixed.sync.params import CFO_BITS, ROUND_PERIODS
from sosd_tools.capture.words import Words

if TYPE_CHECKING:
    from sosd_model.fixed.sync.chain import Stages

#: However long the capture, its trace has no more points than this.
TRACE_POINTS: Final = 8000


class Listening:
    """Runs the receiver, a piece at a time. The traces need the length, so a pipe has none.

    Attributes:
        preambles: How many were found, with a packet behind them or not.
        foreign: How many of those were of the other packet version.
        passes: Those that the iterative decoder took.
        stride: The symbols for each point of a trace.
        level, score: The largest in each stride of the input's RMS, in ADC steps, and of the
            score that acquisition gives a preamble.
        cfo, llr: One of each stride's values, or NaN outside a frame.
    """

    def __init__(self, words: Words, traced: bool = False) -> None:
        self.words, self.preambles, self.foreign, self.passes = words, 0, 0, 0
        symbols = self._symbols * traced
        self.stride = max(-(-symbols // TRACE_POINTS), 1)
        traces = np.full((4, -(-symbols // self.stride)), np.nan)
        self.level, self.score, self.cfo, self.llr = traces

    @property
    def _symbols(self) -> int:
        return -(-self.words.count // self.words.period)

    def packets(self, pieces: Iterable[Ints]) -> Iterator[ReceivedPacket]:
        """Each packet as soon as it is decoded. `pieces` are the words, or the first of them."""
        done = 0
        for progress in radio.run(pieces, self.words.design):
            if self.level.size:
                self._trace_stages(progress.stages, done)
            done += len(progress.stages.codes)
            yield from progress.packets
            for frame in progress.frames:
                self._count_frame(frame)

    def _trace_stages(self, stages: Stages, done: int) -> None:
        periods = done + np.arange(len(stages.codes))
        level = stages.levels * self.words.sizes.level_unit
        self._trace(self.level, periods, level.repeat(ROUND_PERIODS), most=True)
        self._trace(
            self.score, periods, stages.detections["score"].repeat(ROUND_PERIODS), most=True
        )
        leaving = stages.symbols["period"]
        found_inside = leaving - stages.symbols["number"] <= self._symbols
        cycles = np.where(found_inside, stages.cfos / (1 << CFO_BITS), np.nan)
        self._trace(self.cfo, leaving - self.words.sizes.horizons.look_back, cycles)

    def _count_frame(self, frame: ReceivedFrame) -> None:
        first = frame.start // self.words.sizes.period
        if not frame.packet and first + self.words.sizes.horizons.look_back > self._symbols:
            return  # The silence that follows the capture may pass for a preamble.
        self.preambles += 1
        self.foreign += frame.foreign
        self.passes += frame.passes
        if self.llr.size:
            self._trace(self.llr, first + np.arange(len(frame.llr)), frame.llr)

    def _trace(self, trace: Floats, periods: Any, values: Any, most: bool = False) -> None:
        points = periods // self.stride
        inside = (points >= 0) & (points < len(trace))
        if most:
            np.fmax.at(trace, points[inside], values[inside])
        else:
            trace[points[inside]] = values[inside]

    def record(self, packet: ReceivedPacket) -> dict[str, Any]:
        """A packet and its measurements, for JSON."""
        start, rate = max(packet.arrival, 0), self.words.rate
        cfo = packet.cfo / (1 << CFO_BITS) if self.words.rails == 2 else None
        return {
            "payload": packet.payload.hex(),
            "good": packet.good,
            "start": start,
            "time_s": start / rate if rate else None,
            "esn0_db": packet.snr,
            "offset": cfo,
            "offset_hz": cfo * self.symbol_rate if cfo is not None and self.symbol_rate else None,
        }

    @property
    def symbol_rate(self) -> float | None:
        rate = self.words.rate
        return rate and rate / self.words.period
