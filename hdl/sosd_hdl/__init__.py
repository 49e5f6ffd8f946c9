"""The receiver in Amaranth, generated from a `sosd_model.Design`."""

from sosd_hdl.export.verilog import to_verilog
from sosd_hdl.tops.component import build
from sosd_model.old_names import keep_old_names

__all__ = ["build", "to_verilog"]

keep_old_names(__name__)
