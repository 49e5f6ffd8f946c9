"""The keys and widths of the ADC and the ACR."""

from typing import Final, Literal

from sosd_model.errors import InputError, one_of
from sosd_model.fixed.params import RowParams

TERNARY: Final = "ternary"
ACR_LIMITS: Final = {"lanes": (1, 128), "window": (1, 4096)}
ACCUMULATOR_LIMITS: Final = {"accumulator_bits": (2, 32)}
MAX_ADC_BITS: Final = 8
MAX_PERIOD: Final = 65536
MAX_PRODUCTS_PER_CLOCK: Final = 1024
Z_GAIN_BITS: Final = 3
Z_SHIFT_BITS: Final = 5
#: How a scaled correlation can be rounded to z, by the value of `z_rounding`.
ROUNDINGS: Final = {
    "nearest": "to nearest, halves up",
    "even": "to nearest, halves to even",
    "zero": "towards zero",
    "floor": "down",
}


class AcrParams(RowParams):
    """What the ACR reads of a `Config`."""

    adc_bits: int | Literal["ternary"]
    lanes: int
    window: int
    period: int | None
    accumulator_bits: int
    z_rounding: str | None

    def _check_acr(self) -> None:
        self._require_ranges(ACR_LIMITS | ACCUMULATOR_LIMITS | {"period": (1, MAX_PERIOD)})
        one_of("z_rounding", self.rounding, ROUNDINGS)
        if not self.ternary:
            self._require_range("adc_bits", 1, MAX_ADC_BITS, f"adc_bits, unless {TERNARY!r},")
        if self.period is not None and self.period < self.window:
            raise InputError(f"period {self.period} is shorter than window {self.window}")
        if self.period is not None and self.period % self.lanes:
            raise InputError(f"period {self.period} is not a multiple of lanes {self.lanes}")

    def require_acr(self) -> None:
        """Refuse an ACR that is too large to generate. Only a top that has one calls this."""
        if (products := self.block_size * self.lanes) > MAX_PRODUCTS_PER_CLOCK:
            raise InputError(
                f"block_size {self.block_size} with lanes {self.lanes} needs {products} products "
                f"a clock; the limit is {MAX_PRODUCTS_PER_CLOCK}"
            )

    @property
    def ternary(self) -> bool:
        return self.adc_bits == TERNARY

    @property
    def sample_bits(self) -> int:
        """Width of an ADC code, two's complement."""
        return 2 if isinstance(self.adc_bits, str) else self.adc_bits

    @property
    def max_level(self) -> int:
        """The largest magnitude that an ADC code stands for."""
        return 1 if self.ternary else (1 << self.sample_bits) - 1

    @property
    def window_beats(self) -> int:
        """Clocks that carry samples of the integration window."""
        return -(-self.window // self.lanes)

    @property
    def symbol_beats(self) -> int:
        """Clocks per symbol at the sample port."""
        return self.window_beats if self.period is None else self.period // self.lanes

    @property
    def symbol_samples(self) -> int:
        """Samples per symbol at the sample port: the period, with its default filled in."""
        return self.symbol_beats * self.lanes

    @property
    def max_correlation(self) -> int:
        """The largest magnitude of a correlation before scaling."""
        return self.window * self.max_level * self.max_level

    @property
    def exact_accumulator_bits(self) -> int:
        """The width of an accumulator that holds every correlation, two's complement."""
        return self.max_correlation.bit_length() + 1

    @property
    def accumulator_saturates(self) -> bool:
        """Whether the accumulator is narrower than its worst case."""
        return self.accumulator_bits < self.exact_accumulator_bits

    @property
    def rounding(self) -> str:
        """`z_rounding`, with the default filled in."""
        return "nearest" if self.z_rounding is None else self.z_rounding
