"""A first-in, first-out queue between two streams of one layout."""

from amaranth import Module, Shape
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFO, SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import FIFO_LATENCY


class Queue(wiring.Component):
    """Holds up to `depth` beats.

    A `buffered` queue has a register at its output, so it can use block RAM. Without one, a beat
    passes a clock sooner.

    Ports:
        i, o: The beats.
        level: How many it holds.
    """

    #: Clocks through an empty queue.
    latency, unbuffered_latency = FIFO_LATENCY, 1

    def __init__(self, shape: ShapeLike, depth: int, *, buffered: bool = True) -> None:
        kind = SyncFIFOBuffered if buffered else SyncFIFO
        self._fifo = kind(width=Shape.cast(shape).width, depth=depth)
        super().__init__(
            {
                "i": In(stream.Signature(shape)),
                "o": Out(stream.Signature(shape)),
                "level": Out(range(depth + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fifo = fifo = self._fifo
        m.d.comb += [
            fifo.w_data.eq(self.i.payload),
            fifo.w_en.eq(self.i.valid),
            self.i.ready.eq(fifo.w_rdy),
            self.o.payload.eq(fifo.r_data),
            self.o.valid.eq(fifo.r_rdy),
            fifo.r_en.eq(self.o.ready),
            self.level.eq(fifo.level),
        ]
        return m
