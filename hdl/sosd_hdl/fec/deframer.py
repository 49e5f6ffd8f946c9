"""The receiver's back end: from a packet's LLRs to its checked bytes."""

from amaranth import Cat, Module, Mux, ResetInserter, Shape, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.checker import Checker
from sosd_hdl.fec.deinterleaver import Deinterleaver
from sosd_hdl.fec.metrics import metrics_latency
from sosd_hdl.fec.packet_buffer import REPORT, REPORTED_BYTE, PacketBuffer
from sosd_hdl.fec.report_queue import ReportQueue
from sosd_hdl.fec.ring import Ring
from sosd_hdl.fec.symbol_map import LONGEST_SPAN, SECTION_BYTES
from sosd_hdl.fec.traceback import traceback_latency
from sosd_hdl.fec.viterbi import Viterbi
from sosd_hdl.parts.counters import count
from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.ports import COUNTER_BITS
from sosd_model.fixed.fec.params import FecParams
from sosd_model.packet.format import (
    HEADER_BYTES,
    LENGTH_BITS,
    MAX_PAYLOAD_BYTES,
    TRAILER_BYTES,
    VERSION,
)

QUEUE_LLRS = 1024
BUFFER_BYTES = 2048
HEADER_VERDICT = StructLayout({"sound": 1, "body_bytes": SECTION_BYTES})
# More frames than can start within the time that the queue of LLRs covers.
_QUEUE_REPORTS = 8
# The clocks to shift in a header's last byte, and then to check its fields.
_SHIFT, _CHECK = 1, 1


def frame_layout(config: FecParams) -> StructLayout:
    return StructLayout({"llr": signed(config.llr_bits), "last": 1})


def deframer_latency(config: FecParams) -> int:
    """The most clocks from a packet's last LLR to its first byte, if the decoder has kept up."""
    steps = LONGEST_SPAN // 2
    traced = config.traceback_bits + config.traceback_depth
    fed = Deinterleaver.latency + steps * max(config.step_clocks, Deinterleaver.step_clocks)
    # The last traceback may have to wait for the one before it, and then for that one's bits.
    decoded = metrics_latency(config) + 2 * traceback_latency(config, traced) + traced
    return 1 + Ring.latency + fed + decoded + Checker.latency + PacketBuffer.latency


class Deframer(wiring.Component):
    """Decodes one packet at a time, and resets in between. A stalled sink never holds it up.

    Ports:
        i: A frame of LLRs for each packet, from the first decision after the preamble. It may go
            on beyond the packet. If it ends early or its header is damaged, the packet is bad, and
            none of it leaves.
        report: One for each frame, within a few clocks of its first LLR.
        o: The payloads, with their reports.
        header: Whether the last decoded header was valid, and the size of its body.
        receiving: From a frame's first LLR until its packet is decoded or lost.
        good, bad, dropped: Each frame adds one to one of these counts. `clear` zeroes them.
    """

    def __init__(self, config: FecParams) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(frame_layout(config))),
                "report": In(stream.Signature(REPORT)),
                "o": Out(stream.Signature(REPORTED_BYTE)),
                "header": Out(HEADER_VERDICT),
                "receiving": Out(1),
                "clear": In(1),
                **{name: Out(COUNTER_BITS) for name in ("good", "bad", "dropped")},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        restart = Signal()
        in_body = Signal()
        deinterleaver, viterbi = Deinterleaver(self._config), Viterbi(self._config)
        checker = Checker()
        m.submodules.deinterleaver = ResetInserter(restart)(deinterleaver)
        m.submodules.viterbi = ResetInserter(restart)(viterbi)
        m.submodules.checker = ResetInserter(restart)(checker)
        m.submodules.buffer = buffer = PacketBuffer(BUFFER_BYTES)
        m.submodules.reports = reports = ReportQueue(REPORT, _QUEUE_REPORTS)
        wiring.connect(m, wiring.flipped(self.report), reports.i)
        wiring.connect(m, deinterleaver.o, viterbi.i)
        wiring.connect(m, viterbi.o, checker.i)
        wiring.connect(m, buffer.o, wiring.flipped(self.o))
        m.d.comb += [
            buffer.i.payload.eq(checker.o.payload),
            buffer.i.valid.eq(checker.o.valid & in_body),
            buffer.cancel.eq(restart),
            buffer.report.eq(reports.oldest),
            reports.pop.eq(restart),
        ]

        lost = self._sequence(m, deinterleaver, checker.o, restart, in_body)
        good = buffer.i.payload.good
        count(m, self.good, buffer.kept & good, self.clear)
        count(m, self.bad, (buffer.kept & ~good) | lost, self.clear)
        count(m, self.dropped, buffer.dropped, self.clear)
        return m

    def _queue(self, m: Module) -> stream.Interface:
        """LLRs wait here while a header, or the end of the packet before, is decoded."""
        m.submodules.queue = queue = Ring(frame_layout(self._config), QUEUE_LLRS, reserve=2)
        taken = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq(queue.room),
            queue.write.place.eq(queue.written),
            queue.write.entries[0].eq(self.i.payload),
            queue.write.store.eq(taken),
            queue.released.eq(queue.written),
        ]
        with m.If(taken):
            m.d.sync += queue.written.eq(queue.written + 1)
        return queue.o

    def _judge(self, m: Module, checked: stream.Interface) -> tuple[Value, Value, Value]:
        """A strobe at each section's end and, for a header, its validity and the body's size."""
        word = Signal(8 * HEADER_BYTES)
        intact = Signal()
        with m.If(checked.valid):
            m.d.sync += [
                word.eq(Cat(word[8:], checked.payload.byte)),
                intact.eq(checked.payload.good),
            ]
        length, version = word[:LENGTH_BITS], word[LENGTH_BITS:]
        legal = (version == VERSION) & length.any() & (length <= MAX_PAYLOAD_BYTES)
        sound = delayed(m, intact & legal, _CHECK, "sound")
        size = (length + TRAILER_BYTES)[: Shape.cast(SECTION_BYTES).width]
        body_bytes = delayed(m, size, _CHECK, "body_bytes")
        ends = checked.valid & checked.payload.last
        return delayed(m, ends, _SHIFT + _CHECK, "judged", reset=True), sound, body_bytes

    def _sequence(
        self,
        m: Module,
        deinterleaver: Deinterleaver,
        checked: stream.Interface,
        restart: Signal,
        in_body: Signal,
    ) -> Value:
        """Sequence a frame's header and body. Returns a strobe for each that yields no bytes."""
        llrs = self._queue(m)
        judged, sound, body_bytes = self._judge(m, checked)
        filling, skipping, frame_ended, lost = (
            Signal(name=name) for name in ("filling", "skipping", "frame_ended", "lost")
        )
        sink, section = deinterleaver.i, deinterleaver.section
        m.d.comb += [
            sink.payload.eq(llrs.payload.llr),
            sink.valid.eq(llrs.valid & filling),
            llrs.ready.eq((sink.ready & filling) | skipping),
            section.payload.eq(Mux(in_body, body_bytes, HEADER_BYTES + TRAILER_BYTES)),
        ]
        m.d.sync += restart.eq(0)
        with m.If(judged & ~in_body):
            m.d.sync += [self.header.sound.eq(sound), self.header.body_bytes.eq(body_bytes)]
        with m.If(sink.valid):
            m.d.sync += self.receiving.eq(1)

        with m.FSM(name="stage"):
            with m.State("announce"):
                m.d.comb += section.valid.eq(~restart)
                with m.If(~restart):
                    m.d.sync += filling.eq(~frame_ended)
                    m.next = "fill"
            with m.State("fill"):
                with m.If(frame_ended):
                    m.d.comb += lost.eq(1)
                    m.next = "skip"
                with m.Elif(sink.valid & sink.ready & deinterleaver.at_last):
                    m.d.sync += [filling.eq(0), skipping.eq(in_body)]
                    m.next = "decode"
            with m.State("decode"), m.If(judged):
                with m.If(~in_body & sound):
                    m.d.sync += in_body.eq(1)
                    m.next = "announce"
                with m.Else():
                    m.d.comb += lost.eq(~in_body)
                    m.d.sync += skipping.eq(~frame_ended)
                    m.next = "skip"
            with m.State("skip"):
                m.d.sync += self.receiving.eq(0)
                with m.If(frame_ended):
                    m.d.sync += [restart.eq(1), in_body.eq(0), frame_ended.eq(0)]
                    m.next = "announce"
        with m.If(llrs.valid & llrs.ready & llrs.payload.last):
            m.d.sync += [frame_ended.eq(1), filling.eq(0), skipping.eq(0)]
        return lost
