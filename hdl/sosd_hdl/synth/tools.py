"""Runs the WebAssembly builds of Yosys and nextpnr that pip installs."""

import functools
import importlib.metadata
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from platformdirs import user_cache_dir
from tqdm import tqdm

from sosd_hdl.export.yosys import compiled_code_folder
from sosd_model.errors import ToolError
from sosd_model.files.cache import locked

_COMPILING = "Preparing to run"
# The tools that are installed as part of another tool's package.
_PACKAGES = {"icepack": "nextpnr-ice40", "iceunpack": "nextpnr-ice40", "ecppack": "nextpnr-ecp5"}


def tool_version(name: str) -> str:
    """The version of "yosys", "nextpnr-ecp5", "nextpnr-ice40" or a tool that they bring."""
    name = _PACKAGES.get(name, name)
    try:
        return importlib.metadata.version(f"yowasp-{name}")
    except importlib.metadata.PackageNotFoundError:
        raise ToolError(f"{name} is missing; install it with: pip install yowasp-{name}") from None


@functools.cache
def prepare_tool(name: str) -> None:
    """Run a tool once under a lock, since its first run compiles it.

    YoWASP writes the compiled file in place, so a second writer would crash a tool that is running.
    The lock lies in YoWASP's own cache, which runs share even when their build caches differ.
    """
    tool_version(name)  # Says how to install a tool that is missing.
    compiled = _compiled()
    with locked(compiled / f"sosd-{name}"):
        with suppress(ToolError) if name in _PACKAGES else nullcontext():  # These have no -V.
            _run(name, ["-V"], compiled, lambda line: None)


def _compiled() -> Path:
    usual = os.environ.get("YOWASP_CACHE_DIR") or user_cache_dir("YoWASP", appauthor=False)
    return compiled_code_folder(Path(usual).absolute())


def run_tool(
    name: str,
    arguments: Sequence[str],
    folder: Path,
    on_line: Callable[[str], None] = lambda line: None,
) -> str:
    """Run a tool in `folder` and return what it printed. Raises `ToolError` if it fails.

    Paths must be relative to `folder`: the tools have a private view of the temporary folder.
    """
    prepare_tool(name)
    return _run(name, arguments, folder, on_line)


def _run(name: str, arguments: Sequence[str], folder: Path, on_line: Callable[[str], None]) -> str:
    function, module = (each.replace("-", "_") for each in (name, _PACKAGES.get(name, name)))
    program = f"import sys, yowasp_{module} as t; sys.exit(t.run_{function}(sys.argv[1:]))"
    lines = []
    with subprocess.Popen(
        [sys.executable, "-P", "-c", program, *arguments],
        cwd=folder,
        env=os.environ | {"YOWASP_CACHE_DIR": str(_compiled())},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            for line in process.stdout or ():
                if line.startswith(_COMPILING):
                    tqdm.write(f"Compiling {name} for its first use: a minute or two", sys.stderr)
                lines.append(line)
                on_line(line)
        except BaseException:
            process.kill()
            raise
    if process.returncode:
        errors = [line for line in lines if "ERROR" in line] or lines[-1:]
        raise ToolError(f"{name} failed (status {process.returncode}): {''.join(errors).strip()}")
    return "".join(lines)
