"""The README's worked example, as it is printed there."""

import tomllib
from pathlib import Path


def test_from_sweep_to_export(sosd, tmp_path):
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    example = readme.split("## A worked example")[1].split("```sh\n")[1].split("```")[0]
    lines = [line.removeprefix("sosd ") for line in example.splitlines() if line[:5] == "sosd "]
    sweep, sim, synth, export = (sosd(f"{line} --json") for line in lines)

    design = tomllib.loads((tmp_path / "study/recommended.toml").read_text())
    assert sweep["recommended"]["z_bits"] == design["z_bits"] == synth["design"]["z_bits"]
    assert sim["blocks"] > 0
    assert sim["mismatches"] == 0
    assert synth["lut4"] > 0
    assert synth["msym_per_s"] > 0
    assert all((tmp_path / name).is_file() for name in export["files"])
    assert "module uwb_rx" in (tmp_path / "ip/uwb_rx.v").read_text()
