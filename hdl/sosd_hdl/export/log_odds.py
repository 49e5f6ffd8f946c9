"""Measures the factor that turns LLR words into log-odds, on simulated symbols that are known."""

from dataclasses import replace
from typing import Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.link.channels import MODELS, Channel, Measured
from sosd_model.settings import Design
from sosd_model.vectors.waveforms import waveform_frame

_FRAMES, _FRAME_SYMBOLS = 8, 1000
SYMBOLS: Final = _FRAMES * _FRAME_SYMBOLS

_ESN0_DB = (4, 6, 8, 10)
_FEWEST_ERRORS = 20
# An exact search of longer blocks would take minutes.
_LARGEST_BLOCK = 20


def log_odds_table(design: Design) -> dict[int, list[float | None]]:
    """By Es/N0 in dB, the factor in filtered noise and in white noise."""
    config = design.config
    if config.block_size > _LARGEST_BLOCK:
        return {}
    if not config.fixed_time:
        config = replace(config, search="lookahead")  # It gives the same LLRs, sooner.
    exact = Design(config, replace(design.settings, clip=None, stop=False, budget=None))
    decay = np.exp(-4 * np.arange(config.window) / config.window)
    white = Measured(np.random.default_rng(0).standard_normal((64, config.window)) * decay)
    return {
        esn0_db: [_measured(exact, channel, esn0_db) for channel in (MODELS["cm2"], white)]
        for esn0_db in _ESN0_DB
    }


def _measured(design: Design, channel: Channel, esn0_db: int) -> float | None:
    rng = np.random.default_rng(esn0_db)
    frames = (waveform_frame(design, channel, esn0_db, _FRAME_SYMBOLS, rng) for _ in range(_FRAMES))
    agreements = [frame.detection.llr * np.asarray(frame.sent) for frame in frames]
    return fitted_factor(np.concatenate(agreements))


def fitted_factor(agreements: Ints) -> float | None:
    """The likeliest f, if a word x that should be positive is so with the odds exp(f |x|).

    None if too few are wrong to tell, or if they are no better than guesses.
    """
    x = agreements.astype(np.float64)
    if np.count_nonzero(x < 0) < _FEWEST_ERRORS or x.sum() < 5 * np.linalg.norm(x):
        return None
    factor = 0.0
    for _ in range(30):  # Newton's steps rise to the maximum from below, and never pass it.
        wrong = (1 - np.tanh(factor * x / 2)) / 2
        factor += float(x @ wrong / (x * x @ (wrong * (1 - wrong))))
    return factor
