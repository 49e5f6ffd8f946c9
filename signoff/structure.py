"""What the Verilog is made of, before any mapping to a device."""

import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from signoff.bundles import exported, inspected
from signoff.run import Check, Run
from signoff.yosys import yosys
from sosd_hdl.export.bundle import Bundle

_FORBIDDEN = {
    "latch": "t:$*latch* t:$sr",
    "multiplier or divider": "t:$mul t:$macc* t:$pow t:$div* t:$mod*",
    # AXI forbids these. They are the outputs that can be reached without crossing a register.
    "path from an input to an output": "i:* %co*:-$dff o:* %i",
}


def check(run: Run) -> Iterator[Check]:
    """Yosys finds no latch, loop or multiplier, and no unclocked path from port to port."""
    return run.map(_inspect, inspected(run))


def _inspect(run: Run, bundle: Bundle) -> Check:
    bundle_folder, folder = exported(run, bundle), run.subfolder("structure", bundle.name)
    for source in bundle.sources:
        shutil.copy(bundle_folder / source, folder)
    found = flaws(folder, bundle.sources, bundle.module)
    return Check(bundle.name, not found, "\n".join(found))


def flaws(folder: Path, sources: Sequence[str], module: str) -> list[str]:
    """What is wrong with the Verilog files in `folder`."""
    elaborate = [f"read_verilog {' '.join(sources)}", f"hierarchy -check -top {module}", "proc"]
    searches = [f"select -write {n}.txt {cells}" for n, cells in enumerate(_FORBIDDEN.values())]
    yosys(folder, "structure", [*elaborate, "flatten", "tee -o check.txt check", *searches])
    # `check` warns of loops, and of wires with no driver or with two.
    found = re.findall(r"^Warning: (.*)", (folder / "check.txt").read_text(), re.MULTILINE)
    for n, kind in enumerate(_FORBIDDEN):
        found += [f"{kind}: {name}" for name in (folder / f"{n}.txt").read_text().split()]
    return found
