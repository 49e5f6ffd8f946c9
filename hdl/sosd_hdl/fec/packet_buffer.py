"""Holds each packet until it is whole, so that a stalled sink can lose packets but not tear one."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.checker import CHECKED_BYTE
from sosd_hdl.fec.ring import Ring


class PacketBuffer(wiring.Component):
    """Holds `depth` bytes. A packet of which any byte finds it full is dropped whole.

    Ports:
        i: Bytes, at most one every other clock.
        cancel: Forget the bytes of a packet that has not ended.
        kept, dropped: One of them is high with a packet's last byte at `i`.
        o: Whole packets, a byte a clock.
    """

    #: Clocks from a packet's last byte to offering its first.
    latency = 1 + Ring.latency

    def __init__(self, depth: int) -> None:
        self._depth = depth
        super().__init__(
            {
                "i": In(stream.Signature(CHECKED_BYTE, always_ready=True)),
                "cancel": In(1),
                "kept": Out(1),
                "dropped": Out(1),
                "o": Out(stream.Signature(CHECKED_BYTE)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ring = ring = Ring(CHECKED_BYTE, self._depth, reserve=1)
        wiring.connect(m, ring.o, wiring.flipped(self.o))
        overflowed = Signal()
        fits, ends = ring.room & ~overflowed, self.i.valid & self.i.payload.last
        m.d.comb += [
            ring.write.place.eq(ring.written),
            ring.write.entries[0].eq(self.i.payload),
            ring.write.store.eq(self.i.valid & fits),
            self.kept.eq(ends & fits),
            self.dropped.eq(ends & ~fits),
        ]
        with m.If(self.cancel | self.dropped):
            m.d.sync += [ring.written.eq(ring.released), overflowed.eq(0)]
        with m.Elif(self.i.valid):
            m.d.sync += [ring.written.eq(ring.written + fits), overflowed.eq(~fits)]
        with m.If(self.kept):
            m.d.sync += ring.released.eq(ring.written + 1)
        return m
