"""Reorders the received LLRs into the pairs that the Viterbi decoder takes."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.metrics import step_layout
from sosd_hdl.fec.ring import Ring
from sosd_hdl.fec.symbol_map import LONGEST_SPAN, SECTION_BYTES, SymbolMap
from sosd_hdl.parts.pipeline import delayed, symmetric
from sosd_model.fixed.fec.params import FecParams
from sosd_model.packet.format import SYMBOLS_PER_BYTE

_DEPTH = 2048


class Deinterleaver(wiring.Component):
    """Descrambles and deinterleaves a packet's sections. Reset it between packets.

    Ports:
        section: The bytes of the next section, trailer included.
        i, at_last: Its LLRs, up to one a clock, and whether the one awaited is its last.
        o: Its steps, as one frame. The tail's steps beyond the first nu are left out.
    """

    #: Clocks from taking a span's last LLR to offering its first step.
    latency = 2 + Ring.latency + 2
    #: The fewest clocks between steps.
    step_clocks = 3

    def __init__(self, config: FecParams) -> None:
        self._config = config
        super().__init__(
            {
                "section": In(stream.Signature(SECTION_BYTES)),
                "i": In(stream.Signature(signed(config.llr_bits))),
                "at_last": Out(1),
                "o": Out(stream.Signature(step_layout(config))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entry = StructLayout({"llr": self.i.payload.shape(), "tail": 1})
        m.submodules.ring = ring = Ring(entry, _DEPTH, LONGEST_SPAN)
        self._scatter(m, ring)
        self._pair_up(m, ring)
        return m

    def _scatter(self, m: Module, ring: Ring) -> None:
        m.submodules.symbols = symbols = SymbolMap()
        wiring.connect(m, wiring.flipped(self.section), symbols.i)
        symbol = symbols.o.payload
        m.d.comb += [
            self.i.ready.eq(symbols.o.valid & ring.room),
            symbols.o.ready.eq(self.i.valid & ring.room),
            self.at_last.eq(symbol.last),
            ring.written.eq(symbols.settled),
            ring.released.eq(delayed(m, symbols.settled, 1, "settled", reset=True)),
        ]
        llr = symmetric(self.i.payload)
        m.d.sync += [
            ring.write.store.eq(self.i.valid & self.i.ready),
            ring.write.place.eq(symbol.place),
            ring.write.entries[0].llr.eq(Mux(symbol.inverted, -llr, llr)),
            ring.write.entries[0].tail.eq(symbol.tail),
        ]

    def _pair_up(self, m: Module, ring: Ring) -> None:
        entry, step = ring.o.payload, self.o.payload
        in_byte = Signal(range(SYMBOLS_PER_BYTE))
        second, step_in_byte = in_byte[0], in_byte[1:]
        final_step = self._config.code_memory - 1
        # Waiting until the step is taken keeps the decoder's ready out of the RAM's timing path.
        m.d.comb += ring.o.ready.eq(~self.o.valid)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(ring.o.valid & ring.o.ready):
            m.d.sync += [
                in_byte.eq(in_byte + 1),
                step.llr.eq(Cat(step.llr[1], entry.llr)),
                step.last.eq(entry.tail & (step_in_byte == final_step)),
                self.o.valid.eq(second & ~(entry.tail & (step_in_byte > final_step))),
            ]
