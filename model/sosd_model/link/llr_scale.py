"""Between the hardware's integers and the paper's scale: margin * 2 / (sigma_n^2 (L + 1)).

That scale is the one of the paper's LLRmax. It is not log-odds, since the metric treats its
estimate of the pulse as exact. The factor to log-odds depends on the SNR, the window and the noise.
"""

import math
from numbers import Real

from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.adc import level_size
from sosd_model.link.pulse import SAMPLE_RATE
from sosd_model.settings import Design


def llr_per_product(block_size: int, coloured: bool) -> float:
    """A unit margin on the paper's scale, where z sums products of samples in noise sigmas.

    White samples are independent, so their sum is the likelihood's exponent as it stands. For
    the filtered noise the paper integrates over time instead, in ns.
    """
    return 2 / (block_size + 1) / (SAMPLE_RATE if coloured else 1.0)


def llr_per_sum(config: Config, coloured: bool) -> float:
    """The same for any detector. Feedback has already averaged, so L + 1 is 1 there."""
    return llr_per_product(config.block_size if config.takes_z else 0, coloured)


def product_size(design: Design) -> float:
    """One unit of the hardware's accumulator, as a product of samples in noise sigmas."""
    config = design.config
    size = level_size(config, design.settings.adc_step) ** 2
    return size if config.takes_z else size / config.estimate_gain


def llr_per_z(design: Design, coloured: bool) -> float:
    """One unit of z on the paper's scale. One unit of the LLR word is 2**llr_shift of these."""
    return product_size(design) / design.settings.z_scale * llr_per_sum(design.config, coloured)


def clip_for(llr_max: float, design: Design, coloured: bool) -> int | None:
    """The clip level, in units of z, nearest to the paper's LLRmax. Only 0 gives hard output."""
    level = checked_llr_max(llr_max) / llr_per_z(design, coloured)
    return None if math.isinf(level) else max(round(level), int(llr_max > 0))


def checked_llr_max(llr_max: object) -> float:
    """Return an LLRmax as a plain float, or refuse it. Infinity means no clipping."""
    if not isinstance(llr_max, Real) or not float(llr_max) >= 0:
        raise InputError(f"llr_max must be a number of 0 or more, not {llr_max!r}")
    return float(llr_max)
