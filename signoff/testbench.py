"""The bundle's own testbench, under both simulators."""

import re
import shutil
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from signoff import bundles
from signoff.run import Check, Run
from sosd_hdl.export.bundle import Bundle
from sosd_hdl.tops import PACKET_TOPS
from sosd_tb.building.tools import SIMULATORS
from sosd_tb.running.bundle_checks import Report, build_testbench, play

_RANDOM_STARTS = 20


def check(run: Run) -> Iterator[Check]:
    """The plain testbench passes from any start values, and fails on a corrupted vector."""
    cases: list[tuple[Bundle, Sequence[str]]] = [(bundles.LOOKAHEAD, SIMULATORS)]
    if run.quick:
        cases += [(bundle, ["icarus"]) for bundle in bundles.SMALL]
    else:
        cases += [
            (bundle, SIMULATORS)
            for bundle in (*bundles.SMALL, bundles.DEFAULT, bundles.RADIO, bundles.SMALL_TURBO)
        ]
        cases.append((bundles.TURBO, ["verilator"]))  # Icarus takes minutes for each run of it.
    return chain.from_iterable(run.map(_simulate, cases))


def _simulate(run: Run, case: tuple[Bundle, Sequence[str]]) -> list[Check]:
    bundle, simulators = case
    folder, corrupted = bundles.exported(run, bundle), run.subfolder("testbench", bundle.name)
    _corrupt(folder, corrupted, bundle)
    checks = []
    for simulator in simulators:
        work = run.subfolder("testbench", bundle.name, simulator)
        command = build_testbench(folder, bundle, simulator, work)
        good, bad = play(command, folder), play(command, corrupted)
        # The vectors' checksum would fail it too, but this checks the comparison of outputs.
        noticed = not bad.passed and "should be" in verdict(bad)
        checks += [
            Check(f"{bundle.name}, {simulator}", good.passed, verdict(good)),
            Check(f"{bundle.name}, {simulator}, one word changed", noticed, verdict(bad)),
            start_anywhere(run, folder, bundle, simulator),
        ]
    return checks


def start_anywhere(run: Run, folder: Path, bundle: Bundle, simulator: str) -> Check:
    """Run the testbench with no initial values, as in an ASIC, and one clock of reset."""
    work = run.subfolder("testbench", bundle.name, f"{simulator}-uninitialised")
    command = build_testbench(folder, bundle, simulator, work, initial_values=False)
    starts: list[list[str]] = [[]]
    name = "unknown start values"
    if simulator == "verilator":
        seeds = range(1 + run.seed * _RANDOM_STARTS, 1 + (run.seed + 1) * _RANDOM_STARTS)
        starts = [["+verilator+rand+reset+2", f"+verilator+seed+{seed}"] for seed in seeds]
        starts.append(["+verilator+rand+reset+1"])
        name = f"{_RANDOM_STARTS} random start values, and all ones"
    reports = ((start, play([*command, *start], folder)) for start in starts)
    failures = (" ".join([*start, verdict(seen)]) for start, seen in reports if not seen.passed)
    failure = next(failures, "")
    return Check(f"{bundle.name}, {simulator}, {name}", not failure, failure)


def _corrupt(folder: Path, copy: Path, bundle: Bundle) -> None:
    """Copy the vectors, with the low bit of the first output flipped."""
    vectors = f"{bundle.name}_vectors"
    table = "output.hex" if bundle.top in PACKET_TOPS else "llr.hex"
    path = shutil.copytree(folder / vectors, copy / vectors) / table
    first_word = re.compile(r"^[0-9a-f]+", re.MULTILINE)
    path.write_text(first_word.sub(lambda word: f"{int(word[0], 16) ^ 1:x}", path.read_text(), 1))


def verdict(report: Report) -> str:
    """The testbench's first PASS or FAIL, or else all that it printed."""
    said = re.search(r"^(?:PASS|FAIL): (.*)", report.log, re.MULTILINE)
    return said[1] if said else report.log
