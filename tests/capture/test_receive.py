"""`sosd receive`: from a file to the ADC's words, and from those to printed packets."""

from pathlib import Path

import numpy as np
import pytest

from readers import described, forms
from sosd_cli.main import main
from sosd_model.packet import polarities
from sosd_model.presets import PRESETS
from sosd_model.settings import make_design
from sosd_tools.capture import listening
from sosd_tools.capture.options import Options
from sosd_tools.capture.words import load_words

MESSAGES = ["Hello", 'a "b"\x1b[2J\n']
PACKETS = [(message.encode().hex(), True) for message in MESSAGES]


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    path = tmp_path_factory.mktemp("receive") / "air.npy"
    messages = [word for message in MESSAGES for word in ("--message", message)]
    assert main(["transmit", *messages, "--ppm", "20", "--out", str(path)]) == 0
    return path


def heard(result):
    return [(packet["payload"], packet["good"]) for packet in result["packets"]]


def words_of(name, **options):
    design = make_design(PRESETS["radio"])
    return np.concatenate([*load_words(Path(name), Options(**options), lambda rails: design)])


def test_packets_with_their_offset_and_no_flags(air, sosd):
    result = sosd(f"receive {air} --json")
    assert (heard(result), result["preambles"]) == (PACKETS, 2)
    assert not result["capture"]["scaled"]
    for packet in result["packets"]:
        assert packet["offset_hz"] == pytest.approx(20e-6 * 7987.2e6, rel=0.1)


def test_a_packet_is_placed_where_it_begins(air, sosd):
    samples = np.load(air)
    first = sosd(f"receive {air} --json")["packets"][0]["start"]
    later = sosd(f"receive {forms.npy(np.r_[samples[:5000], samples])} --json")["packets"][0]
    assert later["start"] == pytest.approx(first + 5000, abs=40)
    before, after = (samples[first + n :][: 100 * 128].var() for n in (-101 * 128, 0))
    assert after > 1.05 * before


def test_real_samples_get_the_other_preset(sosd):
    sosd("transmit --preset radio-rf --message Hi --gap 64 --out air.sigmf-meta")
    result = sosd("receive air.sigmf-meta --json")
    assert (heard(result), result["design"]["rails"]) == ([(b"Hi".hex(), True)], 1)


def test_a_payload_cannot_command_the_terminal_and_the_plot_is_drawn(air, sosd):
    printed = sosd(f"receive {air} --plot air.png")
    assert '"Hello"' in printed
    assert r'"a \"b\"\x1b[2J\n"' in printed
    assert Path("air.png").read_bytes().startswith(b"\x89PNG")


def test_volts_are_scaled_whatever_their_unit(air, sosd):
    volts = np.load(air).astype(complex) * 3e-4 + 0.5j
    result = sosd(f"receive {forms.npy(volts)} --json")
    assert (heard(result), result["capture"]["scaled"]) == (PACKETS, True)
    noise = words_of("table.npy")[:20_000]
    assert (abs(noise.mean()) < 1, 4 < noise.std() < 8) == (True, True)


def test_whole_numbers_that_fit_stand_as_they_are(sosd):
    codes = np.random.default_rng(0).integers(-128, 128, (300, 2))
    assert words_of(forms.npy(codes)).tolist() == codes.ravel().tolist()
    assert words_of(described.wav(codes)).tolist() == codes.ravel().tolist()
    halved = words_of(forms.npy(codes * 4), gain=0.5, dc=0)
    assert halved.tolist() == np.clip(codes * 2, -128, 127).ravel().tolist()


def test_the_trace_does_not_grow_with_the_capture(air, monkeypatch):
    monkeypatch.setattr(listening, "TRACE_POINTS", 100)
    design = make_design(PRESETS["radio"])
    run = listening.Listening(load_words(air, Options(), lambda rails: design))
    run.run()
    assert 90 < len(run.level) <= 100
    assert np.isfinite(run.level).all()
    assert np.nanmax(np.abs(run.llr)) > 0


def test_noise_alone_has_no_packets(sosd):
    noise = np.random.default_rng(0).normal(size=(40_000, 2))
    assert "No packet was found" in sosd(f"receive {forms.npy(noise)}")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--preset radio-rf", "its samples are I/Q"),
        ("--period 512", "its symbol period is 128 samples, and the design's is 256"),
        ("--preset fast", "a whole receiver's design"),
        ("--plot air.jpg", "should end in .png"),
    ],
)
def test_refusals(air, sosd, flags, cause):
    assert cause in sosd(f"receive {air} {flags}", 2)


@pytest.mark.parametrize(
    "layout",
    [np.ravel, np.transpose, lambda pairs: np.c_[np.arange(len(pairs)) * 1e-9, pairs]],
    ids=["in turn", "two rows", "beside times"],
)
def test_bare_numbers_are_i_and_q_for_a_design_that_takes_those(sosd, layout):
    codes = np.random.default_rng(0).integers(-128, 128, (300, 2))
    assert words_of(forms.npy(layout(codes))).tolist() == codes.ravel().tolist()


def test_a_run_that_states_its_rate_or_has_no_design_is_real_unless_the_user_says_so(air, sosd):
    run = np.load(air).view("f4").astype("i1")
    line = f"receive {forms.mat({'x': run, 'fs': 2e9})} --preset radio"
    assert "--iq" in sosd(line, 2)
    assert heard(sosd(f"{line} --iq --json")) == PACKETS
    assert "--iq" in sosd(f"receive {forms.npy(run[:5000])}")


def test_a_packet_may_fill_the_file_from_its_first_sample_to_its_last(sosd):
    signs = polarities(b"\0\r", make_design(PRESETS["radio"]))
    samples = np.outer(signs, np.eye(128)[0] * 50j).ravel()[:-127]
    samples += np.random.default_rng(0).normal(0, 4, (len(samples), 2)).round() @ [1, 1j]
    assert heard(sosd(f"receive {forms.npy(samples)} --json")) == [("000d", True)]
