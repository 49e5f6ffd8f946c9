"""The fast paths of the bit-true receiver against the plain fxpmath reference."""

import dataclasses

import numpy as np
import pytest

from sosd_model import Config, detect
from sosd_model.fixed import adc, reference
from sosd_model.fixed.acr import model as acr

ADCS = [1, 2, 3, 4, 5, 6, 7, 8, "ternary"]


def awkward_rows(rng, config, symbols):
    shape = (symbols, config.block_size)
    yield rng.integers(config.z_min, config.z_max + 1, shape)
    yield rng.integers(-1, 2, shape)
    yield rng.choice([config.z_min, config.z_max], shape)
    yield rng.integers(config.z_max // 2, config.z_max + 1, shape)
    yield np.zeros(shape, int)
    yield np.full(shape, config.z_min)


@pytest.mark.parametrize(
    ("search", "stop_fill", "block_size"),
    [
        *(
            (s, f, n)
            for s in ("paper", "lookahead")
            for f in ("clip", "flip")
            for n in (1, 2, 3, 6)
        ),
        *(("exhaustive", "clip", n) for n in (2, 3, 6)),
    ],
)
def test_search(search, stop_fill, block_size):
    rng = np.random.default_rng(block_size)
    for z_bits, llr_bits, llr_shift in [(2, 16, 0), (5, 4, 1), (16, 32, 0)]:
        config = Config(
            block_size=block_size,
            z_bits=z_bits,
            llr_bits=llr_bits,
            llr_shift=llr_shift,
            search=search,
            stop_fill=stop_fill,
        )
        for z in awkward_rows(rng, config, 4 * block_size - 1):
            for run_time in [
                {},
                {"clip": 0},
                {"clip": 3, "stop": True},
                {"stop": True},
                {"budget": 0},
                {"budget": block_size + 5, "clip": 10**7},
            ]:
                np.testing.assert_equal(
                    dataclasses.asdict(detect(z, config, **run_time)),
                    dataclasses.asdict(reference.detect(z, config, **run_time)),
                    err_msg=f"{config} {run_time}",
                )


@pytest.mark.parametrize("adc_bits", ADCS)
def test_adc(adc_bits):
    config = Config(adc_bits=adc_bits)
    thresholds = np.arange(-600, 600) / 8
    samples = np.concatenate([np.random.default_rng(0).normal(0, 8, 500), thresholds])
    np.testing.assert_array_equal(
        adc.digitise(samples, config, 0.25), reference.digitise(samples, config, 0.25)
    )


@pytest.mark.parametrize("adc_bits", ADCS)
def test_acr(adc_bits):
    config = Config(block_size=4, adc_bits=adc_bits, z_bits=7, lanes=3, window=17, period=21)
    half = 1 << (config.sample_bits - 1)
    codes = np.random.default_rng(1).integers(-half, half, (12, 21))
    codes[:2], codes[2] = -half, half - 1  # Full scale of either sign must fit the accumulator.
    for z_gain, z_shift in [(1, 0), (1, 1), (3, 2), (7, 9), (5, 16), (7, 31)]:
        np.testing.assert_array_equal(
            acr.correlate(codes, config, z_gain, z_shift).z,
            reference.correlate(codes, config, z_gain, z_shift),
        )
