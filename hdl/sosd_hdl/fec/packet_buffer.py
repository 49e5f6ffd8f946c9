"""Holds each packet until it is whole, so that a stalled sink loses only whole packets."""

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.checker import CHECKED_BYTE
from sosd_hdl.fec.report_queue import ReportQueue
from sosd_hdl.fec.ring import Ring
from sosd_model.fixed.sync.params import CFO_BITS, MAX_SNR

ARRIVAL_BITS = 48
#: What the receiver measured on a packet's preamble. `ReceivedPacket` explains the fields.
REPORT = StructLayout(
    {"arrival": ARRIVAL_BITS, "snr": range(MAX_SNR + 1), "offset": signed(CFO_BITS)}
)
REPORTED_BYTE = StructLayout({**CHECKED_BYTE.members, **REPORT.members})
BUFFER_PACKETS = 512


class PacketBuffer(wiring.Component):
    """Holds `depth` bytes of up to `BUFFER_PACKETS` packets. One that does not fit is dropped.

    Ports:
        i: Bytes, at most one every other clock.
        report: The measurements of the packet at `i`.
        cancel: Forget the bytes of a packet that has not ended.
        mark, rewind: Strobes that note how far the packet has got, and go back to there.
        kept, dropped: One of them is high with a packet's last byte at `i`.
        o: Whole packets, a byte a clock. Each byte comes with its packet's report.
    """

    #: Clocks from a packet's last byte to offering its first.
    latency = max(1 + Ring.latency, ReportQueue.latency)

    def __init__(self, depth: int) -> None:
        self._depth = depth
        super().__init__(
            {
                "i": In(stream.Signature(CHECKED_BYTE, always_ready=True)),
                "report": In(REPORT),
                "cancel": In(1),
                "mark": In(1),
                "rewind": In(1),
                "kept": Out(1),
                "dropped": Out(1),
                "o": Out(stream.Signature(REPORTED_BYTE)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ring = ring = Ring(CHECKED_BYTE, self._depth, reserve=1)
        report_room = self._join_reports(m, ring.o)
        overflowed = Signal()
        fits, ends = ring.room & report_room & ~overflowed, self.i.valid & self.i.payload.last
        m.d.comb += [
            ring.write.place.eq(ring.written),
            ring.write.entries[0].eq(self.i.payload),
            ring.write.store.eq(self.i.valid & fits),
            self.kept.eq(ends & fits),
            self.dropped.eq(ends & ~fits),
        ]
        marked = Signal.like(ring.written, reset_less=True)
        with m.If(self.mark):
            m.d.sync += marked.eq(ring.written)
        with m.If(self.cancel | self.dropped):
            m.d.sync += [ring.written.eq(ring.released), overflowed.eq(0)]
        with m.Elif(self.rewind):
            m.d.sync += ring.written.eq(marked)
        with m.Elif(self.i.valid):
            m.d.sync += [ring.written.eq(ring.written + fits), overflowed.eq(~fits)]
        with m.If(self.kept):
            m.d.sync += ring.released.eq(ring.written + 1)
        return m

    def _join_reports(self, m: Module, payloads: stream.Interface) -> Value:
        """Offer each kept packet's report with its bytes. Returns whether another would fit."""
        m.submodules.reports = reports = ReportQueue(REPORT, BUFFER_PACKETS)
        m.d.comb += [
            reports.i.payload.eq(self.report),
            reports.i.valid.eq(self.kept),
            self.o.payload.eq(Cat(payloads.payload, reports.oldest)),
            self.o.valid.eq(payloads.valid & reports.valid),
            payloads.ready.eq(self.o.ready & reports.valid),
            reports.pop.eq(self.o.valid & self.o.ready & payloads.payload.last),
        ]
        return reports.i.ready
