"""The synchroniser's circuits, joined."""

from amaranth import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.sync import shared
from sosd_hdl.sync.acquisition import Acquisition
from sosd_hdl.sync.carrier import Carrier
from sosd_hdl.sync.front_end import FrontEnd
from sosd_hdl.sync.shared import flow
from sosd_hdl.sync.timing import TimingRecovery
from sosd_model.fixed.sync.params import CFO_BITS, LEVEL_BITS, SETTLED_SYMBOLS, SyncSizes


class Synchroniser(wiring.Component):
    """From the ADC's words to frames of symbols, at a set gain and with no carrier offset.

    Ports:
        words: The ADC's, on every clock from reset on.
        o: The frames.
        level: The AGC's.
        snr, cfo: Those of the last frame that has lasted `SETTLED_SYMBOLS`.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "words": In(shared.beat(sizes, sizes.input_bits)),
                "o": Out(flow(shared.symbol_beat(sizes, sizes.adc_bits))),
                "level": Out(LEVEL_BITS),
                "snr": Out(shared.sync_field(sizes)["snr"].shape),
                "cfo": Out(signed(CFO_BITS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.front_end = front_end = FrontEnd(self._sizes)
        m.submodules.acquisition = acquisition = Acquisition(self._sizes)
        m.submodules.timing = timing = TimingRecovery(self._sizes, acquisition.latency)
        m.d.comb += [front_end.words.eq(self.words), self.level.eq(front_end.level)]
        wiring.connect(m, front_end.o, acquisition.i)
        wiring.connect(m, front_end.o, timing.i)
        wiring.connect(m, acquisition.o, timing.detection)

        frames, cfo = timing.o, 0
        if self._sizes.rails == 2:
            m.submodules.carrier = carrier = Carrier(self._sizes)
            wiring.connect(m, timing.o, carrier.i)
            m.d.comb += carrier.sync_field.eq(timing.sync_field)
            frames, cfo = carrier.o, carrier.cfo
        wiring.connect(m, frames, wiring.flipped(self.o))

        tag = frames.payload.tag
        with m.If(frames.valid & tag.begins & (tag.number == SETTLED_SYMBOLS - 1)):
            m.d.sync += [self.snr.eq(timing.sync_field.snr), self.cfo.eq(cfo)]
        return m
