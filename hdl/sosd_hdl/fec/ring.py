"""A ring buffer that is written in any order, and read in order as the writer releases it."""

from amaranth import Array, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.parts.ram import ram


class Ring(wiring.Component):
    """Holds `depth` entries, a power of two. Its pointers count modulo twice that.

    Parameters:
        banks: Entries written at once: those of the aligned group that is addressed.
        reserve: Entries that must be free for `room`. It is a clock late, so allow for that.

    Ports:
        write: A pointer `place` and, for each bank, an entry and whether to store it.
        released: The pointer below which all entries are written, and may be read.
        written, room: The write pointer, and whether the writer may go on.
        o: The entries in order, one a clock, `latency` clocks after their release.
    """

    latency = 3

    def __init__(self, shape: ShapeLike, depth: int, reserve: int, banks: int = 1) -> None:
        self._shape, self._depth, self._reserve, self._banks = shape, depth, reserve, banks
        pointer = range(2 * depth)
        write = {"place": pointer, "entries": ArrayLayout(shape, banks), "store": banks}
        super().__init__(
            {
                "write": In(StructLayout(write)),
                "released": In(pointer),
                "written": In(pointer),
                "room": Out(1, init=1),
                "o": Out(stream.Signature(shape)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        next_place = Signal.like(self.released)
        used = (self.written - next_place)[: len(next_place)]
        m.d.sync += self.room.eq(used <= self._depth - self._reserve)

        advance = self.o.ready | ~self.o.valid
        waiting = next_place != self.released
        asked = Signal()
        fetched = Signal()
        with m.If(advance):
            m.d.sync += [asked.eq(waiting), fetched.eq(asked), self.o.valid.eq(fetched)]
        with m.If(advance & waiting):
            m.d.sync += next_place.eq(next_place + 1)

        # The registers behind the RAM cannot stall, so a stall keeps their entry in `held`.
        fresh = self._fetch(m, next_place, advance)
        held = Signal(len(fresh), reset_less=True)
        entry = Mux(delayed(m, advance, 1, "advanced"), fresh, held)
        m.d.sync += held.eq(entry)
        with m.If(advance & fetched):
            m.d.sync += self.o.payload.eq(entry)
        return m

    def _fetch(self, m: Module, pointer: Value, advance: Value) -> Value:
        """The entry at `pointer`. It appears after two clocks on which `advance` is high.

        A block RAM is slow to its output, so a bare register follows it. One with an enable or a
        reset would be placed among its neighbours, far from the RAM.
        """
        low = exact_log2(self._banks)
        words = []
        for bank in range(self._banks):
            m.submodules[f"bank{bank}"] = memory = ram(self._shape, self._depth // self._banks)
            read, write = memory.read_port(), memory.write_port()
            m.d.comb += [
                write.addr.eq(self.write.place[low:]),
                write.data.eq(self.write.entries[bank]),
                write.en.eq(self.write.store[bank]),
                read.addr.eq(pointer[low:]),
                read.en.eq(advance),
            ]
            words.append(delayed(m, Value.cast(read.data), 1, f"word{bank}"))
        if not low:
            return words[0]
        bank_asked = Signal(low, reset_less=True)
        with m.If(advance):
            m.d.sync += bank_asked.eq(pointer)
        return Array(words)[delayed(m, bank_asked, 1, "bank_asked")]
