"""Automatic gain control."""

from dataclasses import replace

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, delayed, less_than
from sosd_hdl.sync.shared import RoundTimer, beat, flow, ones, strobe
from sosd_model.fixed.sync.params import (
    FAST_GAIN_SHIFT,
    LEVEL_BITS,
    ROUND_PERIODS,
    SLOW_GAIN_SHIFT,
    SyncSizes,
)

# A code is large if its top two bits differ. The second comes from this stage of the divider.
_LARGE_STAGE = 1


class Agc(wiring.Component):
    """code = floor(word / step), saturated. What a round measures acts two rounds later.

    Ports:
        i: Centred words, on every clock from the first on.
        o: The codes, `latency` clocks later.
        level: The codes' full scale, which follows the input's RMS.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        # The word's sign is the code's top bit. Each further bit takes a stage of the divider.
        self.latency = sizes.adc_bits - 1
        super().__init__(
            {
                "i": In(flow(beat(sizes, sizes.centred_bits))),
                "o": Out(flow(beat(sizes, sizes.adc_bits))),
                "level": Out(LEVEL_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = self._sizes
        timer = RoundTimer(m, sizes, self.i.valid, "timer")
        m.d.comb += self.o.valid.eq(strobe(m, self.i.valid, self.latency, "valid"))

        coming = Signal(LEVEL_BITS + sizes.level_guard_bits, init=sizes.level_range[1])
        steps = self._steps(m, coming, timer)
        large = []
        for lane, word in enumerate(self.i.payload):
            signs = _divide(m, word, steps, f"lane{lane}")
            large.append(delayed(m, signs[0], _LARGE_STAGE, f"lane{lane}_sign") == signs[1])
            bits = [
                delayed(m, ~sign if stage else sign, self.latency - stage, f"lane{lane}_bit{stage}")
                for stage, sign in enumerate(signs)
            ]
            m.d.comb += self.o.payload[lane].eq(Cat(reversed(bits)))

        samples = ROUND_PERIODS * sizes.period
        counted = ones(Pipeline(m, "large"), large)
        counted = replace(counted, stage=_LARGE_STAGE + counted.stage)
        total, ends = timer.total(m, counted, self.i.valid, range(samples + 1), "large")
        self._adjust(m, coming, total, ends)
        return m

    def _steps(self, m: Module, coming: Value, timer: RoundTimer) -> list[tuple[Value, Value]]:
        """The step and its negative, for each stage of the divider."""
        shift, first = self._sizes.level_shift, self._sizes.level_range[1]
        level = Signal.like(coming, name="full_level")
        minus = Signal((-level[shift:]).shape(), init=-(first >> shift), name="minus_step")
        with m.If(timer.round_ends):
            m.d.sync += [level.eq(coming), minus.eq(-coming[shift:])]
        m.d.comb += self.level.eq(level[-LEVEL_BITS:])

        steps = [(level[shift:], minus)]
        for stage in range(1, self.latency):
            plus, minus = steps[-1]
            steps.append(
                (delayed(m, plus, 1, f"step{stage}"), delayed(m, minus, 1, f"minus{stage}"))
            )
        return steps

    def _adjust(self, m: Module, level: Signal, large: Value, ends: Value) -> None:
        """Raise the level if a round had too many large codes, and else lower it."""
        sizes = self._sizes
        least, _, most = sizes.level_range
        half = ROUND_PERIODS * sizes.period // 2
        judged = strobe(m, ends, 1, "judged")
        rise = delayed(m, ~less_than(large, sizes.large_target), 1, "rise")
        far_off = delayed(m, (large == 0) | ~less_than(large, half), 1, "far_off")
        may_rise = delayed(m, level < most, 1, "may_rise")
        may_fall = delayed(m, level >= least, 1, "may_fall")

        allowed = strobe(m, judged & Mux(rise, may_rise, may_fall), 1, "allowed")
        size = Mux(far_off, level >> FAST_GAIN_SHIFT, level >> SLOW_GAIN_SHIFT)
        change = delayed(m, Mux(rise, size, ~size), 1, "change")
        fall = delayed(m, ~rise, 1, "fall")
        with m.If(allowed):
            m.d.sync += level.eq(level + change + fall)


def _divide(m: Module, word: Value, steps: list[tuple[Value, Value]], name: str) -> list[Value]:
    """Non-restoring division, which saturates by itself. Returns each stage's remainder's sign."""
    rests = [word]
    for stage, (plus, minus) in enumerate(steps, start=1):
        rest, shift = rests[-1], len(steps) - stage
        rest = Cat(rest[:shift], rest[shift:] + Mux(rest[-1], plus, minus))[: len(rest)]
        rests.append(delayed(m, rest, 1, f"{name}_rest{stage}"))
    return [rest[-1] for rest in rests]
