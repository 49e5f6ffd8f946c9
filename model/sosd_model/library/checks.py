"""Checks of the arrays and designs that a script hands to the library."""

import numpy as np
from numpy.typing import ArrayLike

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError, require_whole
from sosd_model.fixed.adc import code_range
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.settings import Design


def checked_design(design: object) -> Design:
    if not isinstance(design, Design):
        raise InputError(f"design must be a Design from load_design, not a {type(design).__name__}")
    return design


def whole_numbers(name: str, values: ArrayLike, least: int, most: int) -> Ints:
    """The values as signed integers. A complex one becomes two along the last axis, I before Q."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array, but its rows differ in length") from None
    if array.dtype.kind not in "iufc" or array.ndim == 0:
        raise InputError(f"{name} must be an array of numbers, not {values!r:.40}")
    if array.dtype.kind == "c":
        array = np.ascontiguousarray(array, np.complex128).view(np.float64)
    require_whole(name, array, least, most, "this design takes signed")
    return array.astype(np.int16 if most < 1 << 15 else np.int64, copy=False)


def frame_codes(codes: ArrayLike, config: Config) -> Ints:
    """One frame of ADC codes, with a whole period in each row."""
    rows = whole_numbers("codes", codes, *code_range(config))
    period = config.symbol_samples
    if rows.ndim != 2 or len(rows) == 0 or rows.shape[1] not in (period, config.window):
        raise InputError(
            f"codes must have a row for each symbol, the reference first, and {period} columns "
            f"(the period) or {config.window} (the window), not shape {rows.shape}"
        )
    return np.pad(rows, ((0, 0), (0, period - rows.shape[1])))


def stream_words(words: ArrayLike, config: Config) -> Ints:
    """A receiver's ADC words in one row, I before Q."""
    sizes = SyncSizes(config)
    half = 1 << sizes.input_bits - 1
    array = whole_numbers("words", words, -half, half - 1)
    if np.iscomplexobj(words) and sizes.rails == 1:
        raise InputError("the words are complex, but this design takes real samples (rails 1)")
    if array.ndim > 1 and array.shape[1:] not in {(sizes.rails,), (sizes.lanes,), (sizes.period,)}:
        raise InputError(
            "words must be one row, or have a row for each sample, beat or period, "
            f"not shape {array.shape}"
        )
    return array.ravel()
