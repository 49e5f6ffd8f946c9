"""The generated Verilog against the model, bit for bit."""

from dataclasses import replace

import pytest

from sosd_hdl.tops import TOPS
from sosd_model import load_design
from sosd_model.fixed.params import SEARCHES
from sosd_model.vectors.vector_set import read_vectors
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS, golden_folder
from sosd_tb.running.plans import LOOPBACK, MESSAGES
from sosd_tb.running.runner import Job, run_job
from sosd_tb.scoring.script import HARNESSES, Scripts


def test_the_default_run_passes_on_a_range_of_designs(sosd):
    result = sosd("sim --json")
    rows = result["rows"]
    assert result["mismatches"] == 0
    assert result["cycles"] > sum(row["blocks"] for row in rows) > result["blocks"]
    assert all(row["blocks"] or row["packets"] for row in rows)
    assert {row["vectors"] for row in rows} > {f"golden {name}" for name in GOLDEN_DESIGNS}
    assert {row["top"] for row in rows} == set(TOPS)
    assert rows[0]["design"] == load_design("paper").values()
    assert rows[0]["bit_errors"] > rows[3]["bit_errors"]
    assert rows[-1]["vectors"] == LOOPBACK
    assert [bytes.fromhex(each["payload"]) for each in result["packets"][-3:]] == [*MESSAGES]

    def covered(key):
        return {row["design"][key] for row in rows if row["top"] == "core"}

    assert covered("block_size") >= {1, 2, 5, 10, 15}
    assert {row["design"]["search"] for row in rows if row["top"] != "acr"} == set(SEARCHES)
    assert covered("search") >= {"paper", "lookahead", "exhaustive", "feedback"}
    assert any("pipeline_depth" in row["design"] for row in rows)
    assert covered("adc_bits") >= {"ternary", 1, 2, 4, 8}
    assert len(covered("z_bits")) >= 4
    assert len(covered("lanes")) >= 4


# With the default run, these give every search at L = 1, 2, 5, 10 and 15, where it is legal.
@pytest.mark.parametrize(
    "flags",
    [
        "--block-size 2 --search exhaustive --adc-bits 5 --z-bits 7 --lanes 2 --window 3",
        "--block-size 5 --search paper --adc-bits 3 --z-bits 8 --lanes 5 --window 12 --period 25",
        "--block-size 10 --search lookahead --stop-fill flip --adc-bits ternary --z-bits 3 "
        "--lanes 1 --window 9 --stop --clip 5",
        "--block-size 15 --search exhaustive --parallel-levels 3 --adc-bits 1 --z-bits 2 "
        "--lanes 1 --window 4",
        "--block-size 12 --search trellis --parallel-levels 4 --z-bits 2 --lanes 1 --window 2 "
        "--bench steady",
        "--block-size 4 --search paper --pipeline-depth 3 --engines 3 --lanes 1 --window 2",
        # The least of everything, and then the widest words on the largest block.
        "--block-size 1 --search lookahead --stop-fill flip --adc-bits 1 --z-bits 2 --llr-bits 2 "
        "--lanes 1 --window 1 --clip 0 --budget 0",
        "--block-size 32 --search paper --adc-bits 1 --z-bits 16 --llr-bits 32 --llr-shift 24 "
        "--lanes 1 --window 2 --budget 200 --bench steady",
    ],
    ids=lambda flags: "L{1}-{3}".format(*flags.split()),
)
def test_corners_pass_on_other_designs(sosd, flags):
    result = sosd(f"sim {flags} --top core --harness compiled --seed 7 --json")
    assert result["blocks"] > 30
    assert result["mismatches"] == 0


def test_both_harnesses_see_the_same_clocks():
    vectors = read_vectors(golden_folder() / "l2-z")
    under_cocotb, compiled = (
        run_job(Job("l2", vectors, "detector", benches=["steady"], harness=harness)).score
        for harness in HARNESSES
    )
    assert (
        replace(under_cocotb, cycles=compiled.cycles, busy_cycles=compiled.busy_cycles) == compiled
    )
    # After a change of settings, cocotb's driver takes one clock more to start.
    (played,) = Scripts(vectors, "detector", seed=0).passes("steady")
    assert under_cocotb.cycles - compiled.cycles == len(played.steps) - 1
    assert (compiled.blocks, compiled.mismatches) == (vectors.blocks, 0)


def test_both_harnesses_count_the_same_bit_errors(sosd, copy_set):
    line = f"sim --config {copy_set('l2-z')}/design.toml --top detector --esn0 3 --blocks 40"
    first, second = (sosd(f"{line} --bench steady --harness {h} --json") for h in HARNESSES)
    assert first["bits_sent"] == second["bits_sent"] == 80
    assert first["bit_errors"] == second["bit_errors"] > 0


def test_the_table_gives_the_stored_node_counts(sosd, copy_set):
    vectors = read_vectors(copy_set("l2-z"))
    nodes = [count for frame in vectors.frames for count in frame.detection.nodes]
    header, row, *_, verdict = sosd("sim --vectors set --harness compiled").splitlines()
    assert " ".join(header.split()[3:]) == "blocks mismatches mean nodes largest cycles/block"
    figures = [len(nodes), 0, f"{sum(nodes) / len(nodes):.1f}", max(nodes)]
    assert row.split()[-5:-1] == [str(figure) for figure in figures]
    assert verdict.startswith(f"PASS: {len(nodes)} blocks, 0 mismatches")
