"""Line and toggle coverage of the generated Verilog, as Verilator counts it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from signoff.run import Check, Run
from signoff.subjects import SUBJECTS, Subject
from sosd_model.errors import ToolError
from sosd_tb.runner import generated, run_job

# Floors that a block must keep. They are there to notice logic that no vector reaches.
_LEAST = {"line": 0.9, "toggle": 0.5}
_KINDS = {"v_line": "line", "v_branch": "line", "v_toggle": "toggle"}

#: Whether each point was hit, by block and then by kind.
Hits = dict[str, dict[str, list[bool]]]


def check(run: Run) -> Iterator[Check]:
    """The vectors reach the lines of each block, and toggle its bits."""
    blocks: Hits = defaultdict(lambda: defaultdict(list))
    for hits in run.map(_measure, SUBJECTS[-1:] if run.quick else SUBJECTS):
        for block, kinds in hits.items():
            for kind, points in kinds.items():
                blocks[block][kind] += points
    for block, kinds in sorted(blocks.items()):
        shares = {kind: sum(points) / len(points) for kind, points in sorted(kinds.items())}
        detail = ", ".join(
            f"{kind} {sum(kinds[kind])}/{len(kinds[kind])} ({share:.0%})"
            for kind, share in shares.items()
        )
        yield Check(block, all(share >= _LEAST[kind] for kind, share in shares.items()), detail)


def _measure(run: Run, subject: Subject) -> Hits:
    folder, vectors = run.subfolder("coverage", subject.name), subject.vectors()
    rtl = generated(vectors.design.config, subject.top)
    (folder / "design.v").write_text(rtl.verilog)
    # By default Verilator leaves out wide signals, and those whose names start with "_".
    flags = ("--coverage-line", "--coverage-toggle", "--coverage-underscore")
    counting = replace(rtl, flags=(*flags, "--coverage-max-width", "4096"))
    counts = folder.absolute() / "coverage.dat"
    result = run_job(subject.job(vectors, counting, f"+verilator+coverage+file+{counts}"))
    if not result.passed:
        raise ToolError(f"{subject.name} differs from the model: {result.score.messages[0]}")
    return read_hits(counts.read_text(), rtl.verilog)


def read_hits(counts: str, verilog: str) -> Hits:
    """Parse Verilator's coverage file. Numbered copies of a block are taken together."""
    hits: Hits = {}
    lines = verilog.splitlines()
    for keys, count in re.findall(r"^C '(.*)' (\d+)$", counts, re.MULTILINE):
        point = dict(re.findall("\1([^\2]*)\2([^\1]*)", keys))
        # Each `always @*` starts with an empty `if`, there only to wake it at time zero.
        if "$wake" in lines[int(point["l"]) - 1]:
            continue
        # The top is only wiring, and repeats the ports of the block inside it.
        if not (block := ".".join(re.sub(r"\d+", "", point["h"]).split(".")[2:])):
            continue
        kind = _KINDS[point["page"].partition("/")[0]]
        hits.setdefault(block, {}).setdefault(kind, []).append(int(count) > 0)
    return hits
