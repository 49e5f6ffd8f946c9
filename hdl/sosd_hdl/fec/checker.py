"""Packs a section's decoded bits into bytes, and checks its CRC."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.traceback import BIT
from sosd_model.packet.format import CHECK_BYTES

#: `good` is 0 on every byte but the last.
CHECKED_BYTE = StructLayout({"byte": 8, "last": 1, "good": 1})


class Checker(wiring.Component):
    """Delays the bytes by four, so that it can drop the CRC and flag the last data byte as good.

    Ports:
        i: The bits of a section, with a clock's pause after its last. They are always taken.
        o: Its bytes, less the CRC.
    """

    #: Clocks from a section's last bit to its last byte.
    latency = 2

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(BIT)),
                "o": Out(stream.Signature(CHECKED_BYTE, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=1).create()
        held = Signal(8 * (CHECK_BYTES + 1), reset_less=True)
        in_byte = Signal(3)
        bytes_held = Signal(CHECK_BYTES)  # A thermometer code.
        byte_due = Signal()
        ended = Signal()
        bit, last = self.i.payload.bit, self.i.payload.last
        m.d.comb += [
            self.i.ready.eq(1),
            crc.data.eq(bit),
            crc.valid.eq(self.i.valid),
            crc.start.eq(ended),
        ]
        with m.If(self.i.valid):
            m.d.sync += [held.eq(Cat(held[1:], bit)), in_byte.eq(in_byte + 1)]
            with m.If(in_byte.all()):
                m.d.sync += bytes_held.eq(Mux(last, 0, Cat(1, bytes_held)))
        m.d.sync += [
            byte_due.eq(self.i.valid & in_byte.all() & bytes_held[-1]),
            ended.eq(self.i.valid & last),
            self.o.valid.eq(byte_due),
            self.o.payload.byte.eq(held[:8]),
            self.o.payload.last.eq(ended),
            self.o.payload.good.eq(ended & crc.match_detected),
        ]
        return m
