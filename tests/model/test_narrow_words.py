"""Narrow accumulators and metrics, and the roundings of z: keys, rules, kernels and ranges."""

import itertools
import math
import pickle
from dataclasses import asdict, replace
from fractions import Fraction

import numpy as np
import pytest

from sosd_model import Config, InputError, detect, make_design
from sosd_model.fixed import adc, reference
from sosd_model.fixed.acr import model as acr
from sosd_model.fixed.acr.params import ROUNDINGS
from sosd_model.fixed.detector import correlate_frame
from sosd_model.fixed.formats import Format
from sosd_model.fixed.ranges import RangeMeter, WordMeter
from sosd_model.link.channels import MODELS
from sosd_model.link.ranges import word_ranges
from sosd_model.presets import PRESETS


def test_a_width_that_is_left_out_follows_the_other_keys():
    config = Config()
    assert (config.accumulator_bits, config.metric_bits) == (18, 9)
    assert "metric_bits" not in repr(config)
    for copy in (config, pickle.loads(pickle.dumps(config)), Config(**asdict(config))):
        wider = replace(copy, z_bits=6, adc_bits=5)
        assert (wider.accumulator_bits, wider.metric_bits) == (20, 11)
        assert wider.values() == Config(z_bits=6, adc_bits=5).values()


def test_a_width_that_is_given_stays():
    design = make_design(metric_bits=9, accumulator_bits=11, z_rounding="even")
    wider = make_design(design.values(), z_bits=6).config
    assert wider == replace(design.config, z_bits=6)
    assert (wider.accumulator_bits, wider.metric_bits, wider.z_rounding) == (11, 9, "even")
    assert replace(wider, metric_bits=None).metric_bits == 11
    assert "metric_bits" not in make_design(design.values(), search="trellis").values()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"metric_bits": 1}, "metric_bits .* 2 to 32"),
        ({"accumulator_bits": 33}, "accumulator_bits .* 2 to 32"),
        ({"z_rounding": ""}, "z_rounding must be one of nearest"),
        *(
            ({"search": search, "metric_bits": 3}, "metric_bits needs search 'paper' or")
            for search in ("exhaustive", "trellis", "feedback")
        ),
    ],
)
def test_a_key_is_refused_where_it_does_not_apply(values, cause):
    with pytest.raises(InputError, match=cause):
        make_design(values)


def least_metrics(rows):
    """For each decision, the least D with it at +1 and at -1, from every sequence."""
    size, least = len(rows), {}
    for tail in itertools.product((1, -1), repeat=size):
        b = (1, *tail)
        terms = [
            b[i] * b[i - d] * rows[i - 1][d - 1] for i in range(size + 1) for d in range(1, i + 1)
        ]
        for key in ((k, b[k] * b[k + 1]) for k in range(size)):
            least[key] = min(least.get(key, math.inf), sum(-t for t in terms if t < 0))
    return np.array([[least[k, +1], least[k, -1]] for k in range(size)])


@pytest.mark.parametrize("search", ["paper", "lookahead"])
@pytest.mark.parametrize("bits", [2, 3, 4])
def test_a_narrow_search_is_exact_on_the_saturated_metric(search, bits):
    config = Config(block_size=5, search=search, metric_bits=bits)
    rng, flags = np.random.default_rng(bits), []
    for spread in rng.integers(1, 9, 60):
        z = rng.integers(-spread, spread, (5, 5))
        found, exact = detect(z, config), detect(z, replace(config, metric_bits=None))
        plus, minus = np.minimum(least_metrics(z.tolist()), 2**bits - 2).T
        assert found.llr.tolist() == (minus - plus).tolist()
        assert found.saturated.tolist() == (np.maximum(plus, minus) == 2**bits - 2).tolist()
        sound = ~found.saturated
        assert np.array_equal(found.llr[sound], exact.llr[sound])
        assert np.array_equal(found.signs[sound], exact.signs[sound])
        flags += found.saturated.tolist()
    assert 0 < np.mean(flags) < 1


@pytest.mark.parametrize("search", ["paper", "lookahead"])
@pytest.mark.parametrize("stop_fill", ["clip", "flip"])
def test_the_search_kernel_saturates_as_the_reference_does(search, stop_fill):
    rng = np.random.default_rng(3)
    for size, bits in itertools.product((1, 3, 6), (2, 3, 5)):
        config = Config(block_size=size, search=search, stop_fill=stop_fill, metric_bits=bits)
        shape = (4 * size - 1, size)
        for z, settings in itertools.product(
            (rng.integers(-8, 8, shape), rng.integers(-2, 3, shape), rng.choice([-8, 7, 7], shape)),
            ({}, {"clip": 0}, {"clip": 3, "stop": True}, {"stop": True}, {"budget": size + 4}),
        ):
            np.testing.assert_equal(
                vars(detect(z, config, **settings)),
                vars(reference.detect(z, config, **settings)),
                err_msg=f"{config} {settings}",
            )


def test_the_accumulator_saturates_after_each_beat():
    config = Config(block_size=1, adc_bits=2, lanes=2, window=6, z_bits=8, accumulator_bits=5)
    # The beats add 18, 18 and -18. The first two both leave 15.
    rows = acr.correlate(np.array([[1] * 6, [1, 1, 1, 1, -2, -2]]), config, 1, 0)
    assert (rows.z.item(), rows.accumulator_saturated.item()) == (-3, True)


@pytest.mark.parametrize("search", ["paper", "trellis", "feedback"])
@pytest.mark.parametrize(("adc_bits", "lanes", "bits"), [("ternary", 1, 3), (3, 5, 8), (8, 17, 17)])
def test_the_correlators_saturate_as_the_reference_does(search, adc_bits, lanes, bits):
    keys = {"search": search, "block_size": 3, "adc_bits": adc_bits, "lanes": lanes, "window": 17}
    bits = bits * 3 // 4 if search == "feedback" else bits  # An estimate of noise is small.
    design = make_design(keys, accumulator_bits=bits, z_bits=16, z_shift=bits // 8)
    least, most = adc.code_range(design.config)
    codes = np.random.default_rng(1).integers(
        least, most + 1, 30 * design.config.symbol_samples - 3
    )
    rows = correlate_frame(codes, design)
    np.testing.assert_equal(vars(rows), vars(reference.correlate_frame(codes, design)))
    assert 0 < rows.accumulator_saturated.mean() < 1
    if design.config.takes_z:
        exact = correlate_frame(codes, make_design(design.values(), accumulator_bits=None))
        sound = ~rows.accumulator_saturated
        assert np.array_equal(rows.z[sound], exact.z[sound])


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_z_is_rounded_as_its_name_says(rounding):
    rule = {
        "nearest": lambda x: math.floor(x + Fraction(1, 2)),
        "even": round,
        "zero": math.trunc,
        "floor": math.floor,
    }[rounding]
    config, sums = Config(z_rounding=rounding), np.arange(-90, 90)
    for gain, shift in [(1, 0), (1, 3), (3, 4), (7, 31)]:
        rounded = np.array([rule(Fraction(gain * int(each), 2**shift)) for each in sums])
        for scale in (acr.scale, reference.scale):
            rows = scale(sums, config, gain, shift)
            assert rows.z.tolist() == rounded.clip(-8, 7).tolist()
            assert rows.saturated.tolist() == (rounded != rows.z).tolist()


def test_a_meter_reports_what_it_was_given():
    meter = WordMeter("x", Format(8, signed=True), worst_case=500)
    meter.add(np.array([3] * 19_997 + [-20, -64]))
    assert (meter.range().peak, meter.range().bits_used) == (64, 7)
    meter.add(np.array([300]))
    found = meter.range()
    assert (found.peak, found.percentile, found.bits_used) == (127, 20, 8)
    assert found.saturation == 1 / 20_000


@pytest.mark.parametrize("preset", ["baseline", "trellis", "feedback"])
@pytest.mark.parametrize("esn0_db", [5.5, 40])
def test_no_word_passes_its_worst_case(preset, esn0_db):
    ranges = word_ranges(make_design(PRESETS[preset]), MODELS["cm2"], esn0_db, frames=1)
    by_name = {word.name: word for word in ranges}
    assert {"ADC code", "accumulator", "z", "metric", "LLR"} < by_name.keys()
    for word in ranges:
        assert 0 < word.percentile <= word.peak <= word.worst_case, word
        assert word.bits_used <= word.format.bits, word
    assert by_name["ADC code"].saturation > 0
    assert by_name["accumulator"].saturation == by_name["metric"].saturation == 0


@pytest.mark.parametrize("word", ["accumulator", "metric"])
def test_the_bits_used_are_the_fewest_that_never_saturate(word):
    def measured(**keys):
        meter = RangeMeter(make_design(block_size=4, window=40, **keys))
        meter.add_samples(np.random.default_rng(1).normal(0.5, 1, (200, 40)))
        return next(each for each in meter.ranges() if each.name == word)

    bits = measured().bits_used
    assert measured(**{f"{word}_bits": bits}).saturation == 0
    assert measured(**{f"{word}_bits": bits - 1}).saturation > 0


def test_detecting_a_capture_reports_the_saturated_shares(sosd):
    sosd("transmit --symbols 200 --esn0 12 --out pulses.sigmf-meta")
    exact = sosd("detect pulses.sigmf-meta --json")
    narrow = sosd("detect pulses.sigmf-meta --accumulator-bits 12 --metric-bits 5 --json")
    for share in ("accumulator_saturated", "metric_saturated"):
        assert exact[share] == 0 < narrow[share] <= 1
