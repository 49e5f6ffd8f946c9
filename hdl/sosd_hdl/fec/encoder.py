"""From a section's bytes to its coded bits."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_model.fixed.fec.params import FecParams
from sosd_model.packet.format import CHECK_BYTES, SYMBOLS_PER_BYTE, TRAILER_BYTES, code_pair

BYTE = StructLayout({"byte": 8, "last": 1})
CODED_BYTE = StructLayout({"bits": SYMBOLS_PER_BYTE, "last": 1})


class Encoder(wiring.Component):
    """Appends the CRC and the tail, and encodes a byte a clock.

    Ports:
        i: A section's bytes. After its last, the input waits while the trailer goes by.
        o: The coded bits of each byte, the first lowest, `latency` clocks later.
    """

    latency = 2

    def __init__(self, config: FecParams) -> None:
        self._nu = config.code_memory
        super().__init__(
            {
                "i": In(stream.Signature(BYTE)),
                "o": Out(stream.Signature(CODED_BYTE, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=8).create()
        trailer = Signal(TRAILER_BYTES)  # One-hot: which of its bytes is due.
        in_trailer = Signal()
        taken = self.i.valid & self.i.ready
        ending = taken & self.i.payload.last
        m.d.comb += [
            self.i.ready.eq(~in_trailer),
            crc.data.eq(self.i.payload.byte),
            crc.valid.eq(taken),
            crc.start.eq(trailer[-1]),
        ]
        m.d.sync += [
            trailer.eq(Cat(ending, trailer)),
            in_trailer.eq(ending | trailer[:-1].any()),
        ]

        byte = Signal(8)
        earlier = Signal(self._nu)
        valid = Signal()
        last = Signal()
        next_byte = Mux(in_trailer, 0, self.i.payload.byte)
        for index in range(CHECK_BYTES):
            next_byte |= Mux(trailer[index], crc.crc.word_select(index, 8), 0)
        m.d.sync += [byte.eq(next_byte), valid.eq(taken | in_trailer), last.eq(trailer[-1])]

        bits = Cat(earlier, byte)
        taps = [code_pair(1 << delay, self._nu) for delay in range(self._nu + 1)]
        coded = Cat(
            Cat(bits[now - delay] for delay, pair in enumerate(taps) if pair >> output & 1).xor()
            for now in range(self._nu, len(bits))
            for output in (0, 1)
        )
        with m.If(valid):
            m.d.sync += earlier.eq(bits[8:])
        m.d.sync += [
            self.o.payload.bits.eq(coded),
            self.o.payload.last.eq(last),
            self.o.valid.eq(valid),
        ]
        return m
