"""The functions that scripts call."""

import numpy as np
import pytest

import sosd_model as sosd
from sosd_model.files.design_file import design_text
from sosd_model.fixed import reference
from sosd_model.presets import PRESETS

PAPER, RADIO = sosd.load_design("paper", block_size=3), sosd.load_design("radio")
SYMBOLS = np.random.default_rng(0).choice([-1, 1], 3000)


def test_a_design_comes_from_a_name_or_a_file(tmp_path):
    assert sosd.load_design("paper") == sosd.make_design(PRESETS["baseline"])
    (path := tmp_path / "paper").write_text(design_text(PAPER))
    assert sosd.load_design(path) == sosd.load_design(str(path)) == PAPER
    assert sosd.load_design(path, clip=3).settings.clip == 3


def test_correlate_takes_periods_or_windows_and_equals_the_reference():
    codes = sosd.make_frame(SYMBOLS[:7], PAPER, 16)
    z = sosd.correlate(codes, PAPER)
    assert np.array_equal(z, reference.correlate_frame(codes, PAPER).z)
    assert np.array_equal(z, sosd.correlate(codes[:, :300].astype(float).tolist(), PAPER))
    assert np.array_equal(sosd.detect(z, PAPER.config).signs, SYMBOLS[:7])


@pytest.mark.parametrize(("preset", "esn0_db"), [("paper", 5), ("feedback", 2), ("tiny", 7)])
def test_calibrated_llrs_predict_their_own_errors(preset, esn0_db):
    design = sosd.load_design(preset)
    channel = np.exp(-np.arange(20) / 4 + 1j * np.arange(20)) if preset == "tiny" else "cm2"
    llr = sosd.calibrated_llr(sosd.make_frame(SYMBOLS, design, esn0_db, channel), design)
    errors = (1 - np.sign(llr) * SYMBOLS).sum() / 2
    assert (1 / (1 + np.exp(abs(llr)))).sum() == pytest.approx(errors, rel=0.25)


def test_packets_are_received_from_words_pairs_or_complex_samples():
    words = sosd.make_stream([b"one", b"two"], RADIO, 12, seed=3)
    for given in (words, words.reshape(-1, 2), words[::2] + 1j * words[1::2]):
        packets = sosd.receive(given, RADIO)
        assert [(p.payload, p.good) for p in packets] == [(b"one", True), (b"two", True)]
    assert sosd.receive([], RADIO) == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sosd.load_design("papr"), "neither a file nor a preset: paper"),
        (lambda: sosd.load_design("x" * 9999), "neither a file nor a preset"),
        (lambda: sosd.load_design({"lanes": 2}), "a preset's name or a path"),
        (lambda: sosd.load_design("paper", zbits=3), "did you mean 'z_bits'"),
        (lambda: sosd.correlate(np.zeros((4, 320)), PAPER.config), "not a Config"),
        (lambda: sosd.correlate(np.zeros((320, 4)), PAPER), r"not shape \(320, 4\)"),
        (lambda: sosd.correlate(np.full((2, 320), 7, np.uint8), PAPER), "from -4 to 3"),
        (lambda: sosd.correlate(np.full((2, 320), 0.5), PAPER), r"codes\[0, 0\] is 0.5"),
        (lambda: sosd.correlate([[0], [0, 0]], PAPER), "differ in length"),
        (lambda: sosd.correlate([[0]], sosd.load_design("feedback")), "use detect_codes"),
        (lambda: sosd.calibrated_llr(np.zeros((9, 320)), PAPER), "64 symbols or more"),
        (lambda: sosd.receive([0, np.nan], RADIO), r"words\[1\] is nan"),
        (lambda: sosd.receive(np.zeros((2, 999)), RADIO), "not shape"),
        (lambda: sosd.receive("air.npy", RADIO), "array of numbers"),
        (lambda: sosd.receive([1j], sosd.load_design("radio-rf")), "takes real samples"),
        (lambda: sosd.make_frame([0, 1], PAPER, 9), "for bits"),
        (lambda: sosd.make_frame([1], PAPER, 9, "cm9"), "channel must be one of"),
        (lambda: sosd.make_stream(b"one", RADIO, 9), "list of bytes"),
        (lambda: sosd.make_channel([0, 0]), "all zeros"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(sosd.InputError, match=cause):
        call()
