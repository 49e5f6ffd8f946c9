"""Programs written for the second release still work, and its files still open.

A later release may add keys, flags, ports and registers, but may not take away or change one.
"""

import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from release.packets import surface

PINNED = json.loads((surface.HERE / "pinned.json").read_text())


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(surface.HERE / "stored", tmp_path / "stored"))


def test_every_module_imports():
    assert all(importlib.import_module(name) for name in PINNED["modules"]["names"])


def test_a_module_that_has_moved_imports_before_any_other():
    subprocess.run([sys.executable, "-c", "import sosd_cli.ber_packets"], check=True)


@pytest.mark.parametrize("command", PINNED["flags"])
def test_every_flag_is_there_with_its_choices(command):
    now = surface.flags(command)
    for flag, choices in PINNED["flags"][command].items():
        assert set(now[flag]) >= set(choices), flag


@pytest.mark.parametrize("name", PINNED["presets"])
def test_a_preset_has_its_keys_ports_and_registers(name):
    assert set(PINNED["presets"][name]) - set(surface.preset(name)) == set()


@pytest.mark.parametrize("line", PINNED["commands"])
def test_a_command_reads_or_replaces_the_stored_files_and_gives_its_json_keys(line, stored):
    answer = surface.sosd(line)
    assert set(PINNED["commands"][line]) - surface.key_paths(answer) == set()
    if line.startswith("receive"):
        assert [(p["payload"], p["good"]) for p in answer["packets"]] == [(b"hello".hex(), True)]
    for name, ports in PINNED["verilog"].items():
        if line.endswith(f"--out {Path(name).parent}"):
            assert set(ports) - set(surface.verilog_ports(Path(name))) == set()


def test_the_golden_sets_are_unchanged():
    now = {name: surface.digest((surface.ROOT / name).read_bytes()) for name in PINNED["golden"]}
    assert now == PINNED["golden"]


def test_packet_version_1_has_the_same_pulses():
    assert {nu: surface.pulses(int(nu)) for nu in PINNED["pulses"]} == PINNED["pulses"]


def test_a_configuration_is_written_back_as_it_was(stored):
    from sosd_model import make_design
    from sosd_model.files.design_file import design_text, read_design_values

    path = Path("receiver/receiver.toml")
    assert design_text(make_design(read_design_values(path))) == path.read_text()


def test_a_checkpoint_of_packets_is_resumed(stored, monkeypatch):
    monkeypatch.delattr("sosd_model.fixed.radio.Radio.feed")
    tally = surface.interrupted_run(Path("checkpoint.json"))
    assert {"packets": tally.packets, "lost": tally.lost} == PINNED["checkpoint"]
    assert (tally.bits, tally.bit_errors) == (0, 0)
