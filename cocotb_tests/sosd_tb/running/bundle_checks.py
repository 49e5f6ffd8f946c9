"""Lints an exported bundle, and runs its plain Verilog testbench and the register bench."""

import shlex
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from subprocess import CompletedProcess

from sosd_hdl.export.bundle import Bundle
from sosd_hdl.export.rewording import NO_INITIAL
from sosd_model.errors import one_of
from sosd_tb.building import processes
from sosd_tb.building.build import Rtl, build, require
from sosd_tb.building.tools import SIMULATORS, find_tools, require_icarus
from sosd_tb.harnesses import cosim

_SLANG = """
import sys
from pyslang.driver import Driver

for language in ("1364-2005", "1800-2017"):
    driver = Driver()
    driver.addStandardArgs()
    line = f"slang --std {language} -Werror {' '.join(sys.argv[1:])}"
    steps = driver.processOptions, driver.parseAllSources, driver.runFullCompilation
    if not (driver.parseCommandLine(line) and all(step() for step in steps)):
        sys.exit(1)
"""


@dataclass(frozen=True)
class Report:
    passed: bool
    log: str

    @classmethod
    def of(cls, done: CompletedProcess[bytes]) -> Report:
        return cls(done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace"))


def lint_bundle(folder: Path, bundle: Bundle) -> Report:
    """Verilator's `-Wall`, with the bundle's waivers."""
    flags = ["--lint-only", "-Wall", f"{bundle.name}.vlt", *bundle.sources]
    return Report.of(find_tools().verilator.run(flags, folder))


def parse_bundle(folder: Path, bundle: Bundle) -> Report:
    """slang, a strict second front end, on the sources and the testbench, in either language."""
    files = [*bundle.sources, f"{bundle.name}_tb.v"]
    return Report.of(processes.run([sys.executable, "-P", "-c", _SLANG, *files], folder))


def run_testbench(
    folder: Path, bundle: Bundle, simulator: str, sources: Sequence[Path] | None = None
) -> Report:
    """Build and run the testbench. `sources`, such as a netlist, replace the bundle's Verilog."""
    with processes.scratch() as work:
        return play(build_testbench(folder, bundle, simulator, work, sources), folder)


def build_testbench(
    folder: Path,
    bundle: Bundle,
    simulator: str,
    work: Path,
    sources: Sequence[Path] | None = None,
    initial_values: bool = True,
) -> list[str]:
    """Build in the folder `work`, and return the command for `play`.

    Without `initial_values`, every register and RAM starts as X under Icarus, and under Verilator
    as its plusarg +verilator+rand+reset says.
    """
    one_of("simulator", simulator, SIMULATORS)
    top, program = f"{bundle.name}_tb", str(work.absolute() / "testbench")
    design = sources or [folder / source for source in bundle.sources]
    # The testbench comes first, so that a netlist with no timescale inherits one.
    files = [str(path.absolute()) for path in (folder / f"{top}.v", *design)]
    defines = [] if initial_values else [f"-D{NO_INITIAL}"]
    if simulator == "icarus":
        require_icarus()
        command = ["iverilog", "-g2005", *defines, "-s", top, "-o", program, *files]
        require(simulator, processes.run(command, work))
        return ["vvp", "-n", program]
    tools = find_tools()
    make = [f"CXX={shlex.join(tools.compiler.command)}", f"PYTHON3={sys.executable}"]
    make += ["VM_PARALLEL_BUILDS=0", "OPT_FAST=-O0", "OPT_GLOBAL=-O0"]
    flags = ["--binary", "-Wno-fatal", "-CFLAGS", "-std=c++20", "-MAKEFLAGS", shlex.join(make)]
    flags += [*defines, "--top-module", top, "-o", program, *files]
    require(simulator, tools.verilator.run(flags, work))
    return [program]


def play(command: Sequence[str], folder: Path) -> Report:
    """Run a built testbench on the vectors of the bundle in `folder`."""
    done = Report.of(processes.run(command, folder))
    verdicts = [line[:4] for line in done.log.splitlines() if line.startswith(("PASS", "FAIL"))]
    return Report(done.passed and verdicts == ["PASS"], done.log)


def run_register_bench(
    folder: Path, bundle: Bundle, flags: tuple[str, ...] = (), plusargs: Sequence[str] = ()
) -> Report:
    """Run `benches.registers` under cocotb. It suits block sizes from 4 to about 6.

    `flags` are for Verilator, and `plusargs` for the simulator that it builds.
    """
    verilog = "".join((folder / file).read_text(encoding="utf-8") for file in bundle.sources)
    program = build(find_tools(), Rtl(verilog, flags), cosim.cocotb_main(bundle.module))
    with processes.scratch() as work:
        shutil.copy(folder / f"{bundle.name}.toml", work / "design.toml")
        (work / "top").write_text(bundle.top, encoding="utf-8")
        ran, failed, done = cosim.run_tests(
            [program, *plusargs], work, bundle.module, "sosd_tb.benches.registers"
        )
    return Report(ran > 0 and not failed and not done.returncode, Report.of(done).log)
