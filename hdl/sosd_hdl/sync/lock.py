"""The packet lock: passes on a detection only if it may end the current frame."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.deframer import HEADER_VERDICT
from sosd_hdl.parts.pipeline import delayed, less_than
from sosd_hdl.sync.meter import power_bits
from sosd_hdl.sync.shared import detection, flow
from sosd_model.fixed.sync.lock_params import FADE_BLOCKS, WEAK_SNR, LockTimes
from sosd_model.fixed.sync.params import (
    HORIZONS,
    ROUND_PERIODS,
    SyncSizes,
)
from sosd_model.packet.format import SYMBOLS_PER_BYTE

_SFD = range(max(each.sfd_deadline for each in HORIZONS.values()) + 1)
#: What the circuits behind the synchroniser know of the current frame. All of these are levels.
FEEDBACK = StructLayout({"has_sfd": 1, "sfd": _SFD, "header": HEADER_VERDICT, "faded": 1})

_ROUND_BITS = ROUND_PERIODS.bit_length() - 1
_BYTE_BITS = SYMBOLS_PER_BYTE.bit_length() - 1


class Lock(wiring.Component):
    """`fixed.sync.lock.Lock` is the rule. A round has clocks to spare, so each step has its own.

    Ports:
        i, power: Acquisition's detections, one a round, and the signal meter's reading.
        frame: The feedback.
        o: The detections, `latency` clocks later. `found` stays set only in those admitted.
    """

    latency = 1

    def __init__(self, sizes: SyncSizes, times: LockTimes) -> None:
        self._times, self._packet, self._horizons = times, sizes.packet, sizes.horizons
        # In rounds, and counted from the next one on.
        self._wait = (times.body + times.header) // ROUND_PERIODS - 1
        self._longest_wait = self._wait + times.backlog_bytes * SYMBOLS_PER_BYTE // ROUND_PERIODS
        super().__init__(
            {
                "i": In(flow(detection(sizes))),
                "power": In(power_bits(sizes)),
                "frame": In(FEEDBACK),
                "o": Out(flow(detection(sizes))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        snr = self.i.payload.sync_field.snr
        held_snr = Signal.like(snr, name="held_snr", reset_less=True)
        held_power = Signal.like(self.power, name="held_power", reset_less=True)
        # The age that the frame's detection, or the reset, will have at the next round's end.
        rounds = Signal(range(self._horizons.frame_symbols // ROUND_PERIODS), init=1)
        age = rounds.shift_left(_ROUND_BITS)
        warm = Signal()
        finished = Signal(init=1)
        faded = Signal()
        backlog = Signal(range(self._longest_wait + 1))

        has_sfd, finishes = self._progress(m, age, backlog)
        due = self._horizons.usual_sfd + self._times.detector
        overdue = delayed(m, ~less_than(age, due), 1, "overdue")
        doubled = delayed(m, less_than(held_power.shift_left(1), self.power), 1, "doubled")
        margin = delayed(m, held_power + held_power[2:], 1, "margin")
        risen = delayed(m, less_than(margin, self.power), 1, "risen")
        free = finished | finishes | faded | doubled | (overdue & ~has_sfd)
        if self._packet.iterative:
            free |= delayed(m, backlog.any() & (held_snr <= WEAK_SNR), 1, "maybe_over")
        free, contested = delayed(m, free, 1, "free"), delayed(m, risen | ~has_sfd, 1, "contested")
        if not self._times.holds:
            free = 1  # Synthesis then removes the meter, the fade detector and most of this.
        admit = self.i.payload.found & warm & (free | (contested & less_than(held_snr, snr)))
        m.d.sync += [
            self.o.valid.eq(self.i.valid),
            self.o.payload.eq(self.i.payload),
            self.o.payload.found.eq(admit),
        ]

        header, most = self.frame.header, self._times.backlog_bytes
        few_bytes = header.body_bytes[: most.bit_length() - 1]
        is_long = header.body_bytes[len(few_bytes) :].any()
        behind = delayed(m, Mux(is_long, most, few_bytes), 1, "behind")
        block = FADE_BLOCKS[self._packet.version]
        with m.If(self.o.valid):
            m.d.sync += [
                rounds.eq(rounds + ~rounds[-2:].all()),
                backlog.eq(backlog - backlog.any()),
            ]
            with m.If(age[self._horizons.history.bit_length() - 1]):
                m.d.sync += warm.eq(1)
            with m.If(age[: block.bit_length() - 1] == block - 2 * ROUND_PERIODS):
                m.d.sync += faded.eq(self.frame.faded)
            with m.If(finishes & ~finished):
                m.d.sync += finished.eq(1)
                with m.If(header.sound):
                    m.d.sync += backlog.eq(behind.shift_left(_BYTE_BITS - _ROUND_BITS) + self._wait)
            with m.Elif(self.o.payload.found & ~finished):
                m.d.sync += backlog.eq(self._longest_wait)
            with m.If(self.o.payload.found):
                m.d.sync += [rounds.eq(1), finished.eq(0), faded.eq(0)]
                m.d.sync += [held_snr.eq(self.o.payload.sync_field.snr), held_power.eq(self.power)]
        return m

    def _progress(self, m: Module, age: Value, backlog: Value) -> tuple[Value, Value]:
        """Whether the SFD is known by now, and whether the packet has ended or has failed."""
        frame, times = self.frame, self._times
        since_sfd = delayed(m, age - frame.sfd, 1, "since_sfd")
        header_ends = times.detector + self._packet.header_symbols
        in_body = delayed(m, since_sfd - header_ends, 1, "in_body")
        has_sfd = delayed(m, frame.has_sfd & ~less_than(since_sfd, times.detector), 1, "has_sfd")
        judged = delayed(m, has_sfd & ~less_than(in_body, times.header), 1, "judged")
        body = frame.header.body_bytes.shift_left(_BYTE_BITS)
        runs_on = delayed(m, frame.header.sound & less_than(in_body, body), 1, "runs_on")
        return has_sfd, delayed(m, judged & ~backlog.any() & ~runs_on, 1, "finishes")
