"""From an accumulator to the z word."""

from collections.abc import Callable

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import Pipeline, delayed
from sosd_model.fixed.acr.params import Z_GAIN_BITS, AcrParams

# The stages, in order. The gain masks a copy of the input for each of its bits, and adds them.
_GAIN_CLOCKS = 1 + ceil_log2(Z_GAIN_BITS)
_COARSE_CLOCKS = _FINE_CLOCKS = _ROUND_CLOCKS = _SATURATE_CLOCKS = 1


class Scaler(wiring.Component):
    """Scales by z_gain / 2**z_shift with shifts and adds, rounds, and saturates.

    Ports:
        accumulator, scale: Taken on every clock.
        z, saturated: The result, `latency` clocks later.
    """

    latency = _GAIN_CLOCKS + _COARSE_CLOCKS + _FINE_CLOCKS + _ROUND_CLOCKS + _SATURATE_CLOCKS

    def __init__(self, config: AcrParams) -> None:
        self._config = config
        super().__init__(
            {
                "accumulator": In(signed(config.accumulator_bits)),
                "scale": In(layouts.Z_SCALE),
                "z": Out(signed(config.z_bits)),
                "saturated": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        pipeline = Pipeline(m, "gained")
        largest = min(config.max_correlation, 1 << config.accumulator_bits - 1)
        copies = [
            pipeline.register(
                Mux(self.scale.z_gain[bit], self.accumulator.shift_left(bit), 0),
                -largest << bit,
                largest << bit,
            )
            for bit in range(Z_GAIN_BITS)
        ]
        gained = pipeline.at(_GAIN_CLOCKS, pipeline.total(copies))

        # It shifts by fours and then by ones, and keeps one more bit to round with.
        shift = delayed(m, self.scale.z_shift, _GAIN_CLOCKS, "shift")
        doubled, coarse_shift = gained.shift_left(1), shift[2:].shift_left(2)
        coarse = delayed(m, doubled >> coarse_shift, _COARSE_CLOCKS, "coarse")
        fine_shift = delayed(m, shift[:2], _COARSE_CLOCKS, "fine_shift")
        halves = delayed(m, coarse >> fine_shift, _FINE_CLOCKS, "halves")

        def sticky() -> Value:
            """Whether the shift dropped any one below the bit of the halves."""
            dropped = delayed(
                m, _drops_ones(doubled, coarse_shift), _COARSE_CLOCKS, "coarse_sticky"
            )
            return delayed(m, dropped | _drops_ones(coarse, fine_shift), _FINE_CLOCKS, "sticky")

        # Only a value that nearly fits goes through the rounding adder.
        near = Signal(signed(config.z_bits + 2))
        m.d.comb += near.eq(halves)
        far = delayed(m, near != halves, _ROUND_CLOCKS, "far")
        negative = delayed(m, halves[-1], _ROUND_CLOCKS, "negative")
        rounded = delayed(m, _rounded(near, sticky, config.rounding), _ROUND_CLOCKS, "rounded")

        fitted = Signal(signed(config.z_bits))
        m.d.comb += fitted.eq(rounded)
        saturated = far | (fitted != rounded)
        z = Mux(saturated, Mux(negative, config.z_min, config.z_max), fitted)
        m.d.comb += [
            self.z.eq(delayed(m, z, _SATURATE_CLOCKS, "z")),
            self.saturated.eq(delayed(m, saturated, _SATURATE_CLOCKS, "saturated")),
        ]
        return m


def _drops_ones(value: Value, shift: Value) -> Value:
    return (value & ~(-1 << shift))[: len(value)].any()


def _rounded(halves: Value, sticky: Callable[[], Value], rounding: str) -> Value:
    """Half of `halves`. Only the two symmetric roundings need the logic behind `sticky`."""
    floor, half = halves.shift_right(1), halves[0]
    match rounding:
        case "floor":
            return floor
        case "zero":
            return floor + (halves[-1] & (half | sticky()))
        case "even":
            return floor + (half & (floor[0] | sticky()))
    return (halves + 1).shift_right(1)
