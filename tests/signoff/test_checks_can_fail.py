"""The sign-off is only worth something if each of its judges can say no."""

import shutil
from dataclasses import replace

import pytest
from signoff.__main__ import main, run_steps
from signoff.coverage import read_hits
from signoff.formal.proofs import BlockProof, prove
from signoff.formal.sby import Fault, refuted
from signoff.mutation import equivalence
from signoff.mutation.campaign import Tally
from signoff.mutation.equivalence import Verdict, verdicts
from signoff.mutation.mutants import Mutation, plant
from signoff.run import Check, Run
from signoff.structure import flaws

from sosd_hdl.tops import ports
from sosd_model import Config
from sosd_model.errors import ToolError

SMALL = Config(block_size=2, z_bits=2, llr_bits=4)
needs_abc = pytest.mark.skipif(
    not (shutil.which("berkeley-abc") or shutil.which("yosys-abc")), reason="ABC is not installed"
)


@pytest.mark.parametrize(
    ("logic", "flaw"),
    [
        ("always @* if (q[0]) y = q;", "latch"),
        ("wire [3:0] p = ~(y & q); always @* y = p ^ q;", "loop"),
        ("always @(posedge clk) y <= q * q;", "multiplier"),
        ("always @* y = a ^ q;", "path from an input to an output"),
    ],
)
def test_the_structure_check_names_a_flaw(tmp_path, logic, flaw):
    (tmp_path / "m.v").write_text(
        "module m(input clk, input [3:0] a, output reg [3:0] y);"
        f"reg [3:0] q; always @(posedge clk) q <= a; {logic} endmodule"
    )
    found = flaws(tmp_path, ["m.v"], "m")
    assert found
    assert all(flaw in line for line in found)


@needs_abc
def test_a_deadline_that_is_too_early_is_refuted(tmp_path):
    model = BlockProof("early", SMALL, None).model()
    hurried = replace(model, parameters={**model.parameters, "DEADLINE": 8}, clocks=8)
    assert refuted(tmp_path, hurried) == "terminates"


@needs_abc
def test_a_fault_that_cannot_be_planted_does_not_count_as_noticed(tmp_path):
    proof = BlockProof("lost", SMALL, Fault("detector.search.walker", "renamed", "const0"))
    assert not prove(Run(tmp_path), (proof, True)).passed


@needs_abc
def test_no_fault_is_proved_harmless_and_real_ones_show(tmp_path):
    faults = plant(tmp_path, SMALL, "detector", count=4, seed=1)
    sound, *others = verdicts(tmp_path, ports(SMALL, "detector"), [Mutation(0, ""), *faults])
    assert sound == Verdict.HARMLESS
    assert Verdict.SHOWS in others


def test_a_verdict_that_takes_too_long_is_undecided(tmp_path, monkeypatch):
    endless = tmp_path / "abc"
    endless.write_text("#!/bin/sh\nwhile :; do :; done\n")
    endless.chmod(0o755)
    monkeypatch.setattr(equivalence, "find_abc", lambda: endless)
    monkeypatch.setattr(equivalence, "_MOST_SECONDS", 1)
    assert equivalence._verdict(tmp_path, "miter.aig") == Verdict.UNDECIDED


def test_only_the_survivors_that_count_lower_the_score():
    tally = Tally(6, dict(zip("abcde", Verdict, strict=True)))
    assert tally.score(Verdict.SHOWS) == 6 / 7
    assert tally.score(Verdict.SHOWS, Verdict.UNSEEN) == 6 / 8


def test_coverage_counts_misses_and_joins_the_copies_of_a_block():
    def point(line, page, instance, count):
        return f"C '\1l\2{line}\1page\2{page}/m\1h\2TOP.top.{instance}' {count}\n"

    counts = (
        point(1, "v_branch", "acr.scaler1", 0)
        + point(2, "v_branch", "acr.scaler1", 7)
        + point(2, "v_line", "acr.scaler2", 0)
        + point(2, "v_toggle", "acr", 0)
    )
    assert read_hits(counts, "if (_wake_) begin end\ny = x;") == {
        "acr.scaler": {"line": [True, False]},
        "acr": {"toggle": [False]},
    }


def test_coverage_excuses_only_the_stall_that_a_receiver_ties_off():
    counts = "".join(
        f"C '\1l\0021\1page\2v_branch/m\1o\2{arm}\1h\2TOP.top.{instance}.llr_output' 0\n"
        for instance in ("detector", "radio.detector")
        for arm in ("if", "else")
    )
    assert read_hits(counts, "else if (i__ready) begin") == {
        "detector.llr_output": {"line": [False, False]},
        "radio.detector.llr_output": {"line": [False]},
    }


def test_a_broken_tool_fails_the_run_and_the_next_step_still_runs(tmp_path, capsys):
    def broken(run):
        raise ToolError("no such tool")

    assert not run_steps({"a": broken, "b": lambda run: [Check("fine", True)]}, Run(tmp_path))
    printed = capsys.readouterr().out
    assert "no such tool" in printed
    assert "1 passed, 1 failed" in printed


def test_an_unknown_step_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fromal"])
    assert "formal" in capsys.readouterr().err
