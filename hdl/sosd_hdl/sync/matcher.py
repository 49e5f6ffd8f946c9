"""Acquisition's correlator: how well each part of the period agrees with earlier periods."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.sync.shared import beat, delay_line, inverted, tree_latency
from sosd_model.fixed.sync.params import COARSE_BITS, COMB_LAGS, SyncSizes

_MAX_LEVEL = (1 << COARSE_BITS) - 1

# Clocks that the steps around the adder tree take.
_TEMPLATE = 1
_PRODUCT = 1
_SLIDING_SUM = 4


def _max_product(sizes: SyncSizes) -> int:
    return _MAX_LEVEL * (_MAX_LEVEL if sizes.wide_cfo else len(COMB_LAGS) // 2)


def match_layout(sizes: SyncSizes) -> ArrayLayout:
    """The real part, and for I/Q the imaginary part."""
    most = 2 * _max_product(sizes) * sizes.lanes * sizes.search_beats
    return ArrayLayout(range(-most, most + 1), sizes.rails)


class Matcher(wiring.Component):
    """Correlates each beat with a template made of earlier periods.

    The template is a comb of their signs, or for the wide CFO range, the last period's levels.

    Ports:
        codes: A beat on every clock.
        match: The sum over the last `search_beats`, `latency` clocks later. The older half
            counts twice, since a pulse starts sharply and dies away.
        primed: Low until the template is known. `match` is 0 until then, and right a period later.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes = sizes
        self.latency = _TEMPLATE + _PRODUCT + tree_latency(sizes.lanes) + _SLIDING_SUM
        super().__init__(
            {
                "codes": In(beat(sizes, sizes.adc_bits)),
                "primed": In(1),
                "match": Out(match_layout(sizes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        coarse = [
            delayed(m, code[-COARSE_BITS:], _TEMPLATE, f"coarse{lane}")
            for lane, code in enumerate(self.codes)
        ]
        wide, most = self._sizes.wide_cfo, _max_product(self._sizes)
        template = self._last_period(m, coarse) if wide else self._combs(m)
        multiply = _times_level if wide else _times_comb
        for rail, match in enumerate(self.match):
            # The imaginary part is Q times the template's I, less I times its Q.
            pipeline = Pipeline(m, f"rail{rail}")
            products = [
                multiply(code if lane & 1 or not rail else ~code, template[lane ^ rail])
                for lane, code in enumerate(coarse)
            ]
            total = pipeline.total([pipeline.register(each, -most, most) for each in products])
            m.d.comb += match.eq(self._slide(m, total, match, f"rail{rail}"))
        return m

    def _last_period(self, m: Module, coarse: list[Value]) -> list[Value]:
        earlier = delay_line(m, Cat(coarse), self._sizes.beats, "last_period")
        return [earlier.word_select(lane, COARSE_BITS) for lane in range(len(coarse))]

    def _combs(self, m: Module) -> list[Value]:
        """For each lane, the comb as three bits: it is negative, its size is 1, its size is 2."""
        # One wide delay line that feeds itself fits a RAM better than a narrow one for each lag.
        lanes, signs = self._sizes.lanes, Cat(code[-1] for code in self.codes)
        history = Signal(max(COMB_LAGS) * lanes)
        shifted = Cat(signs, history[:-lanes])
        m.d.comb += history.eq(delay_line(m, shifted, self._sizes.beats, "signs"))
        taps = [history.word_select(lag - 1, lanes) for lag in COMB_LAGS]
        a, b, c, d = taps[0], ~taps[1], taps[2], ~taps[3]  # Each is 1 where its term is negative.
        negative = delayed(m, a & b & (c | d) | c & d & (a | b), _TEMPLATE, "comb_negative")
        one = delayed(m, a ^ b ^ c ^ d, _TEMPLATE, "comb_one")
        two = delayed(m, a & b & c & d | ~(a | b | c | d), _TEMPLATE, "comb_two")
        return [Cat(bits) for bits in zip(negative, one, two, strict=True)]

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


def _times_level(code: Value, other: Value) -> Value:
    """The product of two codes' levels. Each bit of its size is a table of four inputs."""
    sizes = range(1, _MAX_LEVEL + 1, 2)
    halves = Array(Const(a * b // 2, 2 * COARSE_BITS) for a in sizes for b in sizes)
    half = halves[Cat(inverted(each[:-1], each[-1]) for each in (code, other))]
    return Cat(1, inverted(Value.cast(half), code[-1] ^ other[-1])).as_signed()


def _times_comb(code: Value, comb: Value) -> Value:
    negative, one, two = comb
    level = Cat(1, inverted(code, negative)).as_signed()
    return Mux(one, level, 0) | Mux(two, level.shift_left(1), 0)
