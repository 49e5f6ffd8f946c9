"""From LLR words to log-odds, with no known bits.

The paper's scale, the "scaled LLR", is not log-odds. The factor to them depends on the SNR, the
window, the noise's colour, the detector and its words. So it is measured: the pulse is estimated
from the received windows, sent again in their own noise, and received by the same design.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.config import Config
from sosd_model.fixed.acr.model import lags_in_reach
from sosd_model.fixed.adc import digitise
from sosd_model.fixed.detector import correlate_frame, decide
from sosd_model.fixed.trellis import model as trellis
from sosd_model.settings import Design

_MOST_SYMBOLS, _FRAME_SYMBOLS, _FRAME_NUMBERS = 8192, 1024, 1 << 21
# Errors may be too rare to see, so this share of the pulses is left out, and weighted back in.
_LEFT_OUT = 0.03
# An exact search of longer blocks may take minutes, so one of this size stands in for it.
_LARGEST_BLOCK = 16
# A run is long enough to show a weak pulse, and too short for it to move far.
_RUN_SYMBOLS, _RUNS = 255, 8
_ROUNDS, _HALVINGS = 8, 24
_SUREST = 1000.0
_DECIDING_LAGS = 8


@dataclass(frozen=True)
class _Estimate:
    """A pulse, and windows of the noise that came with it."""

    pulse: Floats
    noise: Floats

    @property
    def variance(self) -> float:
        """The variance of the noise's correlation with the pulse."""
        energy = float(self.pulse @ self.pulse)
        return max(float(np.square(self.noise @ self.pulse).mean()), 1e-6 * energy**2, 1e-300)

    def pull_variance(self, neighbours: int) -> float:
        """The variance of a symbol's summed correlation with `neighbours` others, per neighbour.

        The factor to log-odds is inversely proportional to it.
        """
        noise_by_noise = np.square((self.noise[1:] * self.noise[:-1]).sum(axis=1)).mean()
        return neighbours * self.variance + float(noise_by_noise)


def log_odds_per_word(windows: Callable[[int, int], Floats], design: Design, symbols: int) -> float:
    """The log-odds of an LLR word of 1, in a frame whose length is `symbols`.

    `windows(first, count)` gives those symbols' windows after their reference's, in ADC steps.
    """
    rng, size, run = np.random.default_rng(0), design.config.block_size, min(_RUN_SYMBOLS, symbols)
    firsts = np.linspace(0, symbols - run, min(_RUNS, symbols // run))
    estimates = [_separated(_dithered(windows(int(n), run), rng), rng) for n in firsts]
    design = _quickest(design)
    wanted = max(_FRAME_SYMBOLS, 8 * (design.settings.memory or 0))
    length = min(symbols, wanted, _FRAME_NUMBERS // design.config.window)
    frames = -(-min(4 * symbols, _MOST_SYMBOLS) // length)
    trials = [
        _trial(estimate, length, design, rng)
        for estimate in itertools.islice(itertools.cycle(estimates), frames)
    ]
    factor = _fitted(*np.concatenate(trials, axis=1))
    return (
        factor
        * estimates[0].pull_variance(design.config.block_size)
        / estimates[0].pull_variance(size)
    )


def _dithered(windows: Floats, rng: np.random.Generator) -> Floats:
    """Spread ADC codes over their steps. A pulse under half a step would never change them."""
    quantised = not np.any(2 * windows % 1)
    return windows + rng.uniform(-0.5, 0.5, windows.shape) if quantised else windows


def _separated(windows: Floats, rng: np.random.Generator) -> _Estimate:
    """Find each symbol's sign from its correlation with all the others, and so the pulse."""
    products = windows @ windows.T
    np.fill_diagonal(products, 0)
    b, gain = np.where(np.linalg.eigh(products)[1][:, -1] < 0, -1.0, 1.0), 1e30
    for _ in range(_ROUNDS):
        pulls = products @ b / np.maximum(b @ b - np.square(b), 1e-9)
        energy = max(float(np.mean(np.tanh(gain * pulls) * pulls)), 1e-12)
        gain = energy / max(np.square(pulls).mean() - energy**2, 1e-6 * energy**2)
        b = np.tanh(gain * pulls)
        if not b @ b > 1:
            return _Estimate(np.zeros(windows.shape[1]), windows)
    mean = b @ windows / (b @ b)
    # Signs drawn from their posterior keep the noise's distribution; hard decisions would bias it.
    drawn = np.where(rng.uniform(-1, 1, len(b)) < b, 1, -1)
    pulse = mean * math.sqrt(energy / max(mean @ mean, energy))  # The mean holds some noise too.
    return _Estimate(pulse, windows - np.outer(drawn, mean))


def _quickest(design: Design) -> Design:
    config, settings = design.config, design.settings
    if config.fixed_time:
        return design
    search = "lookahead" if settings.budget is None else config.search
    size = min(config.block_size, _LARGEST_BLOCK)
    return Design(replace(config, search=search, block_size=size), settings)


def _trial(estimate: _Estimate, symbols: int, design: Design, rng: np.random.Generator) -> Floats:
    """One frame. For each decision: its word's magnitude, its chance of being wrong, its weight."""
    config, settings = design.config, design.settings
    sent = rng.choice([-1, 1], symbols + 1) * (rng.random(symbols + 1) > _LEFT_OUT)
    noise = estimate.noise.take(np.arange(symbols + 1), axis=0, mode="wrap")
    windows = noise * rng.choice([-1, 1], (symbols + 1, 1)) + np.outer(sent, estimate.pulse)
    codes = np.pad(
        digitise(windows, config, 1.0), ((0, 0), (0, config.symbol_samples - config.window))
    )
    z = correlate_frame(codes, design).z
    words = decide(z, config, settings.clip, settings.stop, settings.budget).llr

    # With the pulse known, each symbol's log-odds are exact.
    energy, variance = float(estimate.pulse @ estimate.pulse), estimate.variance
    odds = 2 * energy / variance * (windows @ estimate.pulse)
    against_silence = np.logaddexp(odds / 2, -odds / 2) - math.log(2) - energy**2 / variance / 2
    weights = _chance(against_silence + math.log((1 - _LEFT_OUT) / _LEFT_OUT))
    earlier, later = odds[:-1], odds[1:] * np.sign(words)
    wrong = _chance(earlier) * _chance(-later) + _chance(-earlier) * _chance(later)
    # The feedback detector's words are too small until its estimate has grown.
    settled = min(3 * (settings.memory or 0), symbols // 2)
    return np.array([np.abs(words), wrong, weights[:-1] * weights[1:]], np.float64)[:, settled:]


def _fitted(sizes: Floats, wrong: Floats, weights: Floats) -> float:
    """The maximum-likelihood factor from an LLR's magnitude to the log-odds of being right."""
    shares = weights * sizes
    if not shares @ (0.5 - wrong) > 0:
        return 0.0
    low, high = 0.0, _SUREST / float(sizes.max())
    for _ in range(_HALVINGS):
        factor = (low + high) / 2
        too_small = shares @ (_chance(-factor * sizes) - wrong) >= 0
        low, high = (factor, high) if too_small else (low, factor)
    return factor


def _chance(log_odds: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds)))


def log_odds_per_z(frames: Sequence[Floats], config: Config) -> float:
    """The log-odds of a margin of 1, from rows of z alone. It is rougher than with samples.

    A margin is mostly the cost of inverting one symbol, which is its *pull*: the sum of
    b_l z(l,i) over its neighbours. Were that Gaussian, the factor would be 2 mean / variance.
    """
    squares = np.square(np.concatenate([_pulls(z, config) for z in frames]))
    if not (power := float(squares.mean())):
        return 0.0
    # The second and fourth moments give the mean's share of the power, whatever the signs.
    share = math.sqrt(max(3 - np.square(squares / power).mean(), 0) / 2)
    return min(2 * math.sqrt(share) / max(1 - share, 1e-9), _SUREST) / math.sqrt(power)


def _pulls(z: Floats, config: Config) -> Floats:
    """The pull on each symbol that has all its neighbours. One between two blocks has two."""
    used = lags_in_reach(len(z), config)
    near = np.pad(np.where(used, z, 0.0), ((0, 0), (0, 1)))[:, :_DECIDING_LAGS]
    b = np.cumprod(np.append(1, np.where(trellis.gaps(near) < 0, -1, 1)))
    row, lag = np.nonzero(used)
    later, earlier = row + 1, row - lag
    block = 0 if config.sliding else row // config.block_size
    symbols = np.concatenate([later + block, earlier + block])
    agreements = np.tile(b[later] * b[earlier] * z[row, lag], 2)
    neighbours = np.bincount(symbols)
    return np.asarray(np.bincount(symbols, agreements)[neighbours == neighbours.max()], float)
