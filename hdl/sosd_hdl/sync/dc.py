"""DC removal."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.sync.shared import RoundTimer, beat, flow, strobe
from sosd_model.fixed.sync.params import DC_SHIFT, SyncSizes

_INPUT_CLOCKS = 1
_SUBTRACT_CLOCKS = 1


class DcRemoval(wiring.Component):
    """Subtracts the mean of each rail.

    Ports:
        words: The ADC's, on every clock from reset on.
        o: The centred words, `latency` clocks later.
    """

    latency = _INPUT_CLOCKS + _SUBTRACT_CLOCKS

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "words": In(beat(sizes, sizes.input_bits)),
                "o": Out(flow(beat(sizes, sizes.centred_bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, fraction = self._sizes, self._sizes.fraction_bits
        words = [delayed(m, word, _INPUT_CLOCKS, f"word{n}") for n, word in enumerate(self.words)]
        running = strobe(m, Value.cast(1), _INPUT_CLOCKS, "running")
        timer = RoundTimer(m, sizes, running, "timer")
        m.d.comb += self.o.valid.eq(strobe(m, running, _SUBTRACT_CLOCKS, "valid"))

        # Inverting the bits of a mean negates it, since it stands for itself plus a half.
        minus_dc = []
        for rail, mean in enumerate(self._rail_means(m, words, running, timer)):
            minus_dc.append(Signal(mean.shape(), init=-1, name=f"minus_dc{rail}"))
            with m.If(timer.round_ends):
                m.d.sync += minus_dc[-1].eq(~mean)
        for lane, word in enumerate(words):
            minus = minus_dc[lane % sizes.rails]
            centred = Cat(minus[:fraction], word + minus[fraction:].as_signed()).as_signed()
            m.d.comb += self.o.payload[lane].eq(
                delayed(m, centred, _SUBTRACT_CLOCKS, f"lane{lane}")
            )
        return m

    def _rail_means(
        self, m: Module, words: list[Value], running: Value, timer: RoundTimer
    ) -> list[Value]:
        """For each rail, a leaky mean of the first lanes and beats of each round."""
        sizes, means = self._sizes, []
        seen = Signal(range(sizes.dc_beats + 1))
        measured = running & ~seen[-1]
        m.d.sync += seen.eq(Mux(timer.round_ends, 0, seen + measured))

        half = 1 << sizes.input_bits - 1
        bits = sizes.input_bits + sizes.fraction_bits + sizes.dc_shift
        for rail in range(sizes.rails):
            name, own = f"dc{rail}", words[rail : sizes.dc_lanes : sizes.rails]
            beat_sum = Pipeline(m, name).total([Term(word, -half, half - 1) for word in own])
            total, ends = timer.total(m, beat_sum, measured, signed(bits - DC_SHIFT), name)
            leaky = Signal(signed(bits), name=f"{name}_leaky")
            change = delayed(m, total - (leaky >> DC_SHIFT), 1, f"{name}_change")
            with m.If(strobe(m, ends, 1, f"{name}_update")):
                m.d.sync += leaky.eq(leaky + change)
            means.append(leaky[sizes.dc_shift :].as_signed())
        return means
