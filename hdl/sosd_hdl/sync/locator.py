"""The narrowband filter's detector and frequency estimator."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed, less_than
from sosd_hdl.sync.shared import inverted, strobe, tree_latency
from sosd_model.fixed.sync.narrowband_params import (
    ANGLE_BITS,
    FREQUENCY_BITS,
    LAGS,
    LEAK_SHIFT,
    NarrowbandSizes,
)

_SHARE_BITS = ANGLE_BITS - 2
# The lags take turns. Each has its sum updated, and then its angle found.
_UPDATE_CLOCKS = 3
_ANGLE_CLOCKS = 3 + _SHARE_BITS
_TURN_CLOCKS = _UPDATE_CLOCKS + _ANGLE_CLOCKS
_UNWRAP_CLOCKS = 2
_FREQUENCY_CLOCKS = 1 + 2 * _UNWRAP_CLOCKS


class Locator(wiring.Component):
    """Finds an interferer from the autocorrelation of the samples' signs.

    Ports:
        valid: High from the first beat on.
        signs: The beat's sign bits, I before Q.
        loud: Whether its first word reaches `silence_limit`.
        active, frequency: For each interval, `latency` clocks after its beats. Before that, 0.
    """

    def __init__(self, sizes: NarrowbandSizes) -> None:
        self._sizes = sizes
        self._summed = 2 + tree_latency(sizes.pairs)
        thinking = 1 + len(LAGS) * _TURN_CLOCKS + 1 + _FREQUENCY_CLOCKS + 1
        self.latency = self._summed + sizes.interval_beats + thinking
        super().__init__(
            {
                "valid": In(1),
                "signs": In(2 * sizes.pairs),
                "loud": In(1),
                "active": Out(1),
                "frequency": Out(FREQUENCY_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = self._sizes
        counting = strobe(m, self.valid, self._summed, "counting")
        beat = Signal(range(sizes.interval_beats))
        m.d.sync += beat.eq(Mux(beat == sizes.interval_beats - 1, 0, beat + counting))
        ended = strobe(m, beat == sizes.interval_beats - 1, 1, "ended")
        totals = [self._total(m, term, counting, ended) for term in self._products(m)]
        silent = self._silent(m, counting, ended)

        turns = [strobe(m, ended, 1, "turn0")]
        for n in range(len(LAGS)):
            turns.append(strobe(m, turns[-1], _TURN_CLOCKS, f"turn{n + 1}"))
        starts = Cat(turns[:-1])
        real, imaginary = (
            self._leaky(m, totals[part::2], starts, silent, part) for part in range(2)
        )
        updated = strobe(m, starts.any(), _UPDATE_CLOCKS, "updated")
        angle, size = _polar(m, real, imaginary, updated)

        angles = [Signal(ANGLE_BITS, name=f"angle{lag}", reset_less=True) for lag in LAGS]
        for own, found in zip(angles, turns[1:], strict=True):
            with m.If(found):
                m.d.sync += own.eq(angle)
        frequency = _frequency(m, *angles)
        threshold = Mux(self.active, sizes.off_threshold, sizes.on_threshold)
        exceeds = delayed(m, less_than(threshold, size), 1, "exceeds")
        with m.If(strobe(m, turns[-1], 1 + _FREQUENCY_CLOCKS, "done")):
            m.d.sync += [self.active.eq(exceeds), self.frequency.eq(frequency)]
        return m

    def _products(self, m: Module) -> list[Term]:
        """For each lag, the real and the imaginary part of a beat's sum of sign products."""
        pairs, pipeline = self._sizes.pairs, Pipeline(m, "products")
        beats = [strobe(m, Mux(self.valid, self.signs, 0), 1, "signs0")]
        while (len(beats) - 1) * pairs < max(LAGS):
            beats.insert(0, strobe(m, beats[0], 1, f"signs{len(beats)}"))
        signs = [beat.word_select(n, 2) for beat in beats for n in range(pairs)]

        sums = []
        for lag in LAGS:
            real, imaginary = [], []
            for n in range(-pairs, 0):
                (i, q), (earlier_i, earlier_q) = signs[n], signs[n - lag]
                # A product is 1, j, -1 or -j. These are the two bits of each of its parts.
                is_imaginary = i ^ q ^ earlier_i ^ earlier_q
                real.append(Cat(~is_imaginary, ~is_imaginary & (i ^ earlier_i)))
                imaginary.append(Cat(is_imaginary, is_imaginary & (q ^ earlier_i)))
            for part in (real, imaginary):
                sums.append(pipeline.total([pipeline.register(p, -1, 1, 1) for p in part]))
        return [Term(pipeline.at(self._summed, term), term.low, term.high) for term in sums]

    def _total(self, m: Module, term: Term, counting: Value, ended: Value) -> Value:
        """The sum over the last whole interval."""
        shape = range(-self._sizes.interval, self._sizes.interval + 1)
        running = Signal(shape)
        total = Signal(shape, reset_less=True)
        m.d.sync += running.eq(Mux(counting, Mux(ended, 0, running) + term.value, 0))
        with m.If(ended):
            m.d.sync += total.eq(running)
        return total

    def _silent(self, m: Module, counting: Value, ended: Value) -> Value:
        """Whether the last whole interval had no loud beat."""
        heard = Signal()
        silent = Signal()
        loud = delayed(m, self.loud, self._summed, "loud")
        m.d.sync += heard.eq(heard & ~ended | loud & counting)
        with m.If(ended):
            m.d.sync += silent.eq(~heard)
        return silent

    def _leaky(
        self, m: Module, totals: Sequence[Value], starts: Value, silent: Value, part: int
    ) -> Value:
        """One part of the leaky sums. They go round a ring, and share its two adders."""
        shape = signed(len(totals[0]) + LEAK_SHIFT)
        ring = [Signal(shape, name=f"leaky{part}_{n}") for n in range(len(LAGS))]
        chosen = Mux(starts[0], totals[0], Mux(starts[1], totals[1], totals[2]))
        total = delayed(m, chosen, 1, f"chosen{part}")
        change = delayed(m, total - (ring[0] >> LEAK_SHIFT), 1, f"change{part}")
        with m.If(strobe(m, starts.any(), _UPDATE_CLOCKS - 1, f"update{part}")):
            m.d.sync += Cat(ring).eq(Cat(*ring[1:], Mux(silent, 0, ring[0] + change)))
        return ring[-1]


def _polar(m: Module, real: Value, imaginary: Value, start: Value) -> tuple[Value, Value]:
    """The angle along the diamond, `_ANGLE_CLOCKS` after `start`, and |Re| + |Im|."""
    odd = delayed(m, real[-1] ^ imaginary[-1], 1, "odd")
    a = delayed(m, inverted(real, real[-1])[:-1], 1, "real_size")
    b = delayed(m, inverted(imaginary, imaginary[-1])[:-1], 1, "imaginary_size")
    size = delayed(m, (Cat(1, a) + Cat(1, b))[1:], 1, "size")
    numerator = delayed(m, Cat(1, Mux(odd, a, b)), 1, "numerator")

    # Restoring division, a bit a clock.
    rest = Signal(len(size) + 1, reset_less=True)
    share = Signal(_SHARE_BITS, reset_less=True)
    left = rest - size
    load = strobe(m, start, _ANGLE_CLOCKS - _SHARE_BITS - 1, "load")
    m.d.sync += [
        rest.eq(Mux(load, numerator, Mux(left[-1], rest, left) << 1)),
        share.eq(Cat(~left[-1], share)),
    ]
    quadrant = delayed(m, Cat(odd, imaginary[-1]), 1, "quadrant")
    return Cat(share, quadrant), size


def _frequency(m: Module, first: Value, second: Value, last: Value) -> Value:
    """The angle over 16 samples with its whole cycles, `_FREQUENCY_CLOCKS` after the three."""
    over_1 = delayed(m, (second - first)[:ANGLE_BITS], 1, "over_1")
    over_4 = delayed(m, (last - first)[:ANGLE_BITS], 1, "wrapped_over_4")
    return _unwrapped(m, last, _unwrapped(m, over_4, over_1, "over_4"), "over_16")


def _unwrapped(m: Module, measured: Value, quarter: Value, name: str) -> Value:
    """`measured`, with as many whole cycles as bring it nearest to four times `quarter`."""
    near = quarter << 2
    error = delayed(m, (measured - near)[:ANGLE_BITS].as_signed(), 1, f"{name}_error")
    return delayed(m, (near + error)[: len(quarter) + 2], _UNWRAP_CLOCKS - 1, name)
