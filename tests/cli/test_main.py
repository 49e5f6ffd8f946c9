"""What every command has in common."""

import subprocess
import sys

import pytest

from release.surface import flags
from sosd_cli.main import COMMANDS, main

# Each of these takes from a quarter of a second to a second to import.
SLOW_IMPORTS = {"numba", "matplotlib", "cocotb", "scipy", "dask", "sigmf"}


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_loads_nothing_slow(command):
    words = [sys.executable, "-X", "importtime", "-m", "sosd_cli.main", command, "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert f"example:\n  sosd {command}" in done.stdout
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & SLOW_IMPORTS


@pytest.mark.parametrize("command", ["sim", "golden", "export", "ber", "sweep", "synth"])
def test_an_illegal_design_gets_one_line(sosd, command):
    message = sosd(f"{command} --block-size 99", status=2)
    assert message == "sosd: error: block_size must be a whole number from 1 to 32, not 99\n"


def test_with_json_an_error_is_json_too(sosd):
    assert "--sedd" in sosd("sim --sedd 1 --json", status=2)["error"]


def test_flags_win_over_the_file_and_the_file_over_the_preset(sosd, tmp_path):
    (tmp_path / "own.toml").write_text("z_bits = 6\nllr_bits = 7\n")
    line = "ber --preset tiny --config own.toml --llr-bits 9 --esn0 5 --frames 1 --jobs 1 --json"
    design = sosd(line)["design"]
    assert (design["block_size"], design["z_bits"], design["llr_bits"]) == (5, 6, 9)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_and_help_all_has_every_flag(command, capsys):
    def shown(flag):
        assert main([command, flag]) == 0
        return capsys.readouterr().out

    short, whole = shown("--help"), shown("--help-all")
    assert len(short.splitlines()) <= 55
    assert "example:" in short and "--json" in short
    assert [flag for flag in flags(command) if flag not in whole] == []
