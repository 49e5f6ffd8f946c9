"""The whole receiver."""

from amaranth import EnableInserter, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout, View
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.detectors.detector import Detector
from sosd_hdl.fec.deframer import Deframer
from sosd_hdl.fec.packet_buffer import REPORTED_BYTE
from sosd_hdl.feedback.correlator import Feedback
from sosd_hdl.parts import layouts
from sosd_hdl.parts.counters import count
from sosd_hdl.parts.pipeline import delayed, times
from sosd_hdl.ports import COUNTER_BITS
from sosd_hdl.sync import shared
from sosd_hdl.sync.chain import Synchroniser
from sosd_hdl.sync.fade import FadeDetector
from sosd_hdl.sync.sfd import SfdSearch
from sosd_model.config import Config
from sosd_model.fixed.fec.params import most_passes
from sosd_model.fixed.sync.params import CFO_BITS, LEVEL_BITS, MAX_SNR, SyncSizes

NOTCH_PORT_BITS = 16


class Radio(wiring.Component):
    """From a free-running ADC to checked packets. Only `o` ever waits.

    Ports:
        i: The ADC's words. It is always ready, and `last` is ignored. The key `idle_clocks` says
            what a clock with no beat means.
        o: The payloads. Each byte comes with its packet's time of arrival, SNR and CFO.
        settings, clear: As for the correlator and the detector. The budget is capped.
        found, foreign, good, bad, dropped, level, snr, offset, locked, overrun: See the top.
        passes: The same, for packet version 2 only.
        notch_active, notch_frequency: The same. They exist only with a narrowband filter.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._sizes = config, SyncSizes(config)
        words = StructLayout({"codes": shared.beat(self._sizes, self._sizes.input_bits), "last": 1})
        settings = layouts.correlator_settings(config), layouts.search_settings(config)
        self._totals = ("good", "bad", "dropped", *["passes"] * config.iterative)
        notch = {"notch_active": Out(1), "notch_frequency": Out(signed(NOTCH_PORT_BITS))}
        super().__init__(
            {
                "i": In(stream.Signature(words)),
                "o": Out(stream.Signature(REPORTED_BYTE)),
                "settings": In(StructLayout({**settings[0].members, **settings[1].members})),
                "clear": In(1),
                **dict.fromkeys(("found", "foreign", *self._totals), Out(COUNTER_BITS)),
                "level": Out(LEVEL_BITS),
                "snr": Out(range(MAX_SNR + 1)),
                "offset": Out(signed(CFO_BITS)),
                "locked": Out(1),
                "overrun": Out(1),
                **(notch if self._sizes.filtered else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sync = Synchroniser(self._config)
        advances = self._take_words(m, sync)
        config = self._config
        correlator = Feedback(config, pulses=True) if config.iterative else make_correlator(config)
        m.submodules.correlator = correlator
        m.submodules.detector = detector = Detector(self._config)
        m.submodules.sfd = sfd = SfdSearch(self._config)
        m.submodules.deframer = deframer = Deframer(config, most_passes(self._sizes.beats))
        self._configure(m, correlator, detector)

        # The ADC cannot wait, so neither can these. `SyncSizes` takes only designs that keep up.
        for n, sink in enumerate((correlator.i, deframer.i, deframer.report)):
            with m.If(delayed(m, sink.valid & ~sink.ready, 1, f"refused{n}", reset=True)):
                m.d.sync += self.overrun.eq(1)
        m.d.comb += [
            correlator.i.valid.eq(sync.o.valid & advances),
            correlator.i.payload.codes.eq(sync.o.payload.codes),
            correlator.i.payload.last.eq(sync.o.payload.tag.last),
            sfd.i.valid.eq(detector.o.valid),
            sfd.i.payload.eq(detector.o.payload),
            detector.o.ready.eq(1),
            deframer.i.valid.eq(sfd.o.valid),
            deframer.i.payload.eq(sfd.o.payload),
        ]
        wiring.connect(m, correlator.o, detector.i)
        wiring.connect(m, deframer.o, wiring.flipped(self.o))

        count(m, self.found, sfd.found, self.clear)
        count(m, self.foreign, sfd.foreign, self.clear)
        self._feed_back(m, sync, correlator.o, sfd, deframer)
        self._report(m, sync.report, sfd, deframer.report)
        m.d.comb += [
            deframer.clear.eq(self.clear),
            *(getattr(self, name).eq(getattr(deframer, name)) for name in self._totals),
            self.level.eq(sync.level),
            self.locked.eq(deframer.receiving),
        ]
        if self._sizes.filtered:
            frequency = sync.notch.frequency << NOTCH_PORT_BITS - len(sync.notch.frequency)
            m.d.comb += [
                self.notch_active.eq(sync.notch.active),
                self.notch_frequency.eq(frequency),
            ]
        return m

    def _feed_back(
        self,
        m: Module,
        sync: Synchroniser,
        rows: stream.Interface,
        sfd: SfdSearch,
        deframer: Deframer,
    ) -> None:
        """Tell the lock how the current frame is going."""
        m.submodules.fade = fade = FadeDetector(self._config.z_bits, self._sizes)
        m.d.comb += [
            fade.i.valid.eq(rows.valid & rows.ready),
            fade.i.payload.z.eq(rows.payload.z[0]),
            fade.i.payload.last.eq(rows.payload.last),
            sync.frame.faded.eq(fade.faded),
            sync.frame.has_sfd.eq(sfd.passing),
            sync.frame.sfd.eq(sfd.position),
            sync.frame.header.eq(deframer.header),
        ]

    def _report(self, m: Module, settled: View, sfd: SfdSearch, reports: stream.Interface) -> None:
        """At each SFD, complete the frame's readings and send them along with its packet."""
        samples = self._sizes.period // self._sizes.rails
        before_header = delayed(m, times(sfd.position, samples), 1, "before_header")
        m.d.sync += [
            reports.valid.eq(delayed(m, sfd.found, 1, "found", reset=True)),
            reports.payload.eq(settled),
            reports.payload.arrival.eq(settled.arrival + before_header),
        ]
        with m.If(sfd.found):
            m.d.sync += [self.snr.eq(settled.snr), self.offset.eq(settled.offset)]

    def _take_words(self, m: Module, sync: Synchroniser) -> Value | int:
        """Add the synchroniser and its input. Returns whether it advances on this clock."""
        m.d.comb += self.i.ready.eq(1)
        if not self._config.skips_idles:
            m.submodules.sync = sync
            m.d.comb += sync.words.eq(Mux(self.i.valid, self.i.payload.codes, 0))
            return 1
        # It counts time in clocks, so a clock enable stops its time. The later circuits run on.
        advances = Signal()
        m.submodules.sync = EnableInserter(advances)(sync)
        m.d.sync += advances.eq(self.i.valid)
        m.d.comb += sync.words.eq(delayed(m, self.i.payload.codes.as_value(), 1, "words"))
        return advances

    def _configure(self, m: Module, *circuits: wiring.Component) -> None:
        most = self._sizes.max_budget
        budget = Mux(self.settings.budget > most, most, self.settings.budget)
        for circuit in circuits:
            for key, _ in circuit.settings.shape():
                value = delayed(m, budget, 1, key) if key == "budget" else self.settings[key]
                m.d.comb += circuit.settings[key].eq(value)
