"""The board's end of the serial line: checked requests in, and a reply to each."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from sosd_hdl.board.protocol import CRC_BYTES, ESCAPE, ESCAPED_BIT, FLAG, REPLY, SEQUENCE_BITS
from sosd_hdl.parts.ram import ram


class Bridge(wiring.Component):
    """Has each request served exactly once, however often the host has to send it.

    A damaged request is ignored. One with the last request's sequence number gets the stored reply
    again. One RAM holds the request in its lower half, and the reply in its upper.

    Ports:
        rx, tx: The UART's bytes.
        attached: A host has greeted the board. Until then, any other request is ignored, so a
            board that has lost its state cannot carry on as if it had not.
        serving, greeting: A request waits to be served, and it is a greeting.
        request, take: Its next byte, which is there three clocks after the last was taken.
        reply: The reply's bytes. While no host is attached, they go out as plain text instead.
        served: The reply is whole.
    """

    def __init__(self, frame_bytes: int) -> None:
        self._frame_bytes = frame_bytes
        super().__init__(
            {
                "rx": In(stream.Signature(8, always_ready=True)),
                "tx": Out(stream.Signature(8)),
                "attached": In(1),
                "serving": Out(1),
                "greeting": Out(1),
                "request": Out(8),
                "take": In(1),
                "reply": In(stream.Signature(8)),
                "served": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.frames = frames = ram(8, 2 * self._frame_bytes)
        write, read = frames.write_port(), frames.read_port()
        restart = Signal()
        crc = CRC32_ISO_HDLC(data_width=8).create()
        m.submodules.crc = ResetInserter(restart)(crc)

        byte = Signal(8, reset_less=True)
        pointer, reply_end = Signal(range(self._frame_bytes)), Signal(range(self._frame_bytes))
        sequence, last_sequence = Signal(SEQUENCE_BITS), Signal(SEQUENCE_BITS)
        arrived, ended, escaped = Signal(), Signal(), Signal()
        crc_sent = Signal(range(CRC_BYTES + 1))
        in_crc, sending = Signal(), Signal()
        m.d.comb += [
            self.request.eq(byte),
            self.greeting.eq(sequence == 0),
            read.addr.eq(Cat(pointer, sending)),
            write.addr.eq(pointer),
            write.data.eq(byte),
            # Fed the inverse of its own lowest byte, the CRC moves its next byte down.
            crc.data.eq(byte ^ in_crc.replicate(8)),
            self.reply.ready.eq(1),
        ]
        m.d.sync += [arrived.eq(0), ended.eq(0)]
        with m.If(crc.valid | self.take):
            m.d.sync += pointer.eq(pointer + 1)
        with m.If(restart):
            m.d.sync += [pointer.eq(0), escaped.eq(0), in_crc.eq(0), crc_sent.eq(0)]
        with m.If(~self.attached):
            wiring.connect(m, wiring.flipped(self.reply), wiring.flipped(self.tx))

        def store(value: Value) -> None:
            m.d.comb += [write.addr.eq(Cat(reply_end, 1)), write.data.eq(value), write.en.eq(1)]
            m.d.sync += reply_end.eq(reply_end + 1)

        def send(value: Value | int) -> Value:
            m.d.comb += [self.tx.payload.eq(value), self.tx.valid.eq(1)]
            return self.tx.ready

        with m.FSM(name="stage") as stage:
            with m.State("listen"):
                with m.If(self.rx.valid):
                    flag, escape = self.rx.payload == FLAG, self.rx.payload == ESCAPE
                    m.d.sync += [
                        byte.eq(self.rx.payload ^ Mux(escaped, ESCAPED_BIT, 0)),
                        arrived.eq(~flag & ~escape),
                        ended.eq(flag),
                        escaped.eq(escape),
                    ]
                m.d.comb += [crc.valid.eq(arrived), write.en.eq(arrived), restart.eq(ended)]
                with m.If(arrived & (pointer == 0)):
                    m.d.sync += sequence.eq(byte)
                with m.If(ended & crc.match_detected):
                    m.next = "sort"
            with m.State("sort"):
                with m.If(~self.greeting & (sequence == last_sequence)):
                    m.next = "open"
                with m.Elif(self.greeting | self.attached):
                    m.d.sync += [last_sequence.eq(sequence), reply_end.eq(0), pointer.eq(1)]
                    m.next = "number"
                with m.Else():
                    m.next = "listen"
            with m.State("number"):
                store(REPLY | sequence)
                m.next = "serve"
            with m.State("serve"):
                m.d.comb += self.serving.eq(1)
                m.d.sync += byte.eq(read.data)
                with m.If(self.attached & self.reply.valid):
                    store(self.reply.payload)
                with m.If(self.served):
                    m.next = "open"
            with m.State("open"):
                m.d.comb += restart.eq(1)
                with m.If(send(FLAG)):
                    m.next = "address"
            with m.State("address"):
                m.d.sync += in_crc.eq(in_crc | (pointer == reply_end))
                m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += byte.eq(Mux(in_crc, crc.crc[:8], read.data))
                m.d.sync += crc_sent.eq(crc_sent + in_crc)
                with m.If(crc_sent == CRC_BYTES):
                    m.next = "close"
                with m.Else():
                    m.next = "check"
            with m.State("check"):
                m.d.comb += crc.valid.eq(1)
                m.d.sync += escaped.eq((byte == FLAG) | (byte == ESCAPE))
                m.next = "escape"
            with m.State("escape"):
                with m.If(~escaped):
                    m.next = "byte"
                with m.Else(), m.If(send(ESCAPE)):
                    m.next = "byte"
            with m.State("byte"), m.If(send(byte ^ Mux(escaped, ESCAPED_BIT, 0))):
                m.next = "address"
            with m.State("close"):
                m.d.comb += restart.eq(1)
                with m.If(send(FLAG)):
                    m.next = "listen"
        m.d.comb += sending.eq(~stage.ongoing("serve"))
        return m
