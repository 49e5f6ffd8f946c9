"""A crystal error and a changing channel move the pulse as much as they say, and nothing else."""

import numpy as np
import pytest

from sosd_model import InputError
from sosd_model.link import pulse
from sosd_model.link.channels import MODELS, Measured
from sosd_model.link.code import Code
from sosd_model.link.crystal import Crystal
from sosd_model.link.drift import ChangingPulse, Drifting
from sosd_model.link.frame import CodedFrame
from sosd_tools.capture.transmit import Transmission

TIMES = np.arange(64)


def bell(centre):
    return np.exp(-(((TIMES - centre) / 3) ** 2))


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(("ppm", "first", "last"), [(-40, 0, 25.601), (40, 25.599, 0)])
def test_the_pulse_walks_through_the_window(ppm, first, last, rng):
    rows = Drifting(MODELS["single"], 320, Crystal(ppm)).pulses(2001, 64, rng)
    delays = np.linspace(first, last, 2001)[:, None]
    expected = pulse.filtered_pulse((TIMES - 7 - delays) / pulse.SAMPLE_RATE)
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    # At 10 GS/s the pulse is slightly aliased, which no interpolator can undo.
    assert np.sum(rows * expected, axis=1).min() > 0.995


def test_the_carrier_turns_as_the_pulse_walks(rng):
    channel = Drifting(Measured(bell(20) + 0j), 128, Crystal(-40, carrier=7987.2e6))
    taps = channel.pulses(2001, 128, rng).view(np.complex64)
    turns = np.angle(np.sum(taps[1:] * taps[:-1].conj(), axis=1))
    np.testing.assert_allclose(turns, -2 * np.pi * 40e-6 * 8 * 128, rtol=1e-3)
    np.testing.assert_allclose(abs(taps[-1]), bell(30.24) / np.linalg.norm(bell(30)), atol=1e-3)


def test_a_changing_pulse_keeps_its_energy_and_forgets_at_the_stated_pace(rng):
    rows = ChangingPulse(MODELS["cm2"], 1500, 20, rng).at(np.arange(2000))
    np.testing.assert_allclose(np.linalg.norm(rows, axis=1), 1, atol=1e-3)
    for lag, expected in {2: np.cos(np.pi / 20), 5: np.cos(np.pi / 8), 40: 0}.items():
        assert np.mean(np.sum(rows[lag:] * rows[:-lag], 1)) == pytest.approx(expected, abs=0.04)


def test_a_changing_pulse_is_the_same_in_pieces():
    whole, pieces = (ChangingPulse(MODELS["cm1"], 9, 7.5, np.random.default_rng(0)) for _ in "ab")
    parts = [pieces.at(symbols) for symbols in np.split(np.arange(50), [3, 3, 30])]
    np.testing.assert_array_equal(np.concatenate(parts), whole.at(np.arange(50)))


def test_a_drift_too_slow_to_matter_leaves_the_frame_as_it_was():
    still, slow = (
        CodedFrame(channel, Code(2), 40, np.random.default_rng(1), np.random.default_rng(2))
        for channel in (MODELS["cm2"], Drifting(MODELS["cm2"], 320, Crystal(1e-6), 1e12))
    )
    np.testing.assert_allclose(slow.coherent_llr(5), still.coherent_llr(5), atol=1e-2)


def test_a_test_waveform_has_the_period_and_the_carrier_of_its_crystal():
    channel, crystal = Measured(bell(20) + 0j), Crystal(500, carrier=100e6)
    sent = Transmission(channel=channel, signs=np.ones(1), symbols=1000, period=80, crystal=crystal)
    wave = np.concatenate([*sent.chunks()])
    last = wave[79_960:][:64]
    np.testing.assert_allclose(abs(last), bell(20 + 80_000 / 1.0005 - 79_960), atol=1e-3)
    turned = np.exp(2j * np.pi * 50e3 / 998.4e6 * 79_960)
    assert last[20] / wave[20] == pytest.approx(turned, abs=1e-2)


def test_a_test_waveform_changes_with_its_channel():
    sent = Transmission(
        channel=MODELS["cm2"], signs=np.ones(1), symbols=99, period=400, coherence=20
    )
    rows = np.concatenate([*sent.chunks()]).reshape(100, 400)
    likeness = np.corrcoef(rows)
    assert np.diag(likeness, 1).min() > 0.98
    assert abs(np.diag(likeness, 40)).mean() < 0.3


@pytest.mark.parametrize("wrong", [np.nan, np.inf, -2000])
def test_a_drift_out_of_range_is_refused(wrong):
    with pytest.raises(InputError, match="ppm"):
        Crystal(wrong)
    with pytest.raises(InputError, match="coherence"):
        Drifting(MODELS["cm2"], 320, coherence=wrong)
