"""The synchroniser's circuits, joined."""

from amaranth import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.sync import shared
from sosd_hdl.sync.acquisition import Acquisition
from sosd_hdl.sync.carrier import Carrier
from sosd_hdl.sync.gain import Gain
from sosd_hdl.sync.shared import flow
from sosd_hdl.sync.window import Window
from sosd_model.fixed.sync.params import LEVEL_BITS, OFFSET_BITS, SETTLED_SYMBOLS, SyncSizes


class Synchroniser(wiring.Component):
    """From the ADC's words to frames of symbols, at a set gain and with no carrier offset.

    Ports:
        words: The ADC's, on every clock from reset on.
        o: The frames.
        level: The gain control's.
        snr, offset: Those of the last frame that has lasted `SETTLED_SYMBOLS`.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "words": In(shared.beat(sizes, sizes.input_bits)),
                "o": Out(flow(shared.symbol_beat(sizes, sizes.adc_bits))),
                "level": Out(LEVEL_BITS),
                "snr": Out(shared.pattern()["snr"].shape),
                "offset": Out(signed(OFFSET_BITS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.gain = gain = Gain(self._sizes)
        m.submodules.acquisition = acquisition = Acquisition(self._sizes)
        m.submodules.window = window = Window(self._sizes, acquisition.latency)
        m.d.comb += [gain.words.eq(self.words), self.level.eq(gain.level)]
        wiring.connect(m, gain.o, acquisition.i)
        wiring.connect(m, gain.o, window.i)
        wiring.connect(m, acquisition.o, window.sighting)

        frames, offset = window.o, 0
        if self._sizes.rails == 2:
            m.submodules.carrier = carrier = Carrier(self._sizes)
            wiring.connect(m, window.o, carrier.i)
            m.d.comb += carrier.pattern.eq(window.pattern)
            frames, offset = carrier.o, carrier.offset
        wiring.connect(m, frames, wiring.flipped(self.o))

        tag = frames.payload.tag
        with m.If(frames.valid & tag.begins & (tag.number == SETTLED_SYMBOLS - 1)):
            m.d.sync += [self.snr.eq(window.pattern.snr), self.offset.eq(offset)]
        return m
