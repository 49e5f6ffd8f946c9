"""Derotates I/Q samples with shifts and additions."""

from amaranth import Array, Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.sync.shared import beat, inverted, narrowed
from sosd_model.fixed.sync.params import (
    CORDIC_DIRECTIONS,
    CORDIC_GUARD_BITS,
    CORDIC_SHIFTS,
    SECTOR_BITS,
    SyncSizes,
)

# Clocks that the steps before and after the CORDIC take. Each of its own stages takes one.
_QUADRANT = 1
_SATURATION = 1


class Rotator(wiring.Component):
    """A CORDIC whose directions come from a table, so all lanes share them.

    Ports:
        codes: A beat on every clock.
        angle: The phase to take off, in 64ths of a cycle. It comes `angle_lead` clocks earlier.
        derotated: The beat, `latency` clocks later.
    """

    angle_lead = 1
    latency = _QUADRANT + len(CORDIC_SHIFTS) + _SATURATION

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "codes": In(beat(sizes, sizes.adc_bits)),
                "angle": In(2 + SECTOR_BITS),
                "derotated": Out(beat(sizes, sizes.adc_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sector, (odd, negate_i) = self.angle[:SECTOR_BITS], self.angle[SECTOR_BITS:]
        quadrant = Cat(odd, negate_i, odd ^ negate_i)
        swap, negate_i, negate_q = delayed(m, quadrant, self.angle_lead, "quadrant")
        words = (sum((d < 0) << stage for stage, d in enumerate(row)) for row in CORDIC_DIRECTIONS)
        table = Array(Const(word, len(CORDIC_SHIFTS)) for word in words)
        backwards = [
            delayed(
                m, table[sector][stage], self.angle_lead + _QUADRANT + stage, f"backwards{stage}"
            )
            for stage in range(len(CORDIC_SHIFTS))
        ]
        for lane in range(0, self._sizes.lanes, 2):
            i, q = self.codes[lane], self.codes[lane + 1]
            i, q = (
                _widened(delayed(m, inverted(Mux(swap, b, a), negate), _QUADRANT, f"{name}{lane}"))
                for name, a, b, negate in (("i", i, q, negate_i), ("q", q, i, negate_q))
            )
            for stage, (shift, back) in enumerate(zip(CORDIC_SHIFTS, backwards, strict=True)):
                # Each shift loses half a unit on average, and every other stage puts one back.
                i, q = (
                    delayed(
                        m,
                        _sum(a, inverted(b[shift:], minus), stage & 1),
                        1,
                        f"{name}{lane}_{stage}",
                    )
                    for name, a, b, minus in (("i", i, q, back), ("q", q, i, ~back))
                )
            for rail, word in enumerate((i, q)):
                code = narrowed(word[CORDIC_GUARD_BITS:])
                code = delayed(m, code, _SATURATION, f"derotated{lane + rail}")
                m.d.comb += self.derotated[lane + rail].eq(code)
        return m


def _widened(code: Value) -> Value:
    """The middle of the code's step, with guard bits below and room to grow above."""
    return Cat(Const(1 << CORDIC_GUARD_BITS - 1, CORDIC_GUARD_BITS), code, code[-1]).as_signed()


def _sum(a: Value, b: Value, carry: int) -> Value:
    return (a - ~b if carry else a + b)[: len(a)].as_signed()
