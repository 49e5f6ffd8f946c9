"""From an accumulator to the z word."""

from collections.abc import Callable

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import Pipeline, delayed
from sosd_model.config import Config
from sosd_model.fixed.acr.params import Z_GAIN_BITS


class Scaler(wiring.Component):
    """Scales by z_gain / 2**z_shift with shifts and adds, rounds, and saturates.

    Ports:
        accumulator, scale: Taken on every clock.
        z, saturated: The result, `latency` clocks later.
    """

    latency = 7

    def __init__(self, config: Config) -> None:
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
        gained = pipeline.total(copies)

        # The shift takes two clocks, fours and then ones, and keeps one bit to round with.
        shift = delayed(m, self.scale.z_shift, gained.stage, "shift")
        doubled, coarse_shift = gained.value.shift_left(1), shift[2:].shift_left(2)
        coarse = delayed(m, doubled >> coarse_shift, 1, "coarse")
        fine_shift = delayed(m, shift[:2], 1, "fine_shift")
        halves = delayed(m, coarse >> fine_shift, 1, "halves")

        def sticky() -> Value:
            """Whether the shift dropped any one below the bit of the halves."""
            dropped = delayed(m, _drops_ones(doubled, coarse_shift), 1, "coarse_sticky")
            return delayed(m, dropped | _drops_ones(coarse, fine_shift), 1, "sticky")

        # Only a value that nearly fits goes through the rounding adder.
        near = Signal(signed(config.z_bits + 2))
        m.d.comb += near.eq(halves)
        far = delayed(m, near != halves, 1, "far")
        negative = delayed(m, halves[-1], 1, "negative")
        rounded = delayed(m, _rounded(near, sticky, config.rounding), 1, "rounded")

        fitted = Signal(signed(config.z_bits))
        m.d.comb += fitted.eq(rounded)
        saturated = far | (fitted != rounded)
        z = Mux(saturated, Mux(negative, config.z_min, config.z_max), fitted)
        m.d.comb += [
            self.z.eq(delayed(m, z, 1, "z")),
            self.saturated.eq(delayed(m, saturated, 1, "saturated")),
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
