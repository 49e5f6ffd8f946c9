"""A queue in RAM whose writer fills it in any order, and says when each part may leave."""

from amaranth import Array, Cat, Module, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2


def ram(shape: ShapeLike, depth: int) -> Memory:
    """A memory of which no word is used on the clock that it is written."""
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})


class Ring(wiring.Component):
    """Holds `depth` entries, a power of two. A *place* counts entries modulo twice that.

    Parameters:
        banks: Entries written at once: those of the aligned group that `write.place` lies in.
        reserve: Entries that must be free for `room`. It is a clock late, so allow for that.

    Ports:
        write: For each bank, an entry and whether to store it.
        released: The place before which all entries are written, and may leave.
        written, room: The place that the writer has reached, and whether it may go on.
        o: The entries in order, one a clock, `latency` clocks after their release.
    """

    latency = 2

    def __init__(self, shape: ShapeLike, depth: int, reserve: int, banks: int = 1) -> None:
        self._shape, self._depth, self._reserve, self._banks = shape, depth, reserve, banks
        place = range(2 * depth)
        write = {"place": place, "entries": ArrayLayout(shape, banks), "store": banks}
        super().__init__(
            {
                "write": In(StructLayout(write)),
                "released": In(place),
                "written": In(place),
                "room": Out(1, init=1),
                "o": Out(stream.Signature(shape)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low = exact_log2(self._banks)
        next_place = Signal.like(self.released)
        used = (self.written - next_place)[: len(next_place)]
        m.d.sync += self.room.eq(used <= self._depth - self._reserve)

        advance = self.o.ready | ~self.o.valid
        waiting = next_place != self.released
        fetched = Signal(self._banks)
        wanted = Cat(waiting & (next_place[:low] == bank) for bank in range(self._banks))
        with m.If(advance):
            m.d.sync += [fetched.eq(wanted), self.o.valid.eq(fetched.any())]
        with m.If(advance & waiting):
            m.d.sync += next_place.eq(next_place + 1)

        # A block RAM is slow to its output, so nothing but a register may follow it.
        offered = [Signal(self._shape, name=f"offered{bank}") for bank in range(self._banks)]
        for bank, entry in enumerate(offered):
            m.submodules[f"bank{bank}"] = memory = ram(self._shape, self._depth // self._banks)
            read, write = memory.read_port(), memory.write_port()
            m.d.comb += [
                write.addr.eq(self.write.place[low:]),
                write.data.eq(self.write.entries[bank]),
                write.en.eq(self.write.store[bank]),
                read.addr.eq(next_place[low:]),
                read.en.eq(advance),
            ]
            with m.If(advance & fetched[bank]):
                m.d.sync += entry.eq(read.data)

        turn = Signal(max(low, 1))
        if low:
            with m.If(self.o.valid & self.o.ready):
                m.d.sync += turn.eq(turn + 1)
        m.d.comb += self.o.payload.eq(Array(map(Value.cast, offered))[turn] if low else offered[0])
        return m
