"""How well each part of the period matches the preamble's pattern."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.sync.shared import beat, delay_line, inverted, tree_latency
from sosd_model.fixed.sync.params import COARSE_BITS, COMB_LAGS, SyncSizes

_MAX_PRODUCT = ((1 << COARSE_BITS) - 1) * len(COMB_LAGS) // 2


def match_layout(sizes: SyncSizes) -> ArrayLayout:
    """The real part, and for I/Q the imaginary part."""
    most = 2 * _MAX_PRODUCT * sizes.lanes * sizes.search_beats
    return ArrayLayout(range(-most, most + 1), sizes.rails)


class Matcher(wiring.Component):
    """Correlates each beat with a comb of the signs of earlier periods.

    Ports:
        codes: A beat on every clock.
        match: The sum over the last `search_beats`, `latency` clocks later. The older half
            counts twice, since a pulse starts sharply and dies away.
        primed: Low until the comb is full. `match` is 0 until then, and right a period later.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        self.latency = 2 + tree_latency(sizes.lanes) + 4
        super().__init__(
            {
                "codes": In(beat(sizes, sizes.adc_bits)),
                "primed": In(1),
                "match": Out(match_layout(sizes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        combs = self._combs(m)
        coarse = [
            delayed(m, code[-COARSE_BITS:], 1, f"coarse{lane}")
            for lane, code in enumerate(self.codes)
        ]
        for rail, match in enumerate(self.match):
            # The imaginary part is Q times the comb of I, less I times the comb of Q.
            pipeline = Pipeline(m, f"rail{rail}")
            products = [
                _product(code if lane & 1 or not rail else ~code, *combs[lane ^ rail])
                for lane, code in enumerate(coarse)
            ]
            total = pipeline.total(
                [pipeline.register(each, -_MAX_PRODUCT, _MAX_PRODUCT) for each in products]
            )
            m.d.comb += match.eq(self._slide(m, total, match, f"rail{rail}"))
        return m

    def _combs(self, m: Module) -> list[tuple[Value, Value, Value]]:
        """For each lane, half of the signed sum of its signs: is it negative, 1 or 2 in size."""
        signs, taps, reached = Cat(code[-1] for code in self.codes), [], 0
        for lag in COMB_LAGS:
            signs = delay_line(m, signs, (lag - reached) * self._sizes.beats, f"signs{lag}")
            taps.append(signs)
            reached = lag
        a, b, c, d = taps[0], ~taps[1], taps[2], ~taps[3]  # Each is 1 where its term is negative.
        negative = delayed(m, a & b & (c | d) | c & d & (a | b), 1, "comb_negative")
        one = delayed(m, a ^ b ^ c ^ d, 1, "comb_one")
        two = delayed(m, a & b & c & d | ~(a | b | c | d), 1, "comb_two")
        return list(zip(negative, one, two, strict=True))

    def _slide(self, m: Module, total: Term, like: Value, name: str) -> Value:
        newest = delayed(m, Mux(self.primed, total.value, 0), 1, f"{name}_newest")
        length = self._sizes.search_beats
        middle = delay_line(m, newest, length // 2, f"{name}_middle")
        oldest = delay_line(m, middle, length - length // 2 + 1, f"{name}_oldest")
        gained = delayed(m, newest + middle, 1, f"{name}_gained")
        change = delayed(m, gained - oldest.shift_left(1), 1, f"{name}_change")
        window = Signal(like.shape(), name=f"{name}_sum")
        m.d.sync += window.eq(Mux(self.primed, window + change, 0))
        return window


def _product(code: Value, negative: Value, one: Value, two: Value) -> Value:
    level = Cat(1, inverted(code, negative)).as_signed()
    return Mux(one, level, 0) | Mux(two, level.shift_left(1), 0)
