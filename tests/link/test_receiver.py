"""The link's quick receivers against the plain path, one stage at a time."""

import numpy as np
import pytest

from sosd_model import make_design
from sosd_model.fixed import adc
from sosd_model.fixed.acr import model as acr
from sosd_model.fixed.detector import decide
from sosd_model.fixed.exhaustive.reference import max_log_llr
from sosd_model.fixed.feedback import model as feedback
from sosd_model.link import waveform
from sosd_model.link.channels import MODELS, Measured
from sosd_model.link.code import Code
from sosd_model.link.frame import CodedFrame
from sosd_model.link.llr_scale import llr_per_z
from sosd_model.link.receiver import Receiver, WholeBlockStopping


def frame_and_samples(channel, window, esn0_db):
    frame = CodedFrame(channel, Code(2), window, np.random.default_rng(1), np.random.default_rng(2))
    return frame, waveform.receive(
        frame.symbols, channel, esn0_db, window, np.random.default_rng(2)
    )


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"adc_bits": 1, "block_size": 1},
        {"adc_bits": "ternary", "block_size": 7, "window": 33, "stop": True, "stop_fill": "flip"},
        {"adc_bits": 3, "z_bits": 4, "search": "exhaustive", "llr_bits": 4, "llr_shift": 1},
        {"adc_bits": 8, "block_size": 17, "search": "lookahead", "clip": 9, "budget": 99},
        {"search": "trellis", "block_size": 5, "window": 40, "clip": 20},
        {"search": "feedback", "adc_bits": 3, "memory": 16, "max_memory": 64},
        {"search": "feedback", "adc_bits": "ternary", "window": 7, "estimate_bits": 3},
    ],
)
def test_bit_true_receiver_equals_the_model(values):
    design = make_design(values, lanes=1)
    config, settings = design.config, design.settings
    frame, samples = frame_and_samples(MODELS["cm2"], config.window, 7)
    codes = adc.digitise(samples, config, settings.adc_step)
    if config.takes_z:
        z = acr.correlate(codes, config, settings.z_gain, settings.z_shift)
    else:
        z = feedback.correlate(codes, config, settings)
    expected = decide(z.z, config, settings.clip, settings.stop, settings.budget)
    reception = Receiver(design).receive(frame, 7)
    np.testing.assert_array_equal(reception.llr, expected.llr)
    np.testing.assert_array_equal(reception.nodes, expected.nodes)
    assert reception.saturated_z == z.saturated.sum()


def test_accumulators_are_exact_at_the_largest_window_and_full_scale():
    config = make_design(block_size=2, adc_bits=8, window=4096).config
    frame, samples = frame_and_samples(Measured(np.ones(4096)), 4096, 50)
    expected = acr.accumulate(adc.levels(adc.digitise(samples, config, 0.04), config), 2)
    assert expected.max() > 0.99 * 4096 * 255**2
    np.testing.assert_array_equal(frame.accumulate(50, config, 0.04), expected)


def test_floating_point_receiver_gives_the_papers_llrs():
    frame, samples = frame_and_samples(MODELS["cm2"], 300, 6)
    r = samples[:41].astype(float)
    z = np.array([[r[i] @ r[i - lag] / 10 for lag in range(1, 6)] for i in range(1, 41)])
    expected = max_log_llr(z) / (5 + 1)  # The samples are in sigmas, so sigma_n^2 = 1.
    for llr_max in (None, 2):
        llr = Receiver(make_design(block_size=5), "float", llr_max).receive(frame, 6).llr
        limit = llr_max or np.inf
        np.testing.assert_allclose(llr[:40], np.clip(expected, -limit, limit), atol=1e-4)


@pytest.mark.parametrize("kind", ["bit-true", "ideal-adc"])
def test_wide_words_and_the_llr_scale_give_the_floating_point_llrs(kind):
    design = make_design(adc_bits=8, adc_step=0.08, z_bits=14, llr_bits=24)
    frame, _ = frame_and_samples(MODELS["cm2"], 300, 5)
    fixed, exact = (Receiver(design, each).receive(frame, 5).llr for each in (kind, "float"))
    np.testing.assert_allclose(fixed * llr_per_z(design, coloured=True), exact, atol=0.2)


@pytest.mark.parametrize("kind", ["bit-true", "ideal-adc"])
@pytest.mark.parametrize("search", ["trellis", "feedback"])
def test_a_sliding_detectors_words_are_on_the_floating_point_scale(search, kind):
    design = make_design(search=search, block_size=4, z_bits=10, llr_bits=16)
    frame, _ = frame_and_samples(MODELS["cm2"], 300, 5)
    fixed, exact = (Receiver(design, each).receive(frame, 5).llr for each in (kind, "float"))
    assert fixed @ exact / (exact @ exact) * llr_per_z(design, True) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("kind", ["bit-true", "ideal-adc", "float", "coherent"])
def test_hard_output_is_the_sign_of_soft_output(kind):
    frame, _ = frame_and_samples(MODELS["cm2"], 300, 5)
    soft, hard = (Receiver(kind=kind, llr_max=level).receive(frame, 5).llr for level in (10, 0))
    assert set(hard) == {-1, 1}
    assert (soft * hard >= 0).all()


def test_stopping_with_no_clip_level_still_decodes():
    frame, _ = frame_and_samples(MODELS["cm2"], 300, 14)
    llr = Receiver(make_design(block_size=3, stop=True), "float").receive(frame, 14).llr
    assert np.isfinite(llr).all()
    assert frame.count_errors(llr) == 0


def test_whole_block_stopping_spares_only_the_short_last_block():
    frame, _ = frame_and_samples(MODELS["cm2"], 300, 14)  # 2004 symbols: 400 blocks of 5, and 4.
    design = make_design(block_size=5, stop=True)
    spared, stopping, plain = (
        receiver.receive(frame, 14).llr
        for receiver in (
            WholeBlockStopping(design, "float", 100),
            Receiver(design, "float", 100),
            Receiver(make_design(block_size=5), "float", 100),
        )
    )
    assert (stopping[-4:] != plain[-4:]).any()
    np.testing.assert_array_equal(spared, np.append(stopping[:-4], plain[-4:]))
