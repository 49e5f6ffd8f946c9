"""cocotb's habits, SIM and WAVES, and what the report says of a run."""

import re
import shutil
from pathlib import Path

import pytest

from sosd_tb.running.plans import matrix_jobs

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")


@pytest.fixture
def line(copy_set):
    return f"sim --vectors {copy_set('l1-samples')} --bench steady"


@needs_icarus
def test_sim_chooses_icarus_and_waves_writes_a_file_for_each_run(sosd, line, monkeypatch):
    monkeypatch.setenv("SIM", "icarus")
    monkeypatch.setenv("WAVES", "1")
    monkeypatch.setenv("CXX", "no-such-compiler")
    for _ in ("written", "replaced"):
        assert re.search(r"^PASS: .* under Icarus Verilog \d+", sosd(f"{line} --top acr"), re.M)
    (waves,) = Path("build/waves").iterdir()
    assert re.search("Icarus.*m_axis_tdata", waves.read_text(), re.DOTALL)


@needs_icarus
def test_icarus_sees_a_wrong_word_and_the_replay_names_it(sosd, line, flip_word):
    flip_word(Path("set/llr.hex"), 2)
    text = sosd(f"{line} --top detector --simulator icarus", status=1)
    assert re.search("llr is .* in the RTL.*replay: .*--simulator icarus", text, re.DOTALL)
    assert "need Verilator" in sosd(f"{line} --simulator icarus --harness compiled", status=2)


def test_the_default_run_under_icarus_needs_no_compiler(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    names = [job.name for job in matrix_jobs(0, ["receiver"], "icarus")]
    assert names == ["golden receiver", "golden turbo-receiver"]


def test_a_simulator_that_we_cannot_run_is_refused(sosd, line, monkeypatch):
    monkeypatch.setenv("SIM", "questa")
    assert "SIM must be one of verilator, icarus, not 'questa'" in sosd(line, status=2)


def test_the_report_names_verilator_explains_itself_and_counts_a_block_once(sosd, line):
    text = sosd(line)
    rows = re.findall(r" cocotb +(\d+) ", text)
    assert len(rows) == 3
    assert re.search(rf"^PASS: {rows[0]} blocks, .* under Verilator 5\.\d+", text, re.M)
    assert "nodes: C_SD" in text
