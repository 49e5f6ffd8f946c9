"""Line and toggle coverage of the generated Verilog, as Verilator counts it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from signoff.bundles import REGISTERS, exported
from signoff.run import Check, Run
from signoff.subjects import SUBJECTS, UNMUTATED, Subject
from sosd_hdl.export.rewording import WAKE
from sosd_model.errors import ToolError
from sosd_tb.building.processes import last_words
from sosd_tb.running.bundle_checks import run_register_bench
from sosd_tb.running.runner import generated, run_job

# Toggles have no such floor: most bits of a 48-bit total cannot move in any simulation.
_LEAST_LINE_PERCENT = 90
_KINDS = {"v_line": "line", "v_branch": "line", "v_toggle": "toggle"}
# By default Verilator leaves out wide signals, and those whose names start with "_".
_FLAGS = (
    "--coverage-line",
    "--coverage-toggle",
    "--coverage-underscore",
    "--coverage-max-width",
    "4096",
)
_PLUSARG = "+verilator+coverage+file+"
# The receiver ties its detector's `ready` high. The same circuit stalls in every other subject.
_TIED_READY = ("radio.detector.llr_output", "if (i__ready)")

#: Whether each point was hit, by block and then by kind.
Hits = dict[str, dict[str, list[bool]]]


def check(run: Run) -> Iterator[Check]:
    """The vectors reach the lines of each block, and toggle its bits."""
    blocks: Hits = defaultdict(lambda: defaultdict(list))
    measured = list(run.map(_measure, SUBJECTS[-1:] if run.quick else (*SUBJECTS, *UNMUTATED)))
    for hits in measured if run.quick else [*measured, _measure_registers(run)]:
        for block, kinds in hits.items():
            for kind, points in kinds.items():
                blocks[block][kind] += points
    for block, kinds in sorted(blocks.items()):
        percent = {kind: 100 * sum(points) // len(points) for kind, points in kinds.items()}
        detail = ", ".join(
            f"{kind} {percent[kind]}% of {len(points)}" for kind, points in sorted(kinds.items())
        )
        # A block that only wires others together has no lines.
        yield Check(block, percent.get("line", 100) >= _LEAST_LINE_PERCENT, detail)


def _measure(run: Run, subject: Subject) -> Hits:
    folder, vectors = run.subfolder("coverage", subject.name), subject.vectors()
    rtl = generated(vectors.design.config, subject.top)
    (folder / "design.v").write_text(rtl.verilog)
    counts = folder.absolute() / "coverage.dat"
    result = run_job(subject.job(vectors, replace(rtl, flags=_FLAGS), f"{_PLUSARG}{counts}"))
    if not result.passed:
        raise ToolError(f"{subject.name} differs from the model: {result.score.messages[0]}")
    return read_hits(counts.read_text(), rtl.verilog)


def _measure_registers(run: Run) -> Hits:
    """The bank has no vectors. Its own cocotb bench drives it."""
    folder = exported(run, REGISTERS)
    counts = run.subfolder("coverage", "registers").absolute() / "coverage.dat"
    report = run_register_bench(folder, REGISTERS, _FLAGS, [f"{_PLUSARG}{counts}"])
    if not report.passed:
        raise ToolError(f"the register bench failed:\n{last_words(report.log.encode())}")
    verilog = "".join((folder / source).read_text() for source in REGISTERS.sources)
    return {"bank": read_hits(counts.read_text(), verilog)["bank"]}


def read_hits(counts: str, verilog: str) -> Hits:
    """Parse Verilator's coverage file. Numbered copies of a block are taken together."""
    hits: Hits = {}
    lines = verilog.splitlines()
    for keys, count in re.findall(r"^C '(.*)' (\d+)$", counts, re.MULTILINE):
        point = dict(re.findall("\1([^\2]*)\2([^\1]*)", keys))
        # An empty `if` wakes each `always @*` at time zero, and an empty default suits linters.
        if WAKE in (line := lines[int(point["l"]) - 1]) or "default: ;" in line:
            continue
        _, *path = re.sub(r"\d", "", point["h"]).removeprefix("TOP.").split(".")
        # The top is only wiring, and repeats the ports of the block inside it.
        if not path:
            continue
        block, kind = ".".join(path), _KINDS[point["page"].partition("/")[0]]
        if block == _TIED_READY[0] and _TIED_READY[1] in line and point["o"] == "else":
            continue
        hits.setdefault(block, {}).setdefault(kind, []).append(int(count) > 0)
    return hits
