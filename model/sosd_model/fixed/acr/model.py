"""The autocorrelation receiver: from ADC codes to rows of z."""

from dataclasses import dataclass

import numpy as np

from sosd_model.arrays import Flags, Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.adc import levels


@dataclass(frozen=True)
class Correlations:
    """One row per information symbol i; column d - 1 holds z(i - d, i)."""

    z: Ints
    saturated: Flags


def lanes_in_block(symbols: int, block_size: int) -> Flags:
    """Which lags of each row stay inside the row's block."""
    return np.arange(block_size) <= np.arange(symbols)[:, None] % block_size


def lags_in_reach(symbols: int, config: Config) -> Flags:
    """The lags that the search reads: those inside the block, or if it slides, the frame."""
    if config.sliding:
        return np.arange(config.block_size) <= np.arange(symbols)[:, None]
    return lanes_in_block(symbols, config.block_size)


def correlate(codes: Ints, config: Config, z_gain: int, z_shift: int) -> Correlations:
    """Run one frame through the ACR.

    `codes` is the frame as the sample port sees it, `config.symbol_samples` to a symbol with the
    reference symbol first, flat or one symbol a row. If it ends in mid-symbol, the missing
    samples count as zero.
    """
    sums = accumulate(frame_windows(codes, config), config.block_size, config.sliding)
    return scale(sums, config, z_gain, z_shift)


def frame_windows(codes: Ints, config: Config) -> Ints:
    """The levels in each symbol's window, one symbol a row."""
    flat = levels(np.ravel(codes), config)
    whole = np.pad(flat, (0, -flat.size % config.symbol_samples))
    if whole.size == 0:
        raise InputError("a frame needs at least its reference symbol, but there are no samples")
    return whole.reshape(-1, config.symbol_samples)[:, : config.window]


def accumulate(windows: Ints, block_size: int, sliding: bool = False) -> Ints:
    """Sum the products of levels, shape (symbols + 1, window), to rows, shape (symbols, L)."""
    wide = windows.astype(np.int32)
    symbols = len(wide) - 1
    sums = np.zeros((symbols, block_size), dtype=np.int64)
    for lag in range(1, min(block_size, symbols) + 1):
        sums[lag - 1 :, lag - 1] = np.einsum("it,it->i", wide[:-lag], wide[lag:])
    return sums if sliding else sums * lanes_in_block(symbols, block_size)


def scale(sums: Ints, config: Config, z_gain: int, z_shift: int) -> Correlations:
    """Scale accumulator values by z_gain / 2**z_shift, round halves up, and saturate."""
    halves = (2 * z_gain * sums.astype(np.int64)) >> z_shift
    rounded = (halves + 1) >> 1
    z = np.clip(rounded, config.z_min, config.z_max)
    return Correlations(z, z != rounded)
