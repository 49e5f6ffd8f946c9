# amaranth: UnusedElaboratable=no
"""The circuit that turns samples into rows of z, for each detector."""

from sosd_hdl.acr.base import Correlator
from sosd_hdl.acr.correlator import Acr
from sosd_hdl.feedback.correlator import Feedback
from sosd_model.config import Config


def make_correlator(config: Config) -> Correlator:
    return Acr(config) if config.takes_z else Feedback(config)
