"""The signal meter: the received power ahead of the AGC, and whether the noise is white."""

from functools import reduce
from operator import or_

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed, less_than
from sosd_hdl.sync.shared import RoundTimer, beat, flow, inverted, ones, strobe
from sosd_model.fixed.sync.lock_params import (
    METER_AGE,
    METER_PERIODS,
    SQUARED_BITS,
    WHITE_LAGS,
    meter_groups,
)
from sosd_model.fixed.sync.params import ROUND_PERIODS, SyncSizes

_ROUNDS = METER_PERIODS // ROUND_PERIODS


def _size_bits(sizes: SyncSizes) -> int:
    """The width of a centred word's magnitude, in whole ADC steps."""
    return sizes.centred_bits - sizes.fraction_bits - 1


def power_bits(sizes: SyncSizes) -> int:
    squares = -(-sizes.lanes // meter_groups(sizes)) * sizes.beats * METER_PERIODS
    return 2 * _size_bits(sizes) + (squares - 1).bit_length()


class SignalMeter(wiring.Component):
    """Sums over blocks of `METER_PERIODS`, and shows the block of `METER_AGE` blocks ago.

    Ports:
        i: The centred words, on every clock once they start.
        judged: A strobe for each round's detection. The outputs change only just after one, and in
            mid-block, so the latency from `i` to it does not matter.
        power: The sum of the squares. It is all ones while it is not yet known.
        white: The samples are real, and neighbours' signs are nearly uncorrelated.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(flow(beat(sizes, sizes.centred_bits))),
                "judged": In(1),
                "power": Out(power_bits(sizes)),
                "white": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = RoundTimer(m, self._sizes, self.i.valid, "timer")
        taken, judged = (Signal(range(_ROUNDS), name=f"rounds_{n}") for n in ("taken", "judged"))
        m.d.sync += [taken.eq(taken + timer.round_ends), judged.eq(judged + self.judged)]
        ends = timer.round_ends & taken.all()

        squares = self._squares(m, Cat(timer.period, taken))
        power, whole = self._block_sum(m, squares, ends, len(self.power), "power")
        unknown = (1 << len(self.power)) - 1
        newest = Signal(len(self.power) + 1, init=unknown)
        with m.If(whole):
            m.d.sync += newest[:-1].eq(power)
        if self._sizes.rails == 1:
            self._whiteness(m, ends, newest[-1])

        reading, moves = newest, strobe(m, self.judged & (judged == _ROUNDS // 2 - 1), 1, "moves")
        for age in range(METER_AGE):
            older = Signal.like(newest, name=f"reading{age}")
            with m.If(moves):
                m.d.sync += older.eq(reading)
            reading = older
        m.d.comb += Cat(self.power, self.white).eq(reading)
        return m

    def _squares(self, m: Module, period: Value) -> Term:
        """The sum of the squares of one group of lanes. Each period takes the next group."""
        sizes, pipeline = self._sizes, Pipeline(m, "squares")
        groups, half = meter_groups(sizes), 1 << _size_bits(sizes)
        words = [word[sizes.fraction_bits :].as_signed() for word in self.i.payload]
        words += [Const(0)] * (-len(words) % groups)
        squares = []
        for first in range(0, len(words), groups):
            chosen = Array(words[first : first + groups])[period[: groups.bit_length() - 1]]
            word = pipeline.register(Value.cast(chosen), -half, half - 1)
            size = inverted(word.value[:-1], word.value[-1]).as_unsigned()
            squares.append(_square(pipeline, pipeline.register(size, 0, half - 1, word.stage)))
        return pipeline.total(squares)

    def _whiteness(self, m: Module, ends: Value, white: Value) -> None:
        """White signs differ from an earlier one between 3/8 and 5/8 of the time, at each lag."""
        sizes, reach = self._sizes, max(WHITE_LAGS)
        earlier = Signal(reach)
        signs = Cat(earlier, *(word[-1] for word in self.i.payload))
        with m.If(self.i.valid):
            m.d.sync += earlier.eq(signs[-reach:])
        chosen = range(reach, len(signs), meter_groups(sizes))
        eighth, balanced = len(chosen) * sizes.beats * METER_PERIODS // 8, []
        for lag in WHITE_LAGS:
            name = f"lag{lag}"
            changes = ones(Pipeline(m, name), [signs[n] ^ signs[n - lag] for n in chosen])
            total, whole = self._block_sum(m, changes, ends, (8 * eighth).bit_length(), name)
            inside = less_than(3 * eighth, total) & less_than(total, 5 * eighth)
            balanced.append(delayed(m, inside, 1, f"{name}_balanced"))
        with m.If(strobe(m, whole, 1, "compared")):
            m.d.sync += white.eq(Cat(balanced).all())

    def _block_sum(
        self, m: Module, term: Term, ends: Value, bits: int, name: str
    ) -> tuple[Value, Value]:
        """A running sum, and a strobe for the one clock on which it is that of a whole block."""
        total = Signal(bits, name=f"{name}_total")
        whole = strobe(m, ends, term.stage + 1, f"{name}_whole")
        with m.If(strobe(m, self.i.valid, term.stage, f"{name}_running")):
            m.d.sync += total.eq(Mux(whole, 0, total) + term.value)
        return total, whole


def _square(pipeline: Pipeline, size: Term) -> Term:
    """The square of a magnitude's leading bits: a small table, shifted by the exponent."""
    bits = size.value
    shifts = range(len(bits) - SQUARED_BITS + 1)
    # One bit is set: that of the least shift which leaves no more than `SQUARED_BITS`.
    exponent = Cat(
        ~bits[shift + SQUARED_BITS :].any() & (bits[shift + SQUARED_BITS - 1] if shift else 1)
        for shift in shifts
    )
    leading = reduce(or_, (Mux(exponent[n], bits[n : n + SQUARED_BITS], 0) for n in shifts))
    exponent = pipeline.register(exponent, 0, 1 << shifts[-1], size.stage).value
    mantissa = pipeline.register(leading, 0, (1 << SQUARED_BITS) - 1, size.stage)
    table = Value.cast(Array(Const(n * n) for n in range(1 << SQUARED_BITS))[mantissa.value])
    square = reduce(or_, (Mux(exponent[n], table.shift_left(2 * n), 0) for n in shifts))
    return pipeline.register(square, 0, size.high**2, mantissa.stage)
