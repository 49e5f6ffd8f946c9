"""Proves that the exported Verilog is equivalent to the text that Amaranth generates.

The export prunes and rewords that text with regular expressions. Here Yosys reads both versions,
and ABC proves that their outputs agree on every clock, for any inputs. Registers and RAMs with no
initial value start at zero in both. A RAM is not unrolled: both versions must declare it alike and
drive its ports alike, and they then read the same free data from it.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from signoff import bundles
from signoff.model_checker import find_abc
from signoff.run import Check, Run
from signoff.yosys import yosys
from sosd_hdl.export.bundle import Bundle
from sosd_hdl.export.signal_names import named_netlist
from sosd_hdl.export.yosys import verilog_of
from sosd_hdl.registers.bank import Wrapper
from sosd_hdl.tops.axis import Top
from sosd_model.errors import ToolError
from sosd_tb.building import processes

_QUICK = (bundles.PAPER, bundles.VITERBI)
_ALL = (*bundles.SMALL, bundles.LOOKAHEAD, *bundles.PRESET_DETECTORS[:1], bundles.REAL_RECEIVER)


def check(run: Run) -> Iterator[Check]:
    """The exported Verilog is proved equivalent to the text that Amaranth gave."""
    return run.map(_prove, _QUICK if run.quick else _ALL)


def _prove(run: Run, bundle: Bundle) -> Check:
    design, top, name = bundle.design, bundle.top, bundle.name
    given = verilog_of(named_netlist(Top(design.config, top), name))
    if bundle.registers:
        given += verilog_of(named_netlist(Wrapper(design, top, name), bundle.module))
    folder = bundles.exported(run, bundle)
    exported = "".join((folder / source).read_text() for source in bundle.sources)
    found = difference(run.subfolder("export", name), given, exported, bundle.module)
    return Check(name, found is None, found or "")


def difference(folder: Path, given: str, exported: str, module: str) -> str | None:
    """How two texts of a module differ in meaning, or None if they are proved not to."""
    commands = []
    for side, text in {"given": given, "exported": exported}.items():
        (folder / f"{side}.v").write_text(text)
        commands += [
            f"read_verilog -nomem2reg {side}.v",
            f"hierarchy -check -top {module}; proc -norom; flatten; opt_clean; memory_collect",
            "memory_map -rom-only; setundef -zero -undriven -init -params",
            f"json -o {side}.json t:$mem_v2",
            "expose -evert t:$mem_v2",
            f"rename {module} {side}; design -stash {side}",
        ]
    commands += [
        *(f"design -copy-from {side} {side}" for side in ("given", "exported")),
        "miter -equiv -flatten given exported miter; hierarchy -top miter",
        "techmap; dffunmap; aigmap; setundef -zero -undriven -init; opt_clean",
        "write_aiger -zinit miter.aig",
    ]
    yosys(folder, "miter", commands)
    if _rams(folder / "given.json") != _rams(folder / "exported.json"):
        return "their RAMs differ in size, ports or contents"
    script = "read_aiger miter.aig; scleanup; lcorr; dprove"
    said = processes.run([find_abc(), "-c", script], folder).stdout.decode()
    # ABC words its verdict differently once no register is left.
    if re.search(r"Networks are equivalent|^UNSATISFIABLE", said, re.MULTILINE):
        return None
    if re.search(r"(?i)not equivalent|^SATISFIABLE", said, re.MULTILINE):
        return "some input makes their outputs differ"
    raise ToolError(f"ABC did not decide {folder / 'miter.aig'}:\n{said}")


def _rams(path: Path) -> dict[str, Any]:
    modules = json.loads(path.read_text())["modules"].values()
    return {name: ram["parameters"] for each in modules for name, ram in each["cells"].items()}
