"""The receiver's front end: from the ADC's words to codes of a few bits."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.sync.agc import Agc
from sosd_hdl.sync.dc import DcRemoval
from sosd_hdl.sync.narrowband import NOTCH, NarrowbandFilter
from sosd_hdl.sync.shared import beat, flow
from sosd_model.fixed.sync.params import LEVEL_BITS, SyncSizes


class FrontEnd(wiring.Component):
    """DC removal, the narrowband and low-pass filters if the design has them, and the AGC.

    Ports:
        words: The ADC's, on every clock from reset on.
        o: The codes, on every clock from the first on.
        centred, level: The AGC's input, and its level.
        notch: The narrowband filter's state.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "words": In(beat(sizes, sizes.input_bits)),
                "o": Out(flow(beat(sizes, sizes.adc_bits))),
                "centred": Out(flow(beat(sizes, sizes.centred_bits))),
                "level": Out(LEVEL_BITS),
                "notch": Out(NOTCH),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.dc = dc = DcRemoval(self._sizes)
        m.submodules.agc = agc = Agc(self._sizes)
        m.d.comb += [dc.words.eq(self.words), self.level.eq(agc.level)]
        centred = dc.o
        if self._sizes.filtered:
            m.submodules.narrowband = narrowband = NarrowbandFilter(self._sizes)
            wiring.connect(m, dc.o, narrowband.i)
            m.d.comb += self.notch.eq(narrowband.notch)
            centred = narrowband.o
        if self._sizes.lowpass:
            centred = self._boxcar(m, centred)
        wiring.connect(m, centred, agc.i)
        wiring.connect(m, centred, wiring.flipped(self.centred))
        wiring.connect(m, agc.o, wiring.flipped(self.o))
        return m

    def _boxcar(self, m: Module, given: stream.Interface) -> stream.Interface:
        """The mean of each I/Q sample and the one before it. A half goes to the odd neighbour."""
        filtered = given.signature.create(path=("lowpass",))
        previous = [Signal.like(given.payload[0], name=f"previous_{rail}") for rail in "iq"]
        words = [*previous, *given.payload]
        with m.If(given.valid):
            m.d.sync += Cat(previous).eq(Cat(words[-2:]))
        m.d.sync += filtered.valid.eq(given.valid)
        for mean, older, newer in zip(filtered.payload, words, words[2:], strict=False):
            total = older + newer
            m.d.sync += mean.eq(Cat(total[:2].any(), total[2:]))
        return filtered
