"""The tree searches against the exhaustive detector that is written from the paper's Gamma."""

import numpy as np
import pytest

from sosd_model import Config, detect, make_design
from sosd_model.fixed.detector import search
from sosd_model.fixed.exhaustive.reference import max_log_llr
from sosd_model.fixed.params import FAMILIES
from sosd_model.link.receiver import Receiver
from sosd_model.study.simulator import Link, Point, Simulator


def random_and_corner_rows(rng, block_size, z_bits, blocks=3):
    shape, most = (blocks * block_size + block_size // 2, block_size), 1 << (z_bits - 1)
    yield rng.integers(-most, most, shape)
    yield rng.integers(-1, 2, shape)
    yield rng.choice([-most, most - 1], shape)
    yield from (np.full(shape, value) for value in (0, -most, most - 1))


def test_gamma_by_hand():
    # Gamma = 3 a1 - 1 a2 + 2 a1 a2 is 4, 2, -6 and 0 for ++, +-, -+ and --.
    assert max_log_llr(np.array([[3, 99], [-1, 2]])).tolist() == [4, 2]


@pytest.mark.parametrize("block_size", range(1, 13))
def test_every_block_search_equals_the_exhaustive_detector(block_size):
    rng = np.random.default_rng(block_size)
    names = [n for n, f in FAMILIES.items() if not f.sliding and block_size >= f.block_sizes[0]]
    for z_bits in (3, 16):
        for z in random_and_corner_rows(rng, block_size, z_bits):
            exact = max_log_llr(z) / 2
            for name in names:
                config = Config(block_size=block_size, z_bits=z_bits, llr_bits=32, search=name)
                for clip in (None, 0, 1, 1 << z_bits):
                    found, limit = detect(z, config, clip), np.inf if clip is None else clip
                    np.testing.assert_array_equal(found.llr, np.clip(exact, -limit, limit))
                    assert (found.signs * exact >= 0).all()


@pytest.mark.parametrize("scale", [1e-30, 1e-3, 1e12])
def test_floating_point_search_equals_the_exhaustive_detector(scale):
    z = np.random.default_rng(0).normal(0, scale, (45, 8))
    found = search(z, Config(block_size=8), None, False, None)
    np.testing.assert_allclose(found.signs * found.margins, max_log_llr(z) / 2, atol=1e-5 * scale)


@pytest.mark.parametrize("block_size", [1, 2, 5, 10, 16, 17])
@pytest.mark.parametrize("stop", [False, True])
def test_look_ahead_gives_the_papers_answers(block_size, stop):
    rng = np.random.default_rng(block_size)
    for z in random_and_corner_rows(rng, block_size, 5):
        for clip in (None, 0, 7):
            paper, ahead = (
                detect(z, Config(block_size=block_size, z_bits=5, search=name), clip, stop)
                for name in ("paper", "lookahead")
            )
            np.testing.assert_array_equal(ahead.llr, paper.llr)
            np.testing.assert_array_equal(ahead.signs, paper.signs)


def test_the_longest_block_recovers_clean_symbols():
    a = np.random.default_rng(0).choice([-1, 1], 32)
    b = np.cumprod(np.append(1, a))
    z = np.array([[32767 * b[i] * b[i - lag] for lag in range(1, 33)] for i in range(1, 33)])
    config = Config(block_size=32, z_bits=16, llr_bits=32, search="lookahead")
    # The cheapest change is to flip one b, which costs its 32 pairs.
    np.testing.assert_array_equal(detect(z, config).llr, a * 32 * 32767)


@pytest.mark.parametrize(
    ("block_size", "esn0_db", "llr_max", "paper", "lookahead"),
    [
        (10, 5.5, 0, 158, 48),
        (10, 5.5, 2, 349, 116),
        (10, 5.5, 10, 578, 238),
        (15, 5.0, 2, 3990, 496),
        (15, 5.0, 10, 6970, 1060),
        (20, 4.5, 10, 106_000, 4680),
    ],
)
def test_node_counts_on_cm2(block_size, esn0_db, llr_max, paper, lookahead):
    """The figures come from a separate floating-point prototype."""
    for name, expected in (("paper", paper), ("lookahead", lookahead)):
        design = make_design(block_size=block_size, search=name)
        for kind in ("float", "bit-true"):
            point = Point(Link(Receiver(design, kind, llr_max)), esn0_db)
            with Simulator(jobs=1) as simulator:
                nodes = simulator.run({point: 6})[point].nodes_mean
            assert nodes == pytest.approx(expected, rel=0.15)
