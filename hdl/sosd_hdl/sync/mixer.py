"""The narrowband filter's mixer: an oscillator, and a CORDIC for each sample of a beat."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.sync.shared import inverted
from sosd_model.fixed.sync.narrowband_params import (
    ANGLE_BITS,
    FREQUENCY_BITS,
    MIXER_DIRECTIONS,
    MIXER_SHIFTS,
    QUADRANT,
    NarrowbandSizes,
)

_PHASES = 0, (1 << FREQUENCY_BITS) - 1
_CHAIN_BITS = 44


class Mixer(wiring.Component):
    """Multiplies every `stride`-th sample by exp(j phase). Exchange I and Q to mix down.

    Unlike the carrier loop's rotator, it gives each sample an angle of its own.

    Ports:
        frequency: The phase's step from one sample to the next. It comes `lead` clocks before its
            beat, and must be 0 from reset until the first.
        samples: Pairs of I and Q, each standing for itself plus a half.
        mixed: The same, `latency` clocks later and `MIXER_GAIN` times as large.
    """

    latency = 1 + len(MIXER_SHIFTS)

    def __init__(self, sizes: NarrowbandSizes, stride: int) -> None:
        self._pairs, self._stride, count = sizes.pairs, stride, sizes.pairs // stride
        self.lead = Pipeline.ramp_latency(count) + 1
        samples = ArrayLayout(ArrayLayout(signed(sizes.mixer_bits), 2), count)
        super().__init__(
            {"frequency": In(FREQUENCY_BITS), "samples": In(samples), "mixed": Out(samples)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = Signal(FREQUENCY_BITS)
        frequency = self.frequency
        shifts = (n for n in range(self._pairs.bit_length()) if self._pairs >> n & 1)
        m.d.sync += phase.eq(sum((frequency << n for n in shifts), phase))
        pipeline = Pipeline(m, "phase")
        step = pipeline.times(Term(frequency, *_PHASES), self._stride)
        phases = pipeline.ramp(Term(phase, *_PHASES), step, len(self.samples), _PHASES)
        angles = [own.value[-ANGLE_BITS:] for own in phases]
        samples = [
            _by_quadrant(m, i, q, angle, f"sample{n}")
            for n, ((i, q), angle) in enumerate(zip(self.samples, angles, strict=True))
        ]
        for stage, shift in enumerate(MIXER_SHIFTS, start=1):
            next_i = _rounded_sums(m, samples, shift, subtract=True)
            next_q = _rounded_sums(m, [(q, i) for i, q in samples], shift, subtract=False)
            for n, angle in enumerate(angles):
                name = f"sample{n}_stage{stage}"
                negate = delayed(m, _negates(stage, angle), stage + 1, f"{name}_negate")
                samples[n] = (
                    delayed(m, next_i[n], 1, f"{name}_i"),
                    delayed(m, inverted(next_q[n], negate), 1, f"{name}_q"),
                )
        m.d.comb += self.mixed.eq(Cat(*(Cat(sample) for sample in samples)))
        return m


def _negates(stage: int, angle: Value) -> Value:
    """Whether Q is negated after this stage. Stage 0 is the one that rotates by quadrants.

    Every later stage rotates anticlockwise. To go the other way, Q is negated before and after it,
    which takes half the gates of a choice between adding and subtracting.
    """
    rows = ((1, *directions, 1) for directions in MIXER_DIRECTIONS)
    table = sum((row[stage] != row[stage + 1]) << n for n, row in enumerate(rows))
    return Const(table, QUADRANT).bit_select(angle[:-2], 1)


def _by_quadrant(m: Module, i: Value, q: Value, angle: Value, name: str) -> tuple[Value, Value]:
    """Rotate by the whole quadrants of `angle`, which comes a clock before the sample."""
    odd, upper = angle[-2:]
    controls = Cat(odd, odd ^ upper, upper ^ _negates(0, angle))
    swap, negate_i, negate_q = delayed(m, controls, 1, f"{name}_quadrant")
    return (
        delayed(m, inverted(Mux(swap, q, i), negate_i), 1, f"{name}_i"),
        delayed(m, inverted(Mux(swap, i, q), negate_q), 1, f"{name}_q"),
    )


def _rounded_sums(
    m: Module, pairs: list[tuple[Value, Value]], shift: int, subtract: bool
) -> list[Value]:
    """a + round(b / 2**shift) for each pair (a, b), or a minus it.

    A carry chain costs four LUTs to enter and leave on an ECP5, so several sums share one. A bit
    below each sum carries in what rounds it, whatever carry comes from the sum below.
    """
    bits, sums = len(pairs[0][0]), []
    sharing = max(_CHAIN_BITS // (bits + 1), 1)
    for first in range(0, len(pairs), sharing):
        group = pairs[first : first + sharing]
        left = Cat(Cat(~b[shift - 1] if subtract else b[shift - 1], a) for a, b in group)
        right = Cat(Cat(b[shift - 1 :], b[-1].replicate(shift)) for _, b in group)
        chain = Signal(len(left), name="differences" if subtract else "sums")
        m.d.comb += chain.eq(left - right if subtract else left + right)
        sums += [chain.word_select(n, bits + 1)[1:].as_signed() for n in range(len(group))]
    return sums
