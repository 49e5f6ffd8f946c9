"""Verilog for a top. Simulation, synthesis and export all take their text from here."""

import os
import re
from collections import Counter

from amaranth.back import verilog
from amaranth.lib import wiring

from sosd_hdl.tops import Top
from sosd_model.config import Config

_NAME = r"\\\S+|[A-Za-z_][\w$]*"
_SHAPE = r"(?:signed )?(?:\[\d+:\d+\] )?"
_MODULE = re.compile(r"^module .*?^endmodule\n", re.MULTILINE | re.DOTALL)
_WIRE = re.compile(rf"  wire {_SHAPE}({_NAME}) ?;")
_ASSIGN = re.compile(rf"  assign ({_NAME})  ?= (.*);")
_INSTANCE_PORT = re.compile(rf"^    \.(?:{_NAME})", re.MULTILINE)
_INITIALISED_REG = re.compile(rf"^(  reg {_SHAPE}({_NAME}) ?) = (.*);$", re.MULTILINE)


def convert(component: wiring.Component, name: str) -> str:
    """Verilog-2005 with no paths in it. Every module's name starts with `name`."""
    # Another Yosys that happens to be on PATH would word the same circuit differently.
    os.environ.setdefault("AMARANTH_USE_YOSYS", "builtin")
    text = verilog.convert(component, name=name, emit_src=False, strip_internal_attrs=True)
    top, *parts = map(_tidied, _MODULE.findall(text))
    top = _with_ports_in_order(top, ["clk", "rst", *component.signature.members])
    return "\n".join(["`timescale 1ns / 1ps\n", top, *parts])


def generate(config: Config, top: str, name: str) -> str:
    """The Verilog of "acr", "detector" or "core", as the module `name`."""
    return convert(Top(config, top), name)


def _tidied(module: str) -> str:
    # Yosys names the register that wakes each `always @*` at time zero after its own source file.
    module = re.sub(r"\\\$auto\$verilog_backend\S+", r"\\$wake", module)
    # SystemVerilog applies `reg r = 0` before time zero, which would wake nothing and leave X.
    module = _INITIALISED_REG.sub(r"\1;\n  initial \2 = \3;", module)
    lines = [line for line in module.splitlines() if not line.startswith("  (* init = ")]
    return "\n".join(_without_unread_wires(lines)) + "\n"


def _without_unread_wires(lines: list[str]) -> list[str]:
    """Amaranth keeps an alias for every field and connection, each a warning to a linter."""
    mentions = Counter(re.findall(_NAME, _INSTANCE_PORT.sub("", "\n".join(lines))))
    declared = {wire[1]: n for n, line in enumerate(lines) if (wire := _WIRE.fullmatch(line))}
    driven = {wire[1]: n for n, line in enumerate(lines) if (wire := _ASSIGN.fullmatch(line))}
    dropped, suspects = set(), list(driven)
    while suspects:
        name = suspects.pop()
        if name in declared and name in driven and mentions[name] == 2:
            dropped |= {declared[name], driven[name]}
            sources = re.findall(_NAME, lines[driven.pop(name)])
            mentions.subtract(sources)
            suspects += sources
    return [line for n, line in enumerate(lines) if n not in dropped]


def _with_ports_in_order(module: str, order: list[str]) -> str:
    """List the ports one a line, as `order` has them. Any others come last."""
    start, end = module.index("(") + 1, module.index(");")
    place = {name: n for n, name in enumerate(order)}
    listed = sorted(re.findall(_NAME, module[start:end]), key=lambda p: place.get(p, len(place)))
    lines = ",".join(f"\n  {port} " if port[0] == "\\" else f"\n  {port}" for port in listed)
    return f"{module[:start]}{lines}\n{module[end:]}"
