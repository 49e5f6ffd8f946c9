"""Bit-true model of the uwb-sosd receiver."""

from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.detector import Detection, detect
from sosd_model.fixed.tree.trace import SearchTrace, trace_search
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
    "detect",
    "make_design",
    "trace_search",
]

keep_old_names(__name__)
