"""From Verilog text to a simulator program. Every step is cached by its content.

We call the compiler ourselves, not through Verilator's makefile: that way its runtime and headers
are compiled once for all designs, and paths may hold spaces.
"""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from subprocess import CompletedProcess

from sosd_model.errors import InputError, ToolError
from sosd_model.files.cache import cache_folder, locked
from sosd_tb.building import processes
from sosd_tb.building.tools import Tools

# Lint has its own check; here it would only stop a planted fault from being built.
_VERILATOR_FLAGS = ("--cc", "--prefix", "Vtop", "--timescale", "1ns/1ps", "-Wno-fatal")
_COMPILER_FLAGS = ("-std=gnu++17", "-pthread", "-w", "-DVERILATOR=1")
_PROGRAM = "simulator"


class SimulatorError(ToolError):
    """A simulator ended without an answer, as it does when the logic oscillates."""


@dataclass(frozen=True)
class Rtl:
    """Verilog with the ports of one of our tops, and any extra flags for Verilator."""

    verilog: str
    flags: tuple[str, ...] = ()

    @property
    def module(self) -> str:
        """The one module that no other instantiates."""
        names = re.findall(r"^\s*module\s+([A-Za-z_][\w$]*)", self.verilog, re.MULTILINE)
        used = set(re.findall(r"^\s*([A-Za-z_][\w$]*)\s", self.verilog, re.MULTILINE))
        if len(tops := [name for name in names if name not in used]) != 1:
            raise InputError(f"the Verilog must have one top module, not {len(tops)}")
        return str(tops[0])


@dataclass(frozen=True)
class Main:
    """The C++ program around the design, and what it takes to build."""

    source: str
    optimisation: str
    verilator_flags: tuple[str, ...] = ()
    control: str = ""
    link_flags: tuple[str, ...] = ()

    @classmethod
    def of(cls, file: Path, macros: Mapping[str, object], optimisation: str) -> Main:
        """A C++ file of ours, with these macros defined before it."""
        head = "".join(f"#define {name} {value}\n" for name, value in macros.items())
        return cls(head + file.read_text(encoding="utf-8"), optimisation)


def build(tools: Tools, rtl: Rtl, main: Main) -> Path:
    """The simulator for this design and this `main`."""

    def make(folder: Path) -> None:
        work = folder / "work"
        work.mkdir()
        variables = _verilate(tools, rtl, main, work)
        parts = ("VM_CLASSES_FAST", "VM_SUPPORT_FAST", "VM_CLASSES_SLOW", "VM_SUPPORT_SLOW")
        includes = "".join(f'#include "{name}.cpp"\n' for p in parts for name in variables[p])
        (work / "all.cpp").write_text(includes + main.source, encoding="utf-8")

        switches = [name for name in variables if re.match("VM_(TRACE|COVERAGE)", name)]
        defines = [f"-D{name}={variables[name][0]}" for name in switches]
        runtime = [_runtime(tools, name) for name in variables["VM_GLOBAL_FAST"]]
        flags = [main.optimisation, *defines]
        header = _precompiled_header(tools, flags)
        inputs = ["-include", str(header), "all.cpp", *map(str, runtime), *main.link_flags]
        _compile(tools, [*flags, *inputs, "-o", folder / _PROGRAM], work)
        shutil.rmtree(work)

    return _cached(tools, [repr(rtl), repr(main)], make) / _PROGRAM


def build_icarus(rtl: Rtl, folder: Path, waves: bool) -> Path:
    """The design as a program for vvp. With `waves`, that dumps to waves.vcd where it runs."""
    dump = f'module waves; initial begin $dumpfile("waves.vcd"); $dumpvars(0, {rtl.module}); end'
    text = f"`timescale 1ns / 1ps\n{rtl.verilog}\n" + f"{dump} endmodule\n" * waves
    (folder / "design.v").write_text(text, encoding="utf-8")
    require("Icarus", processes.run(["iverilog", "-g2005", "-o", "design.vvp", "design.v"], folder))
    return folder / "design.vvp"


def _verilate(tools: Tools, rtl: Rtl, main: Main, folder: Path) -> dict[str, list[str]]:
    """Run Verilator, and return the variables that it sets for its own makefile."""
    (folder / "design.v").write_text(rtl.verilog, encoding="utf-8")
    (folder / "design.vlt").write_text(f"`verilator_config\n{main.control}", encoding="utf-8")
    flags = [*_VERILATOR_FLAGS, *main.verilator_flags, *rtl.flags, "--top-module", rtl.module]
    flags += ["-Mdir", ".", "design.vlt", "design.v"]
    require("Verilator", tools.verilator.run(flags, folder))
    text = (folder / "Vtop_classes.mk").read_text(encoding="utf-8").replace("\\\n", " ")
    lines = re.findall(r"^(VM_\w+) \+?=(.*)$", text, re.MULTILINE)
    return {name: words.split() for name, words in lines}


def _runtime(tools: Tools, name: str) -> Path:
    source = tools.verilator.root / "include" / f"{name}.cpp"

    def make(folder: Path) -> None:
        _compile(tools, ["-O0", "-c", source, "-o", "runtime.o"], folder)

    return _cached(tools, [name], make) / "runtime.o"


def _precompiled_header(tools: Tools, flags: list[str]) -> Path:
    def make(folder: Path) -> None:
        (folder / "common.h").write_text('#include "verilated.h"\n', encoding="utf-8")
        _compile(tools, [*flags, "-x", "c++-header", "common.h", "-o", "common.h.gch"], folder)

    return _cached(tools, ["header", *flags], make) / "common.h"


def _compile(tools: Tools, arguments: Sequence[str | Path], folder: Path) -> None:
    include = tools.verilator.root / "include"
    paths = ["-I", str(include), "-I", str(include / "vltstd")]
    command = [*tools.compiler.command, *_COMPILER_FLAGS, *paths, *arguments]
    require("the C++ compiler", processes.run(command, folder))


def require(tool: str, done: CompletedProcess[bytes]) -> None:
    """Raise `ToolError` with the tool's first errors, if it failed."""
    if done.returncode:
        lines = done.stderr.splitlines()
        errors = b"\n".join([line for line in lines if b"error" in line.lower()][:5] or lines)
        raise ToolError(f"{tool} failed:\n{processes.last_words(errors)}")


def _cached(tools: Tools, contents: list[str], make: Callable[[Path], None]) -> Path:
    """The folder that `make` fills. One build fills it, others wait; only a whole one counts."""
    folder = cache_folder("sim", repr(tools), *_VERILATOR_FLAGS, *_COMPILER_FLAGS, *contents)
    done = folder / "done"
    with locked(folder):
        if not done.exists() or done.read_text(encoding="utf-8") != _listing(folder, done):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            make(folder)
            done.write_text(_listing(folder, done), encoding="utf-8")
    return folder


def _listing(folder: Path, done: Path) -> str:
    files = sorted(path for path in folder.iterdir() if path != done)
    return "".join(f"{path.name} {path.stat().st_size}\n" for path in files) or "nothing"
