"""Interferers and converter faults in the simulated stream, and the receivers that meet them."""

import json

import numpy as np
import pytest

from sosd_cli.main import main
from sosd_model import InputError, make_design
from sosd_model.fixed import radio
from sosd_model.link.channel_stream import ChannelStream, stream
from sosd_model.link.channels import MODELS, Measured
from sosd_model.link.interference import Interferer, Ofdm, Recording
from sosd_model.link.scenario import Scenario
from sosd_model.presets import PRESETS
from sosd_model.study.packets import run_stream
from sosd_model.vectors.packet_corners import ReceiverCases

IQ = MODELS["cm2-iq"]
RATE = IQ.sample_rate
RMS = 50
WIDE_WORDS = make_design(PRESETS["radio"], input_bits=12)


def quiet_stream(channel=IQ, **changed):
    scenario = Scenario(noise_rms=(RMS, RMS), dc=(0, 0), **changed)
    return ChannelStream(channel, WIDE_WORDS, scenario, np.random.default_rng(1), noisy=False)


def samples(pieces):
    """In units in which the noise would have a power of 1."""
    return np.concatenate([*pieces]).astype(float).view(complex) / RMS / np.sqrt(2)


def test_a_tone_runs_on_from_piece_to_piece():
    x = samples(quiet_stream(tone_db=(6, 6), tone_frequency=-0.123).silence(3000))
    wanted = 10 ** (6 / 20) * np.exp(-2j * np.pi * 0.123 * np.arange(len(x)))
    assert abs(x / wanted - np.mean(x / wanted)).max() < 0.01
    assert abs(np.mean(x / wanted)) == pytest.approx(1, abs=0.001)


def test_ofdm_has_its_level_duty_and_band():
    ofdm = Interferer(Ofdm(bandwidth=80e6, duty=0.6), 10, 0.2)
    x = samples(quiet_stream(interferers=(ofdm,)).silence(2**13))
    powers = np.mean(abs(x.reshape(-1, 256)) ** 2, axis=1)
    assert np.mean(powers > 1) == pytest.approx(0.6, abs=0.08)
    assert powers[powers > 1].mean() == pytest.approx(10, rel=0.03)
    spectrum, distance = abs(np.fft.fft(x)) ** 2, abs(np.fft.fftfreq(len(x)) - 0.2) * RATE
    shares = [spectrum[distance < edge].sum() / spectrum.sum() for edge in (18e6, 41e6)]
    assert shares == pytest.approx([0.5, 1], abs=0.02)


@pytest.mark.parametrize("rate", [20e6, 500e6, 4e9])
def test_a_recording_is_resampled_shifted_and_levelled_by_its_bursts(rate):
    n = np.arange(round(rate * 128e-6))
    bursts = np.exp(2j * np.pi * 4e6 / rate * n) * np.where(n < len(n) / 4, 700, 20)
    played = Interferer(Recording(bursts, rate), 3, 0.1)
    x = samples(quiet_stream(interferers=(played,)).silence(1024))
    assert np.median(abs(x[abs(x) > 0.5]) ** 2) == pytest.approx(2, rel=0.03)
    peak = np.fft.fftfreq(len(x))[abs(np.fft.fft(x)).argmax()]
    assert peak * RATE == pytest.approx(0.1 * RATE + 4e6, abs=3e4)


def test_adc_offsets_repeat_with_the_converters():
    link = quiet_stream(adc_offsets=0.5, adc_ways=6)
    x = samples([*link.silence(0.3), *link.silence(700)])
    assert np.array_equal(x[6:], x[:-6])
    assert np.mean(abs(x[:6]) ** 2) == pytest.approx(0.25, rel=0.02)


def test_the_phase_walks_as_far_as_the_linewidth_says():
    link = quiet_stream(Measured([1j]), ppm=(0, 0), gap=(0, 0), linewidth=1e4)
    x = samples(link.send(np.ones(4000, int), 20))
    pulses = x[abs(x[: 128 * 4]).argmax() :: 128][10:3900]
    steps = np.angle(pulses[1:] / pulses[:-1])
    assert steps.var() == pytest.approx(2 * np.pi * 1e4 * 128 / RATE, rel=0.1)


def test_a_second_transmitters_packets_are_heard_and_are_not_falsely_good():
    design = make_design(PRESETS["radio"])
    scenario = Scenario(payload_bytes=6, packets=3, second_esn0_db=15)
    words = stream([b"unheard"] * 3, IQ, design, scenario, -20, np.random.default_rng(1))
    assert {each.payload for each in radio.receive(words, design) if each.good} == {b"second"}
    tally = run_stream(IQ, design, scenario, -20, np.random.default_rng(1))
    assert (tally.lost, tally.falsely_good) == (3, 0)


@pytest.mark.parametrize(
    "changed",
    [
        {"tone_db": -3, "tone_frequency": (-0.25, 0.25)},
        {"tone_db": 20, "tone_frequency": (-0.25, 0.25), "adc_offsets": 1},
        {"interferers": (Interferer(Ofdm(duty=0.8), 18),)},
    ],
)
def test_the_filter_saves_packets_that_are_lost_without_it(changed):
    def lost(choice):
        design = make_design(PRESETS["radio"], narrowband_filter=choice)
        scenario = Scenario(packets=4, noise_rms=(4, 4), **changed)
        return run_stream(IQ, design, scenario, 8, np.random.default_rng(1)).lost

    assert lost("notch") == 0
    assert lost(None) >= 3


@pytest.mark.parametrize("case", ["through a strong tone", "through bursts of OFDM"])
def test_radio_survives_the_corner_cases_of_its_filter(case):
    design = make_design(PRESETS["radio"])
    words = ReceiverCases(design, None, np.random.default_rng(1)).all()[case]()
    assert [packet.good for packet in radio.receive(words, design)] == [True, True]


@pytest.mark.parametrize(("preset", "channel"), [("radio", "cm2-iq"), ("radio-rf", "cm2")])
def test_an_interleaved_adcs_offsets_lose_no_packet_in_any_design(preset, channel):
    design = make_design(PRESETS[preset], narrowband_filter=None)
    scenario = Scenario(packets=4, adc_offsets=1)
    assert run_stream(MODELS[channel], design, scenario, 7, np.random.default_rng(1)).lost == 0


@pytest.mark.parametrize(
    ("samples", "message"), [(np.zeros(99), "all zeros"), ([1, 2], "32 finite samples")]
)
def test_an_empty_recording_is_refused(samples, message):
    with pytest.raises(InputError, match=message):
        Recording(samples, 1e6)


def test_transmit_plays_a_raw_recording_and_keeps_it_within_the_adc(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.random.default_rng(1).normal(0, 900, 8000).astype("<i2").tofile("wifi.ci16")
    flags = "--recording wifi.ci16 --recording-rate 15MHz --recording-db 20"
    flags += " --recording-frequency -100MHz"
    assert main(f"transmit --message hi --out air.npy --json {flags}".split()) == 0
    scenario = json.loads(capsys.readouterr().out)["scenario"]
    assert scenario["interferers"][0]["frequency"] == pytest.approx([-100e6 / RATE] * 2)
    words = np.load("air.npy").real
    assert words.std() > 18
    assert np.mean(abs(words) >= 127) < 0.005
    assert main(f"transmit --message hi --out wifi.ci16 {flags}".split()) == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--ofdm-duty 0.3", "--ofdm-duty needs --ofdm-db"),
        ("--tone-frequency 0.1", "--tone-frequency needs --tone-db"),
        ("--tone-db 0 --tone-frequency 600MHz", "within 499.2 MHz of 0"),
        ("--ofdm-db 0 --ofdm-frequency 100", "ofdm_frequency must be from -1 to 1"),
        ("--ofdm-db 0 --ofdm-bandwidth 2GHz", "wider than the sampled band"),
        ("--recording rateless.npy", "needs --recording-db"),
        ("--recording rateless.npy --recording-db 0", "give --recording-rate"),
        ("--adc-offsets 1 --adc-ways 1", "adc_ways"),
    ],
)
def test_bad_flags_are_named(flags, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("rateless.npy", np.exp(1j * np.arange(99)))
    assert main(f"ber --preset radio {flags}".split()) == 2
    assert message in capsys.readouterr().err


def test_advice_on_a_recording_names_its_own_flags_and_works(sosd):
    np.save("lanes.npy", np.random.default_rng(1).normal(size=(99, 4)))
    line = "transmit --message hi --out air.npy --recording lanes.npy --recording-db 0"
    line += " --recording-rate 1G"
    assert "give --recording-interleave instead" in sosd(line, status=2)
    assert "1 packet" in sosd(f"{line} --recording-interleave")
