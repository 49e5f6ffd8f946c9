"""DC removal."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.sync.shared import RoundTimer, beat, flow, strobe
from sosd_model.fixed.sync.params import DC_SHIFT, OFFSET_TEST_LIMIT, ROUND_PERIODS, SyncSizes

_INPUT_CLOCKS = 1
_SUBTRACT_CLOCKS = 1


class DcRemoval(wiring.Component):
    """Subtracts the mean of each rail, or of each lane once the lanes are seen to differ.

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
                "o": Out(flow(beat(sizes, sizes.dc_free_bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, fraction = self._sizes, self._sizes.fraction_bits
        words = [delayed(m, word, _INPUT_CLOCKS, f"word{n}") for n, word in enumerate(self.words)]
        running = strobe(m, Value.cast(1), _INPUT_CLOCKS, "running")
        timer = RoundTimer(m, sizes, running, "timer")
        m.d.comb += self.o.valid.eq(strobe(m, running, _SUBTRACT_CLOCKS, "valid"))

        means = self._rail_means(m, words, running, timer)
        by_lane = self._by_lane(m, timer)
        tracking = strobe(m, by_lane & running, _SUBTRACT_CLOCKS, "tracking")
        guard = sizes.lane_shift if sizes.lanes > sizes.rails else 0
        for lane, (word, centred) in enumerate(zip(words, self.o.payload, strict=True)):
            # A mean stands for itself plus a half, so inverting its bits negates it.
            minus = Signal(signed(sizes.dc_free_bits + guard), init=-1, name=f"minus_dc{lane}")
            with m.If(tracking):
                m.d.sync += minus.eq(minus - Cat(1, centred).as_signed())
            with m.Elif(timer.round_ends & ~by_lane):
                m.d.sync += minus.eq(~(means[lane % sizes.rails] << guard))
            dc = minus[guard:]
            difference = Cat(dc[:fraction], word + dc[fraction:].as_signed())[: len(centred)]
            m.d.comb += centred.eq(delayed(m, difference, _SUBTRACT_CLOCKS, f"lane{lane}"))
        return m

    def _by_lane(self, m: Module, timer: RoundTimer) -> Value:
        """Whether each lane has its own mean. A sign test switches that on until reset."""
        sizes = self._sizes
        if sizes.always_by_lane or sizes.lanes == sizes.rails:
            return Const(sizes.always_by_lane)
        # The last beat of a round is not counted, which leaves a clock to judge and to clear.
        judging = strobe(m, timer.round_ends, _SUBTRACT_CLOCKS, "judging")
        rounds = Signal(range(sizes.offset_test_rounds))
        last = rounds == sizes.offset_test_rounds - 1
        with m.If(judging):
            m.d.sync += rounds.eq(Mux(last, 0, rounds + 1))
        clear = strobe(m, timer.round_ends & last, _SUBTRACT_CLOCKS, "clear")

        signs, outside = [word[-1] for word in self.o.payload], []
        most = OFFSET_TEST_LIMIT + ROUND_PERIODS * sizes.beats
        for lane in range(sizes.rails, sizes.lanes):
            excess = Signal(range(-most, most), name=f"excess{lane}")
            own, first = signs[lane], signs[lane % sizes.rails]
            with m.If(clear):
                m.d.sync += excess.eq(0)
            with m.Elif(self.o.valid & ~judging & (own != first)):
                m.d.sync += excess.eq(excess + Cat(1, first).as_signed())
            top = excess[OFFSET_TEST_LIMIT.bit_length() - 1 :]
            outside.append(top.any() & ~top.all())

        seen = Signal()
        by_lane = Signal()
        with m.If(strobe(m, judging, 1, "judged") & delayed(m, Cat(outside), 1, "outside").any()):
            m.d.sync += seen.eq(1)
        with m.If(timer.round_ends):
            m.d.sync += by_lane.eq(seen)
        return by_lane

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
