"""From margins to LLR words."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_model.config import Config


class LlrOutput(wiring.Component):
    """Clips a margin, shifts and saturates it, and gives it the decision's sign.

    A margin that was not found becomes the clip level. One beat a clock; all stages stall together.
    """

    latency = 3  # A register each for the margin, the clipped margin and the LLR.

    def __init__(self, config: Config) -> None:
        self._config = config
        taken = layouts.extrinsic(config) if config.prior_bits else layouts.margin(config)
        super().__init__(
            {
                "i": In(stream.Signature(taken)),
                "o": Out(stream.Signature(layouts.llr(config))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        taken = Signal(self.i.payload.shape(), reset_less=True)
        taken_valid = Signal()
        clipped = Signal(config.clip_bits, reset_less=True)
        clipped_valid = Signal()
        verdict = Signal(layouts.verdict(config), reset_less=True)

        shifted = clipped >> config.llr_shift
        magnitude = Signal(config.llr_bits - 1)
        m.d.comb += magnitude.eq(Mux(shifted[len(magnitude) :].any(), config.llr_max, shifted))

        m.d.comb += self.i.ready.eq(self.o.ready | ~self.o.valid)
        below_clip = taken.found & (taken.margin < taken.clip)
        negative, harmless = verdict.negative, ~below_clip
        if config.prior_bits:
            negative = Signal(name="llr_negative", reset_less=True)
            harmless &= ~taken.opposes
            with m.If(self.i.ready):
                m.d.sync += negative.eq(taken.verdict.negative ^ (taken.found & taken.opposes))
        with m.If(self.i.ready):
            m.d.sync += [
                taken.eq(self.i.payload),
                taken_valid.eq(self.i.valid),
                clipped_valid.eq(taken_valid),
                clipped.eq(Mux(below_clip, taken.margin, taken.clip)),
                verdict.eq(taken.verdict),
                self.o.valid.eq(clipped_valid),
            ]
            if config.metric_saturates:
                # A margin that is clipped all the same has lost nothing.
                shortened = taken.at_ceiling & ~harmless
                m.d.sync += verdict.saturated.eq(taken.verdict.saturated | shortened)
        # An empty stage holds unknown bits, which a four-state simulator would show on the port.
        with m.If(self.i.ready & clipped_valid):
            m.d.sync += [
                self.o.payload.llr.eq(Mux(negative, -magnitude, magnitude)),
                self.o.payload.verdict.eq(verdict),
            ]
        return m
