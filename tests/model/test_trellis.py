"""The trellis's kernel and plain reference against a brute-force search of its rule."""

import itertools

import numpy as np
import pytest

from sosd_model import Config, detect
from sosd_model.fixed import reference
from sosd_model.fixed.trellis import model as trellis
from sosd_model.fixed.trellis import reference as trellis_reference


def brute_force(z):
    """Every sequence of the whole frame, with no states and no recursion."""
    n, lags = z.shape
    b = np.array([(1, *tail) for tail in itertools.product((+1, -1), repeat=n)])
    row_costs = np.zeros((n + 1, len(b)))
    for i in range(1, n + 1):
        for earlier in range(max(i - lags, 0), i):
            pair = z[i - 1, i - earlier - 1]
            row_costs[i] += abs(pair) * (b[:, earlier] * b[:, i] * pair < 0)
    gaps = []
    for k in range(1, n + 1):
        cost, a_k = row_costs[: min(k + lags - 1, n) + 1].sum(axis=0), b[:, k - 1] * b[:, k]
        gaps.append(cost[a_k < 0].min() - cost[a_k > 0].min())
    return gaps


def awkward_frames(rng, symbols, lags, z_bits):
    shape, low, high = (symbols, lags), -(1 << z_bits - 1), (1 << z_bits - 1) - 1
    yield rng.integers(low, high + 1, shape)
    yield rng.integers(-1, 2, shape)
    yield rng.choice([low, high], shape)
    yield from (np.full(shape, word) for word in (low, 0, high))


@pytest.mark.parametrize("lags", range(2, 13))
def test_both_follow_the_rule(lags):
    rng = np.random.default_rng(lags)
    for symbols, z_bits in itertools.product({1, 2, lags - 1, lags, 13}, (4, 16)):
        for z in awkward_frames(rng, symbols, lags, z_bits):
            expected = brute_force(z)
            assert trellis.gaps(z).tolist() == expected
            if lags <= 6:
                assert trellis_reference.gaps(z) == expected


@pytest.mark.parametrize("lags", [2, 5, 12])
def test_rows_in_floating_point(lags):
    z = np.random.default_rng(lags).normal(size=(13, lags))
    np.testing.assert_allclose(trellis.gaps(z), brute_force(z), atol=1e-12)


@pytest.mark.parametrize(("lags", "symbols"), [(3, 600), (8, 30)])
def test_long_frames_stay_exact(lags, symbols):
    for z in awkward_frames(np.random.default_rng(lags), symbols, lags, 16):
        assert trellis.gaps(z).tolist() == trellis_reference.gaps(z)


def test_pieces_give_the_gaps_of_the_whole():
    z = np.random.default_rng(0).integers(-8, 8, (200, 7))
    pieces = trellis.gaps_in_pieces(np.split(z, [0, 1, 3, 3, 9, 100]), 7)
    assert np.concatenate(list(pieces)).tolist() == trellis.gaps(z).tolist()


@pytest.mark.parametrize("run", [detect, reference.detect])
def test_gaps_are_clipped_and_shifted_and_a_tie_is_plus(run):
    config = Config(search="trellis", block_size=2, z_bits=8, llr_bits=4, llr_shift=1)
    z = np.array([[5, 99], [0, 0], [-100, 0], [-1, 0]])
    found = run(z, config)
    assert (found.signs.tolist(), found.llr.tolist()) == ([1, 1, -1, -1], [2, 0, -7, 0])
    assert run(z, config, clip=3).llr.tolist() == [1, 0, -1, 0]
