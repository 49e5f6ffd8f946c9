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
from sosd_hdl.fec.symbol_map import LONGEST_SECTION, LONGEST_SPAN, SECTION_BYTES
from sosd_hdl.fec.traceback import traceback_latency
from sosd_hdl.fec.turbo import TurboDecoder
from sosd_hdl.fec.viterbi import Viterbi
from sosd_hdl.parts.counters import count
from sosd_hdl.parts.pipeline import delayed, times
from sosd_hdl.ports import COUNTER_BITS
from sosd_model.fixed.fec.params import MAX_PASSES, PASS_CLOCKS, PASS_OVERHEAD, FecParams
from sosd_model.packet.format import (
    LENGTH_BITS,
    MAX_PAYLOAD_BYTES,
    TRAILER_BYTES,
    VERSION_BITS,
    packet_format,
)

#: By packet version. The iterative decoder takes none while it works on a section.
QUEUE_LLRS = {1: 1024, 2: 4096}
BUFFER_BYTES = 2048
#: `body_bytes` is the body's time on the channel, in units of 16 symbols.
HEADER_VERDICT = StructLayout({"sound": 1, "body_bytes": 11})
# More frames than can start within the time that the queue of LLRs covers.
_QUEUE_REPORTS = 8
# The clocks to shift in a header's last byte, and then to check its fields.
_SHIFT, _CHECK = 1, 1


def frame_layout(config: FecParams) -> StructLayout:
    return StructLayout({"llr": signed(config.llr_bits), "last": 1})


def deframer_latency(config: FecParams, passes: int = MAX_PASSES) -> int:
    """The most clocks from a packet's last LLR to its first byte, if the decoder has kept up."""
    if config.iterative:
        decoded = passes * (PASS_CLOCKS * LONGEST_SECTION + PASS_OVERHEAD)
        return 1 + Ring.latency + decoded + PacketBuffer.latency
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
        passes: For version 2, the count of its decoder's passes. The argument limits a section's.
    """

    def __init__(self, config: FecParams, passes: int = MAX_PASSES) -> None:
        self._config, self._packet, self._passes = config, packet_format(config), passes
        counts = ("good", "bad", "dropped", *["passes"] * config.iterative)
        super().__init__(
            {
                "i": In(stream.Signature(frame_layout(config))),
                "report": In(stream.Signature(REPORT)),
                "o": Out(stream.Signature(REPORTED_BYTE)),
                "header": Out(HEADER_VERDICT),
                "receiving": Out(1),
                "clear": In(1),
                **dict.fromkeys(counts, Out(COUNTER_BITS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        restart = Signal()
        in_body = Signal()
        header = Signal(8 * self._packet.header_bytes)
        m.submodules.buffer = buffer = PacketBuffer(BUFFER_BYTES)
        m.submodules.reports = reports = ReportQueue(REPORT, _QUEUE_REPORTS)
        wiring.connect(m, wiring.flipped(self.report), reports.i)
        if self._config.iterative:
            decoder, checked = self._turbo(m, restart, header, buffer)
        else:
            decoder, checked = self._viterbi(m, restart)
        wiring.connect(m, buffer.o, wiring.flipped(self.o))
        m.d.comb += [
            buffer.i.payload.eq(checked.payload),
            buffer.i.valid.eq(checked.valid & in_body),
            buffer.cancel.eq(restart),
            buffer.report.eq(reports.oldest),
            reports.pop.eq(restart),
        ]

        verdict = self._judge(m, checked, header, in_body)
        lost = self._sequence(m, decoder, verdict, restart, in_body)
        good = buffer.i.payload.good
        count(m, self.good, buffer.kept & good, self.clear)
        count(m, self.bad, (buffer.kept & ~good) | lost, self.clear)
        count(m, self.dropped, buffer.dropped, self.clear)
        return m

    def _viterbi(self, m: Module, restart: Value) -> tuple[Deinterleaver, stream.Interface]:
        """The circuit that takes the sections' LLRs, and the stream of their checked bytes."""
        deinterleaver, viterbi = Deinterleaver(self._config), Viterbi(self._config)
        checker = Checker()
        m.submodules.deinterleaver = ResetInserter(restart)(deinterleaver)
        m.submodules.viterbi = ResetInserter(restart)(viterbi)
        m.submodules.checker = ResetInserter(restart)(checker)
        wiring.connect(m, deinterleaver.o, viterbi.i)
        wiring.connect(m, viterbi.o, checker.i)
        return deinterleaver, checker.o

    def _turbo(
        self, m: Module, restart: Value, header: Value, buffer: PacketBuffer
    ) -> tuple[TurboDecoder, stream.Interface]:
        """The same for version 2. Each pass overwrites the bytes of the one before."""
        turbo = TurboDecoder(self._config, self._passes)
        m.submodules.turbo = ResetInserter(restart)(turbo)
        m.d.comb += [
            turbo.seed.eq(header[LENGTH_BITS + VERSION_BITS :]),
            buffer.mark.eq(turbo.begins),
            buffer.rewind.eq(delayed(m, turbo.repeats, 1, "rewind", reset=True)),
        ]
        count(m, self.passes, turbo.passed, self.clear)
        return turbo, turbo.o

    def _queue(self, m: Module) -> stream.Interface:
        """LLRs wait here while a header, or the end of the packet before, is decoded."""
        depth = QUEUE_LLRS[self._packet.version]
        m.submodules.queue = queue = Ring(frame_layout(self._config), depth, reserve=2)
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

    def _judge(
        self, m: Module, checked: stream.Interface, word: Signal, in_body: Value
    ) -> tuple[Value, Value, Value]:
        """A strobe as a header or a body ends, and the header's validity and its body's size."""
        intact = Signal()
        with m.If(checked.valid & ~in_body):
            m.d.sync += [
                word.eq(Cat(word[8:], checked.payload.byte)),
                intact.eq(checked.payload.good),
            ]
        length, version = word[:LENGTH_BITS], word[LENGTH_BITS:][:VERSION_BITS]
        legal = (version == self._packet.version) & length.any() & (length <= MAX_PAYLOAD_BYTES)
        sound = delayed(m, intact & legal, _CHECK, "sound")
        size = (length + TRAILER_BYTES)[: Shape.cast(SECTION_BYTES).width]
        body_bytes = delayed(m, size, _CHECK, "body_bytes")
        ends = checked.valid & checked.payload.last
        judged = delayed(m, ends, _SHIFT + _CHECK, "judged", reset=True)
        held = Signal.like(body_bytes, name="held_bytes")
        with m.If(judged & ~in_body):
            m.d.sync += [self.header.sound.eq(sound), held.eq(body_bytes)]
        m.d.sync += self.header.body_bytes.eq(self._with_sections(m, held))
        return judged, sound, body_bytes

    def _with_sections(self, m: Module, size: Value) -> Value:
        """A body's bytes with one trailer, plus its other trailers and what is doubled."""
        if not self._config.iterative:
            return size
        last_byte = delayed(m, size - (TRAILER_BYTES + 1), 1, "last_byte")[: len(size)]
        in_section = self._packet.section_bytes.bit_length() - 1
        earlier = delayed(m, times(last_byte[in_section:], TRAILER_BYTES), 1, "trailers")
        final = delayed(m, last_byte[:in_section] + TRAILER_BYTES + 1, 1, "final_bytes")
        doubled = delayed(m, Mux(final < self._packet.doubled_below, final, 0), 1, "doubled")
        return delayed(m, size + earlier, 1, "undoubled") + doubled

    def _sequence(
        self,
        m: Module,
        decoder: Deinterleaver | TurboDecoder,
        verdict: tuple[Value, Value, Value],
        restart: Signal,
        in_body: Signal,
    ) -> Value:
        """Sequence a frame's header and body. Returns a strobe for each that yields no bytes."""
        llrs = self._queue(m)
        judged, sound, body_bytes = verdict
        header_bytes = self._packet.header_bytes + TRAILER_BYTES
        filling, skipping, frame_ended, lost = (
            Signal(name=name) for name in ("filling", "skipping", "frame_ended", "lost")
        )
        sink, section = decoder.i, decoder.section
        m.d.comb += [
            sink.payload.eq(llrs.payload.llr),
            sink.valid.eq(llrs.valid & filling),
            llrs.ready.eq((sink.ready & filling) | skipping),
            section.payload.eq(Mux(in_body, body_bytes, header_bytes)),
        ]
        m.d.sync += restart.eq(0)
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
                with m.Elif(sink.valid & sink.ready & decoder.at_last):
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
