"""The committed sets: the model still gives them, and they hold what they are meant to."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from sosd_hdl.tops import PACKET_TOPS, read_set
from sosd_model import make_design
from sosd_model.fixed import detector, reference
from sosd_model.fixed.adc import code_range
from sosd_model.vectors import frames
from sosd_model.vectors.vector_set import find_sets
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS, golden_folder


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def sets():
    return {path.name: read_set(path) for path in find_sets(golden_folder())}


def test_the_model_has_not_drifted(sosd):
    result = sosd("golden --check --json")
    assert result["messages"] == []
    assert {Path(row["set"]).name for row in result["sets"]} == set(GOLDEN_DESIGNS)


def test_a_model_that_drifts_is_caught(sosd, monkeypatch):
    def one_node_more(*args):
        found = search(*args)
        return replace(found, nodes=found.nodes + 1)

    search = detector.search
    monkeypatch.setattr(detector, "search", one_node_more)
    assert "block 0: nodes.hex holds 6 and the model gives 7" in sosd("golden --check", status=1)


@pytest.mark.parametrize("name", ["l1-samples", "l2-z", "l5-samples"])
def test_the_plain_model_gives_the_sets_without_the_kernels(sosd, copy_set, monkeypatch, name):
    line = f"golden --check {copy_set(name)} --reference"
    monkeypatch.delattr(detector, "search")
    monkeypatch.delattr(detector, "correlate")
    sosd(line)
    monkeypatch.setattr(reference, "_branch_metric", lambda *_: 0)
    assert "hex holds" in sosd(line, status=1)


@pytest.mark.parametrize("name", ["receiver", "turbo-receiver", "viterbi"])
def test_the_reference_check_of_packets_calls_no_kernel(sosd, copy_set, monkeypatch, name):
    line = f"golden --check {copy_set(name)}"
    sosd(line)  # This imports the kernels.
    for module in [each for key, each in sys.modules.items() if key.startswith("sosd_model")]:
        for key in [key for key, value in vars(module).items() if isinstance(value, Dispatcher)]:
            monkeypatch.setattr(module, key, None)
    with pytest.raises(TypeError, match="not callable"):
        sosd(line)
    assert sosd(f"{line} --reference --json")["mismatches"] == 0


@pytest.mark.parametrize("table", ["z", "llr", "decisions", "nodes", "flags"])
def test_the_check_finds_one_flipped_bit(sosd, copy_set, flip_word, table):
    flip_word(copy_set("l5-samples") / f"{table}.hex", 1)
    result = sosd("golden --check set --json", status=1)
    assert result["mismatches"] == 1
    assert f"{table}.hex holds" in result["messages"][0]


def test_writing_them_again_gives_the_same_bytes(sosd):
    sosd("golden")
    written = contents("golden")
    assert written == contents(golden_folder())
    assert sum(map(len, written.values())) < 2_000_000


def test_no_default_can_move_a_set(sets):
    for name, values in GOLDEN_DESIGNS.items():
        assert set(values) == set(sets[name].design.values())
        assert make_design(values) == sets[name].design


@pytest.mark.parametrize(
    "name", [name for name in GOLDEN_DESIGNS if not name.endswith(PACKET_TOPS)]
)
def test_a_set_holds_the_corners(sets, name):
    vectors = sets[name]
    config, found = vectors.design.config, frames.joined(f.detection for f in vectors.frames)
    z = np.concatenate([frame.z for frame in vectors.frames])
    assert (z.min(), z.max()) == (config.z_min, config.z_max)
    assert {0, None} <= {frame.settings.clip for frame in vectors.frames}
    assert any(frame.change for frame in vectors.frames)
    unclipped = [frame for frame in vectors.frames if frame.settings.clip is None]
    assert any((frame.detection.llr == 0).any() for frame in unclipped)
    if config.block_symbols > 1:
        assert any(len(frame.z) % config.block_size for frame in vectors.frames)
    if config.block_size > 1 and not config.fixed_time:
        assert found.stopped.any()
        assert found.cut_off.any()
    if vectors.has_samples:
        samples = np.concatenate([frame.samples for frame in vectors.frames])
        assert set(code_range(config)) <= set(np.unique(samples))
        assert any(frame.truncated for frame in vectors.frames)
        assert any(frame.saturations for frame in vectors.frames)
    else:
        assert (found.llr.min(), found.llr.max()) == (-config.llr_max, config.llr_max)


def test_your_own_design_gets_sets_that_depend_on_the_seed_alone(sosd):
    for out, seed in (("a", 1), ("b", 1), ("c", 2)):
        sosd(f"golden --block-size 3 --window 8 --seed {seed} --out {out}")
    assert contents("a") == contents("b") != contents("c")
    assert [row["set"] for row in sosd("golden --check a --json")["sets"]] == ["a/samples", "a/z"]


def test_a_stated_top_gets_its_own_set_alone(sosd):
    written = sosd("golden --block-size 2 --top detector --json")["sets"]
    assert [row["set"] for row in written] == ["vectors/z"]


def test_a_file_of_the_users_is_not_replaced(sosd):
    mine = Path("vectors/z/llr.hex")
    mine.parent.mkdir(parents=True)
    mine.write_text("00\n")
    assert "sosd did not write it" in sosd("golden --block-size 2", status=2)
    assert contents("vectors") == {Path("z/llr.hex"): b"00\n"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--check --z-bits 4", "--check takes the design and input from each set"),
        ("--check .", "holds no vectors.toml"),
        ("--reference", "needs --check"),
        ("--blocks 4", "needs --capture"),
        ("--z-bits 1", "z_bits must be"),
    ],
)
def test_bad_flags_are_refused(sosd, flags, message):
    assert message in sosd(f"golden {flags}", status=2)
    assert not contents(".")
