"""The receiver's number formats, as fxpmath defines them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike

from sosd_model.arrays import Ints
from sosd_model.config import Config


@dataclass(frozen=True)
class Format:
    """An integer word that saturates. Rounding to "nearest" sends halves up."""

    bits: int
    signed: bool
    rounding: Literal["floor", "nearest"] = "floor"

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.bits}"

    def quantise(self, value: ArrayLike) -> Ints:
        """Round and saturate real values to this word."""
        offset = 0.5 if self.rounding == "nearest" else 0.0
        # fxpmath goes through int64, which an infinite margin would wrap.
        finite = np.clip(np.asarray(value, dtype=np.float64) + offset, -(2.0**52), 2.0**52)
        word = Fxp(finite, self.signed, self.bits, 0, rounding="floor", overflow="saturate")
        return np.asarray(word.val, dtype=np.int64)


def sample_format(config: Config) -> Format:
    return Format(
        config.sample_bits, signed=True, rounding="nearest" if config.ternary else "floor"
    )


def accumulator_format(config: Config) -> Format:
    return Format(config.accumulator_bits, signed=True)


def z_format(config: Config) -> Format:
    return Format(config.z_bits, signed=True, rounding="nearest")


def llr_magnitude_format(config: Config) -> Format:
    """An LLR is a sign times this, so it saturates symmetrically."""
    return Format(config.llr_bits - 1, signed=False)
