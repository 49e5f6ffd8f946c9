"""What real converters ask of the receiver's model: any sample rate, a wide CFO, 16-bit words."""

import numpy as np
import pytest

from sosd_model import InputError, load_design
from sosd_model.fixed import radio
from sosd_model.fixed.sync.params import CFO_BITS, SyncSizes
from sosd_model.link import channel_stream
from sosd_model.link.channel_stream import Scenario
from sosd_model.link.channels import MODELS, for_design
from sosd_model.packet import polarities
from sosd_model.study.packets import run_stream

SDR = load_design("radio-sdr")


def lost(design, esn0_db, **changed):
    channel, rng = for_design(MODELS["cm2"], design), np.random.default_rng(1)
    return run_stream(channel, design, Scenario.of(design, **changed), esn0_db, rng).lost


def test_radio_sdr_receives_at_its_target_where_the_narrow_cfo_range_does_not():
    assert lost(SDR, 5.5, packets=40) == 0
    assert lost(load_design("radio-sdr", cfo_range="narrow"), 12, ppm=(30, 40)) == 8


@pytest.mark.parametrize("preset", ["radio", "radio-sdr"])
@pytest.mark.parametrize(("sign", "esn0_db"), [(-1, 7), (1, 7), (1, 30)])
def test_a_design_pulls_in_the_cfo_that_it_states(preset, sign, esn0_db):
    design = load_design(preset)
    hertz = SyncSizes(design.config).max_cfo_hz(design.nominal_rate)
    ppm = sign * hertz / design.nominal_carrier * 1e6
    assert lost(design, esn0_db, ppm=(ppm, ppm), payload_bytes=16) == 0


@pytest.mark.parametrize("esn0_db", [6, 25, 60])
@pytest.mark.parametrize("cfo", [0, 0.125, -0.154])
def test_pulses_of_one_sample_are_received_at_any_level(esn0_db, cfo):
    """The phase of a strong pulse stands still if the CFO is 0, as on a loop from one SDR."""
    rng, pulses = np.random.default_rng(1), np.pad(polarities(b"one sample", SDR), (100, 0))
    x = rng.normal(size=(len(pulses), 32)) + 1j * rng.normal(size=(len(pulses), 32))
    phases = np.exp(2j * np.pi * (0.02 + cfo * np.arange(len(pulses))))
    x[:, 31] += np.sqrt(2 * 10 ** (esn0_db / 10)) * pulses * phases
    words = np.clip(np.rint(4 * x.view(float)), -2048, 2047).astype(int)
    assert [packet.payload for packet in radio.receive([words], SDR)] == [b"one sample"]


def test_the_reported_cfo_follows_the_sample_rate():
    channel, rng = for_design(MODELS["cm2"], SDR).at_rate(16e6), np.random.default_rng(1)
    words = channel_stream.stream([b"x"], channel, SDR, Scenario.of(SDR, ppm=(-30, -30)), 12, rng)
    (frame,) = (each for run in radio.run(words, SDR) for each in run.frames if each.packet)
    assert frame.cfo / 2**CFO_BITS * 16e6 / 32 == pytest.approx(-30e-6 * 2.4e9, rel=0.01)


@pytest.mark.parametrize("name", ["cm2", "cm2-iq"])
def test_echoes_keep_their_delays_in_seconds_at_any_rate(name):
    def delay_spread(channel):
        rng = np.random.default_rng(1)
        spreads = []
        for _ in range(20):
            power = np.square(channel.draw(rng)).reshape(-1, 1 + channel.baseband).sum(axis=1)
            times = np.arange(len(power)) / channel.sample_rate
            spreads.append(np.sqrt(np.cov(times, aweights=power, ddof=0)))
        return np.mean(spreads)

    usual = MODELS[name]
    faster = usual.at_rate(3 * usual.sample_rate)
    assert delay_spread(faster) == pytest.approx(delay_spread(usual), rel=0.1)
    assert faster.fingerprint != usual.fingerprint


@pytest.mark.parametrize("noise_rms", [2, 3000])
def test_words_of_16_bits_are_received_whatever_part_of_their_range_is_used(noise_rms):
    design = load_design("radio-sdr", input_bits=16)
    assert lost(design, 6, noise_rms=(noise_rms, noise_rms), payload_bytes=16) == 0


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"rails": 1}, "'wide' needs I and Q"),
        ({"lanes": 16}, "5 clocks a symbol"),
        ({"idle_clocks": "hold"}, "idle_clocks"),
        ({"input_bits": 17}, "input_bits"),
        ({"sample_rate": "20MHz"}, "sample_rate must"),
    ],
)
def test_a_bad_key_is_refused(changed, message):
    with pytest.raises(InputError, match=message):
        radio.Radio(load_design("radio-sdr", **changed))
