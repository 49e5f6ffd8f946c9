"""The keys and widths of the decision-feedback detector."""

from typing import Final

from sosd_model.errors import power_of_two
from sosd_model.fixed.acr.params import TERNARY, AcrParams

MEMORY_BITS: Final = 4
MIN_MEMORY: Final = 8
FEEDBACK_LIMITS: Final = {"estimate_bits": (2, 8), "max_memory": (MIN_MEMORY, 1024)}

# They make one step of the feedback detector's estimate about a tenth of the noise's sigma.
_ESTIMATE_GAINS: Final[dict[int | str, int]] = {
    TERNARY: 32, 1: 32, 2: 16, 3: 8, 4: 4, 5: 4, 6: 2, 7: 1, 8: 1,
}  # fmt: skip


class FeedbackParams(AcrParams):
    """What the feedback detector's correlator reads of a `Config`."""

    estimate_bits: int | None
    max_memory: int | None

    def _check_feedback(self) -> None:
        self._require_ranges(FEEDBACK_LIMITS)
        if self.max_memory is not None:
            power_of_two("max_memory", self.max_memory, *FEEDBACK_LIMITS["max_memory"])

    @property
    def max_estimate(self) -> int:
        """The largest magnitude of q, the mid-rise word that a symbol is correlated with."""
        return (1 << (self.estimate_bits or 0)) - 1

    @property
    def max_correlation(self) -> int:
        if self.takes_z:
            return super().max_correlation
        return self.window * self.max_level * self.max_estimate

    @property
    def estimate_gain(self) -> int:
        """The units of the pulse estimate in one ADC level."""
        return _ESTIMATE_GAINS[self.adc_bits]

    @property
    def pulse_sum_bits(self) -> int:
        """Width of w, the leaky sum behind the estimate, two's complement. It cannot overflow."""
        return (self.estimate_gain * self.max_level * (self.max_memory or 0)).bit_length() + 1

    @property
    def feedback_delay(self) -> int:
        """The symbols before a decision is fed back: 4, or more if they are very short."""
        pipeline_clocks = 12 if self.sample_bits <= 3 else 20
        return max(4, 1 + -(-pipeline_clocks // self.symbol_beats))
