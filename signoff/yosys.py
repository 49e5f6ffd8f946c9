"""Yosys scripts, each kept with its log beside the files that it works on."""

from collections.abc import Iterable
from pathlib import Path

from sosd_hdl.synth.tools import run_tool


def yosys(folder: Path, name: str, commands: Iterable[str]) -> None:
    """Run the commands in `folder`. Raises `ToolError` if one fails."""
    (folder / f"{name}.ys").write_text("".join(f"{command}\n" for command in commands))
    run_tool("yosys", ["-l", f"{name}.log", f"{name}.ys"], folder)
