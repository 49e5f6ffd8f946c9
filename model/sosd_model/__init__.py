"""Bit-true model of the uwb-sosd receiver."""

from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.detector import Detection, detect
from sosd_model.fixed.tree.trace import SearchTrace, trace_search
from sosd_model.library.receiving import (
    calibrated_llr,
    correlate,
    detect_codes,
    load_design,
    receive,
)
from sosd_model.library.sending import make_channel, make_frame, make_stream
from sosd_model.old_names import keep_old_names
from sosd_model.settings import Design, Settings, make_design
from sosd_model.version import __version__

__all__ = [
    "Config",
    "Design",
    "Detection",
    "InputError",
    "SearchTrace",
    "Settings",
    "__version__",
    "calibrated_llr",
    "correlate",
    "detect",
    "detect_codes",
    "load_design",
    "make_channel",
    "make_design",
    "make_frame",
    "make_stream",
    "receive",
    "trace_search",
]

keep_old_names(__name__)
