"""The Viterbi decoder."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.metrics import PathMetrics, metrics_latency, step_layout
from sosd_hdl.fec.traceback import BIT, Traceback, traceback_latency
from sosd_hdl.parts.counters import count
from sosd_hdl.ports import COUNTER_BITS
from sosd_model.fixed.fec.params import FecParams


def viterbi_latency(config: FecParams, bits: int) -> int:
    """Clocks from taking the first step of a frame of `bits`, when idle, to offering its first bit.

    The steps must be offered without a pause.
    """
    traced = min(bits, config.traceback_bits + config.traceback_depth)
    waited = (traced + config.code_memory - 1) * config.step_clocks
    return waited + metrics_latency(config) + traceback_latency(config, traced)


class Viterbi(wiring.Component):
    """Decodes frames of the rate-1/2 code that start and end in state 0.

    Parameters:
        config: Its `nu`, `decoder_levels` and `llr_bits`.

    Ports:
        i: The two LLRs of a step, one step every `config.step_clocks` clocks.
        o: The frame's bits, less the tail. A frame of nu steps or fewer gives nothing.
    """

    def __init__(self, config: FecParams) -> None:
        self._config = config
        super().__init__(
            {"i": In(stream.Signature(step_layout(config))), "o": Out(stream.Signature(BIT))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.metrics = metrics = PathMetrics(self._config)
        m.submodules.traceback = traceback = Traceback(self._config)
        wiring.connect(m, wiring.flipped(self.i), metrics.i)
        wiring.connect(m, metrics.o, traceback.i)
        wiring.connect(m, traceback.o, wiring.flipped(self.o))
        m.d.comb += metrics.room.eq(traceback.room)
        return m


class StandaloneViterbi(wiring.Component):
    """The decoder as a top of its own: it also flags each frame's first bit, and counts frames."""

    def __init__(self, config: FecParams) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(step_layout(config))),
                "o": Out(stream.Signature(StructLayout({**BIT.members, "first": 1}))),
                "clear": In(1),
                "frames": Out(COUNTER_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.decoder = decoder = Viterbi(self._config)
        wiring.connect(m, wiring.flipped(self.i), decoder.i)
        first = Signal(init=1)
        m.d.comb += [
            self.o.payload.eq(Cat(decoder.o.payload, first)),
            self.o.valid.eq(decoder.o.valid),
            decoder.o.ready.eq(self.o.ready),
        ]
        taken = self.o.valid & self.o.ready
        with m.If(taken):
            m.d.sync += first.eq(self.o.payload.last)
        count(m, self.frames, taken & self.o.payload.last, self.clear)
        return m
