"""`sosd detect` and `sosd transmit`: z rows, outputs, limits, long captures and Ctrl-C."""

import csv
import json
import signal
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sigmf import sigmffile

from processes import start_sosd
from readers import forms
from readers.memory import grows_by_less_than
from sosd_model import Config, detect
from sosd_model.vectors.frames import sample_frame
from sosd_tools.capture import source
from sosd_tools.capture.opening import load_capture
from sosd_tools.capture.streamed import FIELDS

WORDS = "--z-bits 5 --llr-bits 10 --llr-shift 0 --search paper"
CONFIG = Config(block_size=6, z_bits=5, llr_bits=10, llr_shift=0, search="paper")
Z = np.random.default_rng(0).integers(-16, 16, (100, 6))


class TestZRows:
    def test_whole_numbers_that_fit_are_taken_as_they_stand(self, sosd):
        result = sosd(f"detect {forms.npy(Z * 1.0)} {WORDS} --clip 9 --stop --budget 40 --json")
        expected = detect(Z, CONFIG, clip=9, stop=True, budget=40)
        assert result["llr"] == expected.llr.tolist()
        assert result["signs"] == expected.signs.tolist()
        assert result["nodes"][::6] == expected.nodes.tolist()
        assert result["blocks_cut_off"] == expected.cut_off.sum() > 0

    def test_lags_from_before_the_block_are_ignored(self, sosd):
        filled = np.where(np.arange(6) > np.arange(100)[:, None] % 6, 1234.5, Z)
        result = sosd(f"detect {forms.npy(filled)} {WORDS} --json")
        assert result["llr"] == detect(Z, CONFIG).llr.tolist()

    def test_the_trellis_keeps_those_lags_from_piece_to_piece(self, sosd, monkeypatch):
        monkeypatch.setattr(source, "CHUNK", 64)
        filled = np.where(np.arange(6) > np.arange(100)[:, None], 1234.5, Z)
        result = sosd(f"detect {forms.npy(filled)} {WORDS} --search trellis --clip 40 --json")
        expected = detect(Z, replace(CONFIG, search="trellis"), clip=40)
        assert result["llr"] == expected.llr.tolist()

    def test_the_feedback_detector_refuses_them(self, sosd):
        assert "takes samples, not rows of z" in sosd(f"detect {forms.npy(Z)} --search feedback", 2)

    def test_other_rows_are_scaled_whatever_their_unit(self, sosd):
        small, large = (sosd(f"detect {forms.npy(Z * k)} {WORDS} --json") for k in (1e-9, 77.7))
        assert small["llr"] == large["llr"]
        assert np.corrcoef(small["llr"], detect(Z, CONFIG).llr)[0, 1] > 0.95

    def test_a_gain_that_is_given_is_used(self, sosd):
        result = sosd(f"detect {forms.npy(Z / 8)} {WORDS} --gain 8 --json")
        assert result["llr"] == detect(Z, CONFIG).llr.tolist()

    def test_whole_numbers_that_do_not_fit_are_warned_of(self, sosd):
        (warning,) = sosd(f"detect {forms.npy(Z * 4)} {WORDS} --json")["warnings"]
        assert "--z-bits 7 takes them as they stand" in warning


class TestOutputs:
    def test_every_format_holds_the_same_records(self, sosd):
        line = f"detect {forms.npy(Z)} {WORDS} --json"
        for suffix in ("csv", "npy", "json"):
            printed = sosd(f"{line} --out out/llr.{suffix}")
        with Path("out/llr.csv").open() as file:
            rows = list(csv.DictReader(file))
        records, stored = np.load("out/llr.npy"), json.loads(Path("out/llr.json").read_text())
        for name in FIELDS:
            assert records[name].tolist() == stored[name] == printed[name]
            assert [float(row[name]) for row in rows] == pytest.approx(records[name] * 1.0)
        assert int(rows[0]["format"]) == stored["format"] == 1
        assert stored["true_llr"] == pytest.approx(records["llr"] * stored["llr_scale"])
        scale = stored["calibrated_llr_scale"]
        assert stored["calibrated_llr"] == pytest.approx(records["llr"] * scale)

    @pytest.mark.parametrize("name", ["w.npy", "table.npy"])
    def test_the_plot_and_the_summary(self, sosd, name):
        sosd("transmit --out w.npy --symbols 40 --offset 50")
        forms.npy(Z)
        printed = sosd(f"detect {name} {WORDS} --plot p.png")
        assert ("samples (found)" if name == "w.npy" else "taken as they stand") in printed
        assert Path("p.png").read_bytes().startswith(b"\x89PNG")

    def test_only_an_earlier_output_is_replaced(self, sosd):
        line = f"detect {forms.npy(Z)} --out"
        sosd(f"{line} llr.csv"), sosd(f"{line} llr.csv")
        assert "did not write it" in sosd(f"{line} {forms.text('mine')}", 2)
        assert "already an input" in sosd(f"{line} table.npy", 2)
        assert Path("table.csv").read_text() == "mine"


class TestTransmit:
    def test_the_recording_is_valid_sigmf(self, sosd):
        sent = sosd("transmit --out w.sigmf-meta --symbols 9 --symbol-period 32.05ns --json")
        recording = sigmffile.fromfile("w.sigmf-meta")
        recording.validate()
        assert len(recording.read_samples()) == sent["samples"] == 3205

    @pytest.mark.parametrize("bits", ["01101", "0,1,1,0,1", "1\n-1\n-1\n1\n-1\n"])
    def test_a_user_s_bits_are_sent_differentially(self, sosd, bits):
        saved = forms.text(bits)
        sosd(f"transmit --out w.npy --channel single --esn0 none --symbols 7 --bits {saved}")
        peaks = np.load("w.npy")[7::400]
        assert peaks.tolist() == pytest.approx([1, 1, -1, 1, 1, -1, -1, 1])
        assert sosd(f"detect w.npy --bits {saved} --json")["bit_errors"] == 0

    def test_a_pulse_runs_on_from_one_chunk_into_the_next(self, sosd):
        sosd("transmit --out w.npy --esn0 none --symbols 1400 --symbol-period 300.5 --offset 9")
        pairs = np.abs(np.load("w.npy")[9:][: 700 * 601].reshape(700, 601)[:, 20:280])
        np.testing.assert_allclose(pairs, pairs[[0] * 700], atol=1e-6)

    def test_a_user_s_data_file_is_not_replaced(self, sosd):
        forms.text("mine", name="w.sigmf-data")
        assert "did not write it" in sosd("transmit --out w.sigmf-meta", 2)


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("detect absent.npy --block-size 33", "from 1 to 32"),
        ("detect absent.npy --z-bits 17", "from 2 to 16"),
        ("detect absent.npy --lanes 129", "from 1 to 128"),
        ("detect absent.npy --window 4097", "from 1 to 4096"),
        ("detect absent.npy --gain nan", "must be a positive number"),
        ("detect absent.npy --sample-rate fast", "not a rate"),
        ("detect absent.npy --carrier-offset up", "not a frequency"),
        ("detect absent.npy --out llr.txt", "should end in"),
        ("transmit --out w.npy --symbol-period 1", "2 to 262144 samples"),
        ("transmit --out w.npy --symbols 1000000000", "lower the symbols"),
    ],
)
def test_limits_are_refused_before_any_work(sosd, line, limit):
    assert limit in sosd(line, 2)


class TestLongCaptures:
    @pytest.mark.parametrize("search", ["paper", "trellis --block-size 7", "feedback --memory 16"])
    def test_it_does_not_matter_where_the_pieces_end(self, sosd, monkeypatch, search):
        sosd("transmit --out w.npy --symbols 503 --symbol-period 100.3 --esn0 5")
        whole = sosd(f"detect w.npy --search {search} --json")
        monkeypatch.setattr(source, "CHUNK", 500)  # Four symbols, or one block.
        pieced = sosd(f"detect w.npy --search {search} --json")
        assert all(pieced[key] == whole[key] for key in (*FIELDS, "bit_errors", "nodes_max"))

    @pytest.mark.parametrize("search", ["trellis", "feedback"])
    def test_a_sliding_detector_takes_the_capture_as_one_frame(self, sosd, search):
        sosd("transmit --out w.npy --symbols 1500 --esn0 7")
        capture = load_capture(Path("w.npy"), {"search": search})
        assert capture.step < capture.symbols
        frame = sample_frame("whole", capture.piece(0, capture.symbols).codes, capture.design)
        result = sosd(f"detect w.npy --search {search} --json")
        assert result["llr"] == frame.detection.llr.tolist()
        assert (result["blocks"], result["warnings"]) == (result["symbols"], [])
        assert result["bit_errors"] < 15

    @pytest.mark.parametrize("name", ["npy", "mat compressed", "npz", "raw"])
    def test_memory_does_not_grow(self, sosd, monkeypatch, name):
        # The calibration's simulation has a fixed size, and is slow when traced.
        monkeypatch.setattr("sosd_tools.capture.sample_source.log_odds_per_word", lambda *_: 1.0)

        def prepare(symbols):
            pulses = np.outer(np.resize([1, -1, -1, 1], symbols), np.eye(100, dtype="f4")[9])
            saved = (forms.TABLES | forms.RUNS)[name](pulses.astype("f4").reshape(-1, 1))
            return lambda: sosd(f"detect {saved} --symbol-period 100 --block-size 2 --out llr.npy")

        # To hold the file would take 4 bytes a sample, and this allows one.
        assert grows_by_less_than(100 * (24_000 - 6000), prepare, 6000, 24_000)


def test_a_search_of_hours_is_warned_of_and_ctrl_c_stops_it(tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).normal(size=(32_000, 32)))
    words = ["detect", "noise.npy", "--out", "llr.csv", "--search", "paper"]
    with start_sosd(*words, cwd=tmp_path) as process:
        try:
            assert "the search may take about" in process.stderr.readline()
            while not any(tmp_path.glob("*llr*")):  # The output is begun when the search is.
                assert process.poll() is None
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
        finally:
            process.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["noise.npy"]
