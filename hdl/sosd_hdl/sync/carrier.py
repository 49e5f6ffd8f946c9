"""The carrier loop: derotates I/Q symbols, and tracks the carrier frequency offset (CFO)."""

from collections.abc import Sequence
from operator import add

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.sync import shared
from sosd_hdl.sync.rotator import Rotator
from sosd_hdl.sync.shared import delay_line, flow, inverted, strobe, tree_latency
from sosd_model.fixed.sync.params import (
    CFO_BITS,
    COARSE_BITS,
    PHASE_BITS,
    PULSE_GAIN,
    SyncSizes,
)

# Clocks from a symbol's first beat to each result of `_steer`.
_STEP = 1
_FREQUENCY = _STEP + 1
_PHASE = _FREQUENCY + 1
# Clocks from the polarity and the codes of a decided symbol to the new estimate of the pulse.
_LEARNING = 2

_GAIN_BITS = PULSE_GAIN.bit_length() - 1


class Carrier(wiring.Component):
    """The frequency steps up if a symbol leads a running estimate of the pulse, and else down.

    In a phase loop the phase steps too. A frame's symbols come exactly a period apart, so the
    loop counts its delays in clocks.

    Ports:
        i, sync_field: The frames, and what acquisition measured of their SYNC fields.
        o: The derotated frames, `latency` clocks later.
        cfo: The estimate of the CFO that was used for the symbol which begins on `o`.
    """

    latency = _PHASE + Rotator.angle_lead + Rotator.latency

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        self._loop_clocks = sizes.carrier_delay * sizes.beats
        super().__init__(
            {
                "i": In(flow(shared.symbol_beat(sizes, sizes.adc_bits))),
                "sync_field": In(shared.sync_field(sizes)),
                "o": Out(flow(shared.symbol_beat(sizes, sizes.adc_bits))),
                "cfo": Out(signed(CFO_BITS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, tag = self._sizes, self.i.payload.tag
        negative = Signal()
        leads = Signal()
        # Clocks from a symbol's first beat to its whole correlation, and then to its decision.
        correlated = self.latency + 1 + tree_latency(sizes.lanes) + sizes.window_beats
        decided = correlated + 1
        learning = tag.number >= sizes.carrier_delay

        m.submodules.rotator = rotator = Rotator(sizes)
        phase = self._steer(m, delayed(m, leads, self._loop_clocks - decided, "led"), learning)
        codes = delayed(m, self.i.payload.codes.as_value(), _PHASE + rotator.angle_lead, "codes")
        m.d.comb += [
            rotator.angle.eq(phase[-len(rotator.angle) :]),
            rotator.codes.eq(codes),
            self.o.payload.codes.eq(rotator.derotated),
            self.o.payload.tag.eq(delayed(m, tag.as_value(), self.latency, "tag")),
            self.o.valid.eq(strobe(m, self.i.valid, self.latency, "valid")),
        ]

        # The estimate must be ready as the symbol `carrier_delay` later leaves the rotator.
        wait = self._loop_clocks + self.latency - _LEARNING - decided
        learning = delayed(m, learning, self.latency - 1, "learning")
        pulse = self._pulse(m, delayed(m, negative, wait, "was_negative"), learning)
        real, imaginary = (self._correlate(m, pulse, rail) for rail in range(2))

        # In the SYNC field, every other pulse is known to flip.
        flips = tag.number[0] ^ self.sync_field.flips
        plan = Cat(tag.number == 0, tag.number < sizes.horizons.known, flips)
        first, known, flips = delayed(m, plan, correlated, "plan")
        decision = Mux(known, (negative & ~first) ^ flips, real[-1])
        with m.If(strobe(m, self.i.valid & tag.begins, correlated, "deciding")):
            m.d.sync += [negative.eq(decision), leads.eq(decision == imaginary[-1])]
        return m

    def _steer(self, m: Module, leads: Value, learning: Value) -> Value:
        """The phase of the symbol that began `_PHASE` clocks ago."""
        tag, loop = self.i.payload.tag, self._sizes.carrier
        gear = tag.number[loop.gear_symbols.bit_length() - 1 :]

        starts = Array(Const(each, signed(PHASE_BITS)) for each in self._sizes.start_frequencies)
        start = starts[self.sync_field.coarse_cfo.as_unsigned()]
        begins = strobe(m, self.i.valid & tag.begins, _STEP, "begins")
        first = delayed(m, tag.number == 0, _STEP, "first")
        frequency = Signal(signed(PHASE_BITS))

        def stepped(result: Signal, gears: Sequence[int]) -> Signal:
            """The frequency with this symbol's step, up or down."""
            sizes = [gears[min(n, len(gears) - 1)] for n in range(1 << len(gear))]
            steps = Array(Const(way * n, signed(PHASE_BITS)) for n in sizes for way in (-1, 1))
            step = Mux(learning, steps[Cat(leads, gear)], 0)
            step = delayed(m, step, _STEP, f"{result.name}_step")
            with m.If(begins):
                m.d.sync += result.eq(Mux(first, start, frequency + step))
            return result

        increment = stepped(frequency, loop.frequency_steps)
        if any(loop.phase_steps):
            both = [*map(add, loop.frequency_steps, loop.phase_steps, strict=True)]
            increment = stepped(Signal.like(frequency, name="increment"), both)
        advance = strobe(m, begins, _FREQUENCY - _STEP, "advance")
        phase = Signal(PHASE_BITS)
        with m.If(begins & first):
            m.d.sync += phase.eq(0)
        with m.Elif(advance):
            m.d.sync += phase.eq(phase + increment)
        estimate = delayed(m, frequency[-CFO_BITS:], self.latency - _FREQUENCY, "cfo")
        m.d.comb += self.cfo.eq(estimate)
        return phase

    def _pulse(self, m: Module, negative: Value, learning: Value) -> list[Value]:
        """The estimate of the pulse for the beat on `o`. A word w stands for 2 w + 1."""
        lanes, shift = range(self._sizes.lanes), self._sizes.carrier.pulse_shift
        bits = COARSE_BITS + 1 + _GAIN_BITS + shift
        sums = [Signal(signed(bits), name=f"pulse{n}", reset_less=True) for n in lanes]
        coarse = Cat(code[-COARSE_BITS:] for code in self.o.payload.codes)
        coarse = delay_line(m, coarse, self._loop_clocks - _LEARNING, "coarse")
        olds = delay_line(m, Cat(sums), self._sizes.beats - _LEARNING, "old")
        for lane, total in enumerate(sums):
            code = inverted(coarse.word_select(lane, COARSE_BITS), negative)
            level = Cat(1, delayed(m, code, 1, f"decided{lane}")).as_signed()
            old = olds.word_select(lane, bits).as_signed()
            mean = Cat(1, old[shift + 1 :]).as_signed()
            kept = delayed(m, (old - mean)[:bits], 1, f"kept{lane}")
            learnt = Cat(kept[:_GAIN_BITS], kept[_GAIN_BITS:] + level)
            m.d.sync += total.eq(Mux(learning, learnt, 0))
        return [total[shift + 1 :] for total in sums]

    def _correlate(self, m: Module, pulse: list[Value], rail: int) -> Value:
        """Half of the real or imaginary part of the codes' signs times the estimate's conjugate."""
        sizes, pipeline = self._sizes, Pipeline(m, f"rail{rail}")
        half = 1 << len(pulse[0]) - 1
        terms: list[Term] = []
        for lane, code in enumerate(self.o.payload.codes):
            minus = code[-1] if lane & 1 or not rail else ~code[-1]
            terms.append(pipeline.register(inverted(pulse[lane ^ rail], minus), -half, half - 1))
        total = pipeline.total(terms)
        begins = delayed(m, self.o.payload.tag.begins, total.stage, f"rail{rail}_begins")
        most = half * sizes.window
        running = Signal(range(-most, most), name=f"rail{rail}_sum", reset_less=True)
        m.d.sync += running.eq(Mux(begins, sizes.window // 2, running) + total.value)
        return running
