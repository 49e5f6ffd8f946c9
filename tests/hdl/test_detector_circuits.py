"""The circuits that the detectors share, and the exhaustive search, each against the model."""

import itertools

import numpy as np
import pytest

from circuits import streamed
from sosd_hdl.detectors.differential import Differential
from sosd_hdl.detectors.framer import Framer
from sosd_hdl.detectors.llr_output import LlrOutput
from sosd_hdl.exhaustive.search import ExhaustiveSearch
from sosd_model import Config, detect
from sosd_model.fixed.acr.model import lags_in_reach
from sosd_model.fixed.detector import llr_magnitudes


def gap(beat):
    return -beat.margin if beat.verdict.negative else beat.margin


@pytest.mark.parametrize("search", ["paper", "trellis"])
def test_the_framer_ends_blocks_and_zeroes_the_lags_out_of_reach(search):
    config, lengths = Config(block_size=3, search=search), (7, 1, 4)
    rows = [{"z": [1, 1, 1], "last": i == n - 1} for n in lengths for i in range(n)]
    beats = streamed(Framer(config), rows, len(rows))
    reach = np.vstack([lags_in_reach(n, config) for n in lengths])
    assert [list(beat.z) for beat in beats] == reach.tolist()
    ends = [i == n - 1 or (i + 1) % config.block_symbols == 0 for n in lengths for i in range(n)]
    assert [beat.block_last for beat in beats] == ends


def test_the_llr_output_clips_shifts_saturates_and_signs():
    config = Config(block_size=2, llr_bits=4, llr_shift=1)
    cases = list(itertools.product((0, 1, 13, 14, 16, 24), (0, 5, 31), (0, 1), (0, 1)))
    given = [
        {"margin": margin, "clip": clip, "found": found, "verdict": {"negative": negative}}
        for margin, clip, found, negative in cases
    ]
    margin, clip, found, negative = np.array(cases).T
    due = llr_magnitudes(np.where(found, np.minimum(margin, clip), clip), config)
    beats = streamed(LlrOutput(config), given, len(given))
    assert [beat.llr for beat in beats] == np.where(negative, -due, due).tolist()


def test_a_row_of_one_lag_is_its_own_gap():
    rows = [{"z": [z]} for z in range(-8, 8)]
    beats = streamed(Differential(Config(search="feedback")), rows, len(rows))
    assert [gap(beat) for beat in beats] == [*range(-8, 8)]


@pytest.mark.parametrize(("size", "levels"), [(2, 1), (5, 3)])
def test_the_exhaustive_search_gives_every_margin(size, levels):
    config = Config(block_size=size, search="exhaustive", parallel_levels=levels)
    z = np.random.default_rng(0).integers(-8, 8, (4 * size, size)) * lags_in_reach(4 * size, config)
    rows = [
        {"z": row, "block_last": i % size == size - 1, "block": {"last_index": i % size}}
        for i, row in enumerate(z.tolist())
    ]
    beats = streamed(ExhaustiveSearch(config), rows, len(rows))
    assert [gap(beat) for beat in beats] == detect(z, config).llr.tolist()
