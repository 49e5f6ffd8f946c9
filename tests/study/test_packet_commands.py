"""`sosd ber` and `sosd transmit` for a whole receiver."""

from pathlib import Path

import numpy as np
import pytest

from sosd_cli import study_flags
from sosd_model import make_design
from sosd_model.fixed import radio
from sosd_model.packet import polarities
from sosd_model.presets import PRESETS

RADIO = make_design(PRESETS["radio"])
BER = "ber --preset radio --payload-bytes 4 --jobs 1"


@pytest.fixture(autouse=True)
def own_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(study_flags, "cache_folder", lambda *_: tmp_path / "checkpoint")


def received(path, design=RADIO):
    samples = np.load(path)
    words = samples.view(np.float32).astype(np.int16)
    assert (words == samples.view(np.float32)).all()
    frames = [frame for progress in radio.run([words], design) for frame in progress.frames]
    return [frame.packet.payload for frame in frames if frame.packet and frame.packet.good]


def test_ber_counts_lost_packets_and_pays_for_the_preamble(sosd):
    result = sosd(f"{BER} --esn0 -5,10 --frames 16 --csv p.csv --plot p.png --json")
    weak, strong = result["points"]
    assert [(point["packets"], point["lost"]) for point in (weak, strong)] == [(16, 16), (16, 0)]
    pulses = len(polarities(bytes(4), RADIO))
    assert strong["ebn0_db"] == pytest.approx(10 + 10 * np.log10(pulses / 32))
    assert result["channel"] == "cm2-iq"
    assert Path("p.csv").exists()
    assert Path("p.png").exists()


@pytest.mark.parametrize("flags", ["--preset radio-rf --nu 2", "--preset radio-rf --rails none"])
def test_flags_override_a_radio(flags, sosd):
    line = f"ber {flags} --payload-bytes 4 --jobs 1 --esn0 15 --frames 8 --json"
    assert [(point["packets"], point["lost"]) for point in sosd(line)["points"]] == [(8, 0)]


def test_top_chooses_between_frames_and_packets(sosd):
    core = sosd("ber --preset radio --top core --esn0 9 --frames 2 --jobs 1 --json")
    assert (core["channel"], core["points"][0]["bits"]) == ("cm2-iq", 2000)
    flags = "--search feedback --lanes 80 --window 240 --period 320 --payload-bytes 4 --jobs 1"
    whole = sosd(f"ber {flags} --top receiver --adc-bits 3,4 --esn0 15 --frames 8 --json")
    assert [curve["points"][0]["packets"] for curve in whole["curves"]] == [8, 8]


def test_ber_finds_the_snr_for_a_packet_error_rate(sosd):
    text = sosd(f"{BER} --frames 16 --target-per 0.3 --ppm -20:20 --nu 4")
    assert "-20 to 20 ppm" in text
    assert "PER 0.3 needs Es/N0 = " in text


@pytest.mark.parametrize("fault", ["break-off", "length", "stuck", "silent"])
def test_messages_come_through_after_a_fault(fault, sosd):
    text = sosd(f"transmit --out w.npy --message héllo --message 2 --fault {fault} --gap 600")
    assert "Next: sosd receive w.npy --preset radio" in text
    assert received("w.npy") == ["héllo".encode(), b"2"]


def test_a_file_is_cut_into_packets_each_at_its_own_level(sosd):
    Path("data.bin").write_bytes(b"abcdefg")
    line = "transmit --out w.npy --payload data.bin --payload-bytes 3 --esn0 15,-20 --json"
    sent = sosd(line)["packets"]
    assert [bytes.fromhex(packet["payload"]) for packet in sent] == [b"abc", b"def", b"g"]
    assert received("w.npy") == [b"abc", b"g"]


def test_no_packets_is_noise_at_the_asked_level(sosd):
    sosd("transmit --out w.npy --preset radio-rf --packets 0 --gap 500 --noise-rms 9 --dc -1")
    samples = np.load("w.npy")
    assert samples.dtype == np.float32
    assert samples.std() == pytest.approx(9, rel=0.02)
    assert samples.mean() == pytest.approx(-9, abs=0.6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{BER} --float", "bit-true"),
        (f"{BER} --hard", "does not apply"),
        (f"{BER} --coherence 9", "does not apply"),
        (f"{BER} --target-per 1", "--target-per must"),
        (f"{BER} --gap 9:1", "low to high"),
        (f"{BER} --clip 0", "every LLR 0"),
        (f"{BER} --tone-db 9999", "tone_db must"),
        (f"{BER} --dc -1e308:1e308", "dc must"),
        (f"{BER} --noise-rms nan", "noise_rms must"),
        (f"{BER} --rails 1 --carrier 4GHz", "are real"),
        (f"{BER} --sample-rate 20", "sample rate must"),
        (f"{BER} --channel cm1", "takes I/Q"),
        ("ber --gap 9", "whole receiver"),
        ("ber --ppm 1:2", "one number"),
        ("transmit --out w.npy --esn0 1,2", "one number"),
        ("transmit --out w.npy --message ''", "1 to 1000"),
        ("transmit --out w.npy --message x --symbols 9", "does not apply"),
        ("transmit --out w.npy --message x --gap 1e15", "gap"),
        ("transmit --out w.npy --payload nowhere", "nowhere"),
        ("transmit --out w.npy --preset fast", "whole receiver"),
    ],
)
def test_bad_input_is_named(line, cause, sosd):
    assert cause in sosd(line, status=2)


@pytest.mark.parametrize(
    ("flags", "stated", "lost"),
    [
        ("--carrier 2.4GHz", "998.4 MS/s, carrier 2.4 GHz", 0),
        ("--carrier 2.4GHz --sample-rate 20M", "20 MS/s, carrier 2.4 GHz", 8),
        ("--preset radio-sdr", "20 MS/s, carrier 2.4 GHz", 0),
        ("--preset radio-rf --sample-rate 4G", "cm2, 4 GS/s", 0),
    ],
)
def test_ber_states_its_sample_rate_and_the_cfo_follows_it(sosd, flags, stated, lost):
    line = f"{BER} {flags} --ppm 30:40 --esn0 12 --frames 8"
    assert stated in sosd(line)
    assert sosd(f"{line} --json")["points"][0]["lost"] == lost


def test_transmit_states_its_sample_rate_and_the_cfo_follows_it(sosd):
    line = "transmit --preset radio-sdr --sample-rate 16M --ppm 25 --message hi --out a.sigmf-meta"
    assert "at 16 MS/s" in sosd(line)
    (packet,) = sosd("receive a.sigmf-meta --preset radio-sdr --json")["packets"]
    assert packet["offset_hz"] == pytest.approx(25e-6 * 2.4e9, abs=0.002 * 16e6 / 32)
