"""`calibrated_llr` is log-odds. The known bits judge it here, and `detect` never sees them."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

from sosd_model.fixed.acr.model import accumulate
from sosd_model.link import waveform
from sosd_model.link.channels import MODELS, Measured

DETECTORS = [
    "--block-size 1",
    "--search paper --block-size 6 --clip 6",
    "--search exhaustive --z-bits 4 --llr-bits 5 --llr-shift 1 --adc-bits 3",
    "--search trellis --block-size 8",
    "--search feedback --memory 32",
]
IQ = Measured(np.exp(-np.arange(40) / 10 + 1j * np.arange(40) ** 2)[None])


def received(channel, esn0_db, symbols, samples):
    rng = np.random.default_rng(1)
    sent = rng.choice([-1, 1], symbols)
    return sent, waveform.receive(sent, channel, esn0_db, samples, rng)


def correction(llr, sent):
    """The factor by which these LLRs would have to be multiplied to be log-odds."""
    towards_sent = np.array(llr) * sent
    return brentq(lambda factor: towards_sent @ expit(-factor * towards_sent), 0.01, 100)


@pytest.mark.parametrize(("esn0_db", "symbols"), [(4, 4000), (7, 16_000)])
@pytest.mark.parametrize("channel", [MODELS["cm2"], IQ], ids=["real", "iq"])
def test_samples(sosd, channel, esn0_db, symbols):
    window = 80 if channel.baseband else 200
    sent, windows = received(channel, esn0_db, symbols, window + 20)
    np.save("w.npy", windows.view(np.complex64) if channel.baseband else windows)
    for flags in DETECTORS:
        sosd(f"detect w.npy --input samples --offset 0 --window {window} {flags} --out llr.npy")
        llr = np.load("llr.npy")["calibrated_llr"]
        assert correction(llr, sent) == pytest.approx(1, abs=0.2), flags


def test_it_needs_no_errors_to_count(sosd):
    """With a short window and a long block, the factor is nearly the paper's own."""
    _, windows = received(Measured(np.array([[1, 2j]])), 9, 1000, 32)
    np.save("w.npy", windows.view(np.complex64))
    words = "--block-size 20 --search lookahead --z-bits 7 --llr-bits 12 --adc-bits 7"
    result = sosd(f"detect w.npy --input samples --offset 0 --window 4 {words} --json")
    assert result["calibrated_llr_scale"] == pytest.approx(result["llr_scale"], rel=0.2)


@pytest.mark.parametrize("search", ["lookahead", "trellis"])
def test_rows_of_z(sosd, search):
    sent, windows = received(IQ, 6, 8000, 80)
    np.save("z.npy", accumulate(np.round(4 * windows), 8, sliding=True) / 7)
    llr = sosd(f"detect z.npy --search {search} --json")["calibrated_llr"]
    assert correction(llr, sent) == pytest.approx(1, abs=0.3)
