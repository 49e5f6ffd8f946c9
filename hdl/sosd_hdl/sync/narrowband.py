"""The narrowband filter."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.sync.locator import Locator
from sosd_hdl.sync.mixer import Mixer
from sosd_hdl.sync.shared import beat, delay_line, flow, narrowed, strobe
from sosd_model.fixed.sync.narrowband_params import FREQUENCY_BITS, TAPS, NarrowbandSizes
from sosd_model.fixed.sync.params import SyncSizes

#: Whether the filter is active, and if so, its frequency. Otherwise that is 0.
NOTCH = StructLayout({"active": 1, "frequency": signed(FREQUENCY_BITS)})


class NarrowbandFilter(wiring.Component):
    """Mixes the interferer down, low-pass filters it, mixes it up again and subtracts it.

    The samples wait for the locator, so that a burst is cancelled from near its start. Times here
    are stages: clocks since the beat, or the block's first beat, was at `i`.

    Ports:
        i: Centred words, on every clock from the first on.
        o: The same without the interferer. `valid` rises when the first beat comes out.
        notch: The filter's state for the beat at `o`.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = NarrowbandSizes(sizes)
        self._beat = Signal(range(max(self._sizes.block_beats, 2)), name="beat")
        super().__init__(
            {
                "i": In(flow(beat(sizes, sizes.dc_free_bits))),
                "o": Out(flow(beat(sizes, sizes.centred_bits))),
                "notch": Out(NOTCH),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        s = self._sizes
        m.submodules.locator = locator = Locator(s)
        m.submodules.down = down = Mixer(s, s.stride)
        m.submodules.up = up = Mixer(s, 1)
        m.d.sync += self._beat.eq(
            Mux(self._beat == s.block_beats - 1, 0, self._beat + self.i.valid)
        )
        whole_steps = self.i.payload[0][s.silence_limit.bit_length() - 1 :]
        m.d.comb += [
            locator.loud.eq(whole_steps.any() & ~whole_steps.all()),
            locator.valid.eq(self.i.valid),
            locator.signs.eq(Cat(word[-1] for word in self.i.payload)),
            down.frequency.eq(locator.frequency),
        ]

        # The words leave the first delay line a clock before the mixer takes them, to be clipped
        # to the ADC's own range. I and Q are exchanged around that mixer, so that it mixes down.
        waited = locator.latency + down.lead - 1
        line = delay_line(m, self.i.payload.as_value(), waited, "waiting")
        words = self.i.payload.shape()(line)
        for n, sample in enumerate(down.samples):
            for rail in range(2):
                word = narrowed(words[2 * s.stride * n + rail][s.mixer_shift :]).as_signed()
                m.d.comb += sample[1 - rail].eq(delayed(m, word, 1, f"clipped{n}_{rail}"))

        for rail in range(2):
            baseband = [sample[1 - rail] for sample in down.mixed]
            smooth, filtered = self._low_pass(m, baseband, waited + 1 + down.latency, f"rail{rail}")
            m.d.comb += [each[rail].eq(word) for each, word in zip(up.samples, smooth, strict=True)]

        notch = Cat(locator.active, locator.frequency)
        notch = strobe(m, notch, filtered - up.lead - locator.latency, "notch")
        m.d.comb += up.frequency.eq(notch[1:])
        notch = strobe(m, notch, up.lead + up.latency, "later_notch")
        rebuilt = filtered + up.latency + 1
        words = self.i.payload.shape()(delay_line(m, line, rebuilt - waited, "passing", block=True))
        for lane, word in enumerate(words):
            own = Cat(1, up.mixed[lane // 2][lane % 2]).as_signed()
            own = delayed(m, Mux(notch[0], own, 0), 1, f"interferer{lane}") << s.mixer_shift - 1
            m.d.comb += self.o.payload[lane].eq(delayed(m, word - own, 1, f"filtered{lane}"))
        latency = rebuilt + 1
        shown = strobe(m, Mux(notch[0], notch, 0), latency - filtered - up.latency, "shown")
        m.d.comb += self.notch.eq(shown)
        self._raise_valid(m, latency)
        return m

    def _raise_valid(self, m: Module, latency: int) -> None:
        waited = Signal(range(latency))
        m.d.sync += waited.eq(waited + self.i.valid)
        with m.If(waited == latency - 1):
            m.d.sync += self.o.valid.eq(1)

    def _block_starts(self, stage: int) -> Value:
        beats = self._sizes.block_beats
        return self._beat == stage % beats if beats > 1 else Const(1)

    def _low_pass(
        self, m: Module, words: list[Value], stage: int, name: str
    ) -> tuple[list[Value], int]:
        """One rail of a beat, decimated, filtered and interpolated, and its stage."""
        s, pipeline = self._sizes, Pipeline(m, name)
        most = (1 << s.mixer_bits) - 1
        beat_sum = pipeline.total([Term(Cat(1, w).as_signed(), -most, most, stage) for w in words])
        blocks = self._last_blocks(m, beat_sum, name)

        by_tap = {tap: [b for b, t in zip(blocks, TAPS, strict=True) if t == tap] for tap in TAPS}
        total = pipeline.weighted(
            [(tap, pipeline.total(own)) for tap, own in by_tap.items() if tap]
        )
        scaled = pipeline.times(total, s.gain)
        # The filter's gain is under the mixer's headroom, so no sample can outgrow this.
        limit = 1 << s.mixer_bits - 1 + s.interpolator_shift
        edge = limit // (2 * s.block)
        later = (scaled.value >> s.gain_shift)[: (edge - 1).bit_length() + 1]
        earlier = delayed(m, later, s.block_beats, f"{name}_earlier")
        # The newest block in the sum is half the taps ahead of the one between these two edges.
        stage = scaled.stage + len(TAPS) // 2 * s.block_beats
        start, end = (Term(each.as_signed(), -edge, edge - 1, stage) for each in (earlier, later))
        samples = self._interpolated(m, pipeline, start, end, limit)
        return [each.value[s.interpolator_shift :] for each in samples], samples[0].stage

    def _last_blocks(self, m: Module, beat_sum: Term, name: str) -> list[Term]:
        """The sums of as many blocks as there are taps, newest first. They hold for a block."""
        beats, starts = self._sizes.block_beats, self._block_starts(beat_sum.stage)
        low, high = beats * beat_sum.low, beats * beat_sum.high
        running, *sums = (
            Signal(range(low, high + 1), name=f"{name}_block{n}", reset_less=True)
            for n in range(1 + len(TAPS))
        )
        m.d.sync += running.eq(Mux(starts, 0, running) + beat_sum.value)
        with m.If(starts):
            m.d.sync += Cat(sums).eq(Cat(running, *sums))
        return [Term(each, low, high, beat_sum.stage + beats + 1) for each in sums]

    def _interpolated(
        self, m: Module, pipeline: Pipeline, earlier: Term, later: Term, limit: int
    ) -> list[Term]:
        """A beat of the straight line from one edge of a block to the other."""
        s, within = self._sizes, (-limit, limit - 1)
        slope = pipeline.subtract(later, earlier)
        first = pipeline.weighted([(2 * s.block, earlier), (s.stride, slope)])
        if s.block_beats > 1:
            start, step, stage = pipeline.meet(first, pipeline.times(slope, 2 * s.pairs))
            moving = Signal(range(-limit, limit), reset_less=True)
            m.d.sync += moving.eq(Mux(self._block_starts(stage), start, moving + step))
            first = Term(moving, *within, stage + 1)
        return pipeline.ramp(first, pipeline.times(slope, 2), s.pairs, within)
