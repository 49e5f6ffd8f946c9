"""The pulse, the channels and the noise."""

import numpy as np
import pytest
from scipy import stats

from sosd_model import InputError, make_design
from sosd_model.link import pulse, waveform
from sosd_model.link.channels import MODELS, Measured
from sosd_model.link.llr_scale import clip_for, llr_per_z
from sosd_tools.channels import load_channel

WHITE = Measured([1.0])


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_pulse_has_the_papers_spectrum():
    time = np.arange(-5000, 5000) / 100
    frequency = np.fft.rfftfreq(len(time), 0.01)
    gain = np.abs(np.fft.rfft(pulse.filtered_pulse(time)))  # The filter's power gain.
    gain /= gain.max()
    assert frequency[gain.argmax()] == pytest.approx(2.25, abs=0.01)
    assert np.ptp(frequency[gain > 0.1]) == pytest.approx(3.3, abs=0.15)
    assert np.trapezoid(gain, frequency) == pytest.approx(pulse.NOISE_BANDWIDTH, rel=1e-3)
    assert pytest.approx(1.95, abs=0.005) == pulse.NOISE_BANDWIDTH


@pytest.mark.parametrize(
    ("name", "mean_delay", "spread"),
    [("cm1", 5.05, 5.28), ("cm2", 10.38, 8.03), ("cm3", 14.18, 14.28), ("cm4", None, 25)],
)
def test_delays_are_near_the_published_ones(name, mean_delay, spread, rng):
    means, spreads = [], []
    for _ in range(1000):
        delays, amplitudes = MODELS[name].draw_rays(rng)
        means.append(np.average(delays, weights=amplitudes**2))
        spreads.append(np.average((delays - means[-1]) ** 2, weights=amplitudes**2) ** 0.5)
    assert np.mean(spreads) == pytest.approx(spread, rel=0.15)
    assert mean_delay is None or np.mean(means) == pytest.approx(mean_delay, rel=0.15)


@pytest.mark.parametrize(("name", "share"), [("cm2", 0.97), ("single", 1.0)])
def test_energy_in_the_window(name, share, rng):
    energies = [np.sum(waveform.draw_pulse(MODELS[name], 300, rng) ** 2) for _ in range(300)]
    assert np.mean(energies) == pytest.approx(share, abs=0.01)


def test_the_baseband_form_of_cm2_has_its_delay_and_a_radios_bandwidth(rng):
    rows = np.array([waveform.draw_pulse(MODELS["cm2-iq"], 128, rng) for _ in range(300)])
    taps = rows.view(np.complex64)
    assert np.mean(abs(taps) ** 2 @ np.arange(64)) - 4 == pytest.approx(10.38, rel=0.15)
    spectrum = np.mean(abs(np.fft.fft(taps)) ** 2, axis=0)
    assert spectrum[16] / spectrum[0] == pytest.approx(0.1, abs=0.03)  # 10 dB down at 250 MHz.


def test_white_noise_is_gaussian_out_to_its_tails(rng):
    edges, size, draws = np.array([1, 2, 3, 4, 4.5, 5, 5.5]), 2_000_000, 100
    counts = np.zeros((2, len(edges)))
    for _ in range(draws):
        noise = waveform.draw_noise(WHITE, (size,), rng)
        for side, beyond in zip(counts, (noise[noise > 1], -noise[noise < -1]), strict=True):
            side += [np.count_nonzero(beyond > edge) for edge in edges]
    least, most = stats.binom.interval(0.9999, size * draws, stats.norm.sf(edges))
    assert ((least <= counts) & (counts <= most)).all(), counts
    assert stats.kstest(noise, "norm").pvalue > 0.001


def test_white_noise_is_independent_even_within_a_box_muller_pair(rng):
    noise = waveform.draw_noise(WHITE, (1_000_000,), rng).astype(float)
    for series in (noise, noise**2):
        for lag in (1, 2, 3, 16, 2048):
            assert abs(np.corrcoef(series[lag:], series[:-lag])[0, 1]) < 0.004


def test_coloured_noise_has_the_filters_autocorrelation(rng):
    noise = waveform.draw_noise(MODELS["cm2"], (1_000_001,), rng).astype(float)
    measured = [np.mean(noise[lag:] * noise[: len(noise) - lag]) for lag in range(10)]
    np.testing.assert_allclose(measured, pulse.filtered_pulse(np.arange(10) / 10), atol=0.006)


def test_coloured_noise_is_the_white_stream_filtered_with_no_seam():
    white = waveform.draw_noise(WHITE, (5010,), np.random.default_rng(2))
    coloured = waveform.draw_noise(MODELS["cm2"], (5000,), np.random.default_rng(2))
    expected = np.convolve(white, pulse.noise_filter(), "valid")
    np.testing.assert_allclose(coloured, expected, atol=1e-5)


def test_receive_encodes_differentially_at_the_asked_snr(rng):
    symbols = rng.choice([-1, 1], 50)
    samples = waveform.receive(symbols, MODELS["single"], 60, 320, rng)
    assert samples.shape == (51, 320)
    np.testing.assert_array_equal(np.sign(np.sum(samples[1:] * samples[:-1], axis=1)), symbols)
    # Es is the sum of squares over the sample rate, and the noise's variance of 1 is N0 B_eq.
    assert np.sum(samples[0] ** 2) / 10 * 1.95 == pytest.approx(1e6, rel=0.01)


def test_complex_responses_are_interleaved_and_turned(rng):
    channel = Measured([[3, 4j]])
    draws = np.array([waveform.draw_pulse(channel, channel.window, rng) for _ in range(400)])
    taps = draws[:, 0::2] + 1j * draws[:, 1::2]
    np.testing.assert_allclose(taps[:, 1], taps[:, 0] * 4j / 3, atol=1e-6)
    np.testing.assert_allclose(abs(taps[:, 0]), 0.6, atol=1e-6)
    assert abs(taps[:, 0].mean()) < 0.1


def test_a_file_of_real_responses_is_taken_as_it_stands(tmp_path, rng):
    np.save(tmp_path / "real.npy", [[0, 3, 4], [2, 0, 0]])
    channel = load_channel(str(tmp_path / "real.npy"))
    assert (channel.window, channel.coloured) == (3, False)
    pulses = [waveform.draw_pulse(each, 4, rng) for each in channel.split()]
    np.testing.assert_allclose(pulses, [[0, 0.6, 0.8, 0], [1, 0, 0, 0]], atol=1e-6)


@pytest.mark.parametrize("rows", [[[1, 2], [0, 0]], [[1, np.nan]], [], [["a"]], np.ones((2, 2, 2))])
def test_unusable_responses_are_refused(rows):
    with pytest.raises(InputError, match="response"):
        Measured(rows)


def test_an_unknown_channel_lists_the_known_ones():
    with pytest.raises(InputError, match="cm1, cm2"):
        load_channel("cm9")


def test_llr_scale():
    design = make_design(block_size=9, adc_step=0.5, z_gain=1, z_shift=6)
    # One z is 64 products of quarter sigmas, and the paper divides by 10 GS/s and by (L + 1) / 2.
    assert llr_per_z(design, coloured=True) == pytest.approx(64 / 16 / 10 / 5)
    clips = [clip_for(level, design, coloured=True) for level in (0, 1e-9, 2, np.inf)]
    assert clips == [0, 1, 25, None]
