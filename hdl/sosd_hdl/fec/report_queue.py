"""A queue for wide words that come and go rarely, in block RAM with almost no logic."""

from amaranth import Module, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.parts.ram import ram


class ReportQueue(wiring.Component):
    """Holds `depth` words, a power of two. The oldest is read on every clock, with no enable.

    Ports:
        i: The words, at most one every other clock.
        oldest, valid: The oldest word, from `latency` clocks after it came or the one before left.
        pop: A strobe that discards it.
    """

    latency = 4

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        self._shape, self._depth = shape, depth
        ports = {"oldest": Out(shape), "valid": Out(1), "pop": In(1)}
        super().__init__({"i": In(stream.Signature(shape)), **ports})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.words = words = ram(self._shape, self._depth, block=True)
        write, read = words.write_port(), words.read_port()
        pushed, popped = (Signal(range(2 * self._depth), name=n) for n in ("pushed", "popped"))
        m.d.comb += [
            write.addr.eq(pushed),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid & self.i.ready),
            read.addr.eq(popped),
        ]
        asked = Signal()
        fetched = Signal()
        full = Signal()
        m.d.comb += self.i.ready.eq(~full)
        m.d.sync += [
            pushed.eq(pushed + write.en),
            popped.eq(popped + self.pop),
            full.eq((pushed ^ popped) == self._depth),
            asked.eq((pushed != popped) & ~self.pop),
            fetched.eq(asked & ~self.pop),
            self.valid.eq(fetched & ~self.pop),
        ]
        # A block RAM is slow to its output, so a bare register follows it.
        word = delayed(m, Value.cast(read.data), 1, "word")
        with m.If(fetched):
            m.d.sync += self.oldest.eq(word)
        return m
