"""With the offset and the gain unknown, a capture decodes within 0.2 dB of one with known timing.

The measured responses are not part of the project. Where they are absent, only their synthetic
twin runs.
"""

from pathlib import Path

import numpy as np
import pytest
from benchmarks.timing_loss import BEST_WINDOW, FOUND, KNOWN, trials

from readers import forms
from sosd_model.link.channels import Measured
from sosd_model.vectors.vector_set import read_vectors

ESN0_DB, FRAMES = 5.0, 10


def synthetic_responses():
    """Like the measured ones: 64 complex taps at twice the bandwidth, from about the fifth on."""
    rng = np.random.default_rng(0)
    profile = np.exp(-np.arange(60) / rng.uniform(4, 30, (40, 1)))
    rays = rng.normal(size=(40, 60, 2)) @ [1, 1j] * profile
    return np.array([np.convolve(row, [0, 0, 0.5, 1, 0.5]) for row in rays])


@pytest.fixture(params=["synthetic", "measured"])
def responses(request):
    if request.param == "synthetic":
        return synthetic_responses()
    return np.load(request.getfixturevalue("measured_file"))


def equivocation(runs, receiver):
    """The bits that an LLR leaves unknown of its symbol. It sets where a code starts to work."""
    towards_sent = np.concatenate([llrs[receiver] * sent for sent, llrs in runs])
    scales = np.geomspace(0.01, 1, 200)[:, None]
    return np.log2(1 + np.exp(-scales * towards_sent)).mean(axis=1).min()


@pytest.mark.slow
def test_finding_the_timing_costs_under_a_fifth_of_a_db(responses, tmp_path):
    def received(esn0_db, receivers):
        runs = trials(Measured(responses), esn0_db, FRAMES, tmp_path)
        return [(run.frame.symbols, {name: run.llr(name) for name in receivers}) for run in runs]

    found = equivocation(received(ESN0_DB + 0.2, [FOUND]), FOUND)
    known = received(ESN0_DB, [KNOWN, BEST_WINDOW])
    assert found < equivocation(known, BEST_WINDOW) < 0.5
    assert found < equivocation(known, KNOWN)


def test_every_format_gives_those_llrs_and_so_does_the_rtl(responses, sosd):
    np.save("channel.npy", responses)
    sending = "--symbols 150 --esn0 9 --symbol-period 80.37 --offset 41.6 --gain 3e-4"
    for name in ("w.npy", "w.csv", "w.sigmf-meta"):
        sosd(f"transmit --channel channel.npy --out {name} {sending}")
    samples = np.load("w.npy").astype(complex)[:, None]
    design = "--block-size 4 --z-bits 5 --llr-bits 8 --adc-bits 4 --lanes 4 --window 48"
    flags = f"--symbol-period 80.37 --bits prbs15 {design} --json"
    first = sosd(f"detect w.npy {flags}")
    assert first["symbols"] == 150
    assert first["bit_errors"] < 15

    names = ["tsv", "semicolons, decimal commas", "mat compressed", "npz", "raw big-endian"]
    for name in names:
        saved = (forms.TABLES | forms.RUNS)[name](samples)
        assert sosd(f"detect {saved} {flags}")["llr"] == first["llr"], name
    for saved in ("w.csv", "w.sigmf-meta"):
        assert sosd(f"detect {saved} {flags}")["llr"] == first["llr"], saved

    simulated = sosd(f"sim --capture table.mat {flags}")
    assert (simulated["blocks"], simulated["mismatches"]) == (38, 0)
    assert simulated["rows"][0]["bit_errors"] == first["bit_errors"]
    sosd(f"golden --capture table.mat {flags}")
    frames = read_vectors(Path("vectors/capture")).frames
    assert np.concatenate([frame.detection.llr for frame in frames]).tolist() == first["llr"]
