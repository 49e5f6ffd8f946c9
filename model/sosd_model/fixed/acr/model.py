"""The autocorrelation receiver: from ADC codes to rows of z."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Final

import numpy as np

from sosd_model.arrays import Flags, Floats, Ints
from sosd_model.errors import InputError
from sosd_model.fixed.acr.params import AcrParams
from sosd_model.fixed.adc import levels

_ROUND: Final[dict[str, Callable[[Floats], Floats]]] = {
    "nearest": lambda values: np.floor(values + 0.5),
    "even": np.rint,
    "zero": np.trunc,
    "floor": np.floor,
}


@dataclass(frozen=True)
class Correlations:
    """One row per information symbol i; column d - 1 holds z(i - d, i).

    Attributes:
        saturated: Which z saturated.
        accumulator_saturated: Which of the sums behind them did. It is empty without a correlator.
    """

    z: Ints
    saturated: Flags
    accumulator_saturated: Flags = field(default_factory=lambda: np.zeros((0, 0), bool))


@dataclass(frozen=True)
class Accumulators:
    """A correlator's rows before they are scaled to z.

    Attributes:
        saturated: Which accumulators saturated, on any beat.
        peaks: The value farthest from zero that each was asked to hold, if that was followed.
    """

    sums: Ints
    saturated: Flags
    peaks: Ints | None = None

    @classmethod
    def exact(cls, sums: Ints) -> Accumulators:
        return cls(sums, np.zeros(sums.shape, bool))

    @classmethod
    def with_peaks(cls, sums: Ints, peaks: Ints, config: AcrParams) -> Accumulators:
        limit = 1 << config.accumulator_bits - 1
        return cls(sums, (peaks < -limit) | (peaks >= limit), peaks)

    def scaled(self, config: AcrParams, z_gain: int, z_shift: int) -> Correlations:
        rows = scale(self.sums, config, z_gain, z_shift)
        return replace(rows, accumulator_saturated=self.saturated)


def lanes_in_block(symbols: int, block_size: int) -> Flags:
    """Which lags of each row stay inside the row's block."""
    return np.arange(block_size) <= np.arange(symbols)[:, None] % block_size


def lags_in_reach(symbols: int, config: AcrParams) -> Flags:
    """The lags that the search reads: those inside the block, or if it slides, the frame."""
    if config.sliding:
        return np.arange(config.block_size) <= np.arange(symbols)[:, None]
    return lanes_in_block(symbols, config.block_size)


def correlate(codes: Ints, config: AcrParams, z_gain: int, z_shift: int) -> Correlations:
    """Run one frame through the ACR.

    `codes` is the frame as the sample port sees it, `config.symbol_samples` to a symbol with the
    reference symbol first, flat or one symbol a row. If it ends in mid-symbol, the missing
    samples count as zero.
    """
    return integrate(frame_windows(codes, config), config).scaled(config, z_gain, z_shift)


def frame_windows(codes: Ints, config: AcrParams) -> Ints:
    """The levels in each symbol's window, one symbol a row."""
    if (size := np.size(codes)) and size % config.symbol_samples == 0:
        return levels(np.reshape(codes, (-1, config.symbol_samples))[:, : config.window], config)
    flat = levels(np.ravel(codes), config)
    whole = np.pad(flat, (0, -flat.size % config.symbol_samples))
    if whole.size == 0:
        raise InputError("a frame needs at least its reference symbol, but there are no samples")
    return whole.reshape(-1, config.symbol_samples)[:, : config.window]


def integrate(windows: Ints, config: AcrParams, peaks: bool = False) -> Accumulators:
    """`accumulate`, in the design's own accumulators. `peaks` asks for those too."""
    if not (peaks or config.accumulator_saturates):
        return Accumulators.exact(accumulate(windows, config.block_size, config.sliding))
    from sosd_model.fixed.acr.kernel import accumulate_by_beat

    by_sample = np.ascontiguousarray(windows.T, np.int16)
    most = (1 << config.accumulator_bits - 1) - 1
    sums, extremes = accumulate_by_beat(by_sample, config.block_size, config.lanes, most)
    used = lags_in_reach(len(windows) - 1, config).astype(np.int64)
    return Accumulators.with_peaks(sums.T * used, extremes.T * used, config)


def accumulate(windows: Ints, block_size: int, sliding: bool = False) -> Ints:
    """The exact sums of products, shape (symbols, L), of levels, shape (symbols + 1, window)."""
    wide = windows.astype(np.int32)
    symbols = len(wide) - 1
    sums = np.zeros((symbols, block_size), dtype=np.int64)
    for lag in range(1, min(block_size, symbols) + 1):
        sums[lag - 1 :, lag - 1] = np.einsum("it,it->i", wide[:-lag], wide[lag:])
    return sums if sliding else sums * lanes_in_block(symbols, block_size)


def scale(sums: Ints, config: AcrParams, z_gain: int, z_shift: int) -> Correlations:
    """Scale accumulator values by z_gain / 2**z_shift, round, and saturate."""
    return quantise(sums * (z_gain / 2**z_shift), config)  # A float64 holds every product exactly.


def quantise(scaled: Floats, config: AcrParams) -> Correlations:
    """Round and saturate values, in units of z, to the z word."""
    rounded = _ROUND[config.rounding](scaled)
    z = np.clip(rounded, config.z_min, config.z_max)
    return Correlations(z.astype(np.int64), z != rounded)
