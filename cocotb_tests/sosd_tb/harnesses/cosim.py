"""Runs the cocotb benches, and trusts only what they leave in writing."""

import json
import os
import pickle
import sys
from collections.abc import Sequence
from pathlib import Path
from subprocess import CompletedProcess
from xml.etree import ElementTree

import find_libpython
from cocotb_tools import config as cocotb_config

from sosd_model.errors import ToolError
from sosd_model.vectors.vector_set import Vectors
from sosd_tb.building import processes
from sosd_tb.building.build import Main, SimulatorError
from sosd_tb.scoring.scoreboard import Score

_PUBLIC = ("clk", "rst", "s_axi*", "m_axis_*", "cfg_*", "stat_*")


def cocotb_main(module: str, ports: Sequence[str] = _PUBLIC) -> Main:
    """cocotb's own program. Only the ports are public, which leaves Verilator free to optimise."""
    _libpython()
    libraries = cocotb_config.libs_dir
    source = cocotb_config.share_dir / "lib" / "verilator" / "verilator.cpp"
    found_at_run_time = ("-Xlinker", "-rpath", "-Xlinker", str(libraries))
    return Main(
        source=source.read_text(encoding="utf-8"),
        optimisation="-O0",
        verilator_flags=("--vpi",),
        control="".join(f'public_flat_rw -module "{module}" -var "{name}"\n' for name in ports),
        link_flags=(f"-L{libraries}", "-lcocotbvpi_verilator", *found_at_run_time),
    )


def under_icarus(program: Path) -> list[str]:
    """The command that runs a program for vvp with cocotb attached."""
    return ["vvp", "-m", cocotb_config.lib_entry("vpi", "icarus"), str(program)]


def _libpython() -> str:
    path = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not path:
        raise ToolError(
            "cocotb needs Python's shared library, and this Python has none; install it (Debian "
            "and Ubuntu: apt install libpython3-dev), or use --harness compiled"
        )
    return str(path)


def run_benches(
    command: Sequence[str | Path],
    folder: Path,
    module: str,
    vectors: Vectors,
    top: str,
    seed: int,
    benches: Sequence[str],
    traced: bool = False,
) -> list[Score]:
    """One score for each of `benches`. One that did not run to its end is an error."""
    (folder / "job.pickle").write_bytes(pickle.dumps((vectors, top, seed, traced)))
    pattern = os.environ.get("COCOTB_TEST_FILTER") or f"=({'|'.join(benches)})$"
    ran, failed, done = run_tests(command, folder, module, "sosd_tb.benches.streams", pattern)
    reports = [folder / f"{bench}.json" for bench in benches]
    scores = [Score(**json.loads(r.read_text(encoding="utf-8"))) for r in reports if r.exists()]
    # cocotb may exit with 0 after a failure, so its own verdicts must agree with the scores.
    if not ran:
        problem = "no test executed"
    elif len(scores) < len(benches):
        problem = f"only {len(scores)} of {len(benches)} benches ran to their end"
    elif done.returncode or failed != sum(score.mismatches > 0 for score in scores):
        problem = "cocotb reported a failure of its own"
    else:
        return scores
    raise SimulatorError(
        f"{problem}; the simulator said:\n{processes.last_words(done.stdout + done.stderr)}"
    )


def run_tests(
    command: Sequence[str | Path], folder: Path, module: str, test_module: str, pattern: str = ""
) -> tuple[int, int, CompletedProcess[bytes]]:
    """Run the tests that match `pattern`. Gives how many ran, how many failed, and the process."""
    results = folder / "results.xml"
    environment = {
        "GPI_USERS": f"{_libpython()};{cocotb_config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "TOPLEVEL_LANG": "verilog",
        "COCOTB_TOPLEVEL": module,
        "COCOTB_TEST_MODULES": test_module,
        "COCOTB_TEST_FILTER": pattern,
        "COCOTB_RESULTS_FILE": str(results),
        "COCOTB_RANDOM_SEED": "0",
        "COCOTB_TRUST_INERTIAL_WRITES": "0" if command[0] == "vvp" else "1",
        # Rewriting assertions would recompile every module that the benches import.
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "OPENBLAS_NUM_THREADS": "1",
    }
    done = processes.run(command, folder, environment)
    cases = ElementTree.parse(results).iter("testcase") if results.exists() else ()
    outcomes = [{child.tag for child in case} for case in cases]
    ran = [tags for tags in outcomes if "skipped" not in tags]
    return len(ran), sum(bool(tags & {"failure", "error"}) for tags in ran), done
