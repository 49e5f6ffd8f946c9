"""From a design's name to the design, and from arrays to correlations, LLRs and packets."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import InputError
from sosd_model.files.design_file import read_design_values
from sosd_model.fixed import radio
from sosd_model.fixed.acr.model import frame_windows
from sosd_model.fixed.detector import Detection, correlate_frame, decide
from sosd_model.fixed.fec.model import Packet
from sosd_model.library.checks import checked_design, frame_codes, stream_words
from sosd_model.link.calibration import log_odds_per_word
from sosd_model.presets import PRESETS
from sosd_model.settings import Design, make_design

_PIECE_WORDS = 1 << 20
_LEAST_CALIBRATION_SYMBOLS = 64


def load_design(source: str | os.PathLike[str], /, **overrides: Any) -> Design:
    """The design that a preset's name or a TOML file describes, with any keys overridden."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"load_design takes a preset's name or a path, not {source!r:.60}")
    if isinstance(source, str) and source in PRESETS:
        return make_design(PRESETS[source], **overrides)
    if not Path(source).is_file():
        raise InputError(f"{str(source)!r} is neither a file nor a preset: {', '.join(PRESETS)}")
    return make_design(read_design_values(Path(source)), **overrides)


def correlate(codes: ArrayLike, design: Design) -> Ints:
    """Run one frame through the ACR, and return the rows of z that `detect` takes.

    `codes` holds the ADC's signed codes, one symbol a row, with the reference symbol first.
    """
    config = checked_design(design).config
    if not config.takes_z:
        raise InputError(f"search {config.search!r} has no ACR and no rows of z: use detect_codes")
    return correlate_frame(frame_codes(codes, config), design).z


def detect_codes(codes: ArrayLike, design: Design) -> Detection:
    """Run one frame of ADC codes through the whole core, under the design's own settings."""
    config, settings = checked_design(design).config, design.settings
    z = correlate_frame(frame_codes(codes, config), design).z
    return decide(z, config, settings.clip, settings.stop, settings.budget)


def calibrated_llr(codes: ArrayLike, design: Design) -> Floats:
    """The LLRs of `detect_codes` as natural log-odds, positive for +1.

    The factor is estimated from the frame itself, with no known symbols.
    """
    config = checked_design(design).config
    rows = frame_codes(codes, config)
    if (symbols := len(rows) - 1) < _LEAST_CALIBRATION_SYMBOLS:
        raise InputError(
            f"calibration needs {_LEAST_CALIBRATION_SYMBOLS} symbols or more, not {symbols}"
        )
    steps = frame_windows(rows, config) * (1.0 if config.ternary else 0.5)
    scale = log_odds_per_word(lambda first, count: steps[first:][: count + 1], design, symbols)
    return np.asarray(detect_codes(rows, design).llr * scale)


def receive(words: ArrayLike, design: Design) -> list[Packet]:
    """The packets that a whole receiver finds in its ADC's words, in order, good or not.

    The words are signed whole numbers. I/Q samples are complex, or alternate between I and Q.
    """
    flat = stream_words(words, checked_design(design).config)
    pieces = (flat[start : start + _PIECE_WORDS] for start in range(0, len(flat), _PIECE_WORDS))
    return list(radio.receive(pieces, design))
