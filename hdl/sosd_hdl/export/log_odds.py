"""Measures the factor that turns LLR words into log-odds, on simulated symbols that are known."""

from dataclasses import replace
from typing import Final

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from sosd_model.arrays import Ints
from sosd_model.link.channels import MODELS, Channel
from sosd_model.settings import Design
from sosd_model.vectors.waveforms import waveform_frame

_ESN0_DB: Final = (2, 4, 6, 8, 10)
_CHANNELS: Final = (MODELS["cm2"], MODELS["cm2-iq"])
_FRAME_SYMBOLS = 500
_FEWEST_FRAMES, _MOST_FRAMES = 8, 32
_ENOUGH_ERRORS = 200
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
    return {db: [_measured(exact, channel, db) for channel in _CHANNELS] for db in _ESN0_DB}


def _measured(design: Design, channel: Channel, esn0_db: int) -> float | None:
    rng, agreements = np.random.default_rng(esn0_db), np.zeros(0, np.int64)
    for frames in range(1, _MOST_FRAMES + 1):
        frame = waveform_frame(design, channel, esn0_db, _FRAME_SYMBOLS, rng)
        agreements = np.append(agreements, frame.detection.llr * np.asarray(frame.sent))
        if frames >= _FEWEST_FRAMES and np.count_nonzero(agreements < 0) >= _ENOUGH_ERRORS:
            break
    return fitted_factor(agreements)


def fitted_factor(agreements: Ints) -> float | None:
    """The maximum-likelihood f, if a word x has the right sign with the odds exp(f |x|).

    None if too few are wrong to tell, or if they are no better than guesses.
    """
    x = agreements.astype(np.float64)
    if np.count_nonzero(x < 0) < _FEWEST_ERRORS or x.sum() < 5 * np.linalg.norm(x):
        return None
    # The slope of the log-likelihood falls through zero, once.
    return float(brentq(lambda factor: x @ expit(-factor * x), 0, 100))
