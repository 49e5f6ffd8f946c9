"""Programs written for the first release still work, and its files still open."""

import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from release import surface

PINNED = json.loads((surface.HERE / "pinned.json").read_text())

# These name the release, or a place on the machine that wrote them.
_NOT_PINNED = {"generator", "command"}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(surface.HERE / "stored", tmp_path / "stored"))


def assert_holds(now, then, place=""):
    """`now` has all that `then` had. It may have more keys, but a design has exactly its own."""
    if isinstance(then, dict):
        assert now.keys() == then.keys() or not place.endswith("design"), place
        for key in then.keys() - _NOT_PINNED:
            assert_holds(now[key], then[key], f"{place}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, place)
    else:
        assert now == (pytest.approx(then, rel=1e-4) if isinstance(then, float) else then), place


@pytest.mark.parametrize("name", PINNED["names"])
def test_every_name_imports_and_takes_its_arguments(name):
    module = importlib.import_module(name)
    for attribute, *parameters in map(str.split, PINNED["names"][name]):
        taken = surface.parameters(getattr(module, attribute))
        assert [each for each in taken if each in parameters] == parameters, attribute


@pytest.mark.parametrize("command", PINNED["flags"])
def test_every_flag_is_there_with_its_choices(command):
    now = surface.flags(command)
    for flag, choices in PINNED["flags"][command].items():
        assert set(now[flag]) >= set(choices), flag


@pytest.mark.parametrize("name", PINNED["presets"])
def test_a_preset_has_its_keys_outputs_ports_and_registers(name):
    assert surface.preset(name) == PINNED["presets"][name]


@pytest.mark.parametrize("line", PINNED["commands"])
def test_a_command_reads_or_replaces_the_stored_files_and_answers_as_it_did(line, stored):
    assert_holds(surface.sosd(line), PINNED["commands"][line])
    if line.startswith("export"):
        for name, ports in PINNED["verilog"].items():
            assert surface.verilog_ports(Path("ip", name)) == ports


@pytest.mark.parametrize("name", ["sweep/recommended.toml", "ip/rx.toml", "vectors/z/design.toml"])
def test_a_configuration_is_written_back_as_it_was(name, stored):
    from sosd_model import make_design
    from sosd_model.files.design_file import design_text, read_design_values

    assert design_text(make_design(read_design_values(Path(name)))) == Path(name).read_text()


def test_a_checkpoint_is_resumed(stored, monkeypatch):
    monkeypatch.delattr("sosd_model.study.simulator.draw_frame")
    assert surface.interrupted_run(Path("checkpoint.json")).bit_errors == PINNED["bit errors"] > 0


def test_a_name_that_has_moved_imports_before_any_other():
    subprocess.run([sys.executable, "-c", "from sosd_cli.capture_flags import span"], check=True)
