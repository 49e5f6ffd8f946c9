"""The README's examples, as they are printed there."""

import tomllib
from pathlib import Path

import pytest


def commands_after(words):
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    lines = readme.split(words)[1].split("```sh\n")[1].split("```")[0].splitlines()
    return [f"{line.removeprefix('sosd ')} --json" for line in lines if line[:5] == "sosd "]


@pytest.mark.slow
def test_a_message_is_received_from_the_file_and_by_the_rtl(sosd):
    _, *receptions = map(sosd, commands_after("Send a message"))
    heard = [[(p["payload"], p["good"]) for p in each["packets"]] for each in receptions]
    assert heard == [[(b"Hello, UWB".hex(), True)]] * 2
    assert receptions[1]["mismatches"] == 0


@pytest.mark.slow
def test_simulate_sweep_export(sosd, tmp_path):
    sim, sweep, export = map(sosd, commands_after("## Simulate, sweep, export"))
    synth = sosd(
        "synth --config study/recommended.toml --block-size 3 --top detector --seeds 1 --json"
    )

    design = tomllib.loads((tmp_path / "study/recommended.toml").read_text())
    assert sweep["recommended"]["llr_bits"] == design["llr_bits"] == synth["design"]["llr_bits"]
    assert sim["blocks"] > 0
    assert sim["mismatches"] == 0
    assert synth["lut4"] > 0
    assert synth["msym_per_s"] > 0
    assert all((tmp_path / name).is_file() for name in export["files"])
    assert "module uwb_rx" in (tmp_path / "ip/uwb_rx.v").read_text()
