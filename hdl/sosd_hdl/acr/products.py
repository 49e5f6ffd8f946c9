"""Products of ADC levels, made of gates.

A beat is handled as bit planes: plane k holds bit k of every lane, so one wide gate serves all
lanes. A sample is kept as sign and magnitude. A mid-rise level is +-(2x + 1), and

    (2x + 1)(2y + 1) = 2h + 1,  with  h = x + y (2x + 1),  and  -(2h + 1) = 2 ~h + 1,

so the sign costs one XOR a bit and no carry. The sum leaves out the constant LSB until its end.
"""

from collections.abc import Sequence

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_model.fixed.acr.params import AcrParams
from sosd_model.fixed.feedback.params import FeedbackParams

Planes = list[Value]

_PRODUCT_CLOCKS = _SUM_CLOCKS = 1  # The registers before and after the adder tree.


def planes_layout(config: AcrParams) -> ArrayLayout:
    """A beat as planes: the magnitude's from its LSB up, then the sign's."""
    return ArrayLayout(config.lanes, config.sample_bits)


def estimate_layout(config: FeedbackParams) -> ArrayLayout:
    """The feedback detector's q as planes. It is mid-rise, whatever the ADC is."""
    return ArrayLayout(config.lanes, config.max_estimate.bit_length())


def to_planes(codes: Sequence[Value], config: FeedbackParams) -> Value:
    """Convert two's complement codes into `planes_layout`. Code 0 becomes all zeros."""
    *low, sign = (Cat(code[bit] for code in codes) for bit in range(config.sample_bits))
    return Cat(*(plane | sign if config.ternary else plane ^ sign for plane in low), sign)


def _multiply_clocks(config: FeedbackParams) -> int:
    """One clock for each bit of the magnitude, or none if it has at most two."""
    magnitude_bits = config.sample_bits - 1
    return magnitude_bits if magnitude_bits > 2 else 0


def _ripple_add(augend: Planes, addend: Planes) -> Planes:
    """The sum, one plane longer than `addend`, which must be the longer of the two."""
    total: Planes = []
    carry: Planes = []
    for position, plane in enumerate(addend):
        a, b, *c = plane, *augend[position : position + 1], *carry
        total.append(a ^ b ^ c[0] if c else a ^ b)
        carry = [a & b | (a ^ b) & c[0] if c else a & b]
    return total + carry


class DotProduct(wiring.Component):
    """The sum over one beat of level times level. It takes a beat every clock.

    Ports:
        a, b: Samples, as planes; in the feedback detector, `a` is its estimate. Lanes outside
            the window must hold code 0 in both.
        in_window: How many lanes are inside the window.
        sum: The result, `latency` clocks later.
    """

    def __init__(self, config: FeedbackParams) -> None:
        self._config = config
        self.latency = self.latency_of(config)
        largest = config.lanes * (config.max_correlation // config.window)
        super().__init__(
            {
                "a": In(planes_layout(config) if config.takes_z else estimate_layout(config)),
                "b": In(planes_layout(config)),
                "in_window": In(range(config.lanes + 1)),
                "sum": Out(range(-largest, largest + 1)),
            }
        )

    @staticmethod
    def latency_of(config: FeedbackParams) -> int:
        adder_levels: int = ceil_log2(config.lanes)
        return _multiply_clocks(config) + _PRODUCT_CLOCKS + adder_levels + _SUM_CLOCKS

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        *x, a_sign = self.a
        *y, b_sign = self.b
        high = config.max_correlation // config.window
        if config.ternary:
            # Either level is 0 or odd, so the product's sign again flips all but its LSB.
            lsb, upper = (x[0] & y[0], []) if config.takes_z else (y[0], x)
            sign = a_sign ^ b_sign
            low, planes = -high, [lsb, *(lsb & (plane ^ sign) for plane in upper), lsb & sign]
        else:
            high //= 2
            low = ~high
            sign = delayed(m, a_sign ^ b_sign, _multiply_clocks(config), "sign")
            planes = [*(plane ^ sign for plane in self._half_products(m, x, y)), sign]

        planes = _registered(m, planes, _PRODUCT_CLOCKS, "product")
        pipeline = Pipeline(m, "sum")
        total = pipeline.total(
            [
                Term(Cat(plane[lane] for plane in planes).as_signed(), low, high)
                for lane in range(config.lanes)
            ]
        ).value
        if not config.ternary:
            lsbs = delayed(m, self.in_window, self.latency - _SUM_CLOCKS, "lsbs")
            total = total.shift_left(1) + lsbs
        m.d.comb += self.sum.eq(delayed(m, total, _SUM_CLOCKS, "sum"))
        return m

    def _half_products(self, m: Module, x: Planes, y: Planes) -> Planes:
        """Form the h of the docstring above by shifting and adding, one row for each bit of y."""
        h, clocks = x, min(_multiply_clocks(self._config), 1)
        for row in range(len(y)):
            h = h[:row] + _ripple_add(h[row:], [y[0], *(y[0] & plane for plane in x)])
            h = _registered(m, h, clocks, f"h{row}")
            x = _registered(m, x, clocks, f"x{row}")
            y = _registered(m, y[1:], clocks, f"y{row}")
        return h


def _registered(m: Module, planes: Planes, clocks: int, name: str) -> Planes:
    wires = [Signal(len(plane), name=f"{name}_{bit}") for bit, plane in enumerate(planes)]
    m.d.comb += [wire.eq(plane) for wire, plane in zip(wires, planes, strict=True)]
    return [delayed(m, wire, clocks, wire.name) for wire in wires]
