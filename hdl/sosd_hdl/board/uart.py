"""A UART: eight data bits, no parity, one stop bit."""

from itertools import count

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

#: Fewer would leave no margin around the middle of a bit.
MIN_CLOCKS_PER_BIT = 4
_RATE_ERROR = 0.004


def _bit_strobe(m: Module, clocks_per_bit: float, running: Value, head_start: float) -> Value:
    """High once a bit while `running`. A phase accumulator, so any clock will do."""
    for bits in count(1):
        step = round((1 << bits) / clocks_per_bit)
        if abs(step * clocks_per_bit / (1 << bits) - 1) < _RATE_ERROR:
            break
    phase = Signal(bits, init=int(head_start * (1 << bits)))
    later = phase + step
    m.d.sync += phase.eq(later)
    with m.If(~running):
        m.d.sync += phase.eq(phase.init)
    return running & later[bits]


class UartReceiver(wiring.Component):
    """Gives each byte for one clock. A byte with no stop bit is dropped."""

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line, busy = Signal(init=1), Signal()
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        # The start bit's edge is seen half a clock late on average.
        middle = _bit_strobe(m, self._clocks_per_bit, busy, 0.5 + 0.5 / self._clocks_per_bit)
        # The start bit goes in first, and so marks the byte's end when it has gone through.
        bits = Signal(9, init=-1 % (1 << 9))
        m.d.comb += self.o.payload.eq(bits[1:])
        with m.If(~busy):
            m.d.sync += [busy.eq(~line), bits.eq(bits.init)]
        with m.Elif(middle):
            m.d.sync += bits.eq(Cat(bits[1:], line))
            glitch = bits.all() & line
            with m.If(glitch | ~bits[0]):
                m.d.sync += busy.eq(0)
            m.d.comb += self.o.valid.eq(~bits[0] & line)
        return m


class UartTransmitter(wiring.Component):
    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        busy = Signal()
        bit_over = _bit_strobe(m, self._clocks_per_bit, busy, 0)
        waiting = Signal(9)  # The data bits and the stop bit.
        m.d.comb += self.i.ready.eq(~busy)
        with m.If(~busy & self.i.valid):
            m.d.sync += [self.tx.eq(0), waiting.eq(Cat(self.i.payload, 1)), busy.eq(1)]
        with m.Elif(bit_over):
            m.d.sync += [self.tx.eq(waiting[0] | (waiting == 0)), waiting.eq(waiting[1:])]
            m.d.sync += busy.eq(waiting != 0)
        return m
