"""The narrowband filter's mixer: an oscillator, and a CORDIC for each sample of a beat."""

from itertools import pairwise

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
        phase, frequency = Signal(FREQUENCY_BITS), self.frequency
        shifts = (n for n in range(self._pairs.bit_length()) if self._pairs >> n & 1)
        m.d.sync += phase.eq(sum((frequency << n for n in shifts), phase))
        pipeline = Pipeline(m, "phase")
        step = pipeline.times(Term(frequency, *_PHASES), self._stride)
        phases = pipeline.ramp(Term(phase, *_PHASES), step, len(self.samples), _PHASES)
        for n, own in enumerate(phases):
            rotated = _rotate(m, *self.samples[n], own.value[-ANGLE_BITS:], f"sample{n}")
            m.d.comb += self.mixed[n].eq(Cat(rotated))
        return m


def _rotate(m: Module, i: Value, q: Value, angle: Value, name: str) -> tuple[Value, Value]:
    """Rotate by `angle`, which comes a clock before the sample.

    Every stage rotates anticlockwise. To go the other way, Q is negated before and after it, which
    takes half the gates of a choice between adding and subtracting.
    """
    within, (odd, upper) = angle[:-2], angle[-2:]
    negations = [[a != b for a, b in pairwise((1, *row, 1))] for row in MIXER_DIRECTIONS]
    first, *others = (
        Const(sum(bit << n for n, bit in enumerate(column)), QUADRANT).bit_select(within, 1)
        for column in zip(*negations, strict=True)
    )
    swap, negate_i, negate_q = delayed(m, Cat(odd, odd ^ upper, upper ^ first), 1, f"{name}_turn")
    i, q = (
        delayed(m, inverted(Mux(swap, q, i), negate_i), 1, f"{name}_i"),
        delayed(m, inverted(Mux(swap, i, q), negate_q), 1, f"{name}_q"),
    )
    for stage, (shift, negate) in enumerate(zip(MIXER_SHIFTS, others, strict=True), start=1):
        negate = delayed(m, negate, stage + 1, f"{name}_negate{stage}")
        # The bit below the sum carries in, and so rounds the shifted word to the nearest.
        next_i = (Cat(0, i).as_signed() - (q >> shift - 1))[1 : 1 + len(i)]
        next_q = (Cat(1, q).as_signed() + (i >> shift - 1))[1 : 1 + len(q)]
        i = delayed(m, next_i.as_signed(), 1, f"{name}_i{stage}")
        q = delayed(m, inverted(next_q, negate), 1, f"{name}_q{stage}")
    return i, q
