"""A run that should fail does, says where, and can be replayed."""

import re
import shlex
from pathlib import Path

import pytest

from sosd_hdl import tops
from sosd_hdl.export.verilog import generate
from sosd_model import InputError
from sosd_model.vectors.vector_set import read_vectors
from sosd_tb.building.build import Rtl
from sosd_tb.running.golden_sets import golden_folder
from sosd_tb.running.runner import Job, run_job
from sosd_tb.scoring.script import HARNESSES


@pytest.fixture(scope="module")
def vectors():
    return read_vectors(golden_folder() / "l2-z")


@pytest.fixture(scope="module")
def verilog(vectors):
    return generate(vectors.design.config, "detector", "honest")


def replay_line(text):
    """The printed command, less the program's name."""
    return shlex.join(shlex.split(re.search("replay: (.*)", text)[1])[1:])


@pytest.mark.parametrize(
    ("table", "row", "place", "field"),
    [
        ("llr", 3, "block 1, symbol 1", "llr"),
        ("decisions", 4, "block 2, symbol 0", "negative"),
        ("nodes", 2, "block 2, symbol 0", "nodes"),
        ("flags", 1, "block 1, symbol 0", "stopped"),
        ("z", 0, "block 0, symbol 0", "llr"),
    ],
)
def test_a_corrupted_vector_is_named(sosd, copy_set, flip_word, table, row, place, field):
    flip_word(copy_set("l2-z") / f"{table}.hex", row)
    result = sosd("sim --vectors set --harness compiled --json", status=1)
    assert result["mismatches"] > 0
    assert re.match(
        rf"frame 0 \(noise alone\), {place}, \d+ clocks after reset: "
        rf"{field} is (-?\d+) in the RTL and (?!\1 )-?\d+ in the model",
        result["rows"][0]["messages"][0],
    )


def beat_in_vcd(report):
    """The output's tvalid, tready and tdata just before the edge that a report names."""
    picoseconds = round(1000 * float(re.search(r"rising edge at ([\d.]+) ns", report)[1]))
    head, body = Path("replay.vcd").read_text().split("$enddefinitions")
    before, edge = body.split(f"\n#{picoseconds}\n")

    def values(port, text):
        code = re.escape(re.search(rf"(\S+) {port} ", head)[1])
        return [int(bits, 2) for bits in re.findall(rf"^b?([01]+) ?{code}$", text, re.M)]

    assert values("clk", edge)[0] == 1
    return [values(f"m_axis_{port}", before)[-1] for port in ("tvalid", "tready", "tdata")]


@pytest.mark.parametrize("harness", HARNESSES)
def test_a_report_gives_the_blocks_input_and_its_time_in_the_vcd(
    sosd, copy_set, flip_word, vectors, harness
):
    flip_word(copy_set("l2-z") / "llr.hex", 3)
    line = f"sim --vectors set --harness {harness} --bench backpressure --waves replay.vcd"
    report, frame = sosd(line, status=1), vectors.frames[0]
    assert f"from the row of symbol 2: {frame.z[2:4].tolist()}" in report
    assert beat_in_vcd(report) == [1, 1, frame.detection.llr[3] % 256]


@pytest.mark.parametrize(("module", "blamed"), [("acr", "correlator"), ("detector", "detector")])
def test_a_fault_in_a_core_is_blamed_on_its_stage(sosd, copy_set, module, blamed):
    config = read_vectors(copy_set("l1-samples")).design.config
    modules = generate(config, "core", "core").split("\nmodule ")
    faulty = (m.replace(" + ", " - ") if m.startswith(f"core__{module}") else m for m in modules)
    Path("faulty.v").write_text("\nmodule ".join(faulty))
    line = "sim --vectors set --top core --verilog faulty.v --harness compiled --bench steady"
    assert f"the first circuit to differ is {blamed!r}" in sosd(line, status=1)


def test_the_replay_of_a_stored_set_fails_alike_and_leaves_a_waveform(sosd, copy_set, flip_word):
    flip_word(copy_set("l2-z", "a user's set") / "llr.hex", 3)
    first = sosd('sim --vectors "a user\'s set"', status=1)
    assert first.splitlines()[-1].startswith("FAIL")
    again = sosd(replay_line(first), status=1)
    assert again.splitlines()[:4] == first.splitlines()[:4]
    waves = Path("replay.vcd").read_text()
    assert "m_axis_tdata" in waves
    assert len(re.findall(r"^#\d+", waves, re.MULTILINE)) > 1000


def test_a_fault_in_the_search_fails_and_replays_from_saved_vectors(sosd, copy_set, verilog):
    faulty, comparisons = re.subn(" < ", " <= ", verilog)
    assert comparisons
    Path("faulty.v").write_text(faulty)
    design = copy_set("l2-z") / "design.toml"
    line = f"sim --config {design} --top detector --harness compiled --seed 3 --verilog faulty.v"
    first = sosd(line, status=1)
    assert " in the RTL and " in first
    assert sosd(replay_line(first), status=1).splitlines()[1] == first.splitlines()[1]
    # The vectors are sound, so the same command passes on the real thing.
    sosd(replay_line(first).replace("--verilog faulty.v --waves replay.vcd", ""))


# Each fault rewires one port while its plusarg is given, so that one build serves for all.
# name: (port, what it becomes, the first bench to notice, what that says)
FAULTS = {
    "wrong_llr": ("m_axis_tdata", "{} ^ (beats == 5)", "steady", "block 2, symbol 1, .*llr is"),
    "sign_not_repeated": ("m_axis_tdata", "{} & 7", "steady", "llr is"),
    "no_tlast": ("m_axis_tlast", "0", "steady", "tlast is 0 in the RTL and 1 in the model"),
    "stray_tuser": ("m_axis_tuser", "{} | 128", "steady", "the rest of tuser is 128"),
    "falls_silent": ("m_axis_tvalid", "{} && beats < 9", "steady", "never came out"),
    "miscounts": ("stat_nodes", "{} & ~1 | ~{} & 1", "steady", "stat_nodes is"),
    "never_clears": ("stat_clear", "0", "steady", "after stat_clear"),
    "changes_in_stall": ("m_axis_tdata", "{} ^ (!m_axis_tready && odd)", "backpressure", "stalled"),
    "ignores_stall": ("m_axis_tready", "1", "backpressure", ""),
    "ignores_busy_reset": ("rst", "{} && !m_axis_tvalid", "reset", ""),
}


@pytest.fixture(scope="module")
def saboteur(vectors, verilog):
    listed = tops.ports(vectors.design.config, "detector")
    lines = [f'reg {name}; initial {name} = $test$plusargs("{name}");' for name in FAULTS]
    for port in listed:
        inner = f"inner_{port.name}"
        source, sink = (port.name, inner) if port.direction == "input" else (inner, port.name)
        choices = [
            f"{name} ? ({change.replace('{}', source)}) : "
            for name, (target, change, _, _) in FAULTS.items()
            if target == port.name
        ]
        lines.append(f"wire [{port.bits - 1}:0] {inner};")
        lines.append(f"assign {sink} = {''.join(choices)}{source};")
    declared = ", ".join(f"{port.direction} [{port.bits - 1}:0] {port.name}" for port in listed)
    connected = ", ".join(f".{port.name}(inner_{port.name})" for port in listed)
    wrapper = [
        f"module saboteur({declared});",
        "reg odd = 0; reg [31:0] beats = 0;",
        "always @(posedge clk) odd <= !odd;",
        "always @(posedge clk) beats <= rst ? 0 : beats + (m_axis_tvalid && m_axis_tready);",
        *lines,
        f"honest inner({connected});",
        "endmodule\n",
    ]
    return Rtl(verilog + "\n".join(wrapper))


@pytest.mark.parametrize("harness", HARNESSES)
def test_the_saboteur_is_harmless_until_told(vectors, saboteur, harness):
    assert run_job(Job("none", vectors, "detector", harness=harness, rtl=saboteur)).passed


@pytest.mark.parametrize(
    ("fault", "harness"),
    [(fault, "compiled") for fault in FAULTS]
    # The two share their judge, so cocotb gets only the faults that it must itself observe.
    + [(fault, "cocotb") for fault in ("falls_silent", "changes_in_stall", "ignores_busy_reset")],
)
def test_each_kind_of_fault_is_caught_by_its_bench(vectors, saboteur, fault, harness):
    _, _, bench, message = FAULTS[fault]
    job = Job(fault, vectors, "detector", harness=harness, rtl=saboteur, plusargs=[f"+{fault}"])
    result = run_job(job)
    assert not result.passed
    assert result.failed_bench == bench
    assert re.search(message, "\n".join(result.score.messages))


@pytest.mark.parametrize(
    ("chosen", "message"), [("no_such_test", "no test executed"), ("steady", "only 1 of 3 benches")]
)
def test_a_run_that_skips_tests_fails(sosd, copy_set, monkeypatch, chosen, message):
    copy_set("l2-z")
    monkeypatch.setenv("COCOTB_TEST_FILTER", chosen)
    assert message in sosd("sim --vectors set", status=1)


def test_a_job_with_no_bench_is_refused(vectors):
    with pytest.raises(InputError, match="would compare nothing"):
        run_job(Job("empty", vectors, "detector", benches=[]))
