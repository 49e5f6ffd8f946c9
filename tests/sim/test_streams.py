"""Long runs in the compiled harness: channels, captures, a radio's pace, and throughput."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sosd_model import make_design
from sosd_model.link.channels import MODELS
from sosd_model.vectors import waveforms
from sosd_model.vectors.frames import joined
from sosd_model.vectors.vector_set import Vectors, read_vectors
from sosd_tb.measuring.throughput import cycles_per_symbol
from sosd_tb.running import plans
from sosd_tb.running.runner import Job, run_job, run_jobs

# Few designs, so that there are few builds. The fixed-time one takes 32 clocks for 8 symbols.
TREE = {"block_size": 4, "search": "paper", "z_bits": 4, "adc_bits": 3, "lanes": 4, "window": 128}
FIXED_TIME = TREE | {"block_size": 8, "search": "exhaustive", "parallel_levels": 3}


def flags(design):
    return " ".join(f"--{key.replace('_', '-')} {value}" for key, value in design.items())


def error_rates(result):
    rows = (row for row in result["rows"] if row["bits_sent"])
    return [row["bit_errors"] / row["bits_sent"] for row in rows]


@pytest.fixture
def small_sets(monkeypatch):
    """Streams come in sets of 16 blocks of TREE, so that short ones have several."""
    monkeypatch.setattr(waveforms, "_SAMPLES_AT_ONCE", 16 * 4 * 128)


def test_a_stream_has_the_blocks_asked_for_and_counts_bit_errors(sosd, small_sets):
    result = sosd(f"sim {flags(TREE)} --channel cm1 --esn0 0,25 --blocks 101 --json")
    assert [(row["vectors"], row["blocks"]) for row in result["rows"]] == [
        ("0 dB", 51),
        ("25 dB", 50),
    ]
    assert (result["mismatches"], result["bits_sent"]) == (0, 404)
    low, high = error_rates(result)
    assert 0.2 < low < 0.6
    assert high == 0


def test_every_measured_channel_goes_through_the_core(sosd, measured_file):
    result = sosd(f"sim {flags(TREE)} --channel '{measured_file}' --json")
    assert "600 of the 600 responses" in result["notes"][0]
    assert {row["top"] for row in result["rows"]} == {"core"}
    assert result["mismatches"] == 0
    rates = error_rates(result)
    assert rates == sorted(rates, reverse=True)
    assert rates[0] > 0.1
    assert rates[-1] == 0


def test_a_stream_is_drawn_only_as_fast_as_it_is_run(small_sets):
    endless = plans.stream_jobs(make_design(TREE), "detector", [MODELS["cm2"]], [6.0], 10**12, 0)
    drawn = []
    results = run_jobs((drawn.append(job) or job for job in endless), workers=1)
    assert all(next(results).passed for _ in range(5))
    results.close()
    assert len(drawn) <= 7
    assert {job.vectors.blocks for job in drawn} == {16}


def test_a_search_that_could_take_hours_gets_a_budget_unless_it_has_one():
    assert plans.bounded(make_design(block_size=32, search="paper")).settings.budget == 1 << 16
    for values in ({"block_size": 15}, {"block_size": 32, "budget": 1 << 30}):
        design = make_design(values, search="paper")
        assert plans.bounded(design) == design


class TestCaptures:
    @pytest.fixture
    def capture(self, sosd, small_sets):
        """The flags for 203 symbols, with an offset and a gain to be found."""
        sosd("transmit --out c.npy --symbols 203 --esn0 8 --offset 77 --gain 0.02 --channel cm1")
        return f"c.npy {flags(TREE)}"

    def test_the_rtl_gives_what_detect_gives(self, sosd, capture):
        detected, result = sosd(f"detect {capture} --json"), sosd(f"sim --capture {capture} --json")
        (row,) = result["rows"]
        assert (row["top"], row["blocks"], row["mismatches"]) == ("core", 51, 0)
        assert row["nodes_mean"] == pytest.approx(detected["nodes_mean"])
        assert 0 < row["bit_errors"] == detected["bit_errors"]

    def test_a_frozen_capture_holds_the_llrs_of_detect_and_plays(self, sosd, capture):
        sosd(f"golden --capture {capture}")
        vectors = read_vectors(Path("vectors/capture"))
        assert len(vectors.frames) > 1
        frozen = joined(frame.detection for frame in vectors.frames)
        assert frozen.llr.tolist() == sosd(f"detect {capture} --json")["llr"]
        assert sosd("sim --vectors vectors --top core --json")["blocks"] == 51

    def test_blocks_takes_the_start_of_a_capture(self, sosd, capture):
        assert sosd(f"sim --capture {capture} --blocks 3 --json")["bits_sent"] == 12
        assert sosd(f"golden --capture {capture} --blocks 3 --json")["sets"][0]["blocks"] == 3

    def test_rows_of_z_drive_the_detector_alone(self, sosd):
        np.savetxt("z.csv", np.random.default_rng(0).integers(-8, 8, (41, 4)), "%d", ",")
        line = f"sim --capture z.csv {flags(TREE)}"
        (row,) = sosd(f"{line} --json")["rows"]
        assert (row["top"], row["blocks"], row["mismatches"]) == ("detector", 11, 0)
        assert "can drive detector, not core" in sosd(f"{line} --top core", status=2)


class TestPace:
    def test_the_fixed_time_search_keeps_up_at_its_rate_and_no_faster(self, sosd):
        line = f"sim {flags(FIXED_TIME)} --blocks 100 --json --paced"
        kept, lost = sosd(f"{line} 4"), sosd(f"{line} 3", status=1)
        names = [row["vectors"] for row in kept["rows"]]
        assert names == ["noise alone", "all ties", "most negative word"]
        assert kept["held_clocks"] == 0
        assert kept["cycles"] > 3 * 100 * 8 * 4
        assert lost["mismatches"] == 0
        assert all(row["held_clocks"] for row in lost["rows"])

    def test_frames_with_a_short_last_block_may_follow_each_other(self):
        design, rng = make_design(FIXED_TIME), np.random.default_rng(0)
        frames = [waveforms.waveform_frame(design, MODELS["cm2"], 6, 81, rng) for _ in range(10)]
        job = Job("frames", Vectors(design, tuple(frames)), "detector", pace=5, optimised=True)
        assert run_job(job).passed
        # At 4 clocks a row there is no time to spare for the short blocks.
        assert run_job(replace(job, pace=4)).score.held

    def test_a_tree_search_keeps_up_once_it_has_a_budget(self, sosd):
        line = f"sim {flags(TREE)} --blocks 100 --paced 4"
        text = sosd(line, status=1)
        assert "the input was held up for" in text
        assert "--paced 4 --waves" in text
        sosd(f"{line} --budget 10")

    def test_the_default_is_a_radio_on_both_tops(self, sosd):
        rows = sosd(f"sim {flags(TREE)} --blocks 20 --paced --json")["rows"]
        assert {(row["top"], row["pace"]) for row in rows} == {("detector", 32), ("core", 1)}

    def test_all_ties_means_that_every_z_is_zero(self):
        jobs = {job.name: job for job in plans.hardest_jobs(make_design(TREE), "core", 10, 0)}
        assert not jobs["all ties"].vectors.frames[0].z.any()
        assert jobs["noise alone"].vectors.frames[0].z.any()


def test_throughput_is_set_by_the_slower_of_search_and_samples():
    assert cycles_per_symbol(make_design(FIXED_TIME), "detector", 6.0, blocks=50) == 4
    assert round(cycles_per_symbol(make_design(TREE), "core", 6.0, blocks=50)) == 128 / 4
