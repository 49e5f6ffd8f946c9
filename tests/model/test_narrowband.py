"""The narrowband filter's reference against the mathematics."""

import numpy as np
import pytest

from front_ends import FILTERED, digitised, noise, sizes_of, tone
from sosd_model import InputError, make_design
from sosd_model.fixed.sync import narrowband_reference as reference
from sosd_model.fixed.sync.front_end import FrontEnd
from sosd_model.fixed.sync.narrowband_params import MIXER_GAIN, NarrowbandSizes
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.presets import PRESETS

RADIO = sizes_of("iq", **FILTERED[8])


def db(x):
    return 10 * np.log10(np.mean(abs(x) ** 2))


def test_the_mixer_multiplies_by_a_complex_exponential():
    angles, z = np.arange(128), 300.5 - 200.5j
    wanted = MIXER_GAIN * z * np.exp(2j * np.pi * ((angles + 0.5) / 128 - 1 / 8))
    assert db(reference.mix(np.full(128, z), angles) / wanted - 1) < -33


def test_the_diamond_angle_is_within_a_few_degrees_of_the_true_one():
    turns = (np.arange(1000) + 0.5) / 1000
    measured = np.array([reference.angle(np.exp(2j * np.pi * each)) + 0.5 for each in turns]) / 128
    assert 360 * abs(measured - turns).max() < 4.1 + 180 / 128


@pytest.mark.parametrize("pairs", FILTERED)
def test_what_is_rebuilt_is_the_band_around_the_frequency(pairs):
    sizes = NarrowbandSizes(sizes_of("iq", **FILTERED[pairs]))

    def gain(offset):
        """Of the path, for a tone this many block rates from the notch."""
        x = tone(4096 // sizes.block * sizes.block, 400, 301 / 2048 + offset / sizes.block)
        x = x.view(complex)
        rebuilt = reference.rebuild(x, np.full(len(x), 301), sizes)
        return np.mean((rebuilt / x)[100:-100])

    assert [gain(offset) for offset in (-0.07, 0, 0.04, 0.07)] == pytest.approx([1] * 4, abs=0.025)
    assert max(abs(gain(offset)) for offset in (-0.3, 0.25, 0.4, 0.5, 1, 2)) < 0.25


@pytest.mark.parametrize("frequency", [-0.47, -0.25, -0.1, 0.003, 0.0625, 0.19, 0.33])
@pytest.mark.parametrize("level_db", [-10, 20])
def test_a_tone_is_found_and_ends_well_under_the_noise(frequency, level_db):
    white = noise(RADIO, 4, 2000)
    interferer = tone(len(white) // 2, 4 * np.sqrt(2 * 10 ** (level_db / 10)), frequency + 1e-3)
    front = FrontEnd(RADIO).run(digitised(RADIO, white + interferer))
    active, found = front.notches[-100:].T
    assert active.all()
    assert found / 2048 == pytest.approx(frequency + 1e-3, abs=0.003)

    left = (front.centred.ravel()[-(2**15) :] + 0.5).view(complex) / 2**RADIO.fraction_bits
    strongest_line = abs(np.fft.fft(left)).max() / len(left)
    assert db(strongest_line) - db(white.view(complex)) < -15
    assert db(left) - db(white.view(complex)) < 0.5


def test_noise_passes_untouched_even_if_it_is_coloured():
    white = noise(RADIO, 30, 4000).view(complex)
    words = digitised(RADIO, np.convolve(white, np.sinc(np.arange(-8, 9) / 2) / 2 * np.hanning(17)))
    centred = words.reshape(-1, RADIO.period)
    filtered, notches = reference.NarrowbandFilter(RADIO).run(centred)
    assert not notches.any()
    assert np.array_equal(filtered, centred[: len(filtered)])


def test_a_dead_input_is_no_interferer():
    words = digitised(RADIO, noise(RADIO, 4, 100) + 4, np.zeros(1000 * RADIO.period))
    assert not FrontEnd(RADIO).run(words).notches[-100:].any()


def test_only_an_iq_design_has_the_filter():
    with pytest.raises(InputError, match="narrowband_filter needs I and Q"):
        SyncSizes(make_design(PRESETS["radio-rf"], narrowband_filter="notch").config)
    assert make_design(PRESETS["radio"], rails=1).config.narrowband_filter is None
