"""What `sosd detect` finds by itself, and what it warns of."""

import numpy as np
import pytest

from sosd_model import make_design
from sosd_model.link.llr_scale import llr_per_z

WORDS = "--block-size 10 --adc-bits 4 --z-bits 5 --llr-bits 8 --llr-shift 0"


@pytest.fixture
def loop(sosd):
    """Transmits, changes the samples if asked to, and detects."""
    np.save("taps.npy", [1, 3j, -2, 1 + 1j, 0.5, -0.5j, 0.25, 0, 0, 0, 0, 0])

    def run(sending, detecting="", change=None):
        period = sosd(f"transmit --out w.npy --symbols 300 {sending} --json")["symbol_period"]
        if change is None:
            return sosd(f"detect w.npy {WORDS} {detecting} --json")
        np.save("changed.npy", change(np.load("w.npy")))
        stated = f"--symbol-period {period} --bits prbs15"
        return sosd(f"detect changed.npy {stated} {WORDS} {detecting} --json")

    return run


def assert_clean(result):
    assert (result["symbols"], result["bit_errors"], result["bits_shift"]) == (300, 0, 0)
    assert result["warnings"] == []


@pytest.mark.parametrize("channel", ["single", "cm1", "taps.npy"])
@pytest.mark.parametrize(
    ("period", "offset", "gain"), [(200, 0, 1), (200.5, 77.3, 1e-9), (333.333, 2000.7, 4e6)]
)
def test_offset_gain_and_noise(loop, channel, period, offset, gain):
    sending = f"--channel {channel} --symbol-period {period} --offset {offset} --gain {gain}"
    result = loop(f"{sending} --esn0 16")
    assert_clean(result)
    assert result["capture"]["offset"] == pytest.approx(offset + 3, abs=5)
    assert result["capture"]["noise"] == pytest.approx(gain, rel=0.04)


def test_what_is_given_is_used(loop):
    given = {"offset": 2.5, "window": 100, "gain": 1.25, "noise": 1.5}
    flags = " ".join(f"--{key} {value}" for key, value in given.items())
    chosen = loop("--esn0 16", flags)["capture"]
    assert chosen.items() >= given.items()
    assert chosen["found"] == ["dc"]


@pytest.mark.parametrize("flags", ["", "--adc-bits 2 --window 300", "--adc-bits ternary"])
def test_a_waveform_with_no_noise(loop, flags):
    assert_clean(loop("--channel single --esn0 none", flags))


def test_a_pulse_that_fills_the_period_is_not_split_between_symbols(loop):
    result = loop("--channel cm2 --seed 27 --symbol-period 320 --esn0 15")
    assert_clean(result)
    assert result["capture"]["offset"] < 20


def test_a_level_of_its_own_is_taken_off(loop):
    result = loop("--channel taps.npy --esn0 14", change=lambda x: x + 7 - 3j)
    assert_clean(result)
    assert result["capture"]["dc"] == pytest.approx([7, -3], abs=0.1)


@pytest.mark.parametrize("esn0", [14, 30])
def test_the_noise_around_a_burst_is_dropped(loop, esn0):
    before, after = np.random.default_rng(0).normal(size=(2, 1000, 2)) @ [1, 1j]
    sending = f"--channel taps.npy --symbol-period 40 --esn0 {esn0}"
    assert_clean(loop(sending, change=lambda x: np.concatenate([before, x, after])))


def test_a_turning_carrier_is_not_taken_for_silence(loop):
    sending = "--channel taps.npy --symbol-period 40 --esn0 13"
    assert_clean(loop(sending, change=lambda x: x * np.exp(0.0005j * np.arange(len(x)))))


def test_a_weak_pulse_shows_and_noise_does_not(loop):
    np.save("long.npy", np.exp(-np.arange(60) / 16 + 1j * np.arange(60)))
    for seed in range(8):
        sending = f"--channel long.npy --symbols 150 --offset 30 --seed {seed} --esn0"
        assert loop(f"{sending} 6")["warnings"] == []
        assert "no pulse" in loop(f"{sending} -40")["warnings"][0]


def test_a_capture_may_begin_anywhere_in_the_known_bits(loop):
    result = loop("--channel taps.npy --symbol-period 40 --esn0 16", change=lambda x: x[4000:])
    assert (result["symbols"], result["bit_errors"], result["bits_shift"]) == (200, 0, 100)


@pytest.mark.parametrize(
    ("sending", "detecting", "change", "warning"),
    [
        ("--esn0 -30", "", None, "no pulse shows"),
        ("", "--symbol-period 391", None, "no pulse shows"),
        ("", "--gain 50", None, "the ADC saturates"),
        ("", "--gain 0.01", None, "below one ADC step"),
        ("", "--z-shift 2", None, "z saturates"),
        ("", "", lambda x: np.clip(x, -1.5, 1.5), "instrument's ADC may have saturated"),
        ("--symbol-period 400.5", "--symbol-period 400", None, "try --symbol-period 400."),
    ],
)
def test_warnings(loop, sending, detecting, change, warning):
    assert any(warning in line for line in loop(sending, detecting, change)["warnings"])


@pytest.mark.parametrize("channel", ["taps.npy", "real.npy"])
def test_true_llrs_have_the_paper_s_scale_in_white_noise_at_any_gain(loop, channel):
    np.save("real.npy", [1, 3, -2, 1, 0.5, 0, 0, 0])
    # In little noise a margin is L * Es, and the scale is 2 / (sigma^2 (L + 1)).
    energy = 2 * 10**2.7
    for gain in (1e-3, 1e3):
        result = loop(
            f"--channel {channel} --esn0 27 --symbol-period 40 --gain {gain}",
            "--adc-bits 8 --z-bits 7 --llr-bits 12",
        )
        assert np.abs(result["true_llr"]).mean() == pytest.approx(2 * 10 / 11 * energy, rel=0.08)


@pytest.mark.parametrize(("channel", "coloured"), [("cm2", True), ("real.npy", False)])
@pytest.mark.parametrize("esn0", [4, 20])
def test_real_samples_have_the_scale_of_the_link(loop, channel, coloured, esn0):
    np.save("real.npy", np.random.default_rng(0).normal(size=40))
    result = loop(f"--channel {channel} --esn0 {esn0}")
    assert result["llr_scale"] == pytest.approx(llr_per_z(make_design(result["design"]), coloured))


class TestCarrier:
    SENDING = "--channel centred.npy --symbol-period 146"

    @pytest.fixture(autouse=True)
    def centred(self, loop):
        """A pulse whose spectrum lies off the carrier would turn a little more as it walks."""
        np.save("centred.npy", np.array([0.5, 2, 3, 1, -1, -0.5]) * (2 + 1j))

    @pytest.mark.parametrize("search", ["paper", "trellis", "feedback"])
    @pytest.mark.parametrize("ppm", [40, -7])
    def test_an_offset_is_measured_and_removed(self, loop, ppm, search):
        sending, detecting = f"{self.SENDING} --esn0 12 --ppm {ppm}", f"--search {search}"
        result = loop(sending, detecting)
        assert result["capture"]["carrier_offset"] == pytest.approx(ppm * 6489.6, abs=1000)
        assert (result["bit_errors"], result["warnings"]) == (0, [])

    def test_it_is_left_or_given_on_request(self, loop, sosd):
        assert loop(f"{self.SENDING} --esn0 12 --ppm -60", "--carrier-offset 0")["bit_errors"] > 20
        assert "off by -389.4 kHz" in sosd("detect w.npy --carrier-offset=-389.4kHz")

    def test_a_weak_pulse_shows_it_too(self, loop):
        found = loop(f"{self.SENDING} --esn0 4 --ppm 20")["capture"]
        assert found["carrier_offset"] == pytest.approx(20 * 6489.6, abs=2000)

    @pytest.mark.parametrize("esn0", [-30, 3, 10, 40, "none"])
    def test_none_is_made_up(self, loop, esn0):
        for seed in range(3):
            found = loop(f"{self.SENDING} --esn0 {esn0} --seed {seed}")["capture"]
            assert found["carrier_turn"] == 0

    def test_one_beyond_a_quarter_of_the_symbol_rate_is_warned_of(self, loop):
        sending = "--channel centred.npy --symbol-period 1174 --esn0 14 --ppm 40 --symbols 100"
        (warning,) = loop(sending)["warnings"]
        assert loop(sending, warning.split()[-1])["bit_errors"] == 0

    def test_real_samples_have_none(self, sosd):
        sosd("transmit --out w.npy --symbols 20")
        assert "these are real" in sosd("detect w.npy --carrier-offset 1kHz", 2)
