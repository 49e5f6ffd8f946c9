"""Synthesis with Yosys, and place and route with nextpnr."""

from sosd_hdl.synth.flow import DoesNotFitError, Implementation, estimate_area, implement
from sosd_hdl.synth.reports import Area

__all__ = ["Area", "DoesNotFitError", "Implementation", "estimate_area", "implement"]
