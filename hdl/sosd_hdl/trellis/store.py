"""The trellis's state metrics, updated in place."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.trellis.schedule import Schedule

_ADDRESS_CLOCKS = 1


class MetricStore(wiring.Component):
    """Gives out a word of metrics a clock, and takes back their successors.

    The successors of one word belong to two words of the next pass, one for each value of the new
    decision. So there are two banks, each half a word wide. Bank 0 takes the successors whose new
    decision equals the low bit of `word`, which leaves the two halves of every later word in
    different banks. Nothing is swapped back: `Schedule.state` says what ends up where.

    Each half goes to the address that was just read, so the address bits rotate from pass to pass.

    Ports:
        word, ends: The word to read, and whether this is the last clock of a pass.
        old: That word, `latency` clocks later.
        write, new: Its successors, bank 0's first, `loop_clocks` - 1 after the bank was read.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._registered = schedule.loop_clocks > 2
        self.latency = _ADDRESS_CLOCKS + self._registered
        metrics = ArrayLayout(schedule.metric_bits, 1 << schedule.word_bits)
        super().__init__(
            {
                "word": In(max(schedule.address_bits, 1)),
                "ends": In(1),
                "old": Out(metrics),
                "write": In(1),
                "new": In(metrics),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = self._schedule.address_bits
        if not bits:
            metrics = Signal.like(self.old, reset_less=True)
            with m.If(self.write):
                m.d.sync += metrics.eq(self.new)
            m.d.comb += self.old.eq(metrics)
            return m

        rotation = Signal(range(max(bits, 2)))
        inverted = Signal(bits)  # Bank 1's address bits that differ from bank 0's.
        with m.If(self.ends):
            m.d.sync += [
                rotation.eq(Mux(rotation == 0, bits - 1, rotation - 1)),
                inverted.eq(Cat(~inverted[-1], inverted)),
            ]
        rotated = Cat(self.word, self.word).bit_select(rotation, bits)

        old, new = self.old.as_value(), self.new.as_value()
        half = len(old) // 2
        for index, wanted in enumerate((rotated, rotated ^ inverted)):
            name = f"bank{index}"
            m.submodules[name] = bank = Memory(shape=half, depth=1 << bits, init=[])
            reader = bank.read_port(domain="sync" if self._registered else "comb")
            writer = bank.write_port()
            address = delayed(m, wanted, _ADDRESS_CLOCKS, f"{name}_read")
            m.d.comb += [
                reader.addr.eq(address),
                old.word_select(index, half).eq(reader.data),
                writer.addr.eq(
                    delayed(m, address, self._schedule.loop_clocks - 1, f"{name}_write")
                ),
                writer.data.eq(new.word_select(index, half)),
                writer.en.eq(self.write),
            ]
        return m
