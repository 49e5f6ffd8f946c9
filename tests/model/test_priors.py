"""With a-priori LLRs, each search gives the extrinsic LLRs of trying every sequence."""

import itertools

import numpy as np
import pytest

from sosd_model import Config, InputError, detect, trace_search
from sosd_model.fixed import reference

SEARCHES = ("paper", "lookahead", "exhaustive", "trellis")


def cases(rng, config, symbols):
    """Seeded frames of z and priors, and the corners of both words."""
    shape, most = (symbols, config.block_size), config.max_prior
    for z in (
        rng.integers(config.z_min, config.z_max + 1, shape),
        rng.integers(-1, 2, shape),
        rng.choice([config.z_min, config.z_max], shape),
        np.full(shape, config.z_min),
    ):
        yield z, rng.integers(-most, most, symbols)
        yield z, rng.choice([-most, most - 1], symbols)
        yield z, np.clip(-z[:, 0], -most, most - 1)


def by_brute_force(z, prior, lags, rows_ahead):
    """The a-posteriori gap of each symbol, and the extrinsic one, found without its own prior."""
    n = len(z)
    a = np.array(list(itertools.product((1, -1), repeat=n)))
    b = np.column_stack([np.ones(len(a), int), a.cumprod(axis=1)])
    of_row = [
        sum(b[:, i] * b[:, i - d] * z[i - 1, d - 1] for d in range(1, min(i, lags) + 1))
        for i in range(1, n + 1)
    ]
    for k in range(n):
        seen = range(min(k + 1 + rows_ahead, n))
        others = sum(of_row[i] + a[:, i] * prior[i] * (i != k) for i in seen)
        yield [
            (score[a[:, k] > 0].max() - score[a[:, k] < 0].max()) // 2
            for score in (others + a[:, k] * prior[k], others)
        ]


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("prior_bits", [2, 6])
def test_each_search_equals_brute_force(search, prior_bits):
    config = Config(block_size=5, search=search, prior_bits=prior_bits, llr_bits=12)
    symbols, rows_ahead = (9, 4) if search == "trellis" else (5, 5)
    for z, prior in cases(np.random.default_rng(prior_bits), config, symbols):
        posterior, extrinsic = np.array([*by_brute_force(z, prior, 5, rows_ahead)]).T
        for clip in (None, 0, 3, 11):
            found = detect(z, config, clip, prior=prior)
            limit = 2000 if clip is None else clip
            assert found.llr.tolist() == extrinsic.clip(-limit, limit).tolist()
            assert (found.signs * posterior >= 0).all()


@pytest.mark.parametrize(
    "keys",
    [
        *({"search": search} for search in SEARCHES),
        {"search": "paper", "stop_fill": "flip", "metric_bits": 4},
        {"search": "lookahead", "stop_fill": "flip", "metric_bits": 5},
    ],
    ids=str,
)
def test_the_kernels_equal_the_reference(keys):
    config = Config(block_size=4, prior_bits=5, llr_bits=5, llr_shift=1, **keys)
    for z, prior in cases(np.random.default_rng(1), config, 11):
        for settings in ({}, {"clip": 3, "stop": True}, {"budget": 7}, {"clip": 5, "budget": 9}):
            np.testing.assert_equal(
                vars(detect(z, config, **settings, prior=prior)),
                vars(reference.detect(z, config, **settings, prior=prior)),
            )


@pytest.mark.parametrize("search", SEARCHES)
def test_priors_of_zero_change_nothing(search):
    z = np.random.default_rng(2).integers(-8, 8, (23, 5))
    plain = detect(z, Config(block_size=5, search=search), clip=6, stop=True)
    for prior in (None, np.zeros(23)):
        found = detect(z, Config(block_size=5, search=search, prior_bits=4), 6, True, prior=prior)
        np.testing.assert_equal(vars(found), vars(plain))
    assert not len(detect(z[:0], Config(block_size=5, prior_bits=4), prior=[]).llr)


def test_a_trace_takes_priors():
    config, rng = Config(block_size=4, prior_bits=5), np.random.default_rng(3)
    z, prior = next(cases(rng, config, 8))
    trace, found = (
        trace_search(z, config, 5, prior=prior, block=1),
        detect(z, config, 5, prior=prior),
    )
    assert (len(trace.nodes), trace.detection.llr.tolist()) == (
        found.nodes[1],
        found.llr[4:].tolist(),
    )


@pytest.mark.parametrize(
    ("keys", "prior", "cause"),
    [
        ({}, [0, 0], "needs the key prior_bits"),
        ({"prior_bits": 4}, [0], r"shape \(2,\)"),
        ({"prior_bits": 4}, [0, 8], r"prior\[1\] is 8, .* -8 to 7"),
        ({"prior_bits": 4}, [0.5, 0], r"prior\[0\] is 0.5"),
        ({"prior_bits": 4}, [0, np.nan], r"prior\[1\] is nan"),
        ({"prior_bits": 4}, ["a", "b"], "integers"),
        ({"prior_bits": 17}, None, "2 to 16"),
        ({"prior_bits": 4, "search": "feedback"}, None, "needs a search of z"),
    ],
)
def test_a_wrong_prior_is_refused(keys, prior, cause):
    with pytest.raises(InputError, match=cause):
        detect([[7, 0], [-5, -6]], Config(block_size=2, **keys), prior=prior)
