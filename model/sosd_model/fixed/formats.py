"""The receiver's number formats, as fxpmath defines them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.fixed.acr.params import ROUNDINGS, AcrParams
from sosd_model.fixed.feedback.params import FeedbackParams
from sosd_model.fixed.params import SearchParams

_FXPMATH_ROUNDINGS: Final = {
    "nearest": "floor",
    "even": "around",
    "zero": "trunc",
    "floor": "floor",
}


@dataclass(frozen=True)
class Format:
    """An integer word that saturates. `rounding` is one of `ROUNDINGS`."""

    bits: int
    signed: bool
    rounding: str = "floor"

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.bits}"

    @property
    def limits(self) -> tuple[int, int]:
        least = -(1 << self.bits - 1) if self.signed else 0
        return least, least + (1 << self.bits) - 1

    def exact(self, value: ArrayLike) -> Ints:
        """Values that this word is meant to hold as they are."""
        words = self.quantise(value)
        if not np.array_equal(words, value):
            raise OverflowError(f"{self} cannot hold every value of {value!r}")
        return words

    def quantise(self, value: ArrayLike) -> Ints:
        """Round and saturate real values to this word."""
        offset = 0.5 if self.rounding == "nearest" else 0.0
        # fxpmath goes through int64, which an infinite margin would wrap.
        finite = np.clip(np.asarray(value, dtype=np.float64) + offset, -(2.0**52), 2.0**52)
        if not finite.size:
            return finite.astype(np.int64)
        rounding = _FXPMATH_ROUNDINGS[self.rounding]
        word = Fxp(finite, self.signed, self.bits, 0, rounding=rounding, overflow="saturate")
        return np.asarray(word.val, dtype=np.int64)

    def accumulate(self, terms: Iterable[int]) -> tuple[int, bool]:
        """Add the terms one by one in this word. Return the sum, and whether it ever saturated."""
        (least, most), total, saturated = self.limits, 0, False
        for term in terms:
            saturated |= not least <= total + term <= most
            total = min(max(total + term, least), most)
        return total, saturated


def sample_format(config: AcrParams) -> Format:
    return Format(
        config.sample_bits, signed=True, rounding="nearest" if config.ternary else "floor"
    )


def level_format(config: AcrParams) -> Format:
    return Format(config.max_level.bit_length() + 1, signed=True)


def pulse_sum_format(config: FeedbackParams) -> Format:
    """The feedback detector's leaky sum, w."""
    return Format(config.pulse_sum_bits, signed=True)


def estimate_magnitude_format(config: FeedbackParams) -> Format:
    """The pulse estimate q is a sign times twice this plus one."""
    return Format((config.estimate_bits or 1) - 1, signed=False)


def accumulator_format(config: AcrParams) -> Format:
    return Format(config.accumulator_bits, signed=True)


def integrate(products: Ints, config: AcrParams) -> tuple[int, bool]:
    """Sum a window's products as the accumulator does: those of one beat exactly, and then the
    beats one by one. Return the sum, and whether the accumulator saturated."""
    beats = np.add.reduceat(products, range(0, config.window, config.lanes))
    return accumulator_format(config).accumulate(beats.tolist())


def z_format(config: AcrParams) -> Format:
    return Format(config.z_bits, signed=True, rounding=config.rounding)


def prior_format(config: SearchParams) -> Format:
    return Format(config.prior_bits or 1, signed=True)


def metric_format(config: SearchParams) -> Format:
    """The format of a metric, and of a margin. All ones stands for "not found"."""
    return Format(config.metric_bits, signed=False)


def node_format(config: SearchParams) -> Format:
    return Format(config.node_bits, signed=False)


def llr_format(config: SearchParams) -> Format:
    return Format(config.llr_bits, signed=True)


def llr_magnitude_format(config: SearchParams) -> Format:
    """An LLR is a sign times this, so it saturates symmetrically."""
    return Format(config.llr_bits - 1, signed=False)


class Word(NamedTuple):
    """A row of the data sheet's table of words."""

    name: str
    format: Format
    rounding: str = "exact"
    overflow: str = "cannot happen"


def _feedback_words(config: FeedbackParams) -> list[Word]:
    return [
        Word("leaky sum w", pulse_sum_format(config), "the leak rounds; see the rule"),
        Word("estimate's magnitude", estimate_magnitude_format(config), "down", "saturates"),
    ]


def words(config: Config) -> list[Word]:
    """Every word, in the order in which the signal meets them."""
    code, z = sample_format(config), z_format(config)
    accumulator = Word("accumulator", accumulator_format(config))
    if config.accumulator_saturates:
        accumulator = accumulator._replace(overflow="saturates after each beat, and is counted")
    metric = Word("metric", metric_format(config))
    if config.metric_saturates:
        metric = metric._replace(overflow=f"saturates at {config.metric_ceiling}, and is counted")
    dropped = f"floor(magnitude / {1 << config.llr_shift})" if config.llr_shift else "exact"
    return [
        Word("ADC code", code, ROUNDINGS[code.rounding], "saturates"),
        Word("level", level_format(config)),
        *([] if config.takes_z else _feedback_words(config)),
        accumulator,
        Word("z", z, ROUNDINGS[z.rounding], "saturates, and is counted"),
        *([Word("prior", prior_format(config))] if config.prior_bits else []),
        metric,
        Word("LLR", llr_format(config), dropped, f"saturates at +-{config.llr_max}"),
        Word("C_SD", node_format(config)),
    ]
