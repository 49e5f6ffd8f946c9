"""A last-in, first-out memory, which reverses a sweep's values for the sweep back."""

from amaranth import Module, ShapeLike, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.parts.ram import ram


class Stack(wiring.Component):
    """Holds up to `depth` words. It does not check that it has one to give, or room for another.

    Ports:
        push, word: A word to store.
        pop, popped: A strobe, never on a clock with `push`, and the word `latency` clocks later.
    """

    # The pointer moves, the RAM reads, and a bare register follows its slow output.
    latency = 3

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        self._shape, self._depth = shape, depth
        super().__init__({"push": In(1), "word": In(shape), "pop": In(1), "popped": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = Signal(range(self._depth))
        m.submodules.words = words = ram(self._shape, 1 << len(size))
        write, read = words.write_port(), words.read_port()
        with m.If(self.push | self.pop):
            m.d.sync += size.eq(size + (self.pop.replicate(len(size)) | 1))
        m.d.comb += [
            write.addr.eq(size),
            write.data.eq(self.word),
            write.en.eq(self.push),
            read.addr.eq(size),
            self.popped.eq(delayed(m, Value.cast(read.data), 1, "popped")),
        ]
        return m
