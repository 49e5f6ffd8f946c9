"""Verilog for a top. Simulation, synthesis and export all take their text from here."""

from amaranth.back import verilog
from amaranth.lib import wiring

from sosd_hdl.tops import Top
from sosd_model.config import Config


def convert(component: wiring.Component, name: str) -> str:
    """Verilog-2005 with no source paths in it. Every module's name starts with `name`."""
    return str(verilog.convert(component, name=name, emit_src=False, strip_internal_attrs=True))


def generate(config: Config, top: str, name: str) -> str:
    """The Verilog of "acr", "detector" or "core", as the module `name`."""
    return convert(Top(config, top), name)
