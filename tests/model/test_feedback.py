"""The feedback detector's kernel against its plain reference, and what its rule promises."""

import numpy as np
import pytest

from sosd_model import make_design
from sosd_model.fixed import reference
from sosd_model.fixed.acr import model as acr
from sosd_model.fixed.adc import code_range, digitise, level_size
from sosd_model.fixed.feedback import model as feedback
from sosd_model.fixed.feedback import reference as feedback_reference


def design_of(**values):
    return make_design({"search": "feedback", "window": 10, "lanes": 4, "memory": 8} | values)


def send(design, amplitude, symbols, seed=1):
    """The decisions, and the samples that carry them in unit noise."""
    rng, samples = np.random.default_rng(seed), design.config.symbol_samples
    a = rng.choice([-1, 1], symbols)
    pulse = amplitude * rng.standard_normal(samples)
    noise = rng.standard_normal((symbols + 1, samples))
    return a, np.outer(np.cumprod([1, *a]), pulse) + noise


def codes_of(design, samples):
    return digitise(samples, design.config, design.settings.adc_step)


@pytest.mark.parametrize("amplitude", [0, 0.7, 100])
@pytest.mark.parametrize(
    "values",
    [
        {"adc_bits": "ternary", "lanes": 10},
        {"adc_bits": 1, "estimate_bits": 2},
        {"adc_bits": 3, "memory": 16, "max_memory": 64, "period": 24},
        {"adc_bits": 7, "estimate_bits": 8},
        {"adc_bits": 8, "window": 1, "lanes": 1},
    ],
    ids=str,
)
def test_the_kernel_equals_the_reference(values, amplitude):
    design = design_of(z_bits=16, **values)
    codes = codes_of(design, send(design, amplitude, 70)[1]).ravel()
    symbol = design.config.symbol_samples
    for length in (len(codes), 9 * symbol + 1, 2 * symbol, 1):
        frame = codes[:length], design.config, design.settings
        scale = design.settings.z_gain, design.settings.z_shift
        plain = reference.scale(feedback_reference.gaps(*frame).sums, design.config, *scale)
        assert np.array_equal(feedback.correlate(*frame).z, plain.z)


def test_a_frame_in_pieces_equals_the_whole():
    design = design_of(z_bits=12)
    codes = codes_of(design, send(design, 0.7, 60)[1])
    detector = feedback.Feedback(design.config, design.settings)
    pieces = np.split(acr.frame_windows(codes, design.config), [0, 1, 1, 3, 4, 30])
    rows = np.concatenate([detector.correlate(piece).z for piece in pieces])
    assert np.array_equal(rows, feedback.correlate(codes, design.config, design.settings).z)


@pytest.mark.parametrize("adc_bits", ["ternary", *range(1, 9)])
def test_the_sum_fits_its_word_at_full_scale(adc_bits):
    design = design_of(adc_bits=adc_bits, window=2, lanes=2)
    detector = feedback.Feedback(design.config, design.settings)
    window = acr.frame_windows(np.array(code_range(design.config)), design.config)
    largest = 0
    for _ in range(100):
        detector.accumulate(window)
        largest = max(largest, detector.w.max(), ~detector.w.min())
    assert 0.4 < largest / 2 ** (design.config.pulse_sum_bits - 1) < 1


@pytest.mark.parametrize("adc_bits", ["ternary", 1, 3, 8])
def test_a_strong_pulse_is_decided_rightly_from_the_first_symbol(adc_bits):
    design = design_of(adc_bits=adc_bits, window=64, memory=64)
    a, samples = send(design, 100, 200)
    z = feedback.correlate(codes_of(design, samples), design.config, design.settings).z
    assert np.array_equal(np.sign(z[:, 0]), a)


def test_the_words_follow_the_floating_point_form():
    design = design_of(adc_bits=4, window=128, memory=32)
    config, samples = design.config, send(design, 0.25, 600)[1]
    windows = acr.frame_windows(codes_of(design, samples), config)
    words = feedback.Feedback(config, design.settings).accumulate(windows)[200:]
    unit = level_size(config, design.settings.adc_step) ** 2 / config.estimate_gain
    ideal = feedback.accumulate_unquantised(samples, 32, config.feedback_delay)[200:]
    assert np.std(words * unit - ideal) < 0.15 * np.std(ideal)
