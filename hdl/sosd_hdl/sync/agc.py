"""DC removal and gain control."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed, less_than
from sosd_hdl.sync.shared import RoundTimer, beat, flow, ones, strobe
from sosd_model.fixed.sync.params import (
    DC_SHIFT,
    FAST_GAIN_SHIFT,
    LEVEL_BITS,
    ROUND_PERIODS,
    SLOW_GAIN_SHIFT,
    SyncSizes,
)


class Agc(wiring.Component):
    """code = floor((word - DC) / step), saturated. What a round measures acts two rounds later.

    Ports:
        words: The ADC's, on every clock from reset on.
        o: The codes, `latency` clocks later.
        level: Full scale, which follows the input's RMS.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        self.latency = 1 + sizes.adc_bits
        super().__init__(
            {
                "words": In(beat(sizes, sizes.input_bits)),
                "o": Out(flow(beat(sizes, sizes.adc_bits))),
                "level": Out(LEVEL_BITS, init=sizes.level_range[1]),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = self._sizes
        words = [delayed(m, word, 1, f"word{lane}") for lane, word in enumerate(self.words)]
        running = strobe(m, Value.cast(1), 1, "running")
        timer = RoundTimer(m, sizes, running, "timer")
        m.d.comb += self.o.valid.eq(strobe(m, running, sizes.adc_bits, "valid"))

        measured = self._in_dc_beats(m, timer, running)
        minus_dc = [
            self._minus_dc(m, words[rail : sizes.dc_lanes : sizes.rails], measured, timer, rail)
            for rail in range(sizes.rails)
        ]
        steps = self._steps(m)
        large = []
        for lane, word in enumerate(words):
            signs = self._divide(m, word, minus_dc[lane % sizes.rails], steps, f"lane{lane}")
            large.append(delayed(m, signs[0], 1, f"lane{lane}_sign") == signs[1])
            bits = [
                delayed(m, ~sign if n else sign, len(signs) - 1 - n, f"lane{lane}_bit{n}")
                for n, sign in enumerate(signs)
            ]
            m.d.comb += self.o.payload[lane].eq(Cat(reversed(bits)))
        self._control(m, large, running, timer)
        return m

    def _in_dc_beats(self, m: Module, timer: RoundTimer, running: Value) -> Value:
        seen = Signal(range(self._sizes.dc_beats + 1))
        measured = running & ~seen[-1]
        m.d.sync += seen.eq(Mux(timer.round_ends, 0, seen + measured))
        return measured

    def _minus_dc(
        self, m: Module, words: list[Value], measured: Value, timer: RoundTimer, rail: int
    ) -> Value:
        sizes, name = self._sizes, f"dc{rail}"
        half = 1 << sizes.input_bits - 1
        beat_sum = Pipeline(m, name).total([Term(word, -half, half - 1) for word in words])
        bits = sizes.input_bits + sizes.fraction_bits + sizes.dc_shift
        add = strobe(m, measured, beat_sum.stage, f"{name}_add")
        total, ends = _per_round(m, beat_sum, add, timer, signed(bits - DC_SHIFT), name)
        leaky = Signal(signed(bits), name=f"{name}_leaky")
        change = delayed(m, total - (leaky >> DC_SHIFT), 1, f"{name}_change")
        with m.If(strobe(m, ends, 1, f"{name}_update")):
            m.d.sync += leaky.eq(leaky + change)
        minus_dc = Signal(signed(bits - sizes.dc_shift), init=-1, name=f"minus_{name}")
        with m.If(timer.round_ends):
            m.d.sync += minus_dc.eq(~leaky[sizes.dc_shift :])
        return minus_dc

    def _steps(self, m: Module) -> list[tuple[Value, Value]]:
        """The step and its negative, for each stage of the division."""
        step = self.level[self._sizes.level_shift :]
        both = [(delayed(m, step, 1, "step"), delayed(m, -step, 1, "minus_step"))]
        for stage in range(1, self._sizes.adc_bits - 1):
            plus, minus = both[-1]
            both.append(
                (delayed(m, plus, 1, f"step{stage}"), delayed(m, minus, 1, f"minus_step{stage}"))
            )
        return both

    def _divide(
        self, m: Module, word: Value, minus_dc: Value, steps: list[tuple[Value, Value]], name: str
    ) -> list[Value]:
        """Non-restoring division, which saturates by itself. Returns each remainder's sign."""
        fraction = self._sizes.fraction_bits
        rest = Cat(minus_dc[:fraction], word + minus_dc[fraction:].as_signed())
        rests = [delayed(m, rest, 1, f"{name}_rest0")]
        for stage, (plus, minus) in enumerate(steps, start=1):
            rest, shift = rests[-1], len(steps) - stage
            rest = Cat(rest[:shift], rest[shift:] + Mux(rest[-1], plus, minus))[: len(rest)]
            rests.append(delayed(m, rest, 1, f"{name}_rest{stage}"))
        return [rest[-1] for rest in rests]

    def _control(self, m: Module, large: list[Value], running: Value, timer: RoundTimer) -> None:
        """Raise the level if too many codes are large, and else lower it."""
        sizes = self._sizes
        samples = ROUND_PERIODS * sizes.period
        counted = ones(Pipeline(m, "large"), large)
        counted = Term(counted.value, counted.low, counted.high, counted.stage + 2)
        add = strobe(m, running, counted.stage, "large_add")
        total, ends = _per_round(m, counted, add, timer, range(samples + 1), "large")

        least, first, most = sizes.level_range
        coming = Signal(LEVEL_BITS, init=first)
        rise = delayed(m, ~less_than(total, sizes.large_target), 1, "rise")
        far_off = delayed(m, (total == 0) | ~less_than(total, samples // 2), 1, "far_off")
        may_rise = delayed(m, coming < most, 1, "may_rise")
        may_fall = delayed(m, coming >= least, 1, "may_fall")
        size = Mux(far_off, coming >> FAST_GAIN_SHIFT, coming >> SLOW_GAIN_SHIFT)
        fall = delayed(m, ~rise, 1, "fall")
        change = delayed(m, Mux(rise, size, ~size), 1, "change")
        allowed = strobe(m, ends, 1, "judged") & Mux(rise, may_rise, may_fall)
        with m.If(strobe(m, allowed, 1, "allowed")):
            m.d.sync += coming.eq(coming + change + fall)
        with m.If(timer.round_ends):
            m.d.sync += self.level.eq(coming)


def _per_round(
    m: Module, term: Term, add: Value, timer: RoundTimer, shape: object, name: str
) -> tuple[Value, Value]:
    """A running total of `term`, and a strobe for the one clock on which it is a whole round's."""
    total = Signal(shape, name=f"{name}_total")
    ends = strobe(m, timer.round_ends, term.stage + 1, f"{name}_ends")
    m.d.sync += total.eq(Mux(ends, 0, total) + Mux(add, term.value, 0))
    return total, ends
