"""Verilog for a top. Simulation, synthesis and export all take their text from here."""

from collections.abc import Iterable

from amaranth.lib import wiring

from sosd_hdl.export.names import check_name
from sosd_hdl.export.signal_names import named_netlist
from sosd_hdl.export.tidy import tidied
from sosd_hdl.export.yosys import verilog_of
from sosd_hdl.ports import Port
from sosd_hdl.tops import ports
from sosd_hdl.tops.axis import Top
from sosd_model.config import Config
from sosd_model.library.checks import checked_design
from sosd_model.settings import Design


def convert(component: wiring.Component, name: str, listed: Iterable[Port]) -> str:
    """Verilog-2005 with no paths in it. Every module's name starts with `name`."""
    text = verilog_of(named_netlist(component, name))
    return "`timescale 1ns / 1ps\n\n" + tidied(text, {port.name: port.meaning for port in listed})


def generate(config: Config, top: str, name: str) -> str:
    """The Verilog of a top, as the module `name`."""
    return convert(Top(config, top), name, ports(config, top))


def to_verilog(design: Design, top: str, name: str) -> str:
    """The Verilog that `sosd export` writes, without the rest of the bundle."""
    config = checked_design(design).config
    check_name(name, {port.name for port in ports(config, top)})
    return generate(config, top, name)
