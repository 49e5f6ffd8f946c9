"""The synchroniser's circuits, joined."""

from amaranth import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.packet_buffer import REPORT
from sosd_hdl.sync import shared
from sosd_hdl.sync.acquisition import Acquisition
from sosd_hdl.sync.carrier import Carrier
from sosd_hdl.sync.front_end import FrontEnd
from sosd_hdl.sync.lock import FEEDBACK, Lock
from sosd_hdl.sync.meter import SignalMeter
from sosd_hdl.sync.narrowband import NOTCH
from sosd_hdl.sync.shared import flow
from sosd_hdl.sync.timing import TimingRecovery
from sosd_model.config import Config
from sosd_model.fixed.sync.lock_params import WHITE_NOISE_DB, lock_times
from sosd_model.fixed.sync.params import (
    LEVEL_BITS,
    MAX_SNR,
    ROUND_PERIODS,
    SyncSizes,
)


class Synchroniser(wiring.Component):
    """From the ADC's words to frames of symbols, at a set gain and with no carrier offset.

    Ports:
        words: The ADC's, on every clock from reset on.
        frame: What the later circuits know of the current frame.
        o: The frames.
        level, notch: The AGC's level, and the narrowband filter's state.
        report: The readings of the last frame whose loops have settled. Its `arrival`
            lacks a period for each decision before the header.
    """

    def __init__(self, config: Config) -> None:
        self._sizes = sizes = SyncSizes(config)
        self._times = lock_times(config)
        super().__init__(
            {
                "words": In(shared.beat(sizes, sizes.input_bits)),
                "frame": In(FEEDBACK),
                "o": Out(flow(shared.symbol_beat(sizes, sizes.adc_bits))),
                "level": Out(LEVEL_BITS),
                "notch": Out(NOTCH),
                "report": Out(REPORT),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = self._sizes
        m.submodules.front_end = front_end = FrontEnd(sizes)
        m.submodules.acquisition = acquisition = Acquisition(sizes)
        m.submodules.meter = meter = SignalMeter(sizes)
        m.submodules.lock = lock = Lock(sizes, self._times)
        m.submodules.timing = timing = TimingRecovery(sizes, acquisition.latency + lock.latency)
        m.d.comb += [
            front_end.words.eq(self.words),
            self.level.eq(front_end.level),
            self.notch.eq(front_end.notch),
            meter.judged.eq(acquisition.o.valid),
            lock.power.eq(meter.power),
            lock.frame.eq(self.frame),
        ]
        wiring.connect(m, front_end.centred, meter.i)
        wiring.connect(m, front_end.o, acquisition.i)
        wiring.connect(m, front_end.o, timing.i)
        wiring.connect(m, acquisition.o, lock.i)
        wiring.connect(m, lock.o, timing.detection)

        frames, cfo = timing.o, 0
        if sizes.rails == 2:
            m.submodules.carrier = carrier = Carrier(sizes)
            wiring.connect(m, timing.o, carrier.i)
            m.d.comb += carrier.sync_field.eq(timing.sync_field)
            frames, cfo = carrier.o, carrier.cfo
        wiring.connect(m, frames, wiring.flipped(self.o))

        arrival, white = self._at_detection(m, lock, meter.white)
        snr = timing.sync_field.snr
        raised = Array(Const(min(db + WHITE_NOISE_DB, MAX_SNR)) for db in range(MAX_SNR + 1))
        tag = frames.payload.tag
        with m.If(frames.valid & tag.begins & (tag.number == sizes.horizons.settled - 1)):
            m.d.sync += [
                self.report.arrival.eq(arrival + timing.start),
                self.report.snr.eq(Mux(white, raised[snr], snr) if sizes.rails == 1 else snr),
                self.report.offset.eq(cfo),
            ]
        return m

    def _at_detection(self, m: Module, lock: Lock, white: Value) -> tuple[Value, Value]:
        """The sample count and the noise's colour, as they stood at the frame's detection."""
        sizes, shape = self._sizes, REPORT["arrival"].shape
        samples = sizes.period // sizes.rails
        # From a round's start to the frame's first decision, and then back by the preamble.
        first_decision = ROUND_PERIODS + sizes.frame_gap + 1 - sizes.horizons.look_back
        periods = first_decision - len(sizes.packet.preamble)
        count = Signal(shape, init=periods * samples % (1 << shape))
        held = Signal(shape, reset_less=True)
        was_white = Signal(reset_less=True)
        with m.If(lock.o.valid):
            m.d.sync += count.eq(count + ROUND_PERIODS * samples)
            with m.If(lock.o.payload.found):
                m.d.sync += [held.eq(count), was_white.eq(white)]
        return held, was_white
